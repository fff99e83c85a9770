"""Verification of what algorithms report. The core trusts none of them, so it checks every allocation and claim."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np
from attrs import define, evolve, field, frozen

from quantalloc.errors import PluginError
from quantalloc.model.algorithm import Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray
from quantalloc.model.declarations import LeximinOrder
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import tie_breaks
from quantalloc.model.result import relative_gap
from quantalloc.solver.feasibility import find_feasible, rules_clash
from quantalloc.solver.goal_proofs import GoalProof, GoalProofs
from quantalloc.solver.verified import Verified
from quantalloc.wording import number

BOUND_TOLERANCE = 1e-12
"""A bound may fall this far below a value, relative to it, before it is called false."""


@frozen
class Progress:
    """A moment of a search, in the user's signs."""

    value: float | None
    bound: float | None
    step: str

    @property
    def gap(self) -> float | None:
        return relative_gap(self.value, self.bound)


@define
class Verifier:
    """The best verified allocation and the tightest bound of one search."""

    problem: Problem
    listener: Callable[[Progress], None] | None = None
    best: Verified | None = None
    bound: float | None = None
    bound_by: str | None = None
    factor: float | None = None
    optimal: bool = False
    proven_total: Allocation | None = None
    """The allocation whose total was proven the best, if one was."""
    proven_nearest: Allocation | None = None
    """The optimum that was proven to drop the fewest pairs of `problem.near`, if one was."""
    highest_score: Any = None
    """A score that no allocation exceeds, if one is known beforehand."""
    proven_worst: FloatArray = field(factory=lambda: np.zeros(0))
    """The lowest values of a leximin optimum, in ascending order, as far as they were reported."""
    infeasible: bool = False
    reason: str | None = None
    bottleneck: str | None = None
    notes: list[str] = field(factory=list)
    proofs: GoalProofs = field(factory=GoalProofs)
    """Where the problem has further goals. `bound` and `optimal` then stay unset."""
    outer: Verifier | None = None
    """The verifier of the search that this one serves, which is offered each better allocation."""
    outer_goal: int | None = None
    """The goal of that search that this problem's objective is, if it is one."""
    to_outer: Callable[[Allocation], Allocation] = lambda allocation: allocation
    """Gives an allocation in the numbering of that search's problem."""

    def check(self, allocation: Allocation, step: str) -> Verified:
        return Verified.checked(self.problem, allocation, step)

    def add(self, found: Verified | None, bound: float | None, step: str) -> None:
        before = self.best
        if found is not None:
            self._keep_if_better(found, step)
        if not self.problem.has_further_goals:
            self._tighten(bound, step)
        if self.outer is not None and self.best is not None and self.best is not before:
            self.outer.offer(self.to_outer(self.best.allocation), self.best.found_by)
        self.announce(step)

    def _keep_if_better(self, found: Verified, step: str) -> None:
        if (before := self.best) is None:
            self.best = found
        elif found.goal_scores > before.goal_scores:
            self.best = found
            self.proofs.overtake(before, found)
            if self.optimal and found.refutes(before):
                self._withdraw_proof(f"claimed an optimum that {step} improved")
        elif self._wins_tie(found, before):
            # The first finder keeps the credit.
            self.best = evolve(found, found_by=before.found_by)

    def _tighten(self, bound: float | None, step: str) -> None:
        """Take in a bound, and see whether the best allocation meets the tightest one, or refutes it."""
        best = self.best
        if self.optimal and best is not None:
            self.bound = best.value
        if bound is not None and math.isfinite(bound) and (self.bound is None or bound < self.bound):
            self.bound, self.bound_by = float(bound), step
        if best is None:
            return
        if self.bound is not None and self.bound <= best.value:
            if not math.isclose(self.bound, best.value, rel_tol=BOUND_TOLERANCE, abs_tol=best.rounding):
                claimed, reached = (number(self.problem.reported(value)) for value in (self.bound, best.value))
                self._withdraw_proof(f"gave the bound {claimed}, but an allocation reaches {reached}")
            self.bound = best.value
            self.optimal = self.optimal or self.problem.objective.value_decides(best.agent_values)
        if best.score == self.highest_score:
            self.optimal, self.bound = True, best.value

    def offer(self, allocation: Allocation, step: str) -> None:
        """Take in an inner search's allocation, if it is valid here too."""
        if (self.best is None or allocation != self.best.allocation) and self.problem.is_feasible(allocation):
            self.add(Verified.of(self.problem, allocation, step), None, step)

    def prove(self, goals: range, bound: float | None, optimum: Allocation | None, step: str) -> None:
        """Take in a bound on these goals, or that an allocation is best at them."""
        if not self.problem.has_further_goals:
            self.add(None, bound, step)
            if optimum is not None:
                self._accept_optimum(step)
        elif optimum is None:
            self.proofs.add_bound(goals, bound, step)
        else:
            self.add(found := self.check(optimum, step), None, step)
            self.proofs.add_optimum(goals, found, self.best or found, step)
        self.announce(step)

    def _accept_optimum(self, step: str) -> None:
        if self.best is not None and not self.optimal:
            self.optimal, self.bound, self.bound_by = True, self.best.value, step

    def proof(self, goal: int) -> GoalProof:
        """What is proven about the goal at this position."""
        if not self.problem.has_further_goals:
            return GoalProof(self.bound, self.optimal, self.bound_by)
        return self.proofs.at(goal)

    def add_worst(self, found: Verified | None, count: int, step: str) -> None:
        """Take in that so many of an allocation's worst values are the leximin optimum's."""
        if found is None or not 0 <= count <= len(found.agent_values) or self.worst_proven is None:
            raise PluginError(f"algorithm {step}: worst_proven needs leximin, an allocation and a count of its agents")
        assert self.best is not None
        worst = np.sort(found.agent_values)[:count]
        if (np.sort(self.best.agent_values)[:count] != worst).any():
            raise PluginError(f"algorithm {step} called its worst values proven, but {self.best.found_by} did better")
        self.proven_worst = max(self.proven_worst, worst, key=len)
        self.add(None, found.value, step)

    @property
    def worst_proven(self) -> int | None:
        """Under leximin, how many of the best allocation's worst values are proven. A claim that was beaten is void."""
        if self.best is None or not isinstance(self.problem.objective_form, LeximinOrder):
            return None
        if self.optimal:
            return len(self.best.agent_values)
        count = len(self.proven_worst)
        stands = np.array_equal(np.sort(self.best.agent_values)[:count], self.proven_worst)
        return max(count if stands else 0, int(self.bound == self.best.value))

    def _wins_tie(self, later: Verified, earlier: Verified) -> bool:
        """At equal scores, the changes and the total decide, and then the later one wins."""
        if later.goal_scores != earlier.goal_scores:
            return False
        return tie_breaks(self.problem, later.allocation) >= tie_breaks(self.problem, earlier.allocation)

    def _withdraw_proof(self, fault: str) -> NoReturn:
        culprit = self.bound_by
        self.optimal, self.bound, self.bound_by, self.factor, self.bottleneck = False, None, None, None, None
        raise PluginError(f"algorithm {culprit} {fault}")

    def _accept_infeasibility(self, reason: str | None, step: str) -> None:
        """Check a claim of infeasibility with a flow. If the limits alone cannot be met, the flow also says why."""
        answer = self.best.allocation if self.best else find_feasible(self.problem)
        if not isinstance(answer, str) and self.problem.is_feasible(answer):
            raise PluginError(f"algorithm {step} called the problem infeasible, but there is an allocation")
        self.infeasible, self.reason = True, answer if isinstance(answer, str) else reason or rules_clash(self.problem)

    def announce(self, step: str) -> None:
        if self.listener is not None:
            reported, proof = self.problem.reported, self.proof(len(self.problem.soft))
            value = None if self.best is None else reported(self.best.value)
            bound = None if self.problem.tiers else self.best.value if self.best and proof.optimal else proof.bound
            self.listener(Progress(value, None if bound is None else reported(bound), step))
        if self.outer is not None and self.outer_goal is not None:
            self._hand_up(self.outer, self.outer_goal, step)

    def _hand_up(self, outer: Verifier, goal: int, step: str) -> None:
        """Tell the outer search what is proven about its goal."""
        optimum = self.best.allocation if self.optimal and self.best is not None else None
        # Where the outer values have a common unit and these are whole, these count that unit.
        known, unit = outer.proof(goal), self.problem.scale and outer.problem.unit
        bound = None if self.bound is None else self.bound * (unit or 1)
        if not known.optimal and (optimum is not None or bound != known.bound):
            outer.prove(range(goal, goal + 1), bound, optimum and self.to_outer(optimum), self.bound_by or step)
        if not outer.problem.tiers:
            outer.bottleneck, outer.factor, outer.proven_worst = self.bottleneck, self.factor, self.proven_worst
        outer.announce(step)

    def conclude(self, outcome: Outcome, guarantee: Guarantee, step: str) -> None:
        """Take in what an algorithm returned, and what follows from its guarantee."""
        found = None if outcome.allocation is None else self.check(outcome.allocation, step)
        self.add(found, outcome.bound, step)
        if outcome.infeasible:
            self._accept_infeasibility(outcome.reason, step)
        elif not self.infeasible:
            self.reason = outcome.reason or self.reason
        factor = None if outcome.cut_short or found is None else guarantee.factor
        if not self.problem.has_further_goals:
            if found is not None and factor is not None:
                self._accept_factor(found, factor, step)
            if outcome.optimal or factor == 1:
                self._accept_optimum(step)
        elif (outcome.optimal or factor == 1) and (optimum := found or self.best) is not None:
            self.prove(range(len(optimum.goal_scores)), None, optimum.allocation, step)
        # Under `near` the best total is that among the nearest optima, which only a proof of nearness speaks of.
        if outcome.total_proven and (self.problem.near is None or outcome.changes_proven):
            self.proven_total = outcome.allocation
        if outcome.changes_proven and found is not None:
            self.proven_nearest = found.allocation
        self.bottleneck = outcome.bottleneck or self.bottleneck
        self.notes.extend(note for note in outcome.notes if note not in self.notes)
        if self.outer is not None and self.outer_goal is not None:
            self.outer.notes.extend(note for note in outcome.notes if note not in self.outer.notes)
            self.announce(step)

    def _accept_factor(self, found: Verified, factor: float | Fraction, step: str) -> None:
        """An allocation that is within a factor of the optimum gives a bound."""
        if factor == 1 and self.best is not None and self.best.refutes(found):
            raise PluginError(f"algorithm {step} claims to be exact, but {self.best.found_by} did better")
        value = Fraction(repr(found.value))
        self.add(None, float(value * Fraction(factor) if value > 0 else value / Fraction(factor)), step)
        self.factor = min(float(factor), self.factor or math.inf)
