"""A limit on how far an allocation may move from an earlier one."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from attrs import field, frozen

from quantalloc import Advice, Allocation, Constraint, InputError, PairTable, Problem, Violation
from quantalloc.engines.linear import Model
from quantalloc.wording import counted


@frozen
class MaxChanges(Constraint):
    """At most so many pairs of the allocation given as --near are dropped."""

    name = "max-changes"
    always_hard = True
    moves_the_optimum = True
    ignores_positions = True

    max: int = field(metadata={"help": "the most pairs that may be dropped"})

    def check(self, problem: Problem) -> None:
        if problem.near is None:
            cause = "it needs " + Advice("near") + ", the allocation to count changes from"
            raise InputError.in_option("max_changes", cause)
        if self.max < 0:
            raise InputError.in_option("max_changes", f"{self.max} is not a number of pairs, 0 or more")

    def most_dropped(self, problem: Problem) -> int:
        return self.max

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        if (dropped := problem.dropped(allocation)) > self.max:
            agents, items = _old(problem).without(allocation).pairs
            limit = Advice("max_changes") + f" allows {self.max:,}"
            yield Violation(
                f"it drops {counted(dropped, 'pair')} of the old allocation, and " + limit,
                agents=np.unique(agents),
                items=np.unique(items),
                size=dropped - self.max,
            )

    def violation_size(
        self,
        problem: Problem,
        bundles: Sequence[Collection[int]],
        holders: Sequence[Collection[int]],
        pairs: Sequence[tuple[int, int]],
    ) -> float:
        dropped = sum(len(old.difference(new)) for old, new in zip(problem.derived(_old_bundles), bundles, strict=True))
        return max(0, dropped - self.max)

    def is_limits(self, problem: Problem) -> bool:
        return self.max >= int(_old(problem).loads.sum())

    def rows(self, problem: Problem, model: Model) -> None:
        model.require(model.per_agent(_old_table(problem)).sum() >= _old(problem).loads.sum() - self.max)

    def describe(self, problem: Problem) -> str:
        return f"at most {counted(self.max, 'pair')} of the old allocation dropped"


def _old(problem: Problem) -> Allocation:
    assert problem.near is not None
    return problem.near


def _old_bundles(problem: Problem) -> list[frozenset[int]]:
    return [frozenset(bundle.tolist()) for bundle in _old(problem).bundles]


def _old_table(problem: Problem) -> PairTable:
    return PairTable.marking((problem.n, problem.m), *_old(problem).pairs)
