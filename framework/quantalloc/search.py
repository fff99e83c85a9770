"""What an algorithm works with: a deadline, a seed, and a checked record of the best so far."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np
from attrs import define, evolve, field, frozen

from quantalloc.errors import DeclinedError, InputError, PluginError
from quantalloc.model.algorithm import Algorithm, Decline, Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray
from quantalloc.model.problem import Problem
from quantalloc.model.result import relative_gap
from quantalloc.registry import Registry
from quantalloc.wording import number


@frozen
class Progress:
    """A moment of a search, in the user's signs."""

    value: float | None
    bound: float | None
    step: str

    @property
    def gap(self) -> float | None:
        return relative_gap(self.value, self.bound)


@frozen(eq=False)
class Checked:
    """An allocation that keeps every constraint, with its value as the core worked it out."""

    allocation: Allocation
    agent_values: FloatArray
    score: Any
    value: float
    found_by: str


@define
class Record:
    """What is known about a problem so far. Nothing enters unchecked."""

    problem: Problem
    listener: Callable[[Progress], None] | None = None
    best: Checked | None = None
    bound: float | None = None
    bound_by: str | None = None
    factor: float | None = None
    optimal: bool = False
    infeasible: bool = False
    reason: str | None = None
    bottleneck: str | None = None
    notes: list[str] = field(factory=list)

    def check(self, allocation: Allocation, step: str) -> Checked:
        problem = self.problem
        if not isinstance(allocation, Allocation):
            raise PluginError(f"algorithm {step} returned {type(allocation).__name__}, not an Allocation")
        if violations := list(islice(problem.violations(allocation), 3)):
            raise PluginError(f"algorithm {step} returned an invalid allocation: {'; '.join(violations)}")
        values = problem.agent_values(allocation)
        if not np.isfinite(values).all():
            raise PluginError(f"valuation {problem.valuation.name} gave a value that is not a finite number")
        return Checked(allocation, values, problem.objective.score(values), problem.objective.value(values), step)

    def add(self, found: Checked | None, bound: float | None, step: str) -> None:
        best = self.best
        if found is not None and (best is None or found.score >= best.score):
            # A later allocation wins a tie, so that it can be polished, but the first finder keeps the credit.
            tied = best is not None and found.score == best.score
            if self.optimal and not tied:
                raise PluginError(f"algorithm {self.bound_by} claimed an optimum that {step} improved")
            best = evolve(found, found_by=best.found_by) if best is not None and tied else found
        if bound is not None and math.isfinite(bound) and (self.bound is None or bound < self.bound):
            self.bound, self.bound_by = float(bound), step
        self.best = best
        if best is not None and self.bound is not None and self.bound <= best.value:
            self._meet_bound(best, self.bound)
        self.announce(step)

    def _meet_bound(self, best: Checked, bound: float) -> None:
        if not math.isclose(bound, best.value, rel_tol=1e-12):
            culprit, self.bound, self.bound_by = self.bound_by, None, None
            raise PluginError(
                f"algorithm {culprit} gave the bound {number(self.problem.reported(bound))}, "
                f"but an allocation reaches {number(self.problem.reported(best.value))}"
            )
        self.bound = best.value
        self.optimal = self.optimal or self.problem.objective.value_decides(best.agent_values)

    def announce(self, step: str) -> None:
        if self.listener is not None:
            reported = self.problem.reported
            value = None if self.best is None else reported(self.best.value)
            self.listener(Progress(value, None if self.bound is None else reported(self.bound), step))

    def conclude(self, outcome: Outcome, guarantee: Guarantee, step: str) -> None:
        """Take in what an algorithm returned, and what follows from its guarantee."""
        found = None if outcome.allocation is None else self.check(outcome.allocation, step)
        if outcome.infeasible and (found or self.best):
            raise PluginError(f"algorithm {step} called the problem infeasible, but there is an allocation")
        self.add(found, outcome.bound, step)
        factor = None if outcome.cut_short or found is None else guarantee.factor
        if found is not None and self.best is not None and factor is not None:
            if factor == 1 and found.score < self.best.score:
                raise PluginError(f"algorithm {step} claims to be exact, but {self.best.found_by} did better")
            value = Fraction(repr(found.value))
            self.add(None, float(value * Fraction(factor) if value > 0 else value / Fraction(factor)), step)
            self.factor = min(float(factor), self.factor or math.inf)
        if self.best is not None and (outcome.optimal or factor == 1) and not self.optimal:
            self.optimal, self.bound, self.bound_by = True, self.best.value, step
        self.infeasible |= outcome.infeasible
        self.reason = outcome.reason or self.reason
        self.bottleneck = outcome.bottleneck or self.bottleneck
        self.notes.extend(note for note in outcome.notes if note not in self.notes)


@frozen(eq=False, kw_only=True)
class Search:
    """One algorithm's view of a search. All values and bounds are in the problem's signs: higher is better."""

    deadline: float
    """On the clock of `time.monotonic`."""
    seed: int
    registry: Registry
    _record: Record
    _step: str = "start"

    @classmethod
    def begin(
        cls,
        problem: Problem,
        seconds: float = math.inf,
        seed: int = 0,
        registry: Registry | None = None,
    ) -> Search:
        """A fresh search, for an algorithm or audit that solves a problem of its own with `run`."""
        registry = registry or Registry.installed()
        return cls(deadline=time.monotonic() + seconds, seed=seed, registry=registry, record=Record(problem))

    def remaining(self) -> float:
        """The seconds left."""
        return max(0.0, self.deadline - time.monotonic())

    def expired(self) -> bool:
        return time.monotonic() >= self.deadline

    def rng(self) -> np.random.Generator:
        """A new random generator from the seed."""
        return np.random.default_rng(self.seed)

    @property
    def best(self) -> Allocation | None:
        """The best valid allocation so far: the warm start."""
        return self._record.best.allocation if self._record.best else None

    @property
    def value(self) -> float | None:
        """The objective's value for `best`."""
        return self._record.best.value if self._record.best else None

    @property
    def bound(self) -> float | None:
        """The tightest proven bound so far."""
        return self._record.bound

    @property
    def settled(self) -> bool:
        """Whether `best` is proven optimal, or the problem infeasible."""
        return self._record.optimal or self._record.infeasible

    def report(self, allocation: Allocation | None = None, bound: float | None = None) -> None:
        """Hand in an allocation or a proven bound as soon as it is found, so that Ctrl-C loses nothing."""
        found = None if allocation is None else self._record.check(allocation, self._step)
        self._record.add(found, bound, self._step)

    def run(self, algorithm: Algorithm, seconds: float = math.inf) -> Outcome:
        """Run an algorithm on the same problem for at most so long, and record what it finds."""
        record = self._record
        step = evolve(self, deadline=min(self.deadline, time.monotonic() + seconds), step=algorithm.name)
        try:
            guarantee = algorithm.guarantee(record.problem)
            if isinstance(guarantee, Decline):
                raise DeclinedError(algorithm.name, guarantee.reason)
            if not isinstance(guarantee, Guarantee):
                raise PluginError(f"algorithm {algorithm.name}: guarantee() must return Guarantee or Decline")
            record.announce(algorithm.name)
            answer = algorithm.solve(record.problem, step)
            outcome = answer if isinstance(answer, Outcome) else Outcome(answer)
            record.conclude(outcome, guarantee, algorithm.name)
        except (InputError, PluginError, MemoryError):
            raise
        except Exception as error:
            raise PluginError(f"algorithm {algorithm.name} failed: {type(error).__name__}: {error}") from error
        return outcome
