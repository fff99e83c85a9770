"""Levels that one allocation can nearly give to all, by max-sum belief propagation with reinforcement.

Where many items decide each value, the linear relaxation mixes dozens of columns for each agent, and says little
about which fit together. Here each agent bids for each item what it would gain by having it, and is quoted a price
of its own: the rival bid that it must beat. A growing bonus on the pairs that are winning makes the bids settle.
"""

import numpy as np
from numpy.typing import NDArray

from quantalloc import FloatArray, IntArray, Search
from quantalloc_plugins.algorithms.common.pricing.candidates import RankedPairs
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual

Table = NDArray[np.float32]
"""A row for each place and a column for each agent, so that NumPy's running minima work on all agents at once."""

# Bids are clipped to this many times the utilities' spread, which is the unit here.
_LARGEST_BID = 100


def suits_messages(dual: Dual) -> bool:
    """Whether many items decide a value, on a table that is small enough for thousands of passes, without groups."""
    subproblem = dual.subproblem
    if not tuning.LEAST_MESSAGE_NEED <= dual.typical_need <= subproblem.most_needed <= tuning.EXACT_NEEDS:
        return False
    return subproblem.resources.depth == 1 and len(dual.shortlists()) == 1


def levels_by_messages(dual: Dual, needs: IntArray, count: int, rng: np.random.Generator, search: Search) -> FloatArray:
    """Each agent's utility at its given need, after `count` passes. Raises TimeoutError at the deadline."""
    block, subproblem = dual.shortlists()[0], dual.subproblem
    needs = needs[block.agents]
    utility, quoted = _tables(dual, block)
    gains = np.nan_to_num(_profits(utility, quoted, needs)[0], neginf=-_LARGEST_BID) - quoted
    width = tuning.MESSAGE_PLACES * int(needs.max(initial=1))
    block = block.only(np.sort(np.argsort(-gains, axis=0, kind="stable")[:width], axis=0).T)
    utility, quoted = _tables(dual, block)
    auction = _Auction(block.uses[0].T, subproblem.resources.most, quoted)
    noise = (rng.random(utility.shape) * tuning.MESSAGE_NOISE).astype(np.float32)
    bids, bonus = np.minimum(quoted, _LARGEST_BID), np.zeros_like(utility)
    for reinforcement in np.linspace(0, tuning.REINFORCEMENT, count).tolist():
        if search.expired():
            raise TimeoutError
        with_pair, without = _profits(utility, quoted - bonus + noise, needs)
        gain = np.maximum(with_pair, -1e3 * _LARGEST_BID) - np.maximum(without, -1e2 * _LARGEST_BID)
        bids += (1 - tuning.MESSAGE_DAMPING) * (np.clip(gain + bonus, -_LARGEST_BID, _LARGEST_BID) - bids)
        quoted = auction.quotes(bids)
        bonus = reinforcement * np.maximum(bids - quoted, -_LARGEST_BID)
    # Each agent takes the pairs that it wins by the widest margins, and the worst of those decides its value.
    ranks = np.argsort(np.argsort(quoted - bids, axis=0), axis=0)
    last = np.where(ranks < needs, np.arange(len(ranks))[:, None], 0).max(0)
    levels = np.empty(len(needs))
    levels[block.agents] = np.where(
        needs > 0, subproblem.utility(block.values[np.arange(len(needs)), last]), subproblem.zero
    )
    return levels


def _tables(dual: Dual, block: RankedPairs) -> tuple[Table, Table]:
    """The utilities and the dual's prices, in units of the spread."""
    utility = dual.subproblem.utility
    levels = utility(block.values)
    tables = levels - levels[:, :1], block.costs(dual.point.prices)
    first, second = (np.ascontiguousarray(table.T / utility.spread, np.float32) for table in tables)
    return first, second


def _profits(utility: Table, cost: Table, needs: IntArray) -> tuple[Table, Table]:
    """For each place, the agent's best profit if it gets that place free of charge, and if it may not have it.

    >>> utility, cost = np.array([[9], [7], [4]], np.float32), np.array([[3], [2], [1]], np.float32)
    >>> [table.ravel().tolist() for table in _profits(utility, cost, np.array([2]))]
    [[5.0, 4.0, 2.0], [1.0, 0.0, 2.0]]
    """
    most = int(needs.max(initial=1))
    # cheapest[k] is the least cost of k places before each one.
    cheapest = np.full((most, *cost.shape), np.inf, np.float32)
    cheapest[0] = 0
    for count in range(1, most):
        np.minimum.accumulate(cheapest[count - 1, :-1] + cost[:-1], axis=0, out=cheapest[count, 1:])
    with_place, without, later = np.full((3, *cost.shape), -np.inf, np.float32)
    ending_here = utility - cost - cheapest[np.maximum(needs - 1, 0), :, np.arange(len(needs))].T
    np.maximum.accumulate(ending_here[:-1], axis=0, out=without[1:])
    for before in reversed(range(most)):
        # `later` is the best utility, less the cost of the places still to take after each one.
        is_last = needs == before + 1
        taking = np.where(is_last, utility, later) if is_last.any() else later
        np.maximum(with_place, taking - cheapest[before], out=with_place)
        np.maximum.accumulate((taking - cost)[:0:-1], axis=0, out=later[-2::-1])
        np.maximum(without, later - cheapest[before], out=without)
    return with_place, without


class _Auction:
    """The items' side: each goes to its highest bidders."""

    def __init__(self, items: IntArray, copies: IntArray, costs: Table) -> None:
        self._items = np.ascontiguousarray(np.minimum(items, len(copies)))
        """The last index stands for the places that are free or barred."""
        self._unpriced = np.where(self._items < len(copies), 0, costs)
        bidders = np.bincount(self._items.ravel(), minlength=len(copies) + 1)
        self._contested = np.flatnonzero(bidders[:-1] > copies)
        self._first_loser = (np.cumsum(bidders) - bidders)[self._contested] + copies[self._contested]
        self._offsets = self._items * 2.0 * _LARGEST_BID
        self._count = len(bidders)

    def quotes(self, bids: Table) -> Table:
        """For each pair, the bid that it must beat: the first loser's if it wins, and otherwise the last winner's."""
        # One sort puts the items in order, and each item's bids from highest to lowest.
        keys = np.sort((self._offsets - np.maximum(bids, 0)).ravel())
        winner, loser = np.zeros((2, self._count), np.float32)
        offsets = self._contested * 2.0 * _LARGEST_BID
        winner[self._contested] = offsets - keys[self._first_loser - 1]
        loser[self._contested] = offsets - keys[self._first_loser]
        to_win, to_keep = winner.take(self._items), loser.take(self._items)
        quotes: Table = np.where(bids > to_keep, to_keep, to_win) + self._unpriced
        return quotes
