"""threshold-flow against Algorithm 2 on networkx and against a sort, and the main job as a whole process."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import print_table, timed

import quantalloc


def resident_growth(n: int, m: int) -> int:
    """How far a process's peak memory rises, solver included, from before it makes the table to after `auto`."""
    script = f"""
import resource, sys, quantalloc
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
quantalloc.solve([[1]])
before = peak()
quantalloc.solve(quantalloc.generate("correlated", agents={n}, items={m}))
print(peak() - before)
"""
    return int(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)


def rows():
    # A child starts with its parent's peak, so memory is measured while this process is still small.
    memory = resident_growth(1000, 10_000)
    quantalloc.solve([[1]])

    table = quantalloc.generate("correlated", agents=1000, items=10_000).values
    _, sort = timed(lambda: np.sort(table, axis=1), repeats=5)
    published, seconds = timed(lambda: quantalloc.solve(table, algorithm="threshold-flow"), repeats=3)
    against = f"`numpy.sort`, {sort:.3f} s"
    yield "`threshold-flow`, 1,000 × 10,000", f"{seconds:.2f} s", against, f"{seconds / sort:.1f} times as long"
    best, seconds = timed(lambda: quantalloc.solve(table), repeats=3)
    assert (best.status, best.value) == ("optimal", published.value)
    assert best.total >= published.total
    assert not best.notes
    yield (
        "`auto` with the best total, 1,000 × 10,000",
        f"{seconds:.2f} s",
        against,
        f"{seconds / sort:.1f} times as long",
    )
    yield "its peak memory, table included", f"{memory >> 20} MiB", "the table", f"{memory / table.nbytes:.1f} tables"

    table = quantalloc.generate("correlated", agents=300, items=3000).values
    result, seconds = timed(lambda: quantalloc.solve(table, algorithm="threshold-flow"), repeats=3)
    plain, literal = timed(lambda: quantalloc.solve(table, algorithm="threshold-flow:literal=true", time_limit=900))
    assert (plain.status, plain.value) == ("optimal", result.value)
    against = f"Algorithm 2 on networkx, {literal:.1f} s"
    yield "`threshold-flow`, 300 × 3,000", f"{seconds:.3f} s", against, f"{literal / seconds:.0f} times faster"


def main_job(reference: str):
    bids = Path(reference, "data", "00037-00000001.cat")
    with tempfile.TemporaryDirectory() as folder:
        solve = [sys.executable, "-m", "quantalloc", "solve", bids, "--copies", "3", "--out", Path(folder, "out.csv")]
        done, seconds = timed(lambda: subprocess.run(solve, capture_output=True, check=True, text=True), repeats=3)
    assert "6117" in done.stdout.replace(",", "")
    _, bare = timed(lambda: subprocess.run([sys.executable, "-c", "import numpy"], check=True), repeats=3)
    yield (
        "AAMAS 2015, egalitarian, 3 copies",
        f"{seconds:.2f} s",
        f"importing NumPy, {bare:.2f} s",
        f"{seconds / bare:.1f}",
    )


if __name__ == "__main__":
    header = ["Work", "Measured", "Against", "Ratio"]
    print_table("Balanced egalitarian welfare on `correlated`, τ = 1/2", header, rows())
    if reference := os.environ.get("QUANTALLOC_REFERENCE"):
        print_table("The whole process", header, main_job(reference))
    else:
        print("\nThe whole process is skipped: QUANTALLOC_REFERENCE does not point to the bid files.")
