"""Swaps between two agents, ranked by what they do to the agents' levels and to the item total."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import chain

import numpy as np

from quantalloc import BoolArray, FloatArray, IntArray
from quantalloc_plugins.algorithms.common.moves.bundles import NOTHING, UNASSIGNED, Bundles, Trade
from quantalloc_plugins.forms import is_additive

_MOST_RANKED = 100_000


class Swaps:
    """The offers in an allocation, as it is now. A swap of any two keeps the limits.

    Offer k is `items[k]` from `agents[k]`. An agent with room also offers NOTHING, and so a swap can be a transfer.
    UNASSIGNED offers the spare copies, and takes those that may be dropped.
    """

    def __init__(self, bundles: Bundles, levels: FloatArray) -> None:
        self._bundles, self._levels = bundles, levels
        problem, limits = bundles.problem, bundles.problem.limits
        self._loads = np.fromiter(map(len, bundles.items), np.int64, problem.n)
        holders = np.repeat(np.arange(problem.n), self._loads)
        held = np.fromiter(chain.from_iterable(bundles.items), np.int64, len(holders))
        free = ~limits.forced[holders, held]
        with_room = np.append(np.flatnonzero(self._loads < limits.load_max), UNASSIGNED)
        spare = np.flatnonzero(bundles.copies < limits.copies_max)
        self.agents = np.concatenate([holders[free], with_room, np.full(len(spare), UNASSIGNED)])
        self.items = np.concatenate([held[free], np.full(len(with_room), NOTHING), spare])
        if (statistic := bundles.statistic) is not None:
            self._bad = np.array(list(map(bisect_left, bundles.worth, levels.tolist())))
            self._slacks = np.array([statistic.slacks(np.maximum(self._loads + change, 0)) for change in (-1, 0, 1)])

    def pairings(self, first: BoolArray, second: BoolArray, rng: np.random.Generator) -> tuple[IntArray, IntArray]:
        """Each of the first offers with each of the second, or a random part of the first if that is too many."""
        ones, others = np.flatnonzero(first), np.flatnonzero(second)
        ones = rng.permutation(ones)[: max(1, _MOST_RANKED // max(1, len(others)))]
        return np.repeat(ones, len(others)), np.tile(others, len(ones))

    def possible(self, ones: IntArray, others: IntArray) -> tuple[IntArray, IntArray]:
        """Those of these swaps that keep the limits and change something."""
        possible = self._can_take(ones, others) & self._can_take(others, ones)
        possible &= (self.agents[ones] != self.agents[others]) & (self.items[ones] != self.items[others])
        return ones[possible], others[possible]

    def trades(self, one: int, other: int) -> list[Trade]:
        """The swap of two offers."""
        sides = (one, other), (other, one)
        trades = [(self.agents.item(own), self.items.item(own), self.items.item(taken)) for own, taken in sides]
        return [trade for trade in trades if trade[0] != UNASSIGNED]

    def ranked(
        self, ones: IntArray, others: IntArray, rng: np.random.Generator, harmful: bool = False
    ) -> Iterator[tuple[list[Trade], float]]:
        """The swaps of these offers that do no harm to the levels, or those that do. Each comes with its gain in total.

        The least harmful come first, and of those the most gainful.
        """
        ones, others = self.possible(ones, others)
        harm, gain = self.effects(ones, others)
        order = np.lexsort((rng.random(len(gain)), -gain, harm))
        for swap in order[(harm[order] > 0) == harmful]:
            yield self.trades(ones[swap], others[swap]), gain.item(swap)

    def effects(self, ones: IntArray, others: IntArray) -> tuple[FloatArray, FloatArray]:
        """For each swap: how much further its two agents fall short of their levels, and its gain in total."""
        (harm, gain), (other_harm, other_gain) = self._effect(ones, others), self._effect(others, ones)
        return harm + other_harm, gain + other_gain

    def _can_take(self, own: IntArray, other: IntArray) -> BoolArray:
        """Whether the maker of each offer may take the other offer for it."""
        bundles, limits = self._bundles, self._bundles.problem.limits
        agents, taken = self.agents[own], self.items[other]
        real = np.maximum(agents, 0)
        as_agent = np.where(taken == NOTHING, (self._loads > limits.load_min)[real], bundles.open[real, taken])
        as_unassigned = (taken == NOTHING) | (bundles.copies > limits.copies_min)[taken]
        possible: BoolArray = np.where(agents == UNASSIGNED, as_unassigned, as_agent)
        return possible

    def _effect(self, own: IntArray, other: IntArray) -> tuple[FloatArray, FloatArray]:
        """For the maker of each offer: how much further it falls short of its level, and what it gains in total."""
        bundles, is_agent = self._bundles, self.agents[own] != UNASSIGNED
        agents, given, taken = np.maximum(self.agents[own], 0), self.items[own], self.items[other]
        gives, takes = is_agent & (given != NOTHING), is_agent & (taken != NOTHING)
        lost, won = bundles.problem.values[agents, given], bundles.problem.values[agents, taken]
        gain, levels = np.where(takes, won, 0) - np.where(gives, lost, 0), self._levels[agents]
        if bundles.statistic is not None:
            bad, loads, growth = self._bad[agents], self._loads[agents], takes.astype(np.int64) - gives
            bad_after = bad + (takes & (won < levels)) - (gives & (lost < levels))
            # An empty bundle is worth 0.
            before = np.where(loads > 0, bad - self._slacks[1, agents], levels > 0)
            after = np.where(loads + growth > 0, bad_after - self._slacks[1 + growth, agents], levels > 0)
        elif is_additive(bundles.problem):
            before = levels - bundles.value[agents]
            after = before - gain
        else:
            return np.zeros(len(gain)), gain
        return np.maximum(after, 0) - np.maximum(before, 0), gain
