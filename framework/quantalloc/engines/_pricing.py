"""Scanning a whole table, a block of rows at a time, for the pairs that would improve a flow."""

import time
from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quantalloc.engines._shortlist import leading
from quantalloc.engines.flow import shrink_factor
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray, decimal_scale, union

_BLOCK_CELLS = 1 << 16


class Pricing:
    """Values in the flow's units, and their gains at given prices of good nodes, bad nodes and items.

    A scan raises TimeoutError at its deadline.
    """

    def __init__(self, values: FloatArray, allowed: BoolArray, good: BoolArray, safe_cost: int, seed: int) -> None:
        self._values, self._allowed, self._good = values, allowed, good
        self._all_allowed = bool(allowed.all())
        self._rng = np.random.default_rng(seed)
        self._scale = decimal_scale(values)
        largest = max(float(values.max()), -float(values.min())) * (self._scale or 1)
        self.exact = self._scale is not None and largest <= safe_cost
        """Whether every value is a whole number of units."""
        self._shrink = 1.0 if self.exact else shrink_factor(largest, safe_cost)

    def worth(self, pairs: IntArray) -> FloatArray:
        return self._units(self._values.reshape(-1)[pairs])

    def first(self, per_agent: IntArray, per_item: IntArray, deadline: float) -> IntArray:
        """The likeliest pairs before any flow: each agent priced at its mean, and each item at its best gain then."""
        n, m = self._values.shape
        means = np.rint(self._units(self._values.mean(1))).astype(np.int64)
        if means.std() < 3 * self._units(self._values[:: -(-n // 8)]).std() / np.sqrt(m):
            means[:] = 0  # They differ by chance alone, which would only blur the choice.
        price = np.concatenate([means, means, np.zeros(m, np.int64)])
        highest = reduce(np.maximum, (gain.max(0) for _, gain in self._gains(price, deadline)))
        price[2 * n :] = -np.where(np.isfinite(highest), highest, 0)
        return self._leading(price, np.zeros(0, np.int64), per_agent, per_item, -1e300, deadline)

    def gainful(
        self, price: IntArray, known: IntArray, per_agent: IntArray, per_item: IntArray, deadline: float
    ) -> IntArray:
        """The best new pairs of positive gain for each agent and item. None is left only at the optimum."""
        return self._leading(price, known, per_agent, per_item, 1, deadline)

    def within(self, price: IntArray, margin: int, deadline: float) -> IntArray:
        """All pairs that lose less than the margin."""
        m = self._values.shape[1]
        return np.concatenate([np.flatnonzero(gain > -margin) + top * m for top, gain in self._gains(price, deadline)])

    def _units(self, values: FloatArray) -> FloatArray:
        if self._scale is None:
            return values * self._shrink
        whole = np.rint(values * self._scale)
        return whole if self.exact else whole * self._shrink

    def _gains(self, price: IntArray, deadline: float) -> Iterator[tuple[int, FloatArray]]:
        n, m = self._values.shape
        good_price, bad_price, item_price = np.split(price.astype(np.float64), [n, 2 * n])
        premium = bad_price - good_price
        step = max(1, _BLOCK_CELLS // m)
        for top in range(0, n, step):
            if time.monotonic() > deadline:
                raise TimeoutError
            rows = slice(top, top + step)
            gain = self._units(self._values[rows])
            if not self.exact:
                np.rint(gain, out=gain)
            gain += item_price
            if self._good is self._allowed:
                gain -= good_price[rows, None]
            else:
                gain -= bad_price[rows, None]
                if premium[rows].any():
                    gain += self._good[rows] * premium[rows, None]
            if not self._all_allowed:
                gain[~self._allowed[rows]] = -np.inf
            yield top, gain

    def _leading(
        self, price: IntArray, known: IntArray, per_agent: IntArray, per_item: IntArray, floor: float, deadline: float
    ) -> IntArray:
        n, m = self._values.shape
        # Gains are whole, so noise below 1 only breaks ties, which spreads equal pairs over agents and items.
        noise = sliding_window_view(self._rng.random(n + m) / 2, m)
        # An item's best pairs so far bar later ones. The least of several groups' maxima is such a bar.
        group_best = np.full((int(min(n, per_item.max())), m), floor, dtype=np.float64)
        found: list[IntArray] = []
        gains: list[FloatArray] = []
        drawn: list[IntArray] = []
        draws = max(per_agent.sum(), per_item.sum()) / (3 * n)
        for block, (top, gain) in enumerate(self._gains(price, deadline)):
            begin, end = np.searchsorted(known, [top * m, top * m + gain.size])
            gain.reshape(-1)[known[begin:end] - top * m] = -np.inf
            gain += noise[top : top + len(gain)]
            chosen = gain >= floor
            row_rank = max(0, m - int(per_agent[top : top + len(gain)].max()))
            if np.count_nonzero(chosen) > len(gain) * (m - row_rank):
                # Where agents agree, the best pairs all crowd the same items. Random gainful ones do not.
                gainful = np.flatnonzero(chosen)
                drawn.append(gainful[self._rng.integers(0, len(gainful), int(draws * len(gain)))] + top * m)
                row_bar = np.maximum(np.partition(gain, row_rank, axis=1)[:, row_rank, None], floor)
                best = group_best[block % len(group_best)]
                np.maximum(best, gain.max(0), out=best)
                chosen = (gain >= row_bar) | (gain >= (group_best.min(0) if block >= len(group_best) else best))
            cells = np.flatnonzero(chosen)
            found.append(cells + top * m)
            gains.append(gain.reshape(-1)[cells])
        pairs, gain = np.concatenate(found), np.concatenate(gains)
        agents, items = np.divmod(pairs, m)
        return union(leading(pairs, agents, gain, per_agent), leading(pairs, items, gain, per_item), *drawn)
