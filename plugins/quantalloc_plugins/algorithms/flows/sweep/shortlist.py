"""Which pairs are arcs of the network. The list starts with each agent's best pairs, and grows on demand.

When a path is blocked by a cut, unlisted pairs that cross the cut are added. Only the rows or columns of the table
on the searched side of the cut are read, so a sparse table is never built whole.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from quantalloc import BoolArray, FloatArray, IntArray, PairTable, Search
from quantalloc_plugins.algorithms.flows.sweep.choices import OpenStops
from quantalloc_plugins.algorithms.flows.sweep.network import NOTHING, LevelNetwork
from quantalloc_plugins.algorithms.flows.sweep.residual import CutSide

# An agent starts with twice its likely load of pairs, and this many more.
_SPARE_PAIRS = 6
# All of an agent's good pairs are listed once they number at most this many times the pairs that it started with.
_WHOLE_ROW = 4
# This many rows or columns are read at a time. The path search resumes as soon as a batch gives a new pair.
_LINES = 16

Pairs = tuple[IntArray, IntArray, FloatArray]
"""Agents, items and values."""
Reserve = dict[int, list[tuple[float, bool]]]
"""For some agents, their best unlisted pairs to the sink's side of a cut. Each has its value, and whether its tail
would be on the source's side if it were good."""


