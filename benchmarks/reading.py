"""Time and memory of reading, which should both grow in step with the file.

Run as `python benchmarks/reading.py [ROWS ...]`. Each file is read in a process of its own, so that its peak
memory is its own. The yardstick is a bare pass of Python's csv module over the same file.
"""

import csv
import multiprocessing
import resource
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from measuring import print_table

import quantalloc

ITEMS = 2000
SPARSE_SIDES = (20_000, 100_000)
LISTED = 130
"""The reviewers that a sparse list scores for each paper."""
WORDS = np.array(["no", "maybe", "yes"])


def scores(agent: int) -> quantalloc.FloatArray:
    return np.random.default_rng(agent).integers(0, 10**6, ITEMS) / 10**6


def bids(agent: int) -> quantalloc.IntArray:
    return np.random.default_rng(agent).integers(0, 3, ITEMS)


def listed(agent: int, cells: list[object]) -> str:
    return "".join(f"reviewer{agent},paper{item},{cell}\n" for item, cell in enumerate(cells))


# Each layout's header, an agent's lines, and the values that they should be read as.
LAYOUTS: dict[str, tuple[str, Callable[[int], str], Callable[[int], quantalloc.FloatArray]]] = {
    "list of bid words": (
        "reviewer,paper,bid\n",
        lambda agent: listed(agent, WORDS[bids(agent)].tolist()),
        lambda agent: np.array([0.0, 2.0, 3.0])[bids(agent)],
    ),
    "list of decimals": ("reviewer,paper,score\n", lambda agent: listed(agent, scores(agent).tolist()), scores),
    "matrix of decimals": (
        ",".join(["reviewer", *(f"paper{item}" for item in range(ITEMS))]) + "\n",
        lambda agent: ",".join([f"reviewer{agent}", *map(str, scores(agent).tolist())]) + "\n",
        scores,
    ),
}


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(path: Path, layout: str, agents: int) -> tuple[float, float, int]:
    """The CPU seconds of reading and of the yardstick, and the bytes by which reading raised the peak."""
    quantalloc.Registry.installed()
    before, began = peak_bytes(), time.process_time()
    instance = quantalloc.read(path)
    seconds, memory = time.process_time() - began, peak_bytes() - before
    assert instance.values.shape == (agents, ITEMS)
    assert all(np.array_equal(row, LAYOUTS[layout][2](agent)) for agent, row in enumerate(instance.values))
    began = time.process_time()
    with path.open(newline="") as stream:
        deque(csv.reader(stream), maxlen=0)
    return seconds, time.process_time() - began, memory


def rows(sizes: list[int], path: Path) -> Iterator[list[str]]:
    for layout, (header, lines, _) in LAYOUTS.items():
        for size in sizes:
            agents = max(1, size // ITEMS)
            with path.open("w") as stream:
                stream.write(header)
                stream.writelines(map(lines, range(agents)))
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                seconds, yardstick, memory = pool.apply(measure, (path, layout, agents))
            pairs = agents * ITEMS
            yield [
                layout,
                f"{pairs:,}",
                f"{path.stat().st_size / 1e6:.0f} MB",
                f"{seconds:.2f} s",
                f"{seconds / pairs * 1e6:.2f} µs",
                f"{seconds / yardstick:.1f}×",
                f"{memory / 1e6:.0f} MB",
                f"{memory / pairs:.0f} B",
            ]


def measure_sparse(path: Path, pairs: int) -> tuple[float, int]:
    """The CPU seconds of stating a problem on a sparse list, and the process's peak bytes."""
    quantalloc.Registry.installed()
    began = time.process_time()
    instance = quantalloc.state(path, transpose=True, missing="forbid", load="0-3").instance
    seconds = time.process_time() - began
    assert instance.value_table.stored == (~instance.forbidden_table).marked == pairs
    return seconds, peak_bytes()


def sparse_rows(path: Path) -> Iterator[list[str]]:
    for side in SPARSE_SIDES:
        rng = np.random.default_rng(side)
        with path.open("w") as stream:
            stream.write("paper,reviewer,score\n")
            for paper in range(side):
                scored = zip(rng.choice(side, LISTED, replace=False).tolist(), rng.random(LISTED).tolist(), strict=True)
                stream.writelines(f"p{paper},r{reviewer},{score:.4f}\n" for reviewer, score in scored)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, peak = pool.apply(measure_sparse, (path, side * LISTED))
        yield [f"{side:,} × {side:,}", f"{side * LISTED:,}", f"{seconds:.1f} s", f"{peak / 1e6:.0f} MB"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "Reading",
            ["File", "Pairs", "Size", "CPU time", "Per pair", "Against csv alone", "Peak memory", "Per pair"],
            rows([int(size) for size in sys.argv[1:]] or [1_000_000, 10_000_000], Path(folder) / "values.csv"),
        )
        print_table(
            "Reading a sparse list with --transpose --missing forbid",
            ["Table", "Pairs", "CPU time", "Whole process"],
            sparse_rows(Path(folder) / "values.csv"),
        )
