"""The searches of a comparison: each is one solve, perhaps with a floor under another valuation."""

from collections.abc import Mapping
from functools import cached_property

from attrs import define, evolve, field, frozen

from quantalloc.analysis.comparing.archive import Archive, BestKnown, Candidate, Floor
from quantalloc.analysis.comparing.sweep import sweep
from quantalloc.analysis.holding import holding
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm, Decline, Effort, Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.deadline import deadline_in
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result, Status
from quantalloc.solver.clashes import without_soft_advice
from quantalloc.solver.findings import standing
from quantalloc.solver.idle import guarantee_without_idle
from quantalloc.solver.running import Run
from quantalloc.solver.search import Search
from quantalloc.solver.solving import Request
from quantalloc.solver.why_not import labelled


@define
class Searches:
    """Runs the searches, and keeps what they find. An interrupted one is kept, then raises KeyboardInterrupt."""

    problems: Mapping[str, Problem]
    run: Run
    results: dict[str, Result] = field(factory=dict)
    tie_breaks: dict[tuple[str, str], Result] = field(factory=dict)
    """By the valuation whose optima were searched, and the one that chose among them."""

    @cached_property
    def archive(self) -> Archive:
        """Made from `results` on first use, which must therefore come after every `optimise`."""
        return Archive.of(self.problems, self.results)

    def optimise(self, name: str) -> None:
        """Exactly the search that `solve` runs."""
        problem = self.problems[name]
        self.results[name] = self._solve(problem, self._algorithm_for(problem), name, self.run.seconds)
        _pass_on_interrupt(self.results[name])

    def break_ties(self, tied: str, name: str) -> None:
        """The best under `name` among the allocations that lose nothing under `tied`, on the wishes either."""
        if (best := self.archive.best_known(tied).best) is not None:
            self.tie_breaks[tied, name] = self._within(name, self.ties(tied, best), self.run.seconds, f"ties of {tied}")
            _pass_on_interrupt(self.tie_breaks[tied, name])

    def ties(self, name: str, best: Candidate) -> Floor:
        return Floor(name, best, keeps_wishes=bool(best.wishes))

    def grant_wishes(self, name: str, floor: Floor, start: Candidate, seconds: float) -> None:
        """Look among the best allocations that meet the floor for one that does better on the wishes."""
        problem = evolve(self._problem(name, floor), wishes=self.problems[name].wishes)
        result = self._solve(problem, self._algorithm_for(problem), "wishes", seconds, start.allocation)
        self.archive.add(result.indexed or start.allocation, result.found_by)
        _pass_on_interrupt(result)

    def improve(self, name: str, floor: Floor, seconds: float) -> None:
        """Look for the best under one valuation that meets the floor, unless that is known."""
        if not self.archive.best_known(name, floor).optimal:
            _pass_on_interrupt(self._within(name, floor, seconds, "frontier"))

    def sweep(self, name: str, own: Candidate, other_name: str, other: Candidate, seconds: float) -> None:
        """Add allocations that lie between `own` and `other` to the archive, as starts for later searches."""
        problems, seed, deadline = self.archive.problems, self.run.seed, deadline_in(seconds)
        for found in sweep(problems[name], own.allocation, problems[other_name], other.allocation, seed, deadline):
            self.archive.add(found, "sweep")

    def restated(self, result: Result, name: str, floor: Floor | None = None) -> Result:
        """An earlier result, brought up to the best allocation and bound that are known now."""
        best_known = self.archive.best_known(name, floor)
        if best_known.best is None:
            return result
        problem = self._problem(name, floor)
        known = evolve(self.run, algorithm=_Resume(best_known), progress=None).on(problem, best_known.best.allocation)
        kept = ("algorithm", "guarantee", "seconds", "seed", "time_limit", "interrupted", "notes")
        known = evolve(
            known,
            found_by=best_known.best.found_by,
            bound_by=best_known.bound_by,
            total_proven=known.indexed == result.indexed and result.total_proven,
            changes_proven=known.changes_proven or (result.changes_proven and known.indexed == result.indexed),
            # A better allocation has the same worst values, as far as they were proven.
            worst_proven=known.worst_proven and max(known.worst_proven, result.worst_proven or 0),
            **{key: getattr(result, key) for key in kept},
        )
        stated = self.problems[name]
        if not stated.has_further_goals:
            return known
        if floor is not None:
            stated = evolve(stated, constraints=problem.constraints)
        return _among_goals(known, stated, [*self.results.values()], self.results[floor.under] if floor else None)

    @without_soft_advice()
    def _within(self, name: str, floor: Floor, seconds: float, stage: str) -> Result:
        problem, best_known = self._problem(name, floor), self.archive.best_known(name, floor)
        algorithm, start = self._algorithm_for(problem), best_known.best.allocation if best_known.best else None
        result = self._solve(problem, _Resume(best_known, algorithm), stage, seconds, start)
        # An allocation or bound that came from an earlier search is credited to the step that first gave it.
        result = evolve(
            result,
            algorithm=algorithm.spec(),
            found_by=best_known.best.found_by if best_known.best and result.found_by == "start" else result.found_by,
            bound_by=best_known.bound_by if result.bound_by == _Resume.name else result.bound_by,
        )
        self.archive.learn(name, floor, result)
        return result

    def _problem(self, name: str, floor: Floor | None) -> Problem:
        problem = self.archive.problems[name]
        if floor is None:
            return problem
        other, level = self.archive.problems[floor.under], floor.level
        if floor.keeps_wishes and isinstance(level, Candidate):
            problem = holding(problem, self.problems[name].wishes, level.allocation)
        value: float | Allocation
        if isinstance(level, float):
            value = other.reported(level)
        elif other.unit is None and other.objective.value_decides(other.agent_values(level.allocation)[other.counted]):
            value = other.reported(level.values[floor.under])
        else:
            # No number says which allocations tie with this one.
            value = level.allocation
        settings = {"valuation": other.valuation, "value": value, "strict": floor.strict}
        constraint = self.run.registry.create(Constraint, "floor", settings, place="compare")
        return evolve(problem, constraints=(*problem.constraints, constraint))

    def _algorithm_for(self, problem: Problem) -> Algorithm:
        if isinstance(guarantee_without_idle(self.run.algorithm, problem), Decline):
            return self.run.registry.create(Algorithm, Options().setting("algorithm"))
        return self.run.algorithm

    def _solve(
        self, problem: Problem, algorithm: Algorithm, stage: str, seconds: float, start: Allocation | None = None
    ) -> Result:
        run = evolve(self.run, algorithm=algorithm, seconds=seconds)
        return Request(problem, run).solve(start, labelled(run.progress, stage))


