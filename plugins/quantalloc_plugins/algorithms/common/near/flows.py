"""Flows that weigh the total against the pairs dropped, by a bonus for each old pair that is kept.

A large bonus puts nearness first, and a tiny one makes it a tie-break. One in between is a Lagrange multiplier for a
limit on the pairs dropped.
"""

import math
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from quantalloc import Allocation, FloatArray, IntArray, PairTable, Problem, Search
from quantalloc.engines.assignment import Assignment, Optimum
from quantalloc_plugins.algorithms.common.total import FlowBound
from quantalloc_plugins.algorithms.common.welfare import with_margin
from quantalloc_plugins.forms import is_order_statistic

# The bonus that puts nearness first begins at this multiple of the largest value, and grows until it is enough.
_FIRST_BONUS, _BONUS_GROWTH = 4, 8
_MOST_MULTIPLIERS = 12
_BITS_IN_A_FLOAT = 53
# Relative to the sums that make a Lagrangian bound, this is far above their rounding errors.
_BOUND_MARGIN = 1e-12


def old_pairs(problem: Problem) -> PairTable:
    """1 for each pair of `problem.near`, and otherwise 0."""
    assert problem.near is not None
    agents, items = problem.near.pairs
    return PairTable.sparse((problem.n, problem.m), agents * problem.m + items, 1.0, 0.0)


def flow_at(problem: Problem, levels: FloatArray | None, seed: int, loads: IntArray | None = None) -> Assignment:
    """A flow that admits every allocation in which the agents reach their levels, if they have any.

    Under wide loads it admits too much, unless those are held at the given `loads`.
    """
    limits = problem.limits if loads is None else problem.limits.with_wide_loads_at(loads)
    if levels is None or not is_order_statistic(problem):
        return Assignment(problem.value_table, limits, seed=seed, favoured=problem.near)
    return evolve(Assignment.at_levels(problem, levels, limits, seed), favoured=problem.near)


def nearest(problem: Problem, flow: Assignment, start: Allocation, search: Search) -> Optimum:
    """An allocation of the flow that drops the fewest pairs."""
    return evolve(flow, gains=old_pairs(problem)).optimum(start, search.deadline)


def best_of_the_nearest(problem: Problem, flow: Assignment, one: Allocation, search: Search) -> tuple[Optimum, float]:
    """The best total among the flow's nearest allocations, given one of them; and the bonus that found it."""
    bonus = _FIRST_BONUS * (_largest(problem) or 1)
    while True:
        best = evolve(flow, bonus=bonus).optimum(one, search.deadline)
        if problem.dropped(best.allocation) <= problem.dropped(one):
            return best, bonus
        bonus *= _BONUS_GROWTH


def nearest_of_the_best(problem: Problem, flow: Assignment, start: Allocation, search: Search) -> Optimum:
    """The nearest among the flow's allocations of the best total."""
    if problem.scale is not None:
        step = 1 / problem.scale
    else:
        sizes = (np.abs(values[values != 0]).min(initial=1.0) for values in problem.value_table.distinct())
        step = math.ldexp(min(sizes), -_BITS_IN_A_FLOAT)
    # Two totals differ by at least a step, and all bonuses together come to less.
    return evolve(flow, bonus=step / (2 * old_pairs(problem).stored + 2)).optimum(start, search.deadline)


def priced_flows(
    problem: Problem, flow: Assignment, within: Allocation, most: int, search: Search
) -> Iterator[FlowBound]:
    """Bounds on the total where at most so many pairs are dropped, given the flow's best allocation among the nearest.

    An allocation's total with bonuses is a linear function of the bonus. The next bonus is the one at which the last
    allocation within the limit ties with the last one beyond it. That leads to the least bound (Eisner and Severance).
    """
    beyond, bonus = None, 0.0
    for _ in range(_MOST_MULTIPLIERS):
        best = evolve(flow, bonus=bonus).optimum(within, search.deadline)
        if not best.proven:
            return
        yield bound_at(problem, best, bonus, most)
        dropped = problem.dropped(best.allocation)
        if beyond is None and dropped <= most:
            return
        if dropped == most or (beyond is not None and not problem.dropped(within) < dropped < problem.dropped(beyond)):
            return
        within, beyond = (best.allocation, beyond) if dropped < most else (within, best.allocation)
        assert beyond is not None
        gain = problem.total(beyond) - problem.total(within)
        bonus = max(gain, 0) / (problem.dropped(beyond) - problem.dropped(within))


def bound_at(problem: Problem, best: Optimum, bonus: float, most: int) -> FlowBound:
    """What the optimum at one bonus says of the totals that drop at most so many pairs."""
    total, refund = problem.total(best.allocation), bonus * (most - problem.dropped(best.allocation))
    if not refund:
        return FlowBound(best, total)
    return FlowBound(best, with_margin(total + refund + _BOUND_MARGIN * (abs(total) + abs(refund)), problem.scale))


def promising_pairs(problem: Problem, target: Allocation, search: Search) -> IntArray:
    """A shortlist for a search near the old allocation: its pairs, the target's, and those that prices favour.

    Raises TimeoutError.
    """
    flow = evolve(flow_at(problem, None, search.seed), bonus=_largest(problem))
    if not (best := flow.optimum(target, search.deadline)).proven:
        raise TimeoutError
    return np.union1d(best.closest(search.deadline), target.pairs[0] * problem.m + target.pairs[1])


def _largest(problem: Problem) -> float:
    return max(problem.value_table.max(), -problem.value_table.min())
