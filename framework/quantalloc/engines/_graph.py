"""The network of an assignment, on a shortlist of pairs.

Flow runs hub → agent → its good or bad node → item → hub. Limits on nested groups are trees of further nodes: those
on a group's total lie next to the hub, and those for each agent or item lie next to the pairs.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from quantalloc.engines.flow import Network
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import BoolArray, IntArray, union
from quantalloc.model.groups import GroupLimit
from quantalloc.model.limits import Limits

NO_GROUP = -1

Arcs = tuple[IntArray, IntArray, IntArray, IntArray]
"""Tails, heads, lower bounds and upper bounds."""


class Forest:
    """Nested groups over some agents or items. An owner is one for whom they all hold: the hub, an item or an agent."""

    def __init__(self, groups: Sequence[GroupLimit], members: int, owners: int) -> None:
        self.groups = sorted(groups, key=lambda group: -len(group.members))
        self.owners = owners
        self.leaf = np.full(members, NO_GROUP)
        """The smallest group of each member."""
        self.parent = np.full(len(self.groups), NO_GROUP)
        for number, group in enumerate(self.groups):
            if group.members.size:
                self.parent[number] = self.leaf[group.members[0]]
                self.leaf[group.members] = number

    @cached_property
    def required(self) -> IntArray:
        """The keys, group × owners + owner, whose lower limit is above 0."""
        owners = (np.flatnonzero(np.broadcast_to(group.least, self.owners)) for group in self.groups)
        return np.concatenate([number * self.owners + some for number, some in enumerate(owners)])

    def limits(self, keys: IntArray) -> tuple[IntArray, IntArray]:
        """The lower and upper limits of ascending keys."""
        least, most = np.empty((2, len(keys)), np.int64)
        starts = np.searchsorted(keys, np.arange(len(self.groups) + 1) * self.owners).tolist()
        for group, start, end in zip(self.groups, starts, starts[1:], strict=False):
            owners = keys[start:end] % self.owners
            least[start:end], most[start:end] = (
                group.least.take(owners, mode="clip"),
                group.most.take(owners, mode="clip"),
            )
        return least, most

    def binding(self, owners: IntArray, members: IntArray) -> IntArray:
        """The keys whose limits could stop a flow on these pairs. The others need no node."""
        groups, passed = self.leaf[members], []
        while (inside := groups != NO_GROUP).any():
            groups, owners = groups[inside], owners[inside]
            passed.append(groups * self.owners + owners)
            groups = self.parent[groups]
        ascending = np.sort(np.concatenate([*passed, np.zeros(0, np.int64)]))
        first = np.flatnonzero(np.diff(ascending, prepend=-1))
        keys, counts = ascending[first], np.diff(first, append=len(ascending))
        return union(self.required, keys[counts > self.limits(keys)[1]])


@frozen(eq=False)
class Tree:
    """The nodes of a forest in one network. They are numbered from `first`, in the order of their keys."""

    forest: Forest
    keys: IntArray
    first: int
    roots: IntArray
    """Each owner's own node."""

    def node(self, owners: IntArray, groups: IntArray) -> IntArray:
        """The node of each owner's group, or else of the nearest larger group that has one, or else the owner's."""
        nodes = self.roots[owners]
        waiting = np.flatnonzero(groups != NO_GROUP) if self.keys.size else self.keys
        groups = groups[waiting]
        while waiting.size:
            keys = groups * self.forest.owners + owners[waiting]
            positions = self.keys.searchsorted(keys)
            found = self.keys.take(positions, mode="clip") == keys
            nodes[waiting[found]] = self.first + positions[found]
            groups = self.forest.parent[groups]
            onward = ~found & (groups != NO_GROUP)
            waiting, groups = waiting[onward], groups[onward]
        return nodes

    def member_node(self, owners: IntArray, members: IntArray) -> IntArray:
        return self.node(owners, self.forest.leaf[members]) if self.keys.size else self.roots[owners]

    def arcs(self, outward: bool) -> Arcs:
        """An arc between each node and its parent, which leads `outward` from the owner or else back to it."""
        groups, owners = np.divmod(self.keys, self.forest.owners)
        own, parents = self.first + np.arange(len(self.keys)), self.node(owners, self.forest.parent[groups])
        least, most = self.forest.limits(self.keys)
        return (parents, own, least, most) if outward else (own, parents, least, most)


class NetworkPlan:
    """What all networks of one assignment share: the bounds, the groups, and the numbers of the main nodes."""

    def __init__(self, limits: Limits, need: IntArray, slack: IntArray, groups: Sequence[GroupLimit]) -> None:
        self.limits, self.need, self.slack = limits, need, slack
        self.n, self.m = n, m = len(limits.load_min), len(limits.copies_min)
        self.agents, self.good, self.bad = (1 + block * n + np.arange(n) for block in range(3))
        self.items = 1 + 3 * n + np.arange(m)
        self.main_nodes = 1 + 3 * n + m
        self.placed = int(min(limits.load_max.sum(), limits.copies_max.sum()))
        """The most pairs that an allocation can have."""

        def forest(of_items: bool, each: bool) -> Forest:
            own = [group for group in groups if (group.of_items, group.each) == (of_items, each)]
            return Forest(own, m if of_items else n, (n if of_items else m) if each else 1)

        self.has_groups = bool(groups)
        self.agent_totals, self.item_totals = forest(False, False), forest(True, False)
        self.agent_kinds, self.item_kinds = forest(False, True), forest(True, True)
        self.splits_pairs = bool(self.agent_kinds.groups or self.item_kinds.groups)
        """Whether an arc of a pair may begin or end at a group's node."""