class Shortlist:
    """Adds pairs to a network. Raises TimeoutError at the search's deadline."""

    def __init__(self, network: LevelNetwork, choices: OpenStops, search: Search) -> None:
        self._network, self._choices, self._search = network, choices, search
        problem, limits = network.problem, network.problem.limits
        loads = np.clip(-(-int(limits.copies_max.sum()) // problem.n), limits.load_min, limits.load_max)
        self._widths: IntArray = np.maximum(2 * loads + _SPARE_PAIRS, 1)
        self._unlisted = [np.inf] * problem.n
        """For each agent, an upper limit on the value of its unlisted pairs."""
        self._short_rows: dict[int, int] = {}
        """The agents whose good pairs a scan found to be few, and how many those are."""
        for agent, width in enumerate(self._widths.tolist()):
            self._check_time()
            self._list_best(agent, width)

    def extend(self, side: CutSide) -> Reserve | None:
        """List some pairs that cross a cut, and return None.

        If no pair crosses it, the cut holds for the whole table. Then return the unlisted pairs that might cross it
        if their agents stopped lower.
        """
        network, found = self._network, []
        lines = self._rows(side) if side.of_source else self._columns(side)
        while batch := list(islice(lines, _LINES)):
            self._check_time()
            agents, items, values = map(np.concatenate, zip(*batch, strict=True))
            to_sink, if_good, if_bad = self._sides(side, agents, items)
            is_good = values >= np.minimum(network.stops[agents], network.level)
            crossing = np.flatnonzero(to_sink & np.where(is_good, if_good, if_bad))
            if crossing.size:
                lines_of = agents if side.of_source else items
                chosen = crossing[_leading(lines_of[crossing], values[crossing], self._widths[agents[crossing]])]
                for pair in zip(agents[chosen].tolist(), items[chosen].tolist(), values[chosen].tolist(), strict=True):
                    network.add_pair(*pair)
                return None
            kept = to_sink & (values >= self._choices.floors(agents))
            found.append((agents[kept], values[kept], if_good[kept]))
        reserve: Reserve = defaultdict(list)
        if found:
            agents, values, if_good = map(np.concatenate, zip(*found, strict=True))
            # An agent cannot use more pairs than about twice its load, so further ones would not change the cut's row.
            best = _leading(2 * agents + if_good, values, 2 * network.problem.limits.load_max[agents] + 2)
            marked = zip(values[best].tolist(), if_good[best].tolist(), strict=True)
            for agent, entry in zip(agents[best].tolist(), marked, strict=True):
                reserve[agent].append(entry)
        return reserve

    def has_read(self, side: CutSide, agent: int) -> bool:
        """Whether an agent's unlisted pairs were read. A rising agent's are not if its good node is with the sink."""
        network = self._network
        if side.of_source or network.has_kinds:
            return True
        return side.with_source(network.first_good + agent) or bool(network.stops[agent] < np.inf)

    def complete_short_rows(self) -> None:
        """List all the good pairs of the agents who were found to have few, which saves reading their rows again."""
        while self._short_rows:
            self._list_best(*self._short_rows.popitem())

    def _rows(self, side: CutSide) -> Iterator[Pairs]:
        """For each agent on the source's side, the unlisted pairs that may matter."""
        network = self._network
        for agent in network.agents_in(side):
            lowest = min([network.level_of(agent), *self._choices.stops_of(agent)])
            floor = -np.inf if network.bad_with_source(agent, side) else lowest
            if self._unlisted[agent] < floor or self._unlisted[agent] == -np.inf:
                continue
            items, values = network.row(agent, floor)
            good = int(np.count_nonzero(values >= lowest))
            if self._unlisted[agent] >= lowest and good <= _WHOLE_ROW * self._widths[agent]:
                self._short_rows[agent] = good
            listed = [
                item for item, arc in network.arcs[agent].items() if item != NOTHING and network.pair[arc][1] >= floor
            ]
            wanted = np.ones(len(items), np.bool_)
            wanted[items.searchsorted(listed)] = False
            yield np.full(np.count_nonzero(wanted), agent), items[wanted], values[wanted]

    def _columns(self, side: CutSide) -> Iterator[Pairs]:
        """For each item on the sink's side, the unlisted pairs that may matter."""
        network, problem = self._network, self._network.problem
        if not (items := network.items_in(side)):
            return
        marks = side.marks(network.first_item + problem.m)
        read = ~marks[network.first_good : network.first_bad] | network.has_kinds | (network.stops < np.inf)
        takes_bad = ~marks[network.first_bad : network.first_item] & (network.slack > 0)
        floors = np.where(takes_bad, -np.inf, np.where(read, self._choices.floors(np.arange(problem.n)), np.inf))
        for item in items:
            agents = self._takers(item)
            values = problem.value_table.at(agents, item)
            wanted = values >= floors[agents]
            wanted[agents.searchsorted(network.takers[item])] = False
            yield agents[wanted], np.full(np.count_nonzero(wanted), item), values[wanted]

    def _sides(self, side: CutSide, agents: IntArray, items: IntArray) -> tuple[BoolArray, BoolArray, BoolArray]:
        """Three marks for each pair, which together say whether it crosses the cut.

        Its head is on the sink's side; as a good pair, its tail is on the source's side; and the same as a bad pair.
        """
        network = self._network
        with_source = side.marks(len(network.residual.ahead)) == side.of_source
        heads = network.agent_kinds.existing(network.first_item + items, agents)
        tails = network.item_kinds.existing(network.first_good + agents, items)
        if_bad = with_source[network.first_bad + agents] & (network.slack[agents] > 0)
        return ~with_source[heads], with_source[tails], if_bad

    def _list_best(self, agent: int, count: int) -> None:
        """List an agent's `count` best pairs. Blank pairs are listed only when they cross a cut."""
        blank = self._network.blank
        items, values = self._network.row(agent, math.nextafter(blank, math.inf))
        if len(values) > count:
            # Each agent breaks ties from a different item onwards, so that agents do not all list the same items.
            turned = np.roll(np.arange(len(values)), -(agent * count % len(values)))
            near = turned[values[turned] >= np.partition(values, -count - 1)[-count - 1]]
            items, values = items[near], values[near]
        best = np.argsort(-values, kind="stable")
        self._unlisted[agent] = values.item(best[count]) if len(best) > count else blank
        for item, value in zip(items[best[:count]].tolist(), values[best[:count]].tolist(), strict=True):
            if item not in self._network.arcs[agent]:
                self._network.add_pair(agent, item, value)

    def _takers(self, item: int) -> IntArray:
        if self._by_item is not None:
            return self._by_item.partners(item)
        problem = self._network.problem
        return np.flatnonzero(problem.limits.allowed_table.at(np.arange(problem.n), item))

    @cached_property
    def _by_item(self) -> PairTable | None:
        """The allowed pairs by item, if they are just some listed pairs of a sparse table."""
        allowed = self._network.problem.limits.allowed_table
        return allowed.transposed() if allowed.marked <= allowed.stored < allowed.size else None

    def _check_time(self) -> None:
        if self._search.expired():
            raise TimeoutError


def _leading(groups: IntArray, values: FloatArray, most: IntArray) -> IntArray:
    """The positions of each group's highest values: those whose rank in the group is below their `most`."""
    order = np.lexsort((-values, groups))
    ranks = np.arange(len(order)) - groups[order].searchsorted(groups[order])
    return order[ranks < most[order]]
