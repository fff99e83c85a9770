"""Pairs that must not, or must, be assigned."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import frozen

from quantalloc import Allocation, Constraint, IntArray, Limits, PairTable, Problem, Violation
from quantalloc.wording import counted

# More pairs than this are named as a whole in a clash of rules.
_MOST_CLAUSES = 500


@frozen(eq=False)
class SomePairs(Constraint):
    """Pairs that are all forced or all forbidden, as one part of a rule that a clash can name."""

    name = "pairs"

    agents: IntArray
    items: IntArray
    is_forced: bool
    words: str

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        agents, items = allocation.pairs
        if (np.isin(self.agents * problem.m + self.items, agents * problem.m + items) != self.is_forced).any():
            yield Violation(self.words, agents=np.unique(self.agents), items=np.unique(self.items))

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        pairs = PairTable.marking((problem.n, problem.m), self.agents, self.items)
        return limits.forcing(pairs) if self.is_forced else limits.forbidding(pairs)

    def is_limits(self, problem: Problem) -> bool:
        return True

    def describe(self, problem: Problem) -> str:
        return self.words


def _one_by_one(problem: Problem, whole: Constraint, pairs: PairTable, is_forced: bool) -> Sequence[Constraint]:
    if pairs.marked > _MOST_CLAUSES:
        return [whole]
    verb = "is forced to have" if is_forced else "may not have"
    return [
        SomePairs(agent, item, is_forced, f"{problem.agents[agent[0]]} {verb} {problem.items[item[0]]}")
        for agent, item in zip(*np.divmod(pairs.pairs()[:, None], problem.m), strict=True)
    ]


@frozen
class Conflicts(Constraint):
    """No agent gets an item that is forbidden to it."""

    name = "conflicts"
    ignores_positions = True
    always_hard = True

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        agents, items = allocation.pairs
        for pair in np.flatnonzero(problem.instance.forbidden_table.at(agents, items)):
            agent, item = agents[pair], items[pair]
            sentence = f"{problem.agents[agent]} has {problem.items[item]}, which is forbidden to them"
            yield Violation(sentence, agents=[agent], items=[item])

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return limits.forbidding(problem.instance.forbidden_table)

    def is_limits(self, problem: Problem) -> bool:
        return True

    def describe(self, problem: Problem) -> str:
        return counted(problem.instance.forbidden_table.marked, "forbidden pair")

    def split_into_clauses(self, problem: Problem) -> Sequence[Constraint]:
        return _one_by_one(problem, self, problem.instance.forbidden_table, is_forced=False)


@frozen
class Forced(Constraint):
    """Each agent gets the items that are fixed for it in advance."""

    name = "forced"
    ignores_positions = True
    always_hard = True

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        agents, items = allocation.pairs
        forced = problem.instance.forced_table.pairs()
        for pair in forced[~np.isin(forced, agents * problem.m + items)]:
            agent, item = divmod(int(pair), problem.m)
            sentence = f"{problem.agents[agent]} must have {problem.items[item]}, but does not"
            yield Violation(sentence, agents=[agent], items=[item])

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return limits.forcing(problem.instance.forced_table)

    def is_limits(self, problem: Problem) -> bool:
        return True

    def describe(self, problem: Problem) -> str:
        return counted(problem.instance.forced_table.marked, "forced pair")

    def split_into_clauses(self, problem: Problem) -> Sequence[Constraint]:
        return _one_by_one(problem, self, problem.instance.forced_table, is_forced=True)
