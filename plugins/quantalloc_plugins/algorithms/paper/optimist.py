"""One optimist makes unconstrained welfare easy (Proposition 2).

Solves utilitarian or egalitarian welfare of goods exactly, for mixed quantiles of which one is 1. No allocation
beats the best matching, and this one equals it: everyone gets a matched item, and the optimist takes the rest,
which cannot hurt it. It takes one assignment solve, or O(log nm) bipartite matchings.

>>> import quantalloc
>>> options = {"constraint": "unconstrained", "objective": "utilitarian", "algorithm": "optimist"}
>>> result = quantalloc.solve([[5, 1, 3], [4, 4, 0]], quantile={"0": 1, "1": 0}, **options)
>>> result.allocation, result.value
({'0': ['0', '2'], '1': ['1']}, 9)
"""

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, Allocation, Decline, Guarantee, IntArray, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.declines import declined
from quantalloc_plugins.algorithms.common.matching import full_matching, heaviest_matching, owners_of
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_unconstrained
from quantalloc_plugins.algorithms.paper import estimates
from quantalloc_plugins.algorithms.paper.offsetting import egalitarian_optimum
from quantalloc_plugins.forms import Welfare, quantiles, welfare


@frozen
class Optimist(Algorithm):
    """Exact for unconstrained utilitarian or egalitarian welfare of goods, if some agent's quantile is 1."""

    name = "optimist"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        decline = outside_setting(
            problem, (Welfare.UTILITARIAN, Welfare.EGALITARIAN), unless_unconstrained, _unless_optimist
        )
        return decline or Guarantee(1, seconds=estimates.OPTIMIST * problem.value_table.size)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        optimist = quantiles(problem).index(1)

        def with_the_rest(owners: IntArray) -> Allocation:
            return Allocation.from_owners(problem.n, np.where(owners < 0, optimist, owners))

        def reach(level: float) -> Allocation | None:
            owners = full_matching(problem, problem.values >= level, search)
            return None if owners is None else with_the_rest(owners)

        if welfare(problem) is Welfare.EGALITARIAN:
            return egalitarian_optimum(problem, search, reach)
        matching, proven = heaviest_matching(problem, search)
        return Outcome(with_the_rest(owners_of(problem, matching)), cut_short=not proven)


def _unless_optimist(problem: Problem) -> Decline | None:
    if 1 in quantiles(problem):
        return None
    return declined(f"it needs some {problem.instance.agent_noun} whose quantile is 1")
