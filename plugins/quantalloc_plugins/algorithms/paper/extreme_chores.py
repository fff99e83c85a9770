"""Chores for pessimists or optimists (Proposition 7).

Solves unconstrained egalitarian cost exactly when all quantiles are 0 or all are 1, and utilitarian cost when all
are 1. Pessimists reach a threshold if every chore is good for someone, and each goes to its cheapest agent.
Optimists reach it if any chore is: the agent with the cheapest chore takes everything, and nobody else pays.
It takes O(nm) time.

>>> import quantalloc
>>> options = {"chores": True, "constraint": "unconstrained", "algorithm": "extreme-chores"}
>>> [quantalloc.solve([[2, 2, 9], [1, 5, 3]], quantile=quantile, **options).value for quantile in (0, 1)]
[3, 1]
"""

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, Allocation, Decline, Guarantee, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.matching import keenest
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_quantile, unless_unconstrained
from quantalloc_plugins.algorithms.common.threshold_search import highest_threshold
from quantalloc_plugins.algorithms.paper import estimates
from quantalloc_plugins.forms import Welfare, quantiles, welfare


@frozen
class ExtremeChores(Algorithm):
    """Exact for unconstrained egalitarian cost at one quantile 0 or 1, and for utilitarian cost at 1."""

    name = "extreme-chores"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        objectives = (Welfare.EGALITARIAN, Welfare.UTILITARIAN)
        decline = outside_setting(problem, objectives, unless_unconstrained, _unless_extreme, chores=True)
        return decline or Guarantee(1, seconds=estimates.EXTREME_CHORES * problem.value_table.size)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        owners, highest = keenest(problem)
        if quantiles(problem)[0] == 0:
            ceiling = float(highest.min())
        else:
            ceiling, owners = float(highest.max()), np.full(problem.m, owners[highest.argmax()])
        allocation = Allocation.from_owners(problem.n, owners)
        # One allocation reaches every threshold up to the ceiling, so the search ends at its first question.
        return highest_threshold(problem, search, lambda level: allocation, lambda: allocation, ceiling)


def _unless_extreme(problem: Problem) -> Decline | None:
    if welfare(problem) is Welfare.UTILITARIAN:
        return unless_quantile(problem, lambda quantile: quantile == 1, "1 for utilitarian cost")
    return unless_quantile(problem, lambda quantile: quantile in (0, 1), "0 or 1")
