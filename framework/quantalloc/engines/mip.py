"""Solve a linear model with HiGHS, by a deadline, with bounds that allow for its tolerances.

HiGHS looks at its clock only now and then, and cannot be interrupted in presolve or in a long LP. So only a
small model gets a brief try in this process. Any other runs in a child process, which can be ended at once.
Both ways give the same answers in the same order.

>>> from quantalloc.engines.linear import Program
>>> program = Program()
>>> taken = program.integers(3)
>>> program.require((taken * [4, 3, 2]).sum() <= 5)
>>> with Solver() as solver:
...     answer = solver.maximise(program, (taken * [0.7, 0.5, 0.3]).sum())
>>> answer.status, taken.at(answer.solution).round().tolist(), answer.bound
('optimal', [0.0, 1.0, 1.0], 0.8)
"""

import math
import threading
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, Self

from attrs import evolve, frozen

from quantalloc.children import POLL_SECONDS, Child, ChildDiedError
from quantalloc.engines import _highs
from quantalloc.engines._conditioning import condition
from quantalloc.model.arrays import FloatArray
from quantalloc.model.deadline import seconds_left
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.program import Program

__all__ = ["Answer", "Solver"]

# A model of up to so many terms gets so many seconds in this process, before a child is started for it.
_SMALL_MODEL_TERMS = 10_000
_BRIEF_SECONDS = 0.3
# The goal moves in steps, so a gap under one step proves the optimum. HiGHS stops at this share of a step, which
# leaves the rest as a safety margin for the bound.
_CLOSING_SHARE = 0.85
_LARGEST_SEED = 2**31 - 1
_COSTLY_HEURISTICS = (
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
)


@frozen(eq=False)
class Answer:
    """What the solver has found. The solution holds only to within its tolerances, so check it exactly."""

    status: str
    """One of "progress", "optimal", "infeasible", "stopped" (by the deadline or the watcher) and "failed"."""
    solution: FloatArray | None = None
    bound: float = math.inf
    """No solution's goal is higher. It is rounded down to the goal's step."""


class Solver:
    """Use it in a `with` block, which leaves nothing running."""

    def __init__(self, seed: int = 0, *, heuristics: bool = True) -> None:
        """Without `heuristics`, it solves no sub-problems and never restarts, which suits a proof."""
        self._options = {} if heuristics else dict.fromkeys(_COSTLY_HEURISTICS, False)
        self._seed = seed % _LARGEST_SEED
        self._child: Child | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_child()

    def maximise(
        self,
        program: Program,
        goal: Linear | None = None,
        start: FloatArray | None = None,
        watch: Callable[[Answer], bool] | None = None,
    ) -> Answer:
        """The best solution by the program's deadline, or any solution if there is no goal.

        `start` may leave variables open with NaN. `watch` sees each better solution and each tighter bound as it
        is found, and stops the search by returning True.
        """
        goal = Linear.of(0) if goal is None else goal
        if len(goal) != 1:
            raise ValueError(f"a goal is one expression, not {len(goal)}")
        if not seconds_left(program.deadline):
            return Answer("stopped")
        model = condition(program, goal)
        step = program.visible_step(goal) / (model.cost_unit or math.inf)
        gap = _CLOSING_SHARE * step
        options = {"random_seed": self._seed, "mip_rel_gap": 0.0, "mip_abs_gap": gap} | self._options
        job = model.arrays | {"options": options, "step": step, "start": None if start is None else start / model.units}
        answer, cost = Answer("stopped"), math.inf
        for status, found, least in self._events(job, program.deadline):
            solution = None
            if found is not None and (found_cost := float(found @ job["costs"])) < cost:
                solution, cost = found * model.units, found_cost
            # HiGHS prunes nodes that are within the gap of its best solution, and its own bound leaves those out.
            bound = _rounded(model.limit(min(least, cost - gap)), goal.step) if math.isfinite(least) else math.inf
            bound = -math.inf if status == "infeasible" else min(bound, answer.bound)
            answer = Answer(status, answer.solution if solution is None else solution, bound)
            if watch is not None and watch(Answer(status, solution, bound)):
                break
        if answer.status in ("progress", "failed"):
            self._end_child()
        return evolve(answer, status="stopped") if answer.status == "progress" else answer

    def _events(self, job: dict[str, Any], deadline: float) -> Iterator[_highs.Event]:
        if self._child is None and len(job["weights"]) <= _SMALL_MODEL_TERMS:
            *progress, last = _run_in_thread(job, min(_BRIEF_SECONDS, seconds_left(deadline)))
            yield from progress
            if last[0] != "stopped" or not seconds_left(deadline):
                yield last
                return
        yield from self._run_in_child(job, deadline)

    def _run_in_child(self, job: dict[str, Any], deadline: float) -> Iterator[_highs.Event]:
        child = self._child = self._child or Child(_highs.__file__, quiet=True)
        child.send((job, seconds_left(deadline)))
        while left := seconds_left(deadline):
            try:
                event = child.receive(min(left, POLL_SECONDS))
            except TimeoutError:
                continue
            except ChildDiedError:
                event = ("failed", None, -math.inf)
            yield event
            if event[0] != "progress":
                return
        self._end_child()

    def _end_child(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.kill()


def _run_in_thread(job: dict[str, Any], seconds: float) -> list[_highs.Event]:
    """HiGHS fixes its thread count for each thread that calls it. A new thread leaves the caller's own setting free.

    It is a plain thread, because an executor refuses work once the main thread has ended.
    """
    events: list[_highs.Event] = []
    errors: list[Exception] = []

    def run() -> None:
        try:
            _highs.run(job, seconds, events.append)
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=run)
    thread.start()
    thread.join()
    if errors:
        raise errors[0]
    return events


def _rounded(bound: float, step: Fraction | None) -> float:
    return float(Fraction(bound) // step * step) if step else bound
