"""Outside plugins that go by position, as a released one may, and the optimum of a tiny problem by enumeration."""

from itertools import product

import numpy as np
from attrs import frozen

from quantalloc import (
    Allocation,
    Constraint,
    GroupLimit,
    Objective,
    OrderStatistic,
    PairTable,
    Valuation,
    Violation,
    WeightedSum,
)
from quantalloc.engines.linear import Goal
from quantalloc.model.linear.order_statistic import ladder


def best_score(problem, score=None):
    """The highest score of a valid allocation, or None. It uses no algorithm."""
    limits, n = problem.stated_limits, problem.n
    subsets = [[agent for agent in range(n) if mask >> agent & 1] for mask in range(2**n)]
    choices = [
        [own for own in subsets if least <= len(own) <= most]
        for least, most in zip(limits.copies_min, limits.copies_max, strict=True)
    ]
    allocations = (
        Allocation([[item for item, own in enumerate(holders) if agent in own] for agent in range(n)])
        for holders in product(*choices)
    )
    return max(map(score or problem.score, filter(problem.is_feasible, allocations)), default=None)


class FirstAgentIsPicky(Valuation):
    """Agent 0 judges a bundle by its worst item, and the others by their best. It declares that."""

    name = "picky"

    def value(self, problem, agent, bundle):
        return float((max if agent else min)(problem.values[agent, bundle], default=0))

    def declares(self, problem):
        return OrderStatistic([lambda size: 0] + [lambda size: size - 1] * (problem.n - 1))


class PickyByLadder(FirstAgentIsPicky):
    """The same, with rows and no declaration."""

    def declares(self, problem):
        return None

    def rows(self, problem, model):
        return ladder(problem, model, FirstAgentIsPicky().declares(problem))


class LaterCountsMore(Valuation):
    """A sum in which a pair is worth more the later its agent and item stand."""

    name = "later"

    def weights(self, problem):
        return problem.values + np.outer(np.arange(problem.n), np.arange(problem.m))

    def value(self, problem, agent, bundle):
        return float(self.weights(problem)[agent, bundle].sum())

    def rows(self, problem, model):
        return model.per_agent(self.weights(problem))


class ByRank(Objective):
    """The k-th agent's value counts k times."""

    name = "by-rank"

    def score(self, values):
        return float(values @ np.arange(1, len(values) + 1))

    def declares(self, problem):
        return WeightedSum(np.arange(1, problem.n + 1))


class InTurn(Objective):
    """The first agent's value, then the last one's."""

    name = "in-turn"

    def score(self, values):
        return float(values[0]), float(values[-1])

    def rows(self, problem, model):
        yield Goal(model.values(problem)[0], lambda values: values[0], bound=float)
        assert model.best is not None
        model.require(model.values(problem)[0] >= model.best[0])
        yield Goal(model.values(problem)[-1], lambda values: values[-1])


class TwoWorst(Objective):
    """The sum of the two lowest values. It treats all agents alike, but declares nothing."""

    name = "two-worst"

    def score(self, values):
        return float(np.sort(values)[:2].sum())


@frozen
class NotFirstAndLast(Constraint):
    """This agent does not hold both the first and the last item."""

    name = "not-both"

    agent: int = 0

    def violations(self, problem, allocation):
        if self.violation_size(problem, allocation.bundles, (), [(self.agent, 0)]):
            yield Violation("it has both", agents=[self.agent], items=[0, problem.m - 1])

    def violation_size(self, problem, bundles, holders, pairs):
        return float(any(agent == self.agent for agent, _ in pairs) and {0, problem.m - 1} <= set(bundles[self.agent]))

    def rows(self, problem, model):
        own = (model.agents == self.agent) & np.isin(model.items, [0, problem.m - 1])
        model.require(model.chosen[own].sum() <= 1)


class FirstIsNoLighter(Constraint):
    """The first agent has at least as many items as the last."""

    name = "no-lighter"

    def violations(self, problem, allocation):
        if allocation.loads[0] < allocation.loads[-1]:
            yield "the first agent has fewer items than the last"

    def rows(self, problem, model):
        model.require(model.loads[0] >= model.loads[-1])
        model.require(model.has_load(0)[0] <= model.has_load(0)[-1])


class OnlyLimits(Constraint):
    """Agent 1 does not get item 0, and the last agent holds at most one of the items 1 and 2."""

    name = "only-limits"

    def violations(self, problem, allocation):
        if 0 in allocation.bundles[1] or {1, 2} <= set(allocation.bundles[-1].tolist()):
            yield "a limit is broken"

    def narrow(self, problem, limits):
        group = GroupLimit(of_items=True, members=[1, 2], most=[2] * (problem.n - 1) + [1], each=True)
        return limits.forbidding(PairTable.marking((problem.n, problem.m), [1], [0])).with_group(group)

    def is_limits(self, problem):
        return True
