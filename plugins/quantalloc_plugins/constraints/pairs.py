"""Pairs that must not, or must, be assigned."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from quantalloc import Allocation, Constraint, Limits, Problem, Violation
from quantalloc.wording import counted


@frozen
class Conflicts(Constraint):
    """No agent gets an item that is forbidden to it."""

    name = "conflicts"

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


@frozen
class Forced(Constraint):
    """Each agent gets the items that are fixed for it in advance."""

    name = "forced"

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
