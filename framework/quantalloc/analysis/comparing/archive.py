"""What the searches of a comparison have found and proven, so that each builds on all before it."""

import operator
from collections.abc import Mapping
from typing import Any, Self

from attrs import define, evolve, field, frozen

from quantalloc.analysis.holding import holding
from quantalloc.errors import PluginError
from quantalloc.model.allocation import Allocation
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import breach_count
from quantalloc.model.result import Result


@frozen(eq=False)
class Candidate:
    """An allocation, scored under every valuation. Higher is better."""

    allocation: Allocation
    scores: dict[str, Any]
    values: dict[str, float]
    valid: frozenset[str]
    """The valuations under which it keeps the constraints: all, unless a constraint reads the valuation."""
    found_by: str | None
    wishes: tuple[float, ...] = ()
    """A score for each wish: its breaches, negated."""


@frozen(eq=False)
class Floor:
    """A requirement under one valuation: to reach a value or an allocation's score, or if strict to beat it."""

    under: str
    level: Candidate | float
    strict: bool = False
    keeps_wishes: bool = False
    """Whether it also asks to do as well as that allocation on every wish."""

    def met_by(self, found: Candidate) -> bool:
        if isinstance(self.level, Candidate):
            reached, wanted = found.scores[self.under], self.level.scores[self.under]
            if self.keeps_wishes and any(map(operator.lt, found.wishes, self.level.wishes)):
                return False
        else:
            reached, wanted = found.values[self.under], self.level
        return self.under in found.valid and bool(reached > wanted if self.strict else reached >= wanted)

    def implies(self, weaker: "Floor") -> bool:
        if weaker.keeps_wishes and not self.keeps_wishes:
            return False
        return self.under == weaker.under and isinstance(self.level, Candidate) and weaker.met_by(self.level)


@frozen(eq=False)
class _Proof:
    """No allocation that meets the floor exceeds the bound, or scores above `optimum` if that is known."""

    floor: Floor | None
    bound: float
    bound_by: str | None
    optimum: Candidate | None


@frozen(eq=False)
class BestKnown:
    """The best allocation and bound that the archive has for one valuation and floor."""

    best: Candidate | None
    bound: float | None = None
    bound_by: str | None = None
    optimal: bool = False


@define
class Archive:
    """Every allocation found and every bound proven, for problems that differ only in their valuation."""

    stated: Mapping[str, Problem]
    problems: Mapping[str, Problem]
    """The same with the objective as their one goal. Their soft rules are held at the fewest breaches found."""
    found: dict[Allocation, Candidate] = field(factory=dict)
    _proofs: dict[str, list[_Proof]] = field(factory=dict)

    @classmethod
    def of(cls, stated: Mapping[str, Problem], results: Mapping[str, Result]) -> Self:
        """The archive of the search under each valuation."""
        found = [result.indexed for result in results.values() if result.indexed is not None]
        archive = cls(stated, {name: _with_soft_rules_held(problem, found) for name, problem in stated.items()})
        for name, result in results.items():
            # A result with more breaches than are now held is no longer valid, so its proofs are not taken in.
            if result.indexed is None or name in archive.add(result.indexed, result.found_by).valid:
                archive.learn(name, None, result)
        return archive

    def add(self, allocation: Allocation, found_by: str | None) -> Candidate:
        if allocation not in self.found:
            problems, stated = self.problems.items(), self.stated.items()
            self.found[allocation] = Candidate(
                allocation,
                {name: _objective_score(problem, allocation) for name, problem in stated},
                {name: problem.value(allocation) for name, problem in problems},
                frozenset(name for name, problem in problems if problem.is_feasible(allocation)),
                found_by,
                tuple(-breach_count(problem, wish, allocation) for _, problem in stated for wish in problem.wishes),
            )
        return self.found[allocation]

    def learn(self, name: str, floor: Floor | None, result: Result) -> None:
        """Take in a search for the best under one valuation, among all allocations that meet the floor."""
        found = None if result.indexed is None else self.add(result.indexed, result.found_by)
        if result.bound is not None:
            optimum = found if found and result.goals[len(result.problem.soft)]["proven"] else None
            proof = _Proof(floor, result.problem.reported(result.bound), result.bound_by, optimum)
            self._proofs.setdefault(name, []).append(proof)

    def best_known(self, name: str, floor: Floor | None = None) -> BestKnown:
        """The best under one valuation that meets the floor. Ties go to the better under the floor's valuation."""
        ties = floor.under if floor else name
        best = max(
            (found for found in self.found.values() if name in found.valid and (not floor or floor.met_by(found))),
            key=lambda found: (found.scores[name], found.scores[ties], found.wishes),
            default=None,
        )
        proofs = [
            proof
            for proof in self._proofs.get(name, ())
            if proof.floor is None or (floor is not None and floor.implies(proof.floor))
        ]
        if best is None or not proofs:
            return BestKnown(best)
        for proof in proofs:
            if proof.optimum is not None and best.scores[name] >= proof.optimum.scores[name]:
                # The scores may differ by rounding where the ranks tie.
                rank = self.problems[name].rank
                if best is not proof.optimum and rank(best.allocation)[0] > rank(proof.optimum.allocation)[0]:
                    raise PluginError(f"algorithm {proof.bound_by} claimed an optimum that {best.found_by} improved")
                return BestKnown(best, proof.bound, proof.bound_by, optimal=True)
        tightest, problem = min(proofs, key=lambda proof: proof.bound), self.problems[name]
        met = tightest.bound == best.values[name] and problem.objective.value_decides(
            problem.agent_values(best.allocation)[problem.counted]
        )
        return BestKnown(best, tightest.bound, tightest.bound_by, met)


def _with_soft_rules_held(problem: Problem, found: list[Allocation]) -> Problem:
    if not problem.has_further_goals:
        return problem
    if (best := max(filter(problem.is_feasible, found), key=problem.rank, default=None)) is None:
        return evolve(problem, soft=(), wishes=(), tiers=())
    return holding(problem, problem.soft, best)


def _objective_score(problem: Problem, allocation: Allocation) -> Any:
    """With tiers, it has a part for each. Otherwise it ties exactly where the constraint `floor` sees a tie."""
    if not problem.tiers and problem.unit is None:
        return problem.score(allocation)
    return problem.rank(allocation)[len(problem.soft) :][: len(problem.ranked_tiers) or 1]
