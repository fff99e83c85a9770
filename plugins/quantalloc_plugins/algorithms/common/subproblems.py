"""Problems that are made from another: with other values, or with fewer pairs."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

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


def restated(problem: Problem, *further: Constraint, **changes: Any) -> Problem:
    """The problem with further constraints and other fields. Its own constraints keep their meaning."""
    own = (Inherited(constraint, problem) for constraint in problem.constraints)
    return evolve(problem, constraints=(*own, *further), **changes)


def summing(problem: Problem, gains: PairTable, *further: Constraint) -> Problem:
    """The highest sum of `gains` over the assigned pairs, under the problem's constraints and further ones."""
    instance = evolve(problem.instance, values=gains)
    return restated(
        problem, *further, instance=instance, valuation=_Items(), objective=_Total(), chores=False, near=None
    )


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
