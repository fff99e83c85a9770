"""From one numbering of the agents and items to another, which may lack some of the agents or have more."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import IntArray
from quantalloc.model.groups import GroupLimit
from quantalloc.model.limits import Limits
from quantalloc.model.listing import Listing
from quantalloc.model.pair_table import DenseTable, PairTable, SparseTable

ABSENT = -1
"""The index of an agent in a numbering that lacks it. Such an agent holds nothing."""

_BLOCK_CELLS = 1 << 15


@frozen(eq=False)
class Renumbering:
    """Each method takes something in the old numbering, and gives it in the new one.

    >>> renumbering = Renumbering(agents=np.array([2, 0]), items=np.array([1, 0]), old_agent_count=3)
    >>> renumbering.allocation(Allocation([[0], [], [1]]))
    Allocation([[0], [1]])
    >>> renumbering.inverse.allocation(_)
    Allocation([[0], [], [1]])
    """

    agents: IntArray
    """Each new agent's old index."""
    items: IntArray
    old_agent_count: int

    @cached_property
    def inverse(self) -> Renumbering:
        """The way back. Its `agents` and `items` are each old one's new index."""
        agents, present = np.full(self.old_agent_count, ABSENT), self.agents != ABSENT
        agents[self.agents[present]] = np.flatnonzero(present)
        inverse = Renumbering(agents, np.argsort(self.items), len(self.agents))
        object.__setattr__(inverse, "inverse", self)
        return inverse

    @cached_property
    def left_out(self) -> IntArray:
        """The old agents that have no new index."""
        return np.flatnonzero(self.inverse.agents == ABSENT)

    @cached_property
    def as_lists(self) -> tuple[list[int], list[int]]:
        """`agents` and `items` as lists, which are quicker for one index at a time."""
        return self.agents.tolist(), self.items.tolist()

    def some_agents(self, agents: Any) -> IntArray:
        """Those of them that have a new index, in ascending order."""
        new: IntArray = self.inverse.agents[np.asarray(agents, np.int64)]
        return np.sort(new[new != ABSENT])

    def some_items(self, items: Any) -> IntArray:
        return np.sort(self.inverse.items[np.asarray(items, np.int64)])

    def per_agent(self, entries: NDArray[Any]) -> NDArray[Any]:
        """An array with an entry for each agent. A new agent's entry is 0."""
        return np.where(self.agents == ABSENT, 0, entries[self.agents])

    def allocation(self, allocation: Allocation) -> Allocation:
        old_agents, old_items = allocation.pairs
        agents, items = self.inverse.agents[old_agents], self.inverse.items[old_items]
        if self.left_out.size:
            agents, items = agents[agents != ABSENT], items[agents != ABSENT]
        return Allocation.from_pairs(len(self.agents), agents, items)

    def table(self, table: PairTable, new_rows: bool | float = False) -> PairTable:
        """A copy of the table. A new agent's row is filled with `new_rows`."""
        shape = len(self.agents), len(self.items)
        if isinstance(table, SparseTable):
            pairs, entries = table.listing.pairs, table.entries
            if table.stored:
                agents = self.inverse.agents[table.listing.agents]
                pairs = agents * shape[1] + self.inverse.items[table.listing.items]
                # The pairs of those who are left out are negative, and so come first.
                order = np.argsort(pairs)[np.count_nonzero(agents == ABSENT) :]
                pairs, entries = pairs[order], entries[order]
            rest = np.where(self.agents == ABSENT, new_rows, table.rest[self.agents])
            return SparseTable(Listing(shape, pairs), entries, rest)
        whole, step = np.empty(shape, table.dense.dtype), max(1, _BLOCK_CELLS // shape[1])
        # A few rows at a time stay in the cache, which is several times faster than one gather.
        for top in range(0, shape[0], step):
            table.dense[self.agents[top : top + step]].take(self.items, 1, out=whole[top : top + step], mode="clip")
        whole[self.agents == ABSENT] = new_rows
        return DenseTable(whole)

    def limits(self, limits: Limits) -> Limits:
        """If the limits give an item to an agent who is left out, no allocation keeps the new ones."""
        groups = [self._group(group) for group in limits.groups]
        if not self.can_leave_out(limits):
            groups.append(GroupLimit(of_items=True, members=np.arange(len(self.items)), least=1, most=0))
        return Limits(
            load_min=self.per_agent(limits.load_min),
            load_max=self.per_agent(limits.load_max),
            copies_min=limits.copies_min[self.items],
            copies_max=limits.copies_max[self.items],
            allowed=self.table(limits.allowed_table, new_rows=True),
            forced=self.table(limits.forced_table),
            groups=tuple(group for group in groups if group.members.size),
        )

    def can_leave_out(self, limits: Limits) -> bool:
        """Whether the limits let those who are left out go without items."""
        if not (out := self.left_out).size:
            return True

        def needs_them(group: GroupLimit) -> bool:
            if group.of_items:
                return group.each and bool(np.broadcast_to(group.least, self.old_agent_count)[out].any())
            return bool(group.least.any()) and not self.some_agents(group.members).size

        needs = np.maximum(limits.load_min, limits.forced_table.count(1))
        return not (needs[out].any() or any(map(needs_them, limits.groups)))

    def _group(self, group: GroupLimit) -> GroupLimit:
        members = self.some_items(group.members) if group.of_items else self.some_agents(group.members)
        others = self.agents if group.of_items else self.items
        least, most = (end[others] if end.size > 1 else end for end in (group.least, group.most))
        return evolve(group, members=members, least=least, most=most)
