"""A very large venue from a list of scores, against one bare minimum-cost flow on all its pairs.

The venue is written by tools/affinity.py in the folder that QUANTALLOC_REFERENCE names. Each solve has a process of
its own, so that its peak memory includes reading the file.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import print_table, timed

import quantalloc

SIZES = (20_000, 100_000)
VENUE = {"transpose": True, "load": 3, "copies": "0-6", "time_limit": 600}
ADDITIVE = {"valuation": "additive", "objective": "utilitarian"}
WORK = {
    "additive utilitarian, `--missing forbid`": ADDITIVE | {"missing": "forbid"},
    "additive utilitarian, `--missing 0`": ADDITIVE | {"missing": 0},
    "egalitarian at τ = 0, with the best total": {"quantile": 0, "missing": "forbid"},
}
# The script keeps a view of each block's whole argpartition, 80 GB at 100,000. A trimmed copy gives the same file.
WRITE = """
import runpy, sys, numpy
whole = numpy.argpartition
numpy.argpartition = lambda scores, kept: whole(scores, kept)[:, kept:].copy()
sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
"""
SOLVE = """
import json, resource, sys
import quantalloc
result = quantalloc.solve(sys.argv[1], **json.loads(sys.argv[2]))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([result.status, result.value, result.total, result.seconds, peak]))
"""


def write_venue(reference: str, size: int, folder: str) -> Path:
    path = Path(folder, f"venue-{size}.csv")
    subprocess.run(
        [sys.executable, "-c", WRITE, Path(reference, "tools", "affinity.py"), str(size), "1", path], check=True
    )
    return path


def bare_flow(path: Path) -> tuple[float, float]:
    """The highest total by OR-Tools alone, and the seconds that it takes."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    problem = quantalloc.state(path, missing="forbid", **VENUE)
    n, m, pairs = problem.n, problem.m, problem.limits.allowed_table.pairs()
    papers, reviewers = np.divmod(pairs, m)
    costs = -np.rint(problem.value_table.take(pairs) * problem.scale).astype(np.int64)

    def solve() -> float:
        flow = SimpleMinCostFlow()
        flow.add_arcs_with_capacity_and_unit_cost(papers, n + reviewers, np.ones_like(costs), costs)
        flow.add_arcs_with_capacity_and_unit_cost(n + np.arange(m), np.full(m, n + m), np.full(m, 6), np.zeros(m, int))
        flow.set_nodes_supplies(np.append(np.arange(n), n + m), np.append(np.full(n, 3), -3 * n))
        assert flow.solve() == flow.OPTIMAL
        return -flow.optimal_cost() / problem.scale

    return timed(solve)


def solve_apart(path: Path, options: dict[str, object]) -> tuple[float, float, float, float]:
    """The value, the total, the search's seconds and the process's peak in MiB."""
    command = [sys.executable, "-c", SOLVE, path, json.dumps(VENUE | options)]
    status, *figures = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert status == "optimal"
    return tuple(figures)


def main(reference: str, sizes: list[int]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = write_venue(reference, sizes[0], folder)
        first = {title: solve_apart(path, options) for title, options in WORK.items()}
        optimum, baseline = bare_flow(path)
        assert next(iter(first.values()))[0] == optimum
        print_table(
            f"{sizes[0]:,} × {sizes[0]:,}, where the bare flow takes {baseline:.1f} s",
            ["Work", "Value", "Total", "Search", "Against the bare flow", "Process"],
            (
                (title, value, total, f"{seconds:.1f} s", f"{seconds / baseline:.2f} times", f"{peak:.0f} MiB")
                for title, (value, total, seconds, peak) in first.items()
            ),
        )
        for size in sizes[1:]:
            path = write_venue(reference, size, folder)
            print_table(
                f"{size:,} × {size:,}, against the same work at {sizes[0]:,}",
                ["Work", "Search", "Time", "Process", "Memory"],
                (
                    (
                        title,
                        f"{seconds:.1f} s",
                        f"{seconds / before:.1f} times",
                        f"{peak:.0f} MiB",
                        f"{peak / was:.1f} times",
                    )
                    for title, (*_, before, was) in first.items()
                    for *_, seconds, peak in [solve_apart(path, WORK[title])]
                ),
            )


if __name__ == "__main__":
    if folder := os.environ.get("QUANTALLOC_REFERENCE"):
        main(folder, list(map(int, sys.argv[1:])) or list(SIZES))
    else:
        print("\nThe large venue is skipped: it needs QUANTALLOC_REFERENCE.")
