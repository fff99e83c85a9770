"""The threshold flow, kept valid while the agents' levels change.

Flow runs hub → agent → its good or bad node → item → hub, with a tree of nodes for each sort of nested groups. Only a
shortlist of pairs are arcs. An agent that may stay empty takes a stand-in item worth 0, whose arc leads straight back.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from quantalloc import Allocation, FloatArray, GroupLimit, IntArray, Problem
from quantalloc_plugins.algorithms.flows.own_levels import usual_value
from quantalloc_plugins.algorithms.flows.sweep.residual import CutSide, Residual
from quantalloc_plugins.forms import slacks

HUB = 0
NOTHING = -1
"""The index of the stand-in item, which an agent with an empty bundle holds."""
RISING = math.inf
"""In `stops`, it marks an agent who has not stopped."""
_NO_GROUP = -1


class GroupTree:
    """The nodes and arcs that enforce nested group limits of one sort.

    The limits apply once for each owner: the hub for limits on totals, or else each agent or each item. A group's node
    is made when a pair first needs it. Until then its members are treated as members of the next larger group.
    """

    def __init__(self, residual: Residual, groups: list[GroupLimit], members: int, outward: bool) -> None:
        self._residual, self._outward = residual, outward
        self.groups = sorted(groups, key=lambda group: -len(group.members))
        leaf, self._parent = np.full(members, _NO_GROUP), []
        for number, group in enumerate(self.groups):
            self._parent.append(int(leaf[group.members[0]]) if group.members.size else _NO_GROUP)
            leaf[group.members] = number
        self._leaf: list[int] = leaf.tolist()
        self._nodes: dict[tuple[int, int], int] = {}
        self._arcs: dict[int, int] = {}
        """Each node's arc to or from the next larger group."""
        self.owner_of: dict[int, int] = {}

    def existing(self, roots: IntArray, members: IntArray) -> IntArray:
        """For each member, the node of its smallest group that has a node yet, or else the owner's node in `roots`."""
        if not self.groups:
            return roots
        return np.array(list(map(self._existing, roots.tolist(), members.tolist())), np.int64)

    def _existing(self, root: int, member: int) -> int:
        group = self._leaf[member]
        while group != _NO_GROUP and (root, group) not in self._nodes:
            group = self._parent[group]
        return self._nodes.get((root, group), root)

    def made(self, root: int, owner: int, member: int, flow: int) -> int:
        """The node of a member's smallest group, made if need be. Adds `flow` on the path from there to `root`."""
        if self._leaf[member] == _NO_GROUP:
            return root
        node = lowest = self._node(root, owner, self._leaf[member])
        while flow and node != root:
            self._residual.push(arc := self._arcs[node], flow)
            node = (self._residual.tail if self._outward else self._residual.head)[arc]
        return lowest

    def _node(self, root: int, owner: int, group: int) -> int:
        if group == _NO_GROUP:
            return root
        if (root, group) not in self._nodes:
            parent, limit = self._node(root, owner, self._parent[group]), self.groups[group]
            node = self._nodes[root, group] = self._residual.add_node()
            least, most = (int(end.take(owner, mode="clip")) for end in (limit.least, limit.most))
            ends = (parent, node) if self._outward else (node, parent)
            self._arcs[node], self.owner_of[node] = self._residual.add_arc(*ends, least, most), owner
        return self._nodes[root, group]


