"""What many distinct quantile values mean for a model with a variable for each agent's every level."""

import numpy as np

from quantalloc import Algorithm, Guarantee, Problem, Search
from quantalloc_plugins.forms import Welfare, is_order_statistic, welfare

_SAMPLED_AGENTS = 16
# Up to the first count for each agent, levels add nothing to the time. From the second, columns suit a sum better.
_FEW_LEVELS, _MANY_LEVELS = 5, 12
# So many more levels in all add about a second, and from there the time grows with their square.
_LEVELS_PER_SECOND = 300


def rung_count(problem: Problem) -> float:
    """About how many distinct values the agents have, each counted for itself."""
    sampled = range(0, problem.n, -(-problem.n // _SAMPLED_AGENTS))
    return problem.n * float(np.mean([len(np.unique(problem.value_table.row(agent))) for agent in sampled]))


def seconds_for_levels(problem: Problem) -> float:
    """A rough estimate of what many distinct quantile values add to a proof."""
    if not is_order_statistic(problem):
        return 0.0
    excess = max(0.0, rung_count(problem) - _FEW_LEVELS * problem.n) / _LEVELS_PER_SECOND
    return excess + excess**2


def suits_columns(problem: Problem) -> bool:
    """Whether it is a sum over so many levels that column generation is the quicker way to a proof."""
    is_sum = is_order_statistic(problem) and welfare(problem) in (Welfare.UTILITARIAN, Welfare.NASH)
    return is_sum and rung_count(problem) > _MANY_LEVELS * problem.n


def try_columns(problem: Problem, search: Search) -> None:
    """Run `prices` where it suits. A search that already has a bound is a portfolio's, which runs it by itself."""
    if search.bound is None and suits_columns(problem):
        prices = search.registry.create(Algorithm, "prices")
        if isinstance(prices.guarantee(problem), Guarantee):
            search.run(prices)
