"""Spend a limit on changes greedily, under additive values: by the swaps that gain most for each pair dropped."""

import heapq
from collections.abc import Iterator
from itertools import islice

import numpy as np

from quantalloc import Allocation, FloatArray, IntArray, Problem, Search
from quantalloc_plugins.algorithms.common.moves.bundles import NOTHING, UNASSIGNED, Bundles, Trade
from quantalloc_plugins.algorithms.common.moves.judge import TOLERANCE, Judge
from quantalloc_plugins.algorithms.common.moves.swaps import Swaps
from quantalloc_plugins.algorithms.common.welfare import Utility, agent_weights
from quantalloc_plugins.algorithms.goals.held import old_pairs
from quantalloc_plugins.forms import is_worst_first

# How many of an agent's best swaps are tried against the rules.
_MOST_TRIES = 100
# A swap that drops no pair, or brings some back, counts as dropping this many.
_LEAST_COST = 0.5


def traded(problem: Problem, start: Allocation, most: int, search: Search) -> Iterator[Allocation]:
    """Better and better allocations that drop at most so many pairs, as the start does.

    The worst-off agent has the next turn or, under a sum, the one whose best swap last looked the most gainful.
    """
    trader = _Trader(problem, start, most, search)
    values, worst_first = trader.bundles.value, is_worst_first(problem)
    turns = [(values.item(agent) if worst_first else -np.inf, agent) for agent in range(problem.n)]
    heapq.heapify(turns)
    while turns and not search.expired():
        _, agent = heapq.heappop(turns)
        if not (swaps := trader.best_swaps(agent)):
            continue
        rank = values.item(agent) if worst_first else -swaps[0][0]
        if turns and rank > turns[0][0]:
            heapq.heappush(turns, (rank, agent))
        elif (found := trader.make_one(swaps)) is not None:
            yield found
            heapq.heappush(turns, (values.item(agent) if worst_first else rank, agent))


class _Trader:
    def __init__(self, problem: Problem, start: Allocation, most: int, search: Search) -> None:
        self._problem, self._most, self._rng = problem, most, search.rng()
        self._old, self._utility, self._weights = old_pairs(problem).dense, Utility(problem), agent_weights(problem)
        self.bundles = Bundles(problem, start)
        self._judge, self._room = Judge(self.bundles), most - problem.dropped(start)

    def make_one(self, swaps: list[tuple[float, list[Trade]]]) -> Allocation | None:
        """Make the first of the swaps that keeps the rules, if any does."""
        if not any(self._judge.attempt(trades) for _, trades in swaps):
            return None
        allocation = self.bundles.allocation()
        self._room = self._most - self._problem.dropped(allocation)
        return allocation

    def best_swaps(self, agent: int) -> list[tuple[float, list[Trade]]]:
        """The agent's gainful swaps within the limit, each with its gain for a pair dropped, the highest first."""
        problem, values = self._problem, self.bundles.value
        swaps = Swaps(self.bundles, values)
        ones, others = swaps.possible(*swaps.pairings(swaps.agents == agent, swaps.agents != agent, self._rng))
        given, taken, partners = swaps.items[ones], swaps.items[others], swaps.agents[others]
        own_value, own_cost = self._after(swaps.agents[ones], given, taken)
        partner_value, partner_cost = self._after(partners, taken, given)
        if is_worst_first(problem):
            gain = np.minimum(own_value, np.where(partners == UNASSIGNED, np.inf, partner_value)) - values[agent]
            gain[own_value <= values[agent]] = 0
        else:
            gain = self._rise(swaps.agents[ones], own_value) + self._rise(partners, partner_value)
        cost = own_cost + partner_cost
        gainful = np.flatnonzero((gain > TOLERANCE * self._least_gain(agent)) & (cost <= self._room))
        rates = gain / np.maximum(cost, _LEAST_COST)
        best = islice(gainful[np.argsort(-rates[gainful], kind="stable")], _MOST_TRIES)
        return [(rates.item(swap), swaps.trades(ones[swap], others[swap])) for swap in best]

    def _least_gain(self, agent: int) -> float:
        """The size of the numbers that a gain is a difference of."""
        return abs(self.bundles.value.item(agent)) if is_worst_first(self._problem) else 1.0

    def _after(self, agents: IntArray, given: IntArray, taken: IntArray) -> tuple[FloatArray, FloatArray]:
        """For one side of each swap: its value afterwards, and how many more of its old pairs it lacks."""
        holders = np.maximum(agents, 0)
        value, cost = self.bundles.value[holders], np.zeros(len(agents))
        for items, sign in ((taken, 1), (given, -1)):
            counts, some = sign * ((agents != UNASSIGNED) & (items != NOTHING)), np.maximum(items, 0)
            value += counts * self._problem.values[holders, some]
            cost -= counts * self._old[holders, some]
        return value, cost

    def _rise(self, agents: IntArray, values: FloatArray) -> FloatArray:
        holders = np.maximum(agents, 0)
        return (self._utility(values) - self._utility(self.bundles.value[holders])) * self._weights[holders]
