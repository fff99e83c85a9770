"""Greedy set cover (Corollary 2).

Approximates unconstrained utilitarian cost within 1 + 1/2 + … + 1/m when every quantile is 0. A pessimist that
pays c can take all its chores that cost c or less. Each round takes the agent and c with the least cost for each
chore that is newly covered. That ratio only rises, so an agent is looked at again only when it seems to be best.
Each look takes O(m log m) time, and a round takes at most n.

>>> import quantalloc
>>> options = {"objective": "utilitarian", "constraint": "unconstrained", "algorithm": "set-cover"}
>>> result = quantalloc.solve([[2, 2, 9], [1, 5, 1]], chores=True, quantile=0, **options)
>>> result.allocation, result.value
({'0': ['1'], '1': ['0', '2']}, 3)
"""

import heapq
from fractions import Fraction

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, Allocation, Decline, Guarantee, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.matching import keenest
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_quantile, unless_unconstrained
from quantalloc_plugins.algorithms.paper import estimates
from quantalloc_plugins.forms import Welfare

# Past so many terms, the harmonic number is rounded up to a fraction with this denominator.
_MOST_EXACT_TERMS = 200
_ROUNDED_DENOMINATOR = 10**12


@frozen
class SetCover(Algorithm):
    """Within a factor 1 + 1/2 + … + 1/m for unconstrained utilitarian cost at the quantile 0."""

    name = "set-cover"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        decline = outside_setting(
            problem, (Welfare.UTILITARIAN,), unless_unconstrained, _unless_pessimists, chores=True
        )
        return decline or Guarantee(harmonic(problem.m), seconds=estimates.SET_COVER * problem.value_table.size)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        cheapest, highest = keenest(problem)
        owners, uncovered = cheapest.copy(), np.arange(problem.m)
        offers = [(0.0, agent) for agent in range(problem.n)]
        while uncovered.size and not search.expired():
            agent = offers[0][1]
            costs = problem.instance.values[agent][uncovered]
            ascending = np.sort(costs)
            ratios = ascending / np.arange(1, len(costs) + 1)
            heapq.heapreplace(offers, (float(ratios.min()), agent))
            if offers[0][1] == agent:
                covered = costs <= ascending[ratios.argmin()]
                owners[uncovered[covered]] = agent
                uncovered = uncovered[~covered]
        # Someone must take the chore whose least cost is highest.
        return Outcome(Allocation.from_owners(problem.n, owners), float(highest.min()), cut_short=uncovered.size > 0)


def harmonic(m: int) -> Fraction:
    """1 + 1/2 + … + 1/m. Where the fraction would have hundreds of digits, it is rounded up.

    >>> harmonic(3)
    Fraction(11, 6)
    """
    if m <= _MOST_EXACT_TERMS:
        return sum((Fraction(1, k) for k in range(1, m + 1)), Fraction(0))
    # Add 1 to round up, and 1 more to cover the error of summing floats.
    return Fraction(int(np.sum(_ROUNDED_DENOMINATOR / np.arange(1, m + 1))) + 2, _ROUNDED_DENOMINATOR)


def _unless_pessimists(problem: Problem) -> Decline | None:
    return unless_quantile(problem, lambda quantile: quantile == 0, "0")
