"""Spend a limit on changes greedily, under additive values: by the swaps that gain most for each pair dropped."""

from collections.abc import Iterator

import numpy as np

from quantalloc import Allocation, FloatArray, IntArray, Problem, Search
from quantalloc_plugins.algorithms.common.moves.bundles import NOTHING, UNASSIGNED, Bundles
from quantalloc_plugins.algorithms.common.moves.swapping import swapped
from quantalloc_plugins.algorithms.common.moves.swaps import Swaps
from quantalloc_plugins.algorithms.common.welfare import Utility, agent_weights
from quantalloc_plugins.algorithms.goals.held import old_pairs
from quantalloc_plugins.forms import is_worst_first
from quantalloc_plugins.margins import SAFETY_MARGIN

# A swap that drops no pair, or brings some back, counts as dropping this many.
_LEAST_COST = 0.5


def traded(problem: Problem, start: Allocation, most: int, search: Search) -> Iterator[Allocation]:
    """Better and better allocations that drop at most so many pairs, as the start does."""
    bundles, room = Bundles(problem, start), most - problem.dropped(start)
    old, utility, weights, values = old_pairs(problem).dense, Utility(problem), agent_weights(problem), bundles.value

    def after(agents: IntArray, given: IntArray, taken: IntArray) -> tuple[FloatArray, FloatArray]:
        """For one side of each swap: its value afterwards, and how many more of its old pairs it lacks."""
        holders = np.maximum(agents, 0)
        value, cost = values[holders], np.zeros(len(agents))
        for items, sign in ((taken, 1), (given, -1)):
            counts, some = sign * ((agents != UNASSIGNED) & (items != NOTHING)), np.maximum(items, 0)
            value += counts * problem.values[holders, some]
            cost -= counts * old[holders, some]
        return value, cost

    def rise(agents: IntArray, later: FloatArray) -> FloatArray:
        holders = np.maximum(agents, 0)
        return (utility(later) - utility(values[holders])) * weights[holders]

    def rate(swaps: Swaps, ones: IntArray, others: IntArray) -> FloatArray:
        own, partners, given, taken = swaps.agents[ones], swaps.agents[others], swaps.items[ones], swaps.items[others]
        (own_value, own_cost), (partner_value, partner_cost) = after(own, given, taken), after(partners, taken, given)
        if is_worst_first(problem):
            worse = np.minimum(own_value, np.where(partners == UNASSIGNED, np.inf, partner_value))
            gain = worse - values[own] - SAFETY_MARGIN * np.abs(values[own])
        else:
            gain = rise(own, own_value) + rise(partners, partner_value) - SAFETY_MARGIN
        cost = own_cost + partner_cost
        return np.where(cost <= room, gain / np.maximum(cost, _LEAST_COST), 0)

    lowest = np.full(problem.n, -np.abs(problem.values).sum())
    for _ in swapped(bundles, lowest, rate, search, is_worst_first(problem)):
        room = most - problem.dropped(found := bundles.allocation())
        yield found
