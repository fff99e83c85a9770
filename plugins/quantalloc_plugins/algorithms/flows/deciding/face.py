"""The optimal face of a minimum-cost flow, for minimising one cost after another on a list of pairs.

By complementary slackness, an arc whose reduced cost is not 0 has the same flow in every optimum. With those arcs
fixed, the network admits just the optima, so the next cost can break their ties.
"""

from typing import Self

import numpy as np
from attrs import evolve

from quantalloc import Allocation, BoolArray, FloatArray, IntArray, Search
from quantalloc.engines import flow
from quantalloc_plugins.algorithms.flows.deciding.slots import Filling, Slots

# A flow cannot be interrupted, so none begins unless this many seconds remain for each arc.
_SECONDS_PER_ARC = 1e-6
_MOST_PAIRS = 5_000_000


class Face:
    """A network whose arcs are fixed step by step. Arrays have an entry for each arc, and the pairs' come first.

    The pairs of the slots' common value are not arcs. Any slot may instead take any item at that value, by way of one
    further node. That is a relaxation, so a filling is an optimum only if an allocation reaches its values.
    """

    def __init__(self, slots: Slots, pairs: IntArray, start: Allocation, search: Search) -> None:
        self._slots, self._search, (n, m) = slots, search, slots.table.shape
        taken = start.pairs[0] * m + start.pairs[1]
        # To learn each row's and each item's node, one pair of each is added to the network as a probe.
        probes = np.append(np.arange(n) * m, np.arange(m)) if slots.common_value is not None else taken[:0]
        listed = np.sort(np.concatenate([pairs, taken, probes]))
        listed = listed[np.diff(listed, prepend=-1) > 0]
        self.network = network = slots.assignment.network(listed)
        self._rows, self._items = np.divmod(listed, m)
        others = len(network.tails) - len(listed)
        self._slot = np.append(self._rows, np.full(others, -1))
        """The row that each arc fills, if it fills one."""
        self.values: FloatArray = np.pad(slots.table.take(listed), (0, others))
        usable = np.append(slots.limits.allowed_table.take(listed), network.upper[len(listed) :])
        self.network = evolve(network, upper=usable)
        held = np.bincount(listed.searchsorted(taken), minlength=len(listed))
        lower, upper = (np.append(held, ends[len(listed) :]) for ends in (network.lower, network.upper))
        flows = flow.circulation(evolve(network, lower=lower, upper=upper))
        assert not isinstance(flows, flow.Cut), "the start keeps the limits"
        self.flow = flows
        if slots.common_value is not None:
            self._add_any_item(listed.searchsorted(probes), slots.common_value)
        self.deciding: BoolArray = np.append(slots.deciding, False)[self._slot]
        self.may_be_empty: BoolArray = np.append(slots.may_be_empty, False)[self._slot]
        """The arcs of the slots that are worth 0 if none of them is used."""

    @classmethod
    def on_all_pairs(cls, slots: Slots, start: Allocation, search: Search) -> Self | None:
        """None if there are too many pairs."""
        return cls(slots, slots.uncommon.pairs(), start, search) if slots.uncommon.marked <= _MOST_PAIRS else None

    def _add_any_item(self, probes: IntArray, value: float) -> None:
        network, (n, m) = self.network, self._slots.table.shape
        self.network = flow.Network(
            nodes=network.nodes + 1,
            tails=np.concatenate([network.tails, network.tails[probes[:n]], np.full(m, network.nodes)]),
            heads=np.concatenate([network.heads, np.full(n, network.nodes), network.heads[probes[n:]]]),
            lower=np.pad(network.lower, (0, n + m)),
            upper=np.concatenate([network.upper, np.ones(n, np.int64), np.full(m, n)]),
            longest_cycle=network.nodes + 1,
        )
        self.flow = np.pad(self.flow, (0, n + m))
        self._slot = np.concatenate([self._slot, np.arange(n), np.full(m, -1)])
        self.values = np.concatenate([self.values, np.full(n, value), np.zeros(m)])

    @property
    def free(self) -> BoolArray:
        return self.network.lower < self.network.upper

    def filling(self, optimal: bool) -> Filling:
        held, used = self.flow[: len(self._rows)] > 0, self.deciding & (self.flow > 0)
        values = np.zeros(len(self._slots.agents))
        values[self._slot[used]] = self.values[used]
        pairs = Allocation.from_pairs(len(values), self._rows[held], self._items[held])
        return evolve(self._slots.filling(pairs, optimal), values=values[self._slots.deciding])

    def minimise(self, costs: IntArray, margin: int = 0) -> IntArray:
        """Take a cheapest flow, fix the arcs whose reduced cost is past the margin, and return the reduced costs.

        No free arc's cost may exceed `network.safe_cost`. Raises TimeoutError.
        """
        network = self.network
        if self._search.remaining() <= _SECONDS_PER_ARC * np.count_nonzero(self.free):
            raise TimeoutError
        self.flow = self._slots.assignment.cheapest(network, costs)
        price = flow.potentials(network, costs, self.flow)
        reduced = costs + price[network.tails] - price[network.heads]
        self.fix(np.abs(reduced) > margin)
        return np.where(self.free, reduced, 0)

    def fix(self, arcs: BoolArray) -> None:
        """Keep the flow on these arcs as it is."""
        lower, upper = (np.where(arcs, self.flow, ends) for ends in (self.network.lower, self.network.upper))
        self.network = evolve(self.network, lower=lower, upper=upper)

    def fix_off_cycles(self) -> None:
        """Fix the arcs that lie on no residual cycle, since every feasible flow agrees on them."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        network = self.network
        ahead, back = self.flow < network.upper, self.flow > network.lower
        ends = (
            np.append(network.tails[ahead], network.heads[back]),
            np.append(network.heads[ahead], network.tails[back]),
        )
        graph = coo_array((np.ones(len(ends[0]), np.bool_), ends), shape=(network.nodes, network.nodes))
        _, component = connected_components(graph, connection="strong")
        self.fix(component[network.tails] != component[network.heads])
        longest = min(network.longest_cycle, int(np.bincount(component).max()))
        self.network = evolve(self.network, longest_cycle=longest)
