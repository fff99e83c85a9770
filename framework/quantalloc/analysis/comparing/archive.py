"""What the searches of a comparison have found and proven, so that each builds on all before it."""

from collections.abc import Mapping
from typing import Any

from attrs import define, field, frozen

from quantalloc.errors import PluginError
from quantalloc.model.allocation import Allocation
from quantalloc.model.problem import Problem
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


@frozen(eq=False)
class Floor:
    """A requirement under one valuation: to reach a value or an allocation's score, or if strict to beat it."""

    under: str
    level: Candidate | float
    strict: bool = False

    def met_by(self, found: Candidate) -> bool:
        if isinstance(self.level, Candidate):
            reached, wanted = found.scores[self.under], self.level.scores[self.under]
        else:
            reached, wanted = found.values[self.under], self.level
        return self.under in found.valid and bool(reached > wanted if self.strict else reached >= wanted)

    def implies(self, weaker: "Floor") -> bool:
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

    problems: Mapping[str, Problem]
    found: dict[Allocation, Candidate] = field(factory=dict)
    _proofs: dict[str, list[_Proof]] = field(factory=dict)

    def add(self, allocation: Allocation, found_by: str | None) -> Candidate:
        if allocation not in self.found:
            problems = self.problems.items()
            self.found[allocation] = Candidate(
                allocation,
                {name: problem.score(allocation) for name, problem in problems},
                {name: problem.value(allocation) for name, problem in problems},
                frozenset(name for name, problem in problems if problem.is_feasible(allocation)),
                found_by,
            )
        return self.found[allocation]

    def learn(self, name: str, floor: Floor | None, result: Result) -> None:
        """Take in a search for the best under one valuation, among all allocations that meet the floor."""
        found = None if result.indexed is None else self.add(result.indexed, result.found_by)
        if result.bound is not None:
            optimum = found if result.status == "optimal" else None
            proof = _Proof(floor, result.problem.reported(result.bound), result.bound_by, optimum)
            self._proofs.setdefault(name, []).append(proof)

    def best_known(self, name: str, floor: Floor | None = None) -> BestKnown:
        """The best under one valuation that meets the floor. Ties go to the better under the floor's valuation."""
        ties = floor.under if floor else name
        best = max(
            (found for found in self.found.values() if name in found.valid and (not floor or floor.met_by(found))),
            key=lambda found: (found.scores[name], found.scores[ties]),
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
                if best.scores[name] > proof.optimum.scores[name]:
                    raise PluginError(f"algorithm {proof.bound_by} claimed an optimum that {best.found_by} improved")
                return BestKnown(best, proof.bound, proof.bound_by, optimal=True)
        tightest, problem = min(proofs, key=lambda proof: proof.bound), self.problems[name]
        met = tightest.bound == best.values[name] and problem.objective.value_decides(
            problem.agent_values(best.allocation)
        )
        return BestKnown(best, tightest.bound, tightest.bound_by, met)
