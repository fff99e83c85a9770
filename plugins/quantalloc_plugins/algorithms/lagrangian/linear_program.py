"""A linear program on HiGHS that grows between solves, each of which begins at the last one's basis."""

import threading
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quantalloc import FloatArray, IntArray, Search

# With strategy 0, HiGHS takes the primal simplex after new columns, and the dual after new rows or bounds.
_OPTIONS = {"output_flag": False, "threads": 1, "simplex_strategy": 0}


class Entries(NamedTuple):
    """Entries of the matrix. The rows or columns that are being added are numbered from 0."""

    rows: IntArray
    columns: IntArray
    weights: ArrayLike


_NO_ENTRIES = Entries(np.zeros(0, np.int64), np.zeros(0, np.int64), 0)


class LinearProgram:
    """Its answers hold only to within the solver's tolerances, so nothing may be proven from them alone."""

    def __init__(self) -> None:
        import highspy

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, setting in _OPTIONS.items():
            self._highs.setOptionValue(name, setting)

    def add_rows(self, lower: FloatArray, upper: FloatArray, entries: Entries = _NO_ENTRIES) -> None:
        self._highs.addRows(len(lower), lower, upper, *_compressed(len(lower), *entries))

    def add_columns(self, costs: FloatArray, entries: Entries, lower: ArrayLike = 0, upper: ArrayLike = np.inf) -> None:
        ends = (np.broadcast_to(end, len(costs)).astype(np.float64) for end in (lower, upper))
        matrix = _compressed(len(costs), entries.columns, entries.rows, entries.weights)
        self._highs.addCols(len(costs), costs, *ends, *matrix)

    def set_costs(self, columns: IntArray, costs: FloatArray) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def fix_at_zero(self, columns: IntArray) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *np.zeros((2, len(columns))))

    def minimise(self, search: Search) -> bool:
        """Whether it found the optimum. Raises TimeoutError at the deadline."""
        abandoned = False

        def interrupt_if_late(event: Any) -> None:
            event.interrupt(abandoned or search.expired())

        self._highs.cbSimplexInterrupt.subscribe(interrupt_if_late)
        # HiGHS fixes a thread count for each thread that calls it, so the caller's own is left alone.
        # It is a plain thread, because an executor refuses work once the main thread has ended.
        solved: Future[None] = Future()
        threading.Thread(target=self._run, args=(solved,)).start()
        try:
            solved.result()
        finally:
            # After Ctrl-C, end the solve and wait for it.
            abandoned = True
            solved.exception()
        self._highs.cbSimplexInterrupt.unsubscribe(interrupt_if_late)
        if search.expired():
            raise TimeoutError
        return bool(self._highs.getModelStatus().name == "kOptimal")

    def _run(self, solved: "Future[None]") -> None:
        try:
            self._highs.run()
        except Exception as error:
            solved.set_exception(error)
        else:
            solved.set_result(None)

    def solution(self) -> FloatArray:
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> FloatArray:
        return np.array(self._highs.getSolution().row_dual)


def _compressed(count: int, lines: IntArray, places: IntArray, weights: ArrayLike) -> tuple[Any, ...]:
    """So many rows or columns as HiGHS takes them, with repeated entries added up."""
    width = int(places.max(initial=0)) + 1
    cells, which = np.unique(lines * width + places, return_inverse=True)
    sums = np.bincount(which, np.broadcast_to(weights, len(which)), len(cells)).astype(np.float64)
    cells, sums = cells[sums != 0], sums[sums != 0]
    starts = np.searchsorted(cells, np.arange(count) * width)
    return len(cells), starts.astype(np.int32), (cells % width).astype(np.int32), sums
