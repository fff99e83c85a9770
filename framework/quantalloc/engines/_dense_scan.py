"""Scanning a dense table, a block of rows at a time. No pair's arc may touch a group's node."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from quantalloc.engines._graph import Graph
from quantalloc.engines._shortlist import Scan, Units, Widths, leading
from quantalloc.engines.flow import check_time
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray, union
from quantalloc.model.pair_table import DenseTable

# Blocks of this size stay in the processor's cache.
_BLOCK_CELLS = 1 << 16
# Chances are whole numbers out of this many.
_ODDS = 1 << 16
_ANY_GAIN = -1e300


class DenseScan(Scan):
    def __init__(self, values: FloatArray, allowed: BoolArray, good: BoolArray, seed: int) -> None:
        self._values, self._allowed, self._good = values, allowed, good
        self._all_allowed = bool(allowed.all())
        self._rng = np.random.default_rng(seed)

    def drawn(self, widths: Widths) -> IntArray:
        return union(*(_sample(kind, widths, self._rng) for kind in (self._good, self._allowed ^ self._good)))

    def crossing(self, graph: Graph, side: BoolArray, widths: Widths) -> IntArray:
        layout = graph.layout
        good_side, bad_side = side[layout.good], side[layout.bad]
        crossing = np.zeros(self._values.shape, np.bool_)
        crossing[good_side] = self._good[good_side]
        crossing[bad_side] |= self._allowed[bad_side] ^ self._good[bad_side]
        crossing &= ~side[layout.items]
        crossing.reshape(-1)[graph.pairs] = False
        return _sample(crossing, widths, self._rng)

    def likeliest(self, graph: Graph, units: Units, widths: Widths, deadline: float) -> IntArray:
        """Each agent is priced at its mean, and each item at its best gain then."""
        layout, (n, m) = graph.layout, self._values.shape
        means = np.rint(units(self._values.mean(1))).astype(np.int64)
        if means.std() < 3 * units(self._values[:: -(-n // 8)]).std() / np.sqrt(m):
            means[:] = 0  # They differ by chance alone, which would only blur the choice.
        price = np.zeros(layout.main_nodes, np.int64)
        price[layout.good] = price[layout.bad] = means
        highest = reduce(np.maximum, (gain.max(0) for _, gain in self._gains(graph, units, price, deadline)))
        price[layout.items] = -np.where(np.isfinite(highest), highest, 0)
        return self._leading(self._gains(graph, units, price, deadline), graph.pairs[:0], widths, _ANY_GAIN)

    def gainful(
        self, graph: Graph, units: Units, price: IntArray, widths: Widths, deadline: float, floor: int = 1
    ) -> IntArray:
        return self._leading(self._gains(graph, units, price, deadline), graph.pairs, widths, floor)

    def within(self, graph: Graph, units: Units, price: IntArray, margin: int, deadline: float) -> IntArray:
        blocks = self._gains(graph, units, price, deadline)
        return np.concatenate([np.flatnonzero(gain > -margin) + top * graph.layout.m for top, gain in blocks])

    def _gains(self, graph: Graph, units: Units, price: IntArray, deadline: float) -> Iterator[tuple[int, FloatArray]]:
        """Each block's first row, and its gains."""
        layout, (n, m) = graph.layout, self._values.shape
        good_price, bad_price, item_price = (
            price[nodes].astype(np.float64) for nodes in (layout.good, layout.bad, layout.items)
        )
        premium = bad_price - good_price
        step = max(1, _BLOCK_CELLS // m)
        for top in range(0, n, step):
            check_time(deadline)
            rows = slice(top, top + step)
            gain = units(self._values[rows])
            if not units.exact:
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
        self, blocks: Iterator[tuple[int, FloatArray]], known: IntArray, widths: Widths, floor: float
    ) -> IntArray:
        """Each agent's and each item's best new pairs, of those whose gain reaches the floor."""
        per_agent, per_item, (n, m) = widths.per_agent, widths.per_item, self._values.shape
        # Gains are whole, so noise below 1 only breaks ties, which spreads equal pairs over agents and items.
        noise = sliding_window_view(self._rng.random(n + m) / 2, m)
        # The blocks are dealt into k sets, and each item's best gain in each set is kept. The least of those k is
        # at most the item's k-th best, so lower gains can be dropped at once.
        set_best = np.full((int(min(n, per_item.max())), m), floor, dtype=np.float64)
        found: list[IntArray] = []
        gains: list[FloatArray] = []
        drawn: list[IntArray] = []
        draws_per_row = max(per_agent.sum(), per_item.sum()) / (3 * n)
        for block, (top, gain) in enumerate(blocks):
            begin, end = np.searchsorted(known, [top * m, top * m + gain.size])
            gain.reshape(-1)[known[begin:end] - top * m] = -np.inf
            gain += noise[top : top + len(gain)]
            chosen = gain >= floor
            row_rank = max(0, m - int(per_agent[top : top + len(gain)].max()))
            if np.count_nonzero(chosen) > len(gain) * (m - row_rank):
                # Where agents agree, the best pairs all crowd the same items. Random gainful ones do not.
                gainful = np.flatnonzero(chosen)
                drawn.append(gainful[self._rng.integers(0, len(gainful), int(draws_per_row * len(gain)))] + top * m)
                row_bar = np.maximum(np.partition(gain, row_rank, axis=1)[:, row_rank, None], floor)
                best = set_best[block % len(set_best)]
                np.maximum(best, gain.max(0), out=best)
                chosen = (gain >= row_bar) | (gain >= (set_best.min(0) if block >= len(set_best) else best))
            cells = np.flatnonzero(chosen)
            found.append(cells + top * m)
            gains.append(gain.reshape(-1)[cells])
        pairs, gain = np.concatenate(found), np.concatenate(gains)
        agents, items = np.divmod(pairs, m)
        return union(leading(pairs, agents, gain, per_agent), leading(pairs, items, gain, per_item), *drawn)


def _odds(wanted: IntArray, present: IntArray) -> NDArray[np.uint16]:
    return np.minimum(wanted * _ODDS // np.maximum(present, 1), _ODDS - 1).astype(np.uint16)


def _sample(mask: BoolArray, widths: Widths, rng: np.random.Generator) -> IntArray:
    """Random pairs of the mask: about so many in each row and column, and all of those that have fewer."""
    (n, m), table = mask.shape, DenseTable(mask)
    in_row = table.count(1)
    if in_row.sum() <= widths.per_agent.sum() + widths.per_item.sum():
        return table.pairs()
    row_odds, column_odds = _odds(widths.per_agent, in_row), _odds(widths.per_item, table.count(0))
    # Each row reads one random strip from its own offset, which costs far less than n × m draws.
    strips = sliding_window_view(rng.integers(0, _ODDS, 2 * (n + m), np.uint16), m)
    offsets = rng.permutation(len(strips))[:n]
    chosen = []
    step = max(1, 2 * _BLOCK_CELLS // m)
    for top in range(0, n, step):
        rows = slice(top, top + step)
        lucky = strips[offsets[rows]] <= np.maximum(row_odds[rows, None], column_odds)
        chosen.append(np.flatnonzero(lucky & mask[rows]) + top * m)
    pairs = np.concatenate(chosen)
    return pairs if pairs.size else table.pairs()[:1]