class Graph:
    """The network on a shortlist. The arcs of the pairs come first, in the shortlist's order."""

    def __init__(self, layout: NetworkPlan, pairs: IntArray, good: BoolArray) -> None:
        self.layout, self.pairs = layout, pairs
        limits, n, m = layout.limits, layout.n, layout.m
        agents, items = np.divmod(pairs, m)
        self._nodes, hub = layout.main_nodes, np.zeros(1, np.int64)
        agent_totals, item_totals = (
            self._tree(forest, np.arange(len(forest.groups)), hub)
            for forest in (layout.agent_totals, layout.item_totals)
        )
        self._item_kinds = self._kinds(layout.item_kinds, agents[good], items[good], layout.good)
        self._agent_kinds = self._kinds(layout.agent_kinds, items, agents, layout.items)
        none = np.zeros(n, np.int64)
        arcs: list[Arcs] = [
            (*self.ends(agents, items, good), limits.forced_table.take(pairs), np.ones_like(pairs)),
            (agent_totals.member_node(none, np.arange(n)), layout.agents, limits.load_min, limits.load_max),
            (layout.agents, layout.good, layout.need, limits.load_max),
            (layout.agents, layout.bad, none, layout.slack),
            (
                layout.items,
                item_totals.member_node(np.zeros(m, np.int64), np.arange(m)),
                limits.copies_min,
                limits.copies_max,
            ),
        ]
        self._trees = {agent_totals: True, item_totals: False, self._item_kinds: True, self._agent_kinds: False}
        arcs += [tree.arcs(outward) for tree, outward in self._trees.items() if tree.keys.size]
        tails, heads, lower, upper = map(np.concatenate, zip(*arcs, strict=True))
        self.network = Network(
            nodes=self._nodes,
            tails=tails,
            heads=heads,
            lower=lower,
            # No arc can carry more than all pairs, and a smaller number cannot overflow.
            upper=np.minimum(upper, np.maximum(lower, layout.placed + 1)) if layout.has_groups else upper,
            longest_cycle=self._nodes if layout.has_groups else min(self._nodes, 6 * n + 4, 4 * m + 8),
        )

    def _kinds(self, forest: Forest, owners: IntArray, members: IntArray, roots: IntArray) -> Tree:
        return self._tree(forest, forest.binding(owners, members) if forest.groups else roots[:0], roots)

    def _tree(self, forest: Forest, keys: IntArray, roots: IntArray) -> Tree:
        self._nodes += len(keys)
        return Tree(forest, keys, self._nodes - len(keys), roots)

    def ends(self, agents: IntArray, items: IntArray, good: BoolArray) -> tuple[IntArray, IntArray]:
        """The tail and the head that any pairs would have in this network."""
        return self.tails(agents, items, good), self.heads(agents, items)

    def tails(self, agents: IntArray, items: IntArray, good: BoolArray) -> IntArray:
        return np.where(good, self._item_kinds.member_node(agents, items), self.layout.bad[agents])

    def heads(self, agents: IntArray, items: IntArray) -> IntArray:
        return self._agent_kinds.member_node(items, agents)

    def tight_limits(self, price: IntArray, best: Allocation) -> tuple[BoolArray, BoolArray, tuple[GroupLimit, ...]]:
        """The loads and copies that optima at these prices may vary, and the groups with all other counts fixed."""
        layout, first = self.layout, len(self.pairs)
        is_free = price[self.network.tails[first:]] == price[self.network.heads[first:]]
        loads, good, _, copies = np.split(is_free[: 3 * layout.n + layout.m], layout.n * np.arange(1, 4))
        groups = []
        for tree in self._trees:
            own, parents, _, _ = tree.arcs(outward=False)
            numbers, owners = np.divmod(tree.keys[price[own] != price[parents]], tree.forest.owners)
            for number, group in enumerate(tree.forest.groups):
                counts = group.counts(best, layout.m)
                is_fixed = np.isin(np.arange(len(counts)), owners[numbers == number])
                least, most = (np.where(is_fixed, counts, end) for end in (group.least, group.most))
                groups.append(evolve(group, least=least, most=most))
        return loads & good, copies, tuple(groups)

    def carried_over(self, price: IntArray) -> IntArray:
        """Another network's prices, as a guess at this one's: a group's node starts at its owner's price."""
        owners = [tree.roots[tree.keys % tree.forest.owners] for tree in self._trees]
        return np.concatenate([price[: self.layout.main_nodes], price[np.concatenate(owners)]])
