"""The searches of a comparison: each is one solve, perhaps with a floor under another valuation."""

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
from quantalloc.solver.running import Run
from quantalloc.solver.search import Search
from quantalloc.solver.solving import Request
from quantalloc.solver.why_not import labelled


@define
class Searches:
    """Runs the searches, and keeps what they find. An interrupted one is kept, then raises KeyboardInterrupt."""

    archive: Archive
    run: Run
    results: dict[str, Result] = field(factory=dict)
    tie_breaks: dict[tuple[str, str], Result] = field(factory=dict)
    """By the valuation whose optima were searched, and the one that chose among them."""

    def optimise(self, name: str) -> None:
        """Exactly the search that `solve` runs."""
        problem = self.archive.problems[name]
        self.adopt(name, self._solve(problem, self._algorithm_for(problem), name, self.run.seconds))

    def adopt(self, name: str, result: Result) -> None:
        """Take a search's result as the best under one valuation."""
        self.results[name] = result
        self.archive.learn(name, None, result)
        _pass_on_interrupt(result)

    def break_ties(self, tied: str, name: str) -> None:
        """The best under `name` among the allocations that lose nothing under `tied`."""
        if (best := self.archive.best_known(tied).best) is not None:
            self.tie_breaks[tied, name] = self._within(name, Floor(tied, best), self.run.seconds, f"ties of {tied}")
            _pass_on_interrupt(self.tie_breaks[tied, name])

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
        return evolve(
            known,
            found_by=best_known.best.found_by,
            bound_by=best_known.bound_by,
            total_proven=known.indexed == result.indexed and result.total_proven,
            changes_proven=known.changes_proven or (result.changes_proven and known.indexed == result.indexed),
            # A better allocation has the same worst values, as far as they were proven.
            worst_proven=known.worst_proven and max(known.worst_proven, result.worst_proven or 0),
            **{key: getattr(result, key) for key in kept},
        )

    def _within(self, name: str, floor: Floor, seconds: float, stage: str) -> Result:
        problem, best_known = self._problem(name, floor), self.archive.best_known(name, floor)
        algorithm, start = self._algorithm_for(problem), best_known.best and best_known.best.allocation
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
        value: float | Allocation
        if isinstance(level, float):
            value = other.reported(level)
        elif other.objective.value_decides(other.agent_values(level.allocation)):
            value = other.reported(level.values[floor.under])
        else:
            value = level.allocation
        settings = {"valuation": other.valuation, "value": value, "strict": floor.strict}
        constraint = self.run.registry.create(Constraint, "floor", settings, place="compare")
        return evolve(problem, constraints=(*problem.constraints, constraint))

    def _algorithm_for(self, problem: Problem) -> Algorithm:
        if isinstance(self.run.algorithm.guarantee(problem), Decline):
            return self.run.registry.create(Algorithm, Options().setting("algorithm"))
        return self.run.algorithm

    def _solve(
        self, problem: Problem, algorithm: Algorithm, stage: str, seconds: float, start: Allocation | None = None
    ) -> Result:
        run = evolve(self.run, algorithm=algorithm, seconds=seconds)
        return Request(problem, run).solve(start, labelled(run.progress, stage))


def _pass_on_interrupt(result: Result) -> None:
    if result.interrupted:
        raise KeyboardInterrupt


@frozen
class _Resume(Algorithm):
    """Start from what earlier searches proved, and go on with an algorithm if that leaves a gap."""

    name = "compare"

    best_known: BestKnown
    algorithm: Algorithm | None = None

    def guarantee(self, problem: Problem) -> Guarantee:
        return Guarantee(effort=Effort.PORTFOLIO)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        search.report(bound=self.best_known.bound)
        if self.algorithm is not None and not self.best_known.optimal:
            search.run(self.algorithm)
        return Outcome(optimal=self.best_known.optimal)

    def spec(self) -> str:
        return self.name
