"""What the benchmark scripts share: timing, peak memory and tables."""

import time
import tracemalloc
from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    """The work's answer, and its least wall time in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - began)
    return answer, min(times)


def traced_peak(work: Callable[[], object]) -> int:
    """The most bytes that Python and NumPy hold at once for the work. A solver's own memory is not seen."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def print_table(title: str, header: list[str], rows: Iterable[Iterable[object]]) -> None:
    """Print Markdown, a row as soon as it is ready."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
