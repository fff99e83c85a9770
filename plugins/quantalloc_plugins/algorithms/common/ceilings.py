"""The most that each agent could get if nobody else wanted anything."""

import numpy as np

from quantalloc import FloatArray, IntArray, Problem
from quantalloc_plugins.algorithms.common.welfare import rounded_bound
from quantalloc_plugins.forms import (
    is_order_statistic,
    slacks,
)

# Exact sums of long decimals are slow, so longer bundles get a float sum with a margin.
_LONGEST_EXACT_SUM = 100


def values_alone(problem: Problem) -> FloatArray:
    """An upper limit on each agent's quantile or additive value, in a problem whose limits can be met."""
    limits = problem.limits
    usable = limits.allowed & (limits.copies_max > 0)
    if not is_order_statistic(problem):
        return np.array([_best_sum(problem, agent, np.flatnonzero(usable[agent])) for agent in range(problem.n)])
    best = np.full(problem.n, -np.inf)
    for agent, need in enumerate(least_needs(problem).tolist()):
        row = problem.values[agent][usable[agent]]
        if need <= min(len(row), limits.load_max[agent]):
            best[agent] = np.partition(row, -need)[-need]
    may_be_empty = (limits.load_min == 0) & ~limits.forced.any(1)
    np.minimum(best, forced_ceilings(problem), out=best)
    best[may_be_empty & (best < 0)] = 0
    return best


def least_needs(problem: Problem) -> IntArray:
    """The fewest items at or above its value that each agent has, unless it has none at all."""
    sizes = np.maximum(problem.limits.load_min, 1)
    return sizes - slacks(problem, sizes)


def forced_ceilings(problem: Problem) -> FloatArray:
    """Each agent's highest level at which its forced items could fit in its slack."""
    forced, room = problem.limits.forced, slacks(problem, problem.limits.load_max)
    ceilings = np.full(problem.n, np.inf)
    for agent in np.flatnonzero(forced.any(1)):
        worth = np.sort(problem.values[agent, forced[agent]])
        if len(worth) > room[agent]:
            ceilings[agent] = worth[room[agent]]
    return ceilings


def _best_sum(problem: Problem, agent: int, usable: IntArray) -> float:
    limits = problem.limits
    forced = limits.forced[agent, usable]
    worth = np.where(forced, np.inf, problem.values[agent, usable])
    size = min(int(np.clip(np.count_nonzero(worth > 0), limits.load_min[agent], limits.load_max[agent])), len(usable))
    bundle = usable[np.argpartition(-worth, size - 1)[:size]] if size else usable[:0]
    if size <= _LONGEST_EXACT_SUM:
        return problem.valuation.value(problem, agent, bundle)
    terms = problem.values[agent, bundle]
    return rounded_bound(problem, float(terms.sum() + 1e-14 * np.abs(terms).sum()))
