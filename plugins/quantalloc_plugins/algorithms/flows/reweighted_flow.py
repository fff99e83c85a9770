"""Lift the worst additive values by a few flows, in which the agents who lag count for more each time.

No agent gets more than its best bundle alone, so the least of those is a bound. In a large venue a few papers
have few good reviewers, and once they are served first, that bound is usually reached. It promises no factor, and
stops as soon as a round does not help. It works on sparse tables.

>>> import quantalloc
>>> options = {"valuation": "additive", "load": 1, "algorithm": "reweighted-flow"}
>>> result = quantalloc.solve([[9, 5], [3, 1]], **options)
>>> result.allocation, result.status
({'0': ['1'], '1': ['0']}, 'optimal')
"""

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, Decline, FloatArray, Guarantee, ItemSum, Outcome, PairTable, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.ceilings import values_alone
from quantalloc_plugins.algorithms.common.declines import unless_flow, unless_objective, unless_valuation
from quantalloc_plugins.algorithms.common.starts import any_start, flow_fits, flow_seconds
from quantalloc_plugins.forms import Welfare

_MOST_ROUNDS = 8
_GROWTH = 4
_FRUITLESS_ROUNDS = 2
# If more than this share of the agents are below the bound, weights cannot favour them all, so the rounds end.
_MOST_LAGGING = 0.5
# Values with too many digits are rounded to this many steps.
_STEPS = 10_000


@frozen
class ReweightedFlow(Algorithm):
    """For the worst additive value on large tables: often optimal where a few agents have few good items."""

    name = "reweighted-flow"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        return (
            unless_valuation(problem, ItemSum)
            or unless_objective(problem, Welfare.EGALITARIAN, Welfare.LEXIMIN)
            or unless_flow(problem)
            or Guarantee(seconds=flow_seconds(problem) / 2)
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(found := any_start(problem, search), Outcome):
            return found
        ceiling = float(values_alone(problem).min())
        search.report(bound=ceiling)
        weights, least_lack, fruitless = np.ones(problem.n), np.inf, 0
        for _ in range(_MOST_ROUNDS):
            if fruitless == _FRUITLESS_ROUNDS or search.settled or not flow_fits(problem, search):
                break
            weighted = _weighted(problem, weights)
            found, _ = Assignment(weighted, problem.limits, seed=search.seed).best(found, search.deadline)
            search.report(found)
            lack = np.maximum(ceiling - problem.agent_values(found), 0)
            if not lack.any() or np.count_nonzero(lack) > _MOST_LAGGING * problem.n:
                break
            least_lack, fruitless = (lack.sum(), 0) if lack.sum() < least_lack else (least_lack, fruitless + 1)
            weights[lack > 0] *= _GROWTH
        return Outcome()


def _weighted(problem: Problem, weights: FloatArray) -> PairTable:
    """Each agent's values times its weight. They only guide the search, so they are rounded for a quick flow."""
    table = problem.value_table
    scale = _STEPS / (max(table.max(), -table.min()) or 1) if problem.scale is None else problem.scale
    return table.map(lambda values, weight: np.rint(values * scale) * weight, weights)
