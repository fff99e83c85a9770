"""The allocations that keep the constraints and hold the goals so far, each goal in its strongest form.

The strongest is a rule that has become hard, or narrowed limits. Next come levels, which a flow keeps, and sums over
pairs, which a flow can price. Any other hold is a constraint with rows.
"""

from functools import cached_property
from typing import Self

import numpy as np
from attrs import evolve, frozen

from quantalloc import Allocation, Constraint, FloatArray, IntArray, Limits, PairTable, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.levels import relaxation
from quantalloc_plugins.algorithms.common.subproblems import restated, summing
from quantalloc_plugins.algorithms.goals.holds import LeastSum, Levels, Within, sum_of
from quantalloc_plugins.forms import is_order_statistic


def whole_values(problem: Problem) -> PairTable:
    """The values, counted in their common unit if they have no exact decimals, so that equal sums are equal."""
    unit = problem.unit
    return problem.value_table if unit is None else problem.value_table.map(lambda values: np.rint(values / unit))


def old_pairs(problem: Problem) -> PairTable:
    """1 for each pair of `problem.near`, and otherwise 0."""
    assert problem.near is not None
    agents, items = problem.near.pairs
    return PairTable.sparse((problem.n, problem.m), agents * problem.m + items, 1.0, 0.0)


def most_dropped(problem: Problem) -> int | None:
    """The most pairs that the problem's constraints allow to be dropped, if they set a limit."""
    limits = (constraint.most_dropped(problem) for constraint in problem.constraints)
    return min((most for most in limits if most is not None), default=None)


@frozen(eq=False, slots=False, kw_only=True)
class Held:
    """What the next goal must keep."""

    stated: Problem
    """The problem as it was given, with all its goals."""
    hard: Problem
    """The same with one goal, and with the rules that are held at no breach among its constraints."""
    face: Limits | None = None
    """Limits that admit only the optima of earlier flows."""
    levels: FloatArray | None = None
    """What each agent must reach, in `whole`."""
    sums: tuple[LeastSum, ...] = ()
    """Sums over pairs that must not fall."""
    others: tuple[Constraint, ...] = ()
    """The holds that no flow knows."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Before any goal. A limit on changes is a sum like any other, so that flows can price it."""
        most = most_dropped(problem)
        if most is None and not problem.has_further_goals:
            return cls(stated=problem, hard=problem)
        others = tuple(rule for rule in problem.constraints if rule.most_dropped(problem) is None)
        held = cls(stated=problem, hard=evolve(problem, constraints=others, soft=(), wishes=(), tiers=()))
        return held if most is None else held.with_sum(held.old_pairs, held.old_pairs.stored - most)

    @property
    def old_pairs(self) -> PairTable:
        return self.stated.derived(old_pairs)

    @property
    def values(self) -> PairTable:
        return self.stated.derived(whole_values)

    @property
    def no_gains(self) -> PairTable:
        """0 for every pair, to ask only whether there is an allocation."""
        return PairTable.sparse(self.values.shape, (), (), 0.0)

    @property
    def whole(self) -> Problem:
        """`hard` on `values`. If its valuation or objective declares no form, the unit may matter, so it is `hard`."""
        hard = self.hard
        is_as_given = hard.unit is None or hard.valuation_form is None or hard.objective_form is None
        return hard if is_as_given else hard.derived(_on_whole_values)

    @property
    def limits(self) -> Limits:
        return self.face or self.hard.limits

    @cached_property
    def holds(self) -> tuple[Constraint, ...]:
        """The constraints that it adds to those of `hard`."""
        face = () if self.face is None else (Within(self.face),)
        levels = () if self.levels is None else (Levels(self.whole, self.levels),)
        return (*face, *levels, *self.sums, *self.others)

    def summing(self, gains: PairTable) -> Problem:
        """The problem of the highest sum of gains among these allocations."""
        return summing(self.hard, gains, *self.holds)

    @cached_property
    def problem(self) -> Problem:
        """`whole` among these allocations."""
        return restated(self.whole, *self.holds) if self.holds else self.whole

    def __contains__(self, allocation: Allocation) -> bool:
        kept = (next(iter(hold.violations(self.hard, allocation)), None) is None for hold in self.holds)
        return all(kept) and self.hard.is_feasible(allocation)

    def flow(self, seed: int, loads: IntArray | None = None) -> Assignment:
        """A flow that admits them all. With `loads`, wide loads are fixed at those, which makes levels exact."""
        limits = self.limits if loads is None else self.limits.with_wide_loads_at(loads)
        return evolve(relaxation(self.whole, self.levels, seed, limits), favoured=self.stated.near)

    def with_rule(self, rule: Constraint) -> Self:
        hard = evolve(self.hard, constraints=(*self.hard.constraints, rule))
        return evolve(self, hard=hard, face=self.face and restated(hard, Within(self.face)).limits)

    def with_levels(self, wanted: FloatArray | float, agents: IntArray | slice = slice(None)) -> Self:
        levels = np.full(self.hard.n, -np.inf)
        levels[agents] = wanted
        return evolve(self, levels=levels if self.levels is None else np.maximum(levels, self.levels))

    def with_sum(self, gains: PairTable, least: float) -> Self:
        return evolve(self, sums=(*self.without_sum(gains).sums, LeastSum(gains, least)))

    def without_sum(self, gains: PairTable) -> Self:
        sums = tuple(own for own in self.sums if own.gains is not gains)
        return self if len(sums) == len(self.sums) else evolve(self, sums=sums)

    def with_other(self, hold: Constraint) -> Self:
        return evolve(self, others=(*self.others, hold))

    def with_face(self, gains: PairTable, best: Allocation, search: Search) -> Self:
        """Hold a sum at its value in this allocation: as narrowed limits, if that is the optimum of their flow."""
        limits, reached = self.limits, sum_of(gains, best)
        if self.levels is not None and is_order_statistic(self.whole):
            limits = Levels(self.whole, self.levels).narrow(self.whole, limits)
        face = Assignment(gains, limits, seed=search.seed).optimal_limits(best, search.deadline)
        return evolve(self, face=face) if face is not None and face.admit(best) else self.with_sum(gains, reached)


def _on_whole_values(problem: Problem) -> Problem:
    table = problem.instance.value_table.map(lambda values: np.rint(values / problem.unit))
    return restated(problem, instance=evolve(problem.instance, values=table))
