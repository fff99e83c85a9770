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
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction
from typing import Any, Self

from attrs import evolve, frozen

from quantalloc.engines import _highs
from quantalloc.engines._conditioning import condition
from quantalloc.model.arrays import FloatArray
from quantalloc.model.deadline import seconds_left
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.program import Program

__all__ = ["Answer", "Solver"]

_SMALL_MODEL_TERMS = 10_000
_BRIEF_SECONDS = 0.3
# A gap under one step is no gap. The rest of the step is left for the bound's safety margin.
_CLOSING_SHARE = 0.85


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

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed % (2**31 - 1)
        self._child: _Child | None = None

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
        options = {"random_seed": self._seed, "mip_rel_gap": 0.0, "mip_abs_gap": gap}
        job = model.arrays | {"options": options, "step": step, "start": None if start is None else start / model.units}
        answer, cost = Answer("stopped"), math.inf
        for status, found, least in self._events(job, program.deadline):
            solution = None
            if found is not None and (found_cost := float(found @ job["costs"])) < cost:
                solution, cost = found * model.units, found_cost
            # What the solver prunes for being within the gap is missing from its own limit.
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
            events: list[_highs.Event] = []
            # HiGHS fixes a thread count for each thread that calls it, so the caller's own is left alone.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(_highs.run, job, min(_BRIEF_SECONDS, seconds_left(deadline)), events.append).result()
            yield from events[:-1]
            if events[-1][0] != "stopped" or not seconds_left(deadline):
                yield events[-1]
                return
        self._child = self._child or _Child()
        try:
            yield from self._child.run(job, deadline)
        except TimeoutError:
            self._end_child()

    def _end_child(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.end()


class _Child:
    """HiGHS in a process of its own. A daemonic pool worker may start one too, unlike with multiprocessing."""

    def __init__(self) -> None:
        self._events: queue.SimpleQueue[_highs.Event] = queue.SimpleQueue()
        self._talk: threading.Thread | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-P", _highs.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            # Ctrl-C is the parent's to handle.
            start_new_session=True,
        )

    def run(self, job: dict[str, Any], deadline: float) -> Iterator[_highs.Event]:
        self._talk = threading.Thread(target=self._relay, args=(job, seconds_left(deadline)), daemon=True)
        self._talk.start()
        while (left := seconds_left(deadline)) > 0:
            with suppress(queue.Empty):
                yield (event := self._events.get(timeout=min(left, 0.1)))
                if event[0] != "progress":
                    return
        raise TimeoutError

    def _relay(self, job: dict[str, Any], seconds: float) -> None:
        jobs, events = self._process.stdin, self._process.stdout
        assert jobs is not None
        assert events is not None
        try:
            pickle.dump((job, seconds), jobs)
            jobs.flush()
            while (event := pickle.load(events))[0] == "progress":
                self._events.put(event)
        except (OSError, EOFError, pickle.UnpicklingError):
            event = ("failed", None, -math.inf)
        self._events.put(event)

    def end(self) -> None:
        self._process.kill()
        if self._talk is not None:
            self._talk.join()
        # Closing flushes what the child never read.
        with suppress(OSError), self._process:
            pass
        self._process.wait()


def _rounded(bound: float, step: Fraction | None) -> float:
    return float(Fraction(bound) // step * step) if step else bound
