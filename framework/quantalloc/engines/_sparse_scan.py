"""Scanning a sparse table: its listed pairs one by one, and all the others by their prices alone.

An agent values all its unlisted items alike. So with the items in descending order of price, the unlisted pairs
that gain are those in a prefix of that order, and some of them can be drawn without looking at the rest.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantalloc.engines._graph import Graph, NetworkPlan
from quantalloc.engines._shortlist import Scan, Units, Widths, leading
from quantalloc.engines.flow import check_time
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray, union
from quantalloc.model.listing import Listing
from quantalloc.model.pair_table import PairTable, SparseTable

# Slices of this many pairs stay in the processor's cache.
_SLICE = 1 << 16


class SparseScan(Scan):
    def __init__(self, layout: NetworkPlan, values: PairTable, usable: PairTable, good: PairTable, seed: int) -> None:
        self._layout, self._rng = layout, np.random.default_rng(seed)
        self._open = np.zeros(layout.n, np.bool_)
        """The agents who may take the items that are not listed for them."""
        if isinstance(values, SparseTable) and isinstance(usable, SparseTable) and isinstance(good, SparseTable):
            self._listing = listing = Listing.joined([values.listing, usable.listing, good.listing])
            self._values, self._usable, self._good = (table.on(listing) for table in (values, usable, good))
            self._open = usable.rest & (listing.unlisted > 0)
            self._rest, self._rest_good = values.rest, good.rest
        else:
            self._listing = listing = Listing(values.shape, usable.pairs())
            self._values, self._usable, self._good = (table.take(listing.pairs) for table in (values, usable, good))
            self._rest, self._rest_good = np.zeros(layout.n), self._open

    def drawn(self, widths: Widths) -> IntArray:
        kinds = (self._usable & self._good, self._usable & ~self._good)
        drawn = [self._sample(np.flatnonzero(kind), widths) for kind in kinds]
        if self._open.any():
            agents, items = np.flatnonzero(self._open), np.arange(self._layout.m)
            drawn.append(self._draw_unlisted(agents, items, np.ones_like(agents), 0 * items, items[:0], widths))
        return union(*drawn)

    def crossing(self, graph: Graph, side: BoolArray, widths: Widths) -> IntArray:
        # At these prices, a pair of no value gains 1 exactly if it leaves the side.
        price = -side.astype(np.int64)
        positions, _ = self._reaching(graph, None, price, 1, math.inf)
        listed = self._sample(positions[self._is_new(graph, positions)], widths)
        return union(listed, *self._unlisted(graph, np.zeros(self._layout.n), price, widths, math.inf))

    def likeliest(self, graph: Graph, units: Units, widths: Widths, deadline: float) -> IntArray:
        """Each agent's and each item's best listed pairs. Unlisted ones join when prices call for them."""
        check_time(deadline)
        positions = np.flatnonzero(self._usable)
        return self._leading(positions, np.rint(units(self._values[positions])), widths)

    def gainful(
        self, graph: Graph, units: Units, price: IntArray, widths: Widths, deadline: float, floor: int = 1
    ) -> IntArray:
        positions, gains = self._reaching(graph, units, price, floor, deadline)
        new = self._is_new(graph, positions)
        unlisted = self._unlisted(graph, np.rint(units(self._rest)) + (1 - floor), price, widths, deadline)
        return union(self._leading(positions[new], gains[new], widths), *unlisted)

    def within(self, graph: Graph, units: Units, price: IntArray, margin: int, deadline: float) -> IntArray:
        return self._listing.pairs[self._reaching(graph, units, price, 1 - margin, deadline)[0]]

    def has_unlisted(self, graph: Graph, units: Units, price: IntArray, margin: int, deadline: float) -> bool:
        rest = np.rint(units(self._rest)) + margin
        return any(map(len, self._unlisted(graph, rest, price, Widths.of(graph.layout), deadline)))

    def unlisted_gainful(
        self, graph: Graph, units: Units, price: NDArray[Any], zoom: Fraction, widths: Widths, deadline: float
    ) -> IntArray:
        distinct, which = np.unique(units(self._rest), return_inverse=True)
        # Prices are whole, so rounding a value up changes no gain's sign.
        rest = np.array([math.ceil(Fraction(value) * zoom) for value in distinct.tolist()], object)[which]
        return union(graph.pairs[:0], *self._unlisted(graph, rest, price, widths, deadline))

    def _reaching(
        self, graph: Graph, units: Units | None, price: IntArray, floor: int, deadline: float
    ) -> tuple[IntArray, FloatArray]:
        """The positions and gains of the usable listed pairs that gain so much. Without units, values count as 0."""
        listing, prices = self._listing, price.astype(np.float64)
        positions, gains = [np.zeros(0, np.int64)], [np.zeros(0)]
        for start in range(0, len(listing.pairs), _SLICE):
            check_time(deadline)
            part = slice(start, start + _SLICE)
            agents, items = listing.agents[part].astype(np.int64), listing.items[part].astype(np.int64)
            tails, heads = graph.ends(agents, items, self._good[part])
            gain = prices[heads] - prices[tails]
            if units is not None:
                gain += np.rint(units(self._values[part]))
            kept = np.flatnonzero((gain >= floor) & self._usable[part])
            positions.append(start + kept)
            gains.append(gain[kept])
        return np.concatenate(positions), np.concatenate(gains)

    def _is_new(self, graph: Graph, positions: IntArray) -> BoolArray:
        return Listing(self._listing.shape, graph.pairs).find(self._listing.pairs[positions]) < 0

    def _leading(self, positions: IntArray, gains: FloatArray, widths: Widths) -> IntArray:
        listing = self._listing
        # Gains are whole, so noise below 1 only breaks ties, which spreads equal pairs over agents and items.
        gains += self._rng.random(len(gains)) / 2
        sides = ((listing.agents, widths.per_agent), (listing.items, widths.per_item))
        return listing.pairs[union(*(leading(positions, side[positions], gains, most) for side, most in sides))]

    def _sample(self, positions: IntArray, widths: Widths) -> IntArray:
        """Random ones of these listed pairs: about so many for each agent and item, or all if it has fewer."""
        listing, luck = self._listing, self._rng.random(len(positions), np.float32)
        chosen = np.zeros(len(positions), np.bool_)
        for side, most in ((listing.agents[positions], widths.per_agent), (listing.items[positions], widths.per_item)):
            chosen |= luck < (most / np.maximum(np.bincount(side, minlength=len(most)), 1)).astype(np.float32)[side]
        return listing.pairs[positions[chosen] if chosen.any() else positions[:1]]

    def _unlisted(
        self, graph: Graph, rest: NDArray[Any], price: NDArray[Any], widths: Widths, deadline: float
    ) -> Iterator[IntArray]:
        """Some new unlisted pairs that gain at least 1, if there are any."""
        layout = self._layout
        if not self._open.any():
            return
        # Agents of one smallest group meet the same prices of items, and the other way round.
        agent_sets = _by_leaf(np.flatnonzero(self._open), layout.agent_kinds.leaf)
        for agents, items in product(agent_sets, _by_leaf(np.arange(layout.m), layout.item_kinds.leaf)):
            check_time(deadline)
            tails = graph.tails(agents, np.full_like(agents, items[0]), self._rest_good[agents])
            heads = graph.heads(np.full_like(items, agents[0]), items)
            yield self._draw_unlisted(agents, items, rest[agents] - price[tails], price[heads], graph.pairs, widths)

    def _draw_unlisted(
        self,
        agents: IntArray,
        items: IntArray,
        agent_gain: NDArray[Any],
        item_gain: NDArray[Any],
        known: IntArray,
        widths: Widths,
    ) -> IntArray:
        """Some pairs, neither listed nor known, whose two gains add up to 1 or more. There is one if any exists."""
        m, shortlist = self._layout.m, Listing(self._listing.shape, known)
        hopeful_agents, hopeful_items = agent_gain + item_gain.max() >= 1, item_gain + agent_gain.max() >= 1
        if not hopeful_agents.any():
            return known[:0]
        agents, agent_gain = self._descending(agents[hopeful_agents], agent_gain[hopeful_agents])
        items, item_gain = self._descending(items[hopeful_items], item_gain[hopeful_items])
        agent_reach = np.searchsorted(-item_gain, agent_gain - 1, "right")
        item_reach = np.searchsorted(-agent_gain, item_gain - 1, "right")

        def fresh(pairs: IntArray) -> IntArray:
            return pairs[(self._listing.find(pairs) < 0) & (shortlist.find(pairs) < 0)]

        # A set of agents or items gets its share of the other side's width.
        per_agent = -(-widths.per_agent[agents] * len(hopeful_items) // m)
        per_item = -(-widths.per_item[items] * len(hopeful_agents) // self._layout.n)
        rows, ranks = self._ranks(agent_reach, per_agent)
        columns, places = self._ranks(item_reach, per_item)
        drawn = fresh(union(agents[rows] * m + items[ranks], agents[places] * m + items[columns]))
        if drawn.size:
            return drawn
        # Chance found none. Among more pairs than an agent has listed or known, one is sure to be new.
        taken = (np.diff(self._listing.starts) + np.diff(shortlist.starts))[agents]
        rows, ranks = _all_ranks(np.minimum(agent_reach, taken + 1))
        return fresh(union(agents[rows] * m + items[ranks]))

    def _descending(self, members: IntArray, gains: NDArray[Any]) -> tuple[IntArray, NDArray[Any]]:
        """By gain, with ties in random order."""
        shuffled = self._rng.permutation(len(members))
        order = shuffled[np.argsort(-gains[shuffled], kind="stable")]
        return members[order], gains[order]

    def _ranks(self, reach: IntArray, most: IntArray) -> tuple[IntArray, IntArray]:
        """For each row, so many ranks below its reach, one from each of equal stretches; or all, if there are fewer."""
        counts = np.minimum(reach, most)
        rows, stretch = _all_ranks(counts)
        ranks = (stretch * reach[rows] + self._rng.integers(0, reach[rows])) // counts[rows]
        return rows, ranks


def _all_ranks(counts: IntArray) -> tuple[IntArray, IntArray]:
    """Each row with each rank below its count."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def _by_leaf(members: IntArray, leaf: IntArray) -> list[IntArray]:
    ordered = members[np.argsort(leaf[members], kind="stable")]
    return np.split(ordered, np.flatnonzero(np.diff(leaf[ordered])) + 1)
