"""The gaps that are proven where no exact algorithm reaches: `python benchmarks/gaps.py [small|large|others ...]`.

Each solve has a process of its own, whose peak memory includes the libraries and the table. The script fails if an
answer is invalid, a time limit is overrun, or a target is missed.
"""

import multiprocessing
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from measuring import print_table

import quantalloc

MOST_BYTES = 2e9
MIXED = ["0", "1/4", "1/2", "3/4", "1"]
SMALL, LARGE = (100, 1_000), (1_000, 10_000)
OTHERS = [
    {"objective": "nash"},
    {"objective": "leximin"},
    {"objective": "utilitarian", "chores": True},
    {"objective": "utilitarian", "chores": True, "constraint": "unconstrained", "quantile": "0"},
    {"objective": "utilitarian", "chores": True, "constraint": "unconstrained"},
    {"objective": "utilitarian", "copies": 3},
    {"objective": "utilitarian", "load": "5-15"},
    {"objective": "egalitarian", "load": "5-15"},
    {"objective": "egalitarian", "valuation": "additive"},
    {"objective": "nash", "valuation": "additive"},
]


def sums(size: tuple[int, int], seconds: float, target: float) -> list[tuple]:
    """Balanced utilitarian welfare, by `auto` and by `prices` alone in half the time. The target is for τ = 1/2."""
    return [
        (
            size,
            {"objective": "utilitarian", "quantile": quantile},
            algorithm,
            limit,
            target if quantile == "1/2" else None,
        )
        for quantile in ("1/2", "0", "mixed")
        for algorithm, limit in (("auto", seconds), ("prices", seconds / 2))
    ]


GROUPS = {
    "small": sums(SMALL, 10, 0.004),
    "large": sums(LARGE, 30, 0.01),
    "others": [(SMALL, options, "auto", 10, None) for options in OTHERS],
}


def measure(size: tuple[int, int], options: dict, algorithm: str, limit: float) -> tuple[float, ...]:
    instance = quantalloc.generate("correlated", agents=size[0], items=size[1])
    if options.get("quantile") == "mixed":
        options = options | {"quantile": {agent: MIXED[at % len(MIXED)] for at, agent in enumerate(instance.agents)}}
    problem = quantalloc.state(instance, **options)
    result = quantalloc.solve(problem, algorithm=algorithm, time_limit=limit)
    assert problem.is_feasible(result.indexed)
    assert problem.value(result.indexed) == problem.reported(result.value) <= problem.reported(result.bound)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return result.value, result.bound, result.gap, result.seconds, peak


def rows(group: str, misses: list[str]) -> Iterator[list[str]]:
    for size, options, algorithm, limit, target in GROUPS[group]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            value, bound, gap, seconds, peak = pool.submit(measure, size, options, algorithm, limit).result()
        case = [f"{size[0]:,} × {size[1]:,}", ", ".join(f"{key} {at}" for key, at in options.items()), algorithm]
        if seconds > 1.1 * limit + 1 or peak > MOST_BYTES or gap > (target or 1):
            misses.append(", ".join(case))
        gaps = [f"{gap:.2%}", f"{target:.1%}" if target else ""]
        yield [*case, f"{value:.4f}", f"{bound:.4f}", *gaps, f"{seconds:.1f} of {limit:g}", f"{peak / 1e6:,.0f}"]


if __name__ == "__main__":
    missed: list[str] = []
    header = ["Size", "Problem", "Algorithm", "Value", "Bound", "Gap", "Target", "Seconds", "Peak MB"]
    for name in sys.argv[1:] or GROUPS:
        print_table(f"Proven gaps on correlated values ({name})", header, rows(name, missed))
    sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)
