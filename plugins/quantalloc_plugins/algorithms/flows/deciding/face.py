"""The optima of one cost after another, on a list of pairs.

By complementary slackness, an arc whose reduced cost is not 0 has the same flow in every optimum. With those arcs
fixed, the network admits just the optima, so the next cost can break their ties.
"""

import numpy as np
from attrs import evolve

from quantalloc import Allocation, BoolArray, FloatArray, IntArray, Search
from quantalloc.engines import flow
from quantalloc_plugins.algorithms.flows.deciding.slots import Slots

MOST_PAIRS = 5_000_000
# A flow cannot be interrupted, so none begins unless it has so many seconds for each arc.
_SECONDS_PER_ARC = 1e-6


class Face:
    """A network whose arcs are fixed step by step. Arrays have an entry for each arc, and the pairs' come first."""

    def __init__(self, slots: Slots, pairs: IntArray, start: Allocation, search: Search) -> None:
        taken = start.pairs[0] * slots.table.shape[1] + start.pairs[1]
        ascending = np.sort(np.append(pairs, taken))
        pairs = ascending[np.diff(ascending, prepend=-1) > 0]
        self._slots, self._pairs, self._search = slots, pairs, search
        self.network = network = slots.assignment.network(pairs)
        self._rows, self._items = np.divmod(pairs, slots.table.shape[1])
        padding = (0, len(network.tails) - len(pairs))
        self.values: FloatArray = np.pad(slots.table.take(pairs), padding)
        self.deciding: BoolArray = np.pad(slots.deciding[self._rows], padding)
        self.may_be_empty: BoolArray = np.pad(slots.may_be_empty[self._rows], padding)
        """The arcs of the slots that are worth 0 if none of them is used."""
        held = np.bincount(pairs.searchsorted(taken), minlength=len(pairs))
        lower, upper = (np.append(held, ends[len(pairs) :]) for ends in (network.lower, network.upper))
        flows = flow.circulation(evolve(network, lower=lower, upper=upper))
        assert not isinstance(flows, flow.Cut), "the start keeps the limits"
        self.flow = flows

    @property
    def free(self) -> BoolArray:
        return self.network.lower < self.network.upper

    @property
    def allocation(self) -> Allocation:
        held = self.flow[: len(self._pairs)] > 0
        return Allocation.from_pairs(len(self._slots.agents), self._rows[held], self._items[held])

    def minimise(self, costs: IntArray, margin: int = 0) -> IntArray:
        """Take a cheapest flow, fix the arcs whose reduced cost is past the margin, and return the reduced costs.

        No free arc's cost may exceed `network.safe_cost`. Raises TimeoutError.
        """
        network = self.network
        if self._search.remaining() <= _SECONDS_PER_ARC * np.count_nonzero(self.free):
            raise TimeoutError
        self.flow = flow.cheapest_circulation(network, costs)
        price = flow.potentials(network, costs, self.flow)
        reduced = costs + price[network.tails] - price[network.heads]
        self.fix(np.abs(reduced) > margin)
        return np.where(self.free, reduced, 0)

    def fix(self, arcs: BoolArray) -> None:
        """Keep the flow on these arcs as it is."""
        lower, upper = (np.where(arcs, self.flow, ends) for ends in (self.network.lower, self.network.upper))
        self.network = evolve(self.network, lower=lower, upper=upper)

    def fix_off_cycles(self) -> None:
        """Fix the arcs that lie on no cycle with room, since no other flow differs on them."""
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
