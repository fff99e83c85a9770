"""Each polynomial algorithm against itself at ten times the cells: `python benchmarks/scaling.py [NAME ...]`.

Each solve has a process of its own, so that its peak memory includes the solvers'. That peak is counted from when
the libraries are loaded, and includes the table. It is read from /proc, so this script needs Linux.
"""

import multiprocessing
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measuring import print_table, timed

import quantalloc

SMALL, LARGE = (316, 3_160), (1_000, 10_000)
MOST_TIME, MOST_MEMORY = 20, 12
FREE = {"constraint": "unconstrained"}
SUM = {"objective": "utilitarian"}
CHORES = {"chores": True}

# The algorithm, its generator and options, and the ratio that its documented order allows, if that is higher.
CASES = [
    ("threshold-flow", "correlated", {}, None),
    ("threshold-flow", "correlated", SUM | CHORES, None),
    ("additive-flow", "correlated", SUM | {"valuation": "additive"}, None),
    ("round-robin", "correlated", SUM, None),
    ("quick-bounds", "correlated", SUM, None),
    ("greedy", "correlated", SUM, None),
    ("greedy", "identical", SUM, None),
    ("scapegoat", "correlated", FREE | SUM, None),
    ("optimist", "correlated", FREE | {"quantile": 1}, None),
    ("optimist", "correlated", FREE | SUM | {"quantile": 1}, None),
    ("offset-matching", "correlated", FREE, None),
    ("parity-matching", "correlated", FREE | {"quantile": "1/3"}, None),
    ("identical-egalitarian", "identical", FREE | {"quantile": "3/7"}, None),
    ("identical-utilitarian", "identical", FREE | SUM | {"quantile": "2/5"}, ("n³", 32)),
    ("set-cover", "correlated", FREE | SUM | CHORES | {"quantile": 0}, None),
    ("extreme-chores", "correlated", FREE | CHORES | {"quantile": 0}, None),
]


def resident(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measure(algorithm: str, generator: str, options: dict[str, object], size: tuple[int, int]) -> tuple[float, int]:
    """The least seconds of three solves, and the bytes of the first."""

    def solve(instance: quantalloc.Instance) -> None:
        result = quantalloc.solve(instance, algorithm=algorithm, time_limit=600, **options)
        assert result.allocation is not None or result.bound is not None
        assert result.guarantee != 1 or result.status == "optimal"

    solve(quantalloc.generate(generator, agents=30, items=300))
    before = resident("VmRSS")
    instance = quantalloc.generate(generator, agents=size[0], items=size[1])
    solve(instance)
    memory = resident("VmHWM") - before
    return timed(lambda: solve(instance), repeats=3)[1], memory


def rows(names: list[str]) -> Iterator[list[object]]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for algorithm, generator, options, order in CASES:
            if names and algorithm not in names:
                continue
            small, large = (
                pool.submit(measure, algorithm, generator, options, size).result() for size in (SMALL, LARGE)
            )
            time, memory = large[0] / small[0], large[1] / small[1]
            if time <= MOST_TIME and memory <= MOST_MEMORY:
                verdict = "met"
            else:
                verdict = f"within its order, {order[0]}" if order and max(time, memory) <= order[1] else "missed"
            case = f"`{generator}`, {options.get('objective', 'egalitarian')}{' cost' * ('chores' in options)}"
            figures = [f"{large[0]:.2f}", f"{time:.1f}", f"{large[1] / 1e6:.0f}", f"{memory:.1f}"]
            yield [f"`{algorithm}`", case, *figures, verdict]


if __name__ == "__main__":
    header = [
        "Algorithm",
        "Problem",
        "Seconds",
        "Time ratio",
        "MB",
        "Memory ratio",
        f"Target ({MOST_TIME}, {MOST_MEMORY})",
    ]
    print_table("From 316 × 3,160 to 1,000 × 10,000", header, rows(sys.argv[1:]))