def _among_goals(result: Result, problem: Problem, searched: list[Result], tied: Result | None) -> Result:
    """The result of a search for the objective alone, as one of the problem that has all the goals.

    A soft rule's proof comes from any search with the same breaches, and a wish's from the one whose ties these are.
    """
    assert result.indexed is not None
    found, first, last = standing(problem, result.indexed), len(problem.soft), -len(problem.wishes) or None
    goals = found["goals"]

    def take_proofs(part: slice, source: Result) -> None:
        if [goal["value"] for goal in source.goals[part]] == [goal["value"] for goal in goals[part]]:
            goals[part] = [
                own if own["proven"] else goal for own, goal in zip(goals[part], source.goals[part], strict=True)
            ]

    for source in searched:
        take_proofs(slice(first), source)
    if tied is not None and last:
        take_proofs(slice(last, None), tied)
    if not problem.tiers:
        goals[first] = result.goals[0]
    status: Status = "optimal" if all(goal["proven"] for goal in goals) else "feasible"
    worst_proven = None if problem.tiers else result.worst_proven
    return evolve(result, **found, problem=problem, status=status, worst_proven=worst_proven)


def _pass_on_interrupt(result: Result) -> None:
    if result.interrupted:
        raise KeyboardInterrupt


@frozen
class _Resume(Algorithm):
    """Start from what earlier searches proved, and go on with an algorithm if that leaves a gap."""

    name = "compare"

    best_known: BestKnown
    algorithm: Algorithm | None = None

    @property
    def keeps_goals(self) -> bool:  # type: ignore[override]
        """As its algorithm does, so that the draw is made here too."""
        return self.algorithm is not None and self.algorithm.keeps_goals

    def guarantee(self, problem: Problem) -> Guarantee:
        return Guarantee(effort=Effort.PORTFOLIO)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        search.report(bound=self.best_known.bound)
        if self.algorithm is not None and not self.best_known.optimal:
            search.run(self.algorithm)
        return Outcome(optimal=self.best_known.optimal)

    def spec(self) -> str:
        return self.name
