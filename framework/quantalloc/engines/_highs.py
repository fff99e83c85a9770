"""One run of HiGHS. It imports nothing of the package, so that a child process that runs it starts quickly."""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

Event = tuple[str, Any, float]
"""What happened, a solution if there is one, and the solver's lower limit on the cost."""

# A number this close to a whole one counts as whole.
_WHOLE = 1e-6
# A dive ends after so many roundings, or after this multiple of the first LP's simplex iterations and so many more.
_MOST_ROUNDINGS = 400
_DIVE_ITERATION_FACTOR = 3
_DIVE_EXTRA_ITERATIONS = 2000
# The branch-and-bound nodes spent on completing a partial start.
_COMPLETION_NODES = 100


def run(job: dict[str, Any], seconds: float, emit: Callable[[Event], None]) -> None:
    """Minimise. The events are "progress", and last one of "optimal", "infeasible", "stopped" and "failed"."""
    _Run(job, time.monotonic() + seconds, emit).solve()


class _Run:
    def __init__(self, job: dict[str, Any], deadline: float, emit: Callable[[Event], None]) -> None:
        self.job, self.deadline, self.emit = job, deadline, emit
        self.limit = -np.inf

    def solve(self) -> None:
        dived = self.dive()
        if dived is not None and self.cost(dived) - self.limit <= self.job["options"]["mip_abs_gap"]:
            self.emit(("optimal", dived, self.limit))
            return
        if dived is not None:
            self.emit(("progress", dived, self.limit))
        starts = [start for start in (dived, self.completed_start()) if start is not None]
        self.branch(min(starts, key=self.cost, default=None))

    def cost(self, solution: Any) -> float:
        return float(solution @ self.job["costs"])

    def dive(self) -> Any:
        """Round the LP's optimum, one variable at a time.

        These models' LP bounds are often the optimum, which HiGHS would reach only after many rounds of cuts.
        """
        lower, upper = self.job["lower"].copy(), self.job["upper"].copy()
        whole = np.flatnonzero(self.job["integral"])
        highs = self.loaded(lower, upper, solve_relaxation=True)
        step, spent = self.job["step"], 0

        def cost_within(column: int, low: float, high: float) -> float:
            nonlocal spent
            highs.changeColBounds(column, low, high)
            highs.run()
            spent += highs.getInfo().simplex_iteration_count
            return highs.getObjectiveValue() if _ending(highs) == "optimal" else np.inf

        if not np.isfinite(cost := cost_within(0, lower[0], upper[0])):
            return None
        self.raise_limit(cost)
        allowance = _DIVE_ITERATION_FACTOR * spent + _DIVE_EXTRA_ITERATIONS
        for _ in range(_MOST_ROUNDINGS):
            solution = np.array(highs.getSolution().col_value)
            parts = np.where(np.abs(solution - np.rint(solution)) > _WHOLE, solution % 1, 0)[whole]
            if not parts.any():
                return solution
            # Round down the smallest fraction among the variables that improve the goal.
            # If there is none, round up the largest fraction of all.
            gains = (parts > 0) & (self.job["costs"][whole] < 0)
            column = int(whole[np.argmin(np.where(gains, parts, 1)) if gains.any() else np.argmax(parts)])
            up, down = (np.ceil(solution[column]), upper[column]), (lower[column], np.floor(solution[column]))
            side, other_side = (down, up) if gains.any() else (up, down)
            # If the rounding costs a whole step of the goal, try the other direction too.
            harmless = (np.ceil(cost / step - _WHOLE) * step if step else cost) + _WHOLE * (1 + step)
            if (cost := cost_within(column, *side)) > harmless:
                if (other := cost_within(column, *other_side)) < cost:
                    side, cost = other_side, other
                else:
                    cost = cost_within(column, *side)
            lower[column], upper[column] = side
            if not np.isfinite(cost) or spent > allowance:
                break
        return None

    def completed_start(self) -> Any:
        """HiGHS can complete a partial start itself, but then reports that smaller problem's bounds as the model's."""
        if (start := self.job["start"]) is None:
            return None
        ends = (np.where(np.isnan(start), self.job[end], start) for end in ("lower", "upper"))
        highs = self.loaded(*ends, mip_max_nodes=_COMPLETION_NODES)
        highs.run()
        return _solution(highs)

    def branch(self, start: Any) -> None:
        highs = self.loaded(self.job["lower"], self.job["upper"])
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.cbMipInterrupt.subscribe(lambda event: self.raise_limit(event.data_out.mip_dual_bound))
        highs.cbMipImprovingSolution.subscribe(
            lambda event: self.emit(("progress", np.array(event.data_out.mip_solution), self.limit))
        )
        highs.run()
        ending = _ending(highs)
        if ending == "optimal" and self.job["integral"].any():
            self.limit = max(self.limit, highs.getInfo().mip_dual_bound)
        self.emit((ending, None if ending == "failed" else _solution(highs), self.limit))

    def raise_limit(self, limit: float) -> None:
        if self.limit < limit < np.inf:
            self.limit = limit
            self.emit(("progress", None, limit))

    def loaded(self, lower: Any, upper: Any, **options: Any) -> Any:
        import highspy

        job, highs = self.job, highspy.Highs()  # type: ignore[no-untyped-call]
        left = max(0.0, self.deadline - time.monotonic())
        for name, setting in {
            "output_flag": False,
            "threads": 1,
            "time_limit": left,
            **job["options"],
            **options,
        }.items():
            highs.setOptionValue(name, setting)
        sizes = len(lower), len(job["row_lower"]), len(job["weights"])
        by_row, minimise = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
        matrix = (job[name] for name in ("row_lower", "row_upper", "starts", "columns", "weights", "integral"))
        highs.passModel(*sizes, by_row, minimise, 0.0, job["costs"], lower, upper, *matrix)
        return highs


def _ending(highs: Any) -> str:
    endings = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kTimeLimit": "stopped"}
    return endings.get(highs.getModelStatus().name, "failed")


def _solution(highs: Any) -> Any:
    feasible = 2
    return np.array(highs.getSolution().col_value) if highs.getInfo().primal_solution_status == feasible else None


def serve(messages: Iterator[tuple[dict[str, Any], float]], send: Callable[[Event], None]) -> None:
    """Run each job that the parent sends, as a `quantalloc.children.Child`."""
    jobs: queue.SimpleQueue[tuple[dict[str, Any], float]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            for message in messages:
                jobs.put(message)
        finally:
            # The messages end however the parent ends, so no search outlives it.
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        run(*jobs.get(), send)
