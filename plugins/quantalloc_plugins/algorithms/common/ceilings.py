"""The most that each agent could get if nobody else wanted anything."""

import numpy as np

from quantalloc import FloatArray, IntArray, PairTable, Problem, exact_sum
from quantalloc_plugins.algorithms.common.welfare import with_margin
from quantalloc_plugins.forms import is_order_statistic, slacks

# Exact sums of long decimals are slow, so longer bundles get a float sum with a margin.
_LONGEST_EXACT_SUM = 100


def values_alone(problem: Problem) -> FloatArray:
    """An upper limit on each agent's order statistic or sum, in a problem whose limits can be met."""
    limits, table = problem.limits, problem.value_table
    usable = limits.allowed_table
    # Leaving out the items that have no copies would fill a sparse table, and the limit holds without that.
    if not limits.copies_max.all() and table.stored == table.size:
        usable &= limits.copies_max > 0
    if not is_order_statistic(problem):
        return _best_sums(problem, usable)
    needs = least_needs(problem)
    best = kth_highest(problem, np.where(needs <= limits.load_max, needs, 0), usable)
    may_be_empty = (limits.load_min == 0) & (limits.forced_table.count(1) == 0)
    np.minimum(best, forced_ceilings(problem), out=best)
    best[may_be_empty & (best < 0)] = 0
    return best


def kth_highest(problem: Problem, ranks: IntArray, usable: PairTable) -> FloatArray:
    """Each agent's value at its rank from the top, among the usable pairs: −∞ if it has too few, or its rank is 0."""
    agents, highest = np.flatnonzero(ranks), np.full(problem.n, -np.inf)
    rows = problem.value_table.candidates(agents, ranks, usable)
    for agent, rank, row in zip(agents.tolist(), ranks[agents].tolist(), rows, strict=True):
        if rank <= len(row):
            highest[agent] = np.partition(row, -rank)[-rank]
    return highest


def least_needs(problem: Problem) -> IntArray:
    """The fewest items at or above its value that each agent has, unless it has none at all."""
    sizes = np.maximum(problem.limits.load_min, 1)
    return sizes - slacks(problem, sizes)


def forced_ceilings(problem: Problem) -> FloatArray:
    """Each agent's highest level at which its forced items could fit in its slack."""
    forced, slack = problem.limits.forced_table, slacks(problem, problem.limits.load_max)
    ceilings = np.full(problem.n, np.inf)
    for agent in np.flatnonzero(forced.count(1) > slack).tolist():
        ceilings[agent] = np.sort(problem.value_table.at(agent, forced.partners(agent)))[slack[agent]]
    return ceilings


def _best_sums(problem: Problem, usable: PairTable) -> FloatArray:
    """Each agent's forced items, and the best others that its load has room for or requires."""
    limits, table = problem.limits, problem.value_table
    forced, sums = limits.forced_table, []
    rows = table.candidates(np.arange(problem.n), limits.load_max, usable & ~forced)
    for agent, (row, taken) in enumerate(zip(rows, forced.count(1).tolist(), strict=True)):
        wanted = max(np.count_nonzero(row > 0), limits.load_min[agent] - taken)
        size = min(wanted, limits.load_max[agent] - taken, len(row))
        terms = np.partition(row, -size)[-size:] if size > 0 else row[:0]
        if taken:
            terms = np.append(terms, table.at(agent, forced.partners(agent)))
        if len(terms) <= _LONGEST_EXACT_SUM:
            sums.append(exact_sum(terms))
        else:
            sums.append(with_margin(float(terms.sum()), problem.scale, float(np.abs(terms).sum())))
    return np.array(sums)
