"""One run of HiGHS. As a script it serves runs over its standard streams, so it imports nothing of the package."""

import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

Event = tuple[str, Any, float]
"""What happened, a solution if there is one, and the solver's lower limit on the cost."""


def run(job: dict[str, Any], seconds: float, emit: Callable[[Event], None]) -> None:
    """Minimise. The events are "progress", and last one of "optimal", "infeasible", "stopped" and "failed"."""
    import highspy

    deadline = time.monotonic() + seconds
    statuses = highspy.HighsModelStatus

    def loaded(lower: Any, upper: Any, **options: Any) -> Any:
        highs = highspy.Highs()
        left = max(0.0, deadline - time.monotonic())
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

    # HiGHS can complete a partial start itself, but would pass off that smaller problem's bounds as the model's.
    start = None
    if job["start"] is not None:
        free = np.isnan(job["start"])
        fixed = loaded(*(np.where(free, job[end], job["start"]) for end in ("lower", "upper")), mip_max_nodes=100)
        fixed.run()
        start = fixed.getSolution()
        del fixed
    highs = loaded(job["lower"], job["upper"])
    if start is not None and start.value_valid:
        highs.setSolution(start)
    told = -np.inf

    def tell_bound(event: Any) -> None:
        nonlocal told
        if told < event.data_out.mip_dual_bound < np.inf:
            told = event.data_out.mip_dual_bound
            emit(("progress", None, told))

    highs.cbMipInterrupt.subscribe(tell_bound)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: emit(("progress", np.array(event.data_out.mip_solution), told))
    )
    highs.run()
    endings = {statuses.kOptimal: "optimal", statuses.kInfeasible: "infeasible", statuses.kTimeLimit: "stopped"}
    ending, info, solution = endings.get(highs.getModelStatus(), "failed"), highs.getInfo(), highs.getSolution()
    if ending == "optimal":
        told = info.mip_dual_bound if job["integral"].any() else info.objective_function_value
    found = ending != "failed" and info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    emit((ending, np.array(solution.col_value) if found else None, told))


def _serve() -> None:
    events = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[tuple[dict[str, Any], float]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            # The pipe closes however the parent ends, so no search outlives it.
            os._exit(0)

    def emit(event: Event) -> None:
        pickle.dump(event, events)
        events.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        run(*jobs.get(), emit)


if __name__ == "__main__":
    _serve()
