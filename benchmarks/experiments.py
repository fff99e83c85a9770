"""Experiments: time and memory as the number of runs grows, and two jobs against one.

Run it as `python benchmarks/experiments.py [RUNS]`, where RUNS is the largest count, by default 100,000.
"""

import csv
import sys
import tempfile
import time
from pathlib import Path

import psutil
from measuring import print_table, timed

from quantalloc import experiments

PLUGIN = """
import quantalloc
from attrs import frozen

@frozen
class Deal(quantalloc.Algorithm):
    name = "deal"
    spins: int = 0

    def guarantee(self, problem):
        return quantalloc.Guarantee()

    def solve(self, problem, search):
        sum(spin * spin for spin in range(self.spins))
        return quantalloc.Allocation.from_owners(problem.n, [item % problem.n for item in range(problem.m)])

@quantalloc.hookimpl
def quantalloc_algorithms():
    return [Deal]
"""
CONFIG = """
repetitions = {runs}
plugins = ["deal.py"]
[[instances]]
generator = "uniform"
agents = 2
items = 4
[grid]
algorithm = "deal:spins={spins}"
"""


def experiment(folder: Path, runs: int, spins: int, jobs: int, progress=None) -> Path:
    (folder / "deal.py").write_text(PLUGIN)
    (folder / "config.toml").write_text(CONFIG.format(runs=runs, spins=spins))
    out = folder / f"{runs}-{spins}-{jobs}"
    assert experiments.run(folder / "config.toml", out, jobs=jobs, progress=progress).statuses == {"feasible": runs}
    return out


def growth(folder: Path, runs: int) -> list[str]:
    """Resident memory is sampled while runs are in flight, in this process and in its workers together."""
    me, peak = psutil.Process(), 0

    def sample(done: int, total: int) -> None:
        nonlocal peak
        if done % 500 == 0:
            peak = max(peak, sum(process.memory_info().rss for process in (me, *me.children())))

    _, seconds = timed(lambda: experiment(folder, runs, 0, 2, sample))
    began = time.perf_counter()
    assert experiments.run(folder / "config.toml", folder / f"{runs}-0-2").reused == runs
    resumed = time.perf_counter() - began
    return [f"{runs:,}", f"{seconds:.1f}", f"{1000 * seconds / runs:.2f}", f"{peak / 2**20:.0f}", f"{resumed:.1f}"]


def speed_up(folder: Path) -> list[str]:
    runs, spins = 120, 4_000_000
    (serial, one), (pooled, two) = (timed(lambda jobs=jobs: experiment(folder, runs, spins, jobs)) for jobs in (1, 2))
    assert without_times(serial) == without_times(pooled)
    return [str(runs), f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]


def without_times(out: Path) -> list[dict[str, str | None]]:
    with (out / "results.csv").open(encoding="utf-8", newline="") as table:
        return [row | {"seconds": None} for row in csv.DictReader(table)]


def main() -> None:
    most = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # The first report loads the plotting library, which no later figure should be charged for.
        experiment(folder, 2, 0, 1)
        print_table(
            "Tiny runs on two jobs, from the config to the report",
            ["Runs", "Seconds", "ms per run", "Peak MiB in flight", "Seconds with nothing left to run"],
            (growth(folder, runs) for runs in (most // 100, most // 10, most)),
        )
        print_table(
            "CPU-bound runs", ["Runs", "One job, s", "Two jobs, s", "Speed-up (target 1.7)"], [speed_up(folder)]
        )


if __name__ == "__main__":
    main()