class LevelNetwork:
    """An allocation in which each agent reaches its level: the sweep's level, or its own stop if that is lower."""

    def __init__(self, problem: Problem, start: Allocation) -> None:
        self.problem, limits, n, m = problem, problem.limits, problem.n, problem.m
        self.first_good, self.first_bad, self.first_item = 1 + n, 1 + 2 * n, 1 + 3 * n
        self.residual = residual = Residual(self.first_item + m)
        self.level = -math.inf
        self.stops: FloatArray = np.full(n, RISING)
        self.arcs: list[dict[int, int]] = [{} for _ in range(n)]
        """Each agent's shortlist: the arc for each item."""
        self.takers: list[list[int]] = [[] for _ in range(m)]
        """The agents who have each item on their shortlists."""
        self.pair: dict[int, tuple[int, float, int]] = {}
        """For each pair's arc: the agent, the value, and the node that is its tail while the pair is good."""
        self._good_at: dict[float, list[int]] = defaultdict(list)
        self._coming: list[float] = []
        table, allowed = problem.value_table, limits.allowed_table
        self.blank = usual_value(table) if allowed.marked > table.stored else -math.inf
        """What the pairs that a sparse table leaves out are worth, if they are allowed."""
        self._above_blanks = (
            allowed & table.map(lambda values: values > self.blank) if self.blank > -math.inf else allowed
        )

        def tree(of_items: bool, each: bool) -> GroupTree:
            own = [group for group in limits.nested_groups if (group.of_items, group.each) == (of_items, each)]
            return GroupTree(residual, own, m if of_items else n, outward=of_items == each)

        agent_totals, item_totals = tree(False, False), tree(True, False)
        self.item_kinds, self.agent_kinds = tree(True, True), tree(False, True)
        least, most = np.maximum(limits.load_min, 1), np.maximum(limits.load_max, 1)
        self.slack: IntArray = slacks(problem, most)
        self.has_kinds = bool(self.item_kinds.groups or self.agent_kinds.groups)
        self.agent_arcs: list[tuple[int, int, int]] = []
        """Each agent's three arcs: the one that carries its load, and those to its good and its bad node."""
        self.split_arcs: set[int] = set()
        """The arcs that lead from agents to their good and bad nodes."""
        counts = (least, most, least - slacks(problem, least), self.slack, start.loads)
        for agent, (low, high, need, slack, load) in enumerate(np.column_stack(counts).tolist()):
            source, node, flow = agent_totals.made(HUB, 0, agent, load), 1 + agent, max(load, 1)
            own = (
                residual.add_arc(source, node, low, high, flow),
                residual.add_arc(node, self.first_good + agent, need, high, flow),
                residual.add_arc(node, self.first_bad + agent, 0, slack),
            )
            self.agent_arcs.append(own)
            self.split_arcs.update(own[1:])
            if limits.load_min[agent] == 0:
                forced = int(limits.load_max[agent] == 0)
                self._add(agent, NOTHING, 0.0, (self.first_good + agent, source), forced, int(load == 0))
        counts_of_items = np.column_stack([limits.copies_min, limits.copies_max, start.copies(m)])
        for item, (low, high, copies) in enumerate(counts_of_items.tolist()):
            residual.add_arc(self.first_item + item, item_totals.made(HUB, 0, item, copies), low, high, copies)
        held = (*start.pairs, problem.value_table.at(*start.pairs), limits.forced_table.at(*start.pairs))
        for agent, item, value, forced in zip(*(column.tolist() for column in held), strict=True):
            self.add_pair(agent, item, value, int(forced), flow=1)

    def level_of(self, agent: int) -> float:
        return min(self.stops.item(agent), self.level)

    def row(self, agent: int, floor: float) -> tuple[IntArray, FloatArray]:
        """An agent's allowed items that are worth at least `floor`, in order of index, and their values."""
        items = (self._above_blanks if floor > self.blank else self.problem.limits.allowed_table).partners(agent)
        values = self.problem.value_table.at(agent, items)
        return items[values >= floor], values[values >= floor]

    def add_pair(self, agent: int, item: int, value: float, forced: int = 0, flow: int = 0) -> None:
        tail = self.item_kinds.made(self.first_good + agent, agent, item, flow)
        head = self.agent_kinds.made(self.first_item + item, item, agent, flow)
        self.takers[item].append(agent)
        self._add(agent, item, value, (tail, head), forced, flow)

    def _add(self, agent: int, item: int, value: float, ends: tuple[int, int], forced: int, flow: int) -> None:
        arc = self.arcs[agent][item] = self.residual.add_arc(*ends, forced, 1, flow)
        self.pair[arc] = (agent, value, ends[0])
        if value < self.level_of(agent):
            self.turn_bad(arc, agent)
        elif value >= self.level:
            if value not in self._good_at:
                heapq.heappush(self._coming, value)
            self._good_at[value].append(arc)

    def next_level(self) -> tuple[float, list[int]] | None:
        """Raise the level just past the lowest value of a good pair that a rising agent holds.

        Returns that value and its holders, who are stopped there until they are lifted. None if all have stopped.
        """
        flow = self.residual.flow
        while self._coming:
            value = heapq.heappop(self._coming)
            self.level = math.nextafter(value, math.inf)
            arcs = [(arc, self.pair[arc][0]) for arc in self._good_at.pop(value)]
            held = Counter(agent for arc, agent in arcs if flow[arc] and self.stops[agent] == RISING)
            # Lifting the agents with the fewest items to replace first tends to let more of them rise.
            holders = sorted(held, key=held.__getitem__)
            for agent in holders:
                self.stops[agent] = value
            for arc, agent in arcs:
                if self.stops[agent] == RISING:
                    self.turn_bad(arc, agent)
            if holders:
                return value, holders
        return None

    def turn_bad(self, arc: int, agent: int) -> None:
        """Move a pair's arc to the agent's bad node.

        If the pair is held, the caller must restore the flow by sending a unit from the old tail to the bad node.
        """
        self.residual.hide(arc)
        self.residual.tail[arc] = self.first_bad + agent
        if self.slack[agent] or self.residual.flow[arc]:
            self.residual.show(arc)

    def turn_good(self, arc: int) -> None:
        self.residual.hide(arc)
        self.residual.tail[arc] = self.pair[arc][2]
        self.residual.show(arc)

    def misjudged(self, agent: int) -> Iterator[int]:
        """The agent's pairs that count as good though they lie below its level, or as bad though they reach it."""
        level, tail, bad = self.level_of(agent), self.residual.tail, self.first_bad + agent
        return (arc for arc in self.arcs[agent].values() if (self.pair[arc][1] < level) != (tail[arc] == bad))

    def lower(self, agent: int, stop: float) -> None:
        """Give an agent a lower stop. Its bundle already reaches that level, so no path is needed."""
        self.stops[agent], residual = stop, self.residual
        for arc in list(self.misjudged(agent)):
            if residual.tail[arc] == self.first_bad + agent:
                self.turn_good(arc)
                if residual.flow[arc]:
                    _, to_good, to_bad = self.agent_arcs[agent]
                    residual.push(to_good, 1)
                    residual.push(to_bad, -1)

    def agent_of(self, arc: int) -> int | None:
        """The agent to whom an arc belongs: one of its pairs, its load, or its limit on a kind of item."""
        if arc in self.pair:
            return self.pair[arc][0]
        head = self.residual.head[arc]
        return head - 1 if HUB < head < self.first_good else self.item_kinds.owner_of.get(head)

    def agents_in(self, side: CutSide) -> list[int]:
        """The agents with a good, bad or group's node among a side's nodes."""
        first, last, owners, n = self.first_good, self.first_item, self.item_kinds.owner_of, self.problem.n
        agents = [(node - first) % n for node in side.nodes if first <= node < last]
        return list(dict.fromkeys(agents + [owners[node] for node in side.nodes if node in owners]))

    def items_in(self, side: CutSide) -> list[int]:
        """The items with their own or a group's node among a side's nodes."""
        first, last, owners = self.first_item, self.first_item + self.problem.m, self.agent_kinds.owner_of
        items = [node - first for node in side.nodes if first <= node < last]
        return list(dict.fromkeys(items + [owners[node] for node in side.nodes if node in owners]))

    def bad_with_source(self, agent: int, side: CutSide) -> bool:
        """Whether an agent's bad node is on the source's side. An agent without slack never uses that node."""
        return side.with_source(self.first_bad + agent) and bool(self.slack[agent])

    def allocation(self) -> Allocation:
        flow = self.residual.flow
        held = [
            (agent, item)
            for agent, arcs in enumerate(self.arcs)
            for item, arc in arcs.items()
            if flow[arc] and item != NOTHING
        ]
        return Allocation.from_pairs(self.problem.n, *np.array(held, np.int64).reshape(-1, 2).T)
