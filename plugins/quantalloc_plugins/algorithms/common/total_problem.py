"""The highest item total at given levels, as a problem of its own that any algorithm can take."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np
from attrs import evolve, frozen

from quantalloc import (
    Allocation,
    Constraint,
    FloatArray,
    IntArray,
    ItemSum,
    Limits,
    Objective,
    PairTable,
    Problem,
    Valuation,
    Violation,
    WeightedSum,
    exact_sum,
)
from quantalloc.engines.linear import Model
from quantalloc_plugins.forms import is_order_statistic, slacks


def total_problem(problem: Problem, levels: FloatArray | None, gains: PairTable | None = None) -> Problem:
    """Maximise the total, or the sum of `gains`, under the problem's constraints and with each agent at its level."""
    constraints: list[Constraint] = [Inherited(constraint, problem) for constraint in problem.constraints]
    if levels is not None:
        constraints.append(_Levels(problem, levels))
    totals = evolve(problem, valuation=_Items(), objective=_Total(), constraints=tuple(constraints), near=None)
    return totals if gains is None else evolve(totals, instance=evolve(problem.instance, values=gains), chores=False)


def on_shortlist(problem: Problem, pairs: IntArray) -> Problem:
    """The problem with only these pairs, which are ascending flat indexes."""
    shortlist = _Shortlist(PairTable.sparse((problem.n, problem.m), pairs, True, False))
    return evolve(problem, constraints=(*problem.constraints, shortlist))


class _Items(Valuation):
    name = "item-sum"

    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        return exact_sum(problem.value_table.at(agent, bundle))

    def declares(self, problem: Problem) -> ItemSum:
        return ItemSum()


class _Total(Objective):
    name = "total"

    def score(self, values: FloatArray) -> float:
        return exact_sum(values)

    def declares(self, problem: Problem) -> WeightedSum:
        return WeightedSum()


@frozen(eq=False)
class Inherited(Constraint):
    """A constraint that is still asked about the original problem, since it may depend on the valuation."""

    name = "inherited"

    constraint: Constraint
    original: Problem

    def spec(self) -> str:
        return self.constraint.spec()

    def violations(self, problem: Problem, allocation: Allocation) -> Iterable[str]:
        return self.constraint.violations(self.original, allocation)

    def violation_size(
        self,
        problem: Problem,
        bundles: Sequence[Collection[int]],
        holders: Sequence[Collection[int]],
        pairs: Sequence[tuple[int, int]],
    ) -> float:
        return self.constraint.violation_size(self.original, bundles, holders, pairs)

    def judges_moves(self) -> bool:
        return self.constraint.judges_moves()

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return self.constraint.narrow(self.original, limits)

    def is_limits(self, problem: Problem) -> bool:
        return all(self.constraint is not other for other in self.original.beyond_groups)

    def has_rows(self, problem: Problem) -> bool:
        return self.is_limits(problem) or self.constraint.has_rows(self.original)

    def rows(self, problem: Problem, model: Model) -> None:
        if not self.is_limits(problem):
            self.constraint.rows(self.original, model)


@frozen(eq=False)
class _Levels(Constraint):
    """Under the original valuation, each agent reaches its level."""

    name = "levels"

    original: Problem
    levels: FloatArray

    def spec(self) -> str:
        return self.name

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        for agent in np.flatnonzero(self.original.agent_values(allocation) < self.levels).tolist():
            yield Violation(f"{problem.agents[agent]} is below its level", agents=[agent])

    def violation_size(
        self,
        problem: Problem,
        bundles: Sequence[Collection[int]],
        holders: Sequence[Collection[int]],
        pairs: Sequence[tuple[int, int]],
    ) -> float:
        def value(agent: int) -> float:
            return self.original.valuation.value(self.original, agent, np.array(sorted(bundles[agent]), np.int64))

        return sum(value(agent) < self.levels.item(agent) for agent in {agent for agent, _ in pairs})

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        if not is_order_statistic(self.original):
            return limits
        # An agent without slack can take no item below its level.
        floors = np.where(slacks(self.original, self.original.limits.load_max) == 0, self.levels, -np.inf)
        return limits.forbidding(self.original.value_table.map(np.less, floors))

    def has_rows(self, problem: Problem) -> bool:
        return self.original.valuation.has_rows(self.original)

    def rows(self, problem: Problem, model: Model) -> None:
        model.require_values(self.original, self.levels)


@frozen(eq=False)
class _Shortlist(Constraint):
    name = "shortlist"

    pairs: PairTable

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        agents, items = allocation.pairs
        for pair in np.flatnonzero(~self.pairs.at(agents, items)):
            yield Violation("a pair is not on the shortlist", agents=[agents[pair]], items=[items[pair]])

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        # Only the shortlist's own pairs are looked up, so the limits are sparse whatever the table is.
        listed = self.pairs.pairs()
        return evolve(
            limits, allowed=PairTable.sparse(self.pairs.shape, listed, limits.allowed_table.take(listed), False)
        )

    def is_limits(self, problem: Problem) -> bool:
        return True
