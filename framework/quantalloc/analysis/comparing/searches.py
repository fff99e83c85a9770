"""The searches of a comparison: each is one solve, perhaps with a floor under another valuation."""

from collections.abc import Callable
from typing import Any

from attrs import define, evolve, field, frozen

from quantalloc.analysis.comparing.archive import Archive, BestKnown, Candidate, Floor
from quantalloc.analysis.comparing.sweep import sweep
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm, Decline, Effort, Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.deadline import deadline_in
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.registry import Registry
from quantalloc.solver.search import Search
from quantalloc.solver.solving import solve
from quantalloc.solver.verification import Progress


@define
class Searches:
    """Runs the searches, and keeps what they find. An interrupted one is kept, then raises KeyboardInterrupt."""

    archive: Archive
    algorithm: Algorithm
    seed: int
    registry: Registry
    progress: Callable[[Progress], None] | None
    results: dict[str, Result] = field(factory=dict)
    tie_breaks: dict[str, Result] = field(factory=dict)

    def optimise(self, name: str, seconds: float) -> None:
        """The very search that `solve` runs."""
        problem = self.archive.problems[name]
        result = self.results[name] = self._solve(problem, self._algorithm_for(problem), name, time_limit=seconds)
        self.archive.learn(name, None, result)
        _pass_on_interrupt(result)

    def break_ties(self, name: str, other: str, seconds: float) -> None:
        """The best under one valuation that loses nothing under the other."""
        if (best := self.archive.standing(other).best) is not None:
            result = self.tie_breaks[other] = self._within(name, Floor(other, best), seconds, f"ties of {other}")
            _pass_on_interrupt(result)

    def improve(self, name: str, demand: Floor, seconds: float) -> None:
        """Look for the best under one valuation that meets the demand, unless that is known."""
        if not self.archive.standing(name, demand).optimal:
            _pass_on_interrupt(self._within(name, demand, seconds, "frontier"))

    def sweep(self, name: str, own: Candidate, other_name: str, other: Candidate, seconds: float) -> None:
        """Gather allocations between two, each the better under one valuation, for later searches to start from."""
        problems, deadline = self.archive.problems, deadline_in(seconds)
        for found in sweep(problems[name], own.allocation, problems[other_name], other.allocation, self.seed, deadline):
            self.archive.add(found, "sweep")

    def restated(self, result: Result, name: str, demand: Floor | None = None) -> Result:
        """An earlier result, brought up to the best allocation and bound that are known now."""
        standing = self.archive.standing(name, demand)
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

    def _within(self, name: str, demand: Floor, seconds: float, stage: str) -> Result:
        problem, standing = self._problem(name, demand), self.archive.standing(name, demand)
        algorithm, start = self._algorithm_for(problem), standing.best and standing.best.allocation
        result = self._solve(problem, _Resume(standing, algorithm), stage, start=start, time_limit=seconds)
        # What this search only inherited stays to the credit of the step that first gave it.
        result = evolve(
            result,
            algorithm=algorithm.spec(),
            found_by=standing.best.found_by if standing.best and result.found_by == "start" else result.found_by,
            bound_by=standing.bound_by if result.bound_by == _Resume.name else result.bound_by,
        )
        self.archive.learn(name, demand, result)
        return result

    def _problem(self, name: str, demand: Floor | None) -> Problem:
        problem = self.archive.problems[name]
        if demand is None:
            return problem
        other, level = self.archive.problems[demand.under], demand.level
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

    standing: BestKnown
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
