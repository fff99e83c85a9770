"""The greedy algorithm (Algorithm 1, Theorems 2 and 8).

Approximates balanced utilitarian welfare of goods within min(k+1, n), for mixed quantiles and m = kn, and is
exact for identical agents. Each waiting agent demands its need(k) best free items. The one whose worst demanded
item is best is served, and so on; the items left fill the bundles in order. It takes O(nm log m) time.

>>> import quantalloc
>>> result = quantalloc.solve([[9, 8, 1, 1], [7, 7, 5, 4]], quantile=0, objective="utilitarian", algorithm="greedy")
>>> result.allocation, result.value, result.guarantee
({'0': ['0', '1'], '1': ['2', '3']}, 12, 2)
"""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from quantalloc import (
    Algorithm,
    Allocation,
    BoolArray,
    Decline,
    Guarantee,
    IntArray,
    Outcome,
    Problem,
    Search,
    exact_sum,
)
from quantalloc_plugins.algorithms.common.matching import matching_bound
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_equal_loads, unless_identical
from quantalloc_plugins.algorithms.literal.algorithm1 import greedy
from quantalloc_plugins.algorithms.literal.running import literal_parameter, run
from quantalloc_plugins.algorithms.paper import estimates
from quantalloc_plugins.forms import Welfare, slacks


@frozen
class Greedy(Algorithm):
    """Within a factor min(k+1, n) for utilitarian welfare of goods at k items each; exact for identical agents."""

    name = "greedy"

    literal: bool = literal_parameter(1)

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        decline = outside_setting(problem, (Welfare.UTILITARIAN,), unless_equal_loads)
        return decline or Guarantee(_factor(problem), seconds=estimates.GREEDY * problem.value_table.size)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if self.literal:
            return run(greedy, problem, search)
        n, size = problem.n, problem.m // problem.n
        need = size - slacks(problem, np.full(n, size))
        owners, served = np.full(problem.m, -1), 0
        for agent, demand in _served_in_order(problem, need, search):
            owners[demand] = agent
            served += 1
        owners[owners < 0] = np.repeat(np.arange(n), size - np.bincount(owners[owners >= 0], minlength=n))
        allocation = Allocation.from_owners(n, owners)
        if served < n or _factor(problem) == 1:
            return Outcome(allocation, cut_short=served < n)
        search.report(allocation)
        # The proof of Theorem 2 gives the factor need(k) + 1, which can be less than k + 1.
        by_factor = exact_sum(np.repeat(problem.agent_values(allocation), need.max() + 1))
        return Outcome(allocation, bound=min(by_factor, matching_bound(problem, search)))


def _factor(problem: Problem) -> int:
    return min(problem.m // problem.n + 1, problem.n) if problem.derived(unless_identical) else 1


def _served_in_order(problem: Problem, need: IntArray, search: Search) -> Iterator[tuple[int, IntArray]]:
    """Each agent with the items that it demands, in the order of serving, until time runs out."""
    n, m = problem.n, problem.m
    # ranking[agent] lists the items from its best down, and rank[agent] gives each item's place in that list.
    ranking, rank = np.empty((2, n, m), np.min_scalar_type(m))
    for agent, row in enumerate(problem.values):
        if search.expired():
            return
        ranking[agent] = descending = np.argsort(-row, kind="stable")
        rank[agent][descending] = np.arange(m)
    free, waiting = np.ones(m, np.bool_), np.arange(n)
    # An agent demands the free items among its `depth` best.
    depth = need.copy()
    while waiting.size and not search.expired():
        levels = problem.values[waiting, ranking[waiting, depth[waiting] - 1]]
        if waiting.size == n:
            # In the first round each agent demands its best bundle of all, so the sum is a bound.
            search.report(bound=exact_sum(levels))
        agent = int(waiting[levels.argmax()])
        demand = ranking[agent, : depth[agent]].astype(np.int64)
        demand = demand[free[demand]]
        yield agent, demand
        free[demand], waiting = False, waiting[waiting != agent]
        lost = (rank[np.ix_(waiting, demand)] < depth[waiting, None]).sum(1)
        _extend_demands(depth, ranking, free, waiting[lost > 0], lost[lost > 0])


def _extend_demands(depth: IntArray, ranking: IntArray, free: BoolArray, agents: IntArray, lacking: IntArray) -> None:
    """Raise each agent's depth until it covers `lacking` more free items. The stride doubles, to keep rounds few."""
    stride = int(lacking.max(initial=0))
    while agents.size:
        places = np.minimum(depth[agents, None] + np.arange(stride), len(free) - 1)
        passed = free[ranking[agents[:, None], places]].cumsum(1)
        depth[agents] += np.minimum((passed < lacking[:, None]).sum(1) + 1, stride)
        lacking = lacking - passed[:, -1]
        agents, lacking, stride = agents[lacking > 0], lacking[lacking > 0], 2 * stride
