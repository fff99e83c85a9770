"""The searches of a comparison: each is one solve, perhaps with a floor under another valuation."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from attrs import define, evolve, field, frozen

from quantalloc.comparing.knowledge import Demand, Knowledge, Standing
from quantalloc.model.algorithm import Algorithm, Decline, Effort, Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import BoolArray, plain
from quantalloc.model.interfaces import Constraint
from quantalloc.model.limits import Limits
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.options import Options
from quantalloc.record import Progress
from quantalloc.registry import Registry
from quantalloc.search import Search
from quantalloc.solving import solve

# The share of a search's time that goes to recombining the allocations known so far.
_RECOMBINING = 0.5


@define
class Searches:
    """Runs the searches, and keeps what they find. A search that Ctrl-C ended is kept, then raises it again."""

    knowledge: Knowledge
    algorithm: Algorithm
    seed: int
    registry: Registry
    progress: Callable[[Progress], None] | None
    results: dict[str, Result] = field(factory=dict)
    tie_breaks: dict[str, Result] = field(factory=dict)

    def optimise(self, name: str, seconds: float) -> None:
        """The very search that `solve` runs."""
        problem = self.knowledge.problems[name]
        result = self.results[name] = self._solve(problem, self._algorithm_for(problem), name, time_limit=seconds)
        self.knowledge.learn(name, None, result)
        _pass_on_interrupt(result)

    def break_ties(self, name: str, other: str, seconds: float) -> None:
        """The best under one valuation that loses nothing under the other."""
        if (best := self.knowledge.standing(other).best) is not None:
            result = self.tie_breaks[other] = self._within(name, Demand(other, best), seconds, f"ties of {other}")
            _pass_on_interrupt(result)

    def improve(self, name: str, demand: Demand, seconds: float) -> None:
        """Look for the best under one valuation that meets the demand, unless that is known."""
        if not self.knowledge.standing(name, demand).optimal:
            _pass_on_interrupt(self._within(name, demand, seconds, "frontier"))

    def restated(self, result: Result, name: str, demand: Demand | None = None) -> Result:
        """An earlier result, brought up to the best allocation and bound that are known now."""
        standing = self.knowledge.standing(name, demand)
        if standing.best is None:
            return result
        problem = self._problem(name, demand)
        known = solve(problem, start=standing.best.allocation, algorithm=_Resume(standing), registry=self.registry)
        kept = ("algorithm", "guarantee", "seconds", "seed", "time_limit", "interrupted", "notes")
        return evolve(
            known,
            found_by=standing.best.found_by,
            bound_by=standing.bound_by,
            **{key: getattr(result, key) for key in kept},
        )

    def _within(self, name: str, demand: Demand, seconds: float, stage: str) -> Result:
        began, problem = time.monotonic(), self._problem(name, demand)

        def resume(problem: Problem, seconds: float) -> Result:
            standing, algorithm = self.knowledge.standing(name, demand), self._algorithm_for(problem)
            start = standing.best and standing.best.allocation
            result = self._solve(problem, _Resume(standing, algorithm), stage, start=start, time_limit=seconds)
            return evolve(result, algorithm=algorithm.spec())

        # A floor makes a large table hard to search. The pairs of the known allocations are few, and good ones.
        used = np.zeros((problem.n, problem.m), np.bool_)
        for allocation in self.knowledge.found:
            used[allocation.pairs] = True
        if problem.beyond_limits and 2 * used.sum() < problem.limits.allowed.sum():
            mixed = resume(
                evolve(problem, constraints=(*problem.constraints, _OnlyPairs(used))), seconds * _RECOMBINING
            )
            if mixed.indexed is not None:
                self.knowledge.add(mixed.indexed, mixed.found_by)
            if mixed.interrupted:
                return self.restated(mixed, name, demand)
        result = resume(problem, max(0.0, began + seconds - time.monotonic()))
        self.knowledge.learn(name, demand, result)
        return evolve(result, seconds=round(time.monotonic() - began, 6), time_limit=plain(seconds))

    def _problem(self, name: str, demand: Demand | None) -> Problem:
        problem = self.knowledge.problems[name]
        if demand is None:
            return problem
        other, level = self.knowledge.problems[demand.under], demand.level
        value: float | Allocation
        if isinstance(level, float):
            value = other.reported(level)
        elif other.objective.value_decides(other.agent_values(level.allocation)):
            value = other.reported(level.values[demand.under])
        else:
            value = level.allocation
        settings = {"valuation": other.valuation, "value": value, "strict": demand.strict}
        floor = self.registry.create(Constraint, "floor", settings, place="compare")
        return evolve(problem, constraints=(*problem.constraints, floor))

    def _algorithm_for(self, problem: Problem) -> Algorithm:
        if isinstance(self.algorithm.guarantee(problem), Decline):
            return self.registry.create(Algorithm, Options().setting("algorithm"))
        return self.algorithm

    def _solve(self, problem: Problem, algorithm: Algorithm, stage: str, **settings: Any) -> Result:
        def relay(moment: Progress) -> None:
            if self.progress is not None:
                self.progress(evolve(moment, step=f"{stage}: {moment.step}"))

        return solve(problem, algorithm=algorithm, seed=self.seed, progress=relay, registry=self.registry, **settings)


def _pass_on_interrupt(result: Result) -> None:
    if result.interrupted:
        raise KeyboardInterrupt


@frozen
class _Resume(Algorithm):
    """Start from what earlier searches proved, and go on with an algorithm if that leaves a gap."""

    name = "compare"

    standing: Standing
    algorithm: Algorithm | None = None

    def guarantee(self, problem: Problem) -> Guarantee:
        return Guarantee(effort=Effort.PORTFOLIO)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        search.report(bound=self.standing.bound)
        if self.algorithm is not None and not self.standing.optimal:
            search.run(self.algorithm)
        return Outcome(optimal=self.standing.optimal)

    def spec(self) -> str:
        return self.name


@frozen(eq=False)
class _OnlyPairs(Constraint):
    name = "known-pairs"

    pairs: BoolArray

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[str]:
        if not self.pairs[allocation.pairs].all():
            yield "it has a pair that no known allocation has"

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return limits.forbidding(~self.pairs)

    def is_limits(self, problem: Problem) -> bool:
        return True

    def spec(self) -> str:
        return self.name
