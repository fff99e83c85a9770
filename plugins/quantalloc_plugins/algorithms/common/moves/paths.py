"""Augmenting paths: get one agent an item, and have the others make up for it among themselves.

The agent takes an item from its holder, who takes another in its place, and so on, until someone takes an item
that the first agent gives up. Once along the way the path may pass through the hub, which is the flow network's
source and sink in one node: there one load or item count falls, and another rises. Nobody on the path falls below
their level.
"""

import heapq
import math
import time
from bisect import bisect_left
from collections import deque

import numpy as np

from quantalloc import BoolArray, FloatArray, Search
from quantalloc_plugins.algorithms.common.moves.bundles import NOTHING, UNASSIGNED, Bundles, Trade
from quantalloc_plugins.algorithms.common.moves.judge import Judge

_REPORT_SECONDS = 0.5


class Paths:
    """A breadth-first search for one agent. What a failed search has seen is skipped by the next."""

    def __init__(
        self, bundles: Bundles, levels: FloatArray | None, agent: int, given: list[int], may_grow: bool
    ) -> None:
        """The agent may give up one of `given`, or nothing if it may grow. Without levels, any item will do."""
        m = bundles.problem.m
        self._bundles, self._levels, self._agent = bundles, levels, agent
        self._goals = np.array([item for item in given if (agent, item) not in bundles.locked], np.int64)
        self._may_grow = may_grow
        self.unseen = np.ones(m, np.bool_)
        # Who takes each item and what they give up for it. The last entry, at index NOTHING, is the hub's.
        self._taker, self._instead = np.empty((2, m + 1), np.int64)
        self._spare = bundles.copies < bundles.problem.limits.copies_max
        self._hub_seen = False
        self._losses: set[tuple[int, bool]] = set()
        self._took_anything: dict[int, bool] = {}
        self._queue: deque[int] = deque()

    def taking(self, items: BoolArray) -> list[Trade] | None:
        """The trades by which the agent takes one of these items, which must be open to it."""
        return self._search(self._reach(items, self._agent, NOTHING))

    def taking_item(self, item: int) -> list[Trade] | None:
        only = np.zeros_like(self.unseen)
        only[item] = True
        return self.taking(only)

    def shrinking(self) -> list[Trade] | None:
        """The trades by which the agent gives up an item and takes none."""
        return self._search(self._reach_hub(self._agent, NOTHING))

    def _search(self, end: int | None) -> list[Trade] | None:
        while end is None and self._queue:
            item = self._queue.popleft()
            end = self._from_hub() if item == NOTHING else self._from_item(item)
        if end is None:
            return None
        trades, item = [], end
        while (taker := int(self._taker[item])) != self._agent:
            given = int(self._instead[item])
            if taker != UNASSIGNED:
                trades.append((taker, given, item))
            item = given
        return [*trades, (self._agent, end, item)]

    def _from_item(self, item: int) -> int | None:
        bundles, levels = self._bundles, self._levels
        for holder in bundles.holders[item]:
            # Try one bad item and one good item for each holder, since any others would lead to the same items.
            loss = (holder, levels is not None and bundles.problem.values.item(holder, item) < levels.item(holder))
            if loss not in self._losses and (holder, item) not in bundles.locked:
                self._losses.add(loss)
                if (end := self._replace(holder, item)) is not None:
                    return end
        return None

    def _from_hub(self) -> int | None:
        bundles = self._bundles
        end = self._reach(bundles.copies > bundles.problem.limits.copies_min, UNASSIGNED, NOTHING)
        for agent, (items, most) in enumerate(zip(bundles.items, bundles.load_max, strict=True)):
            # If the path reached the hub by making an agent's bundle smaller, it must not leave the hub by that agent.
            if end is None and len(items) < most and agent != self._taker[NOTHING]:
                end = self._replace(agent, NOTHING)
        return end

    def _replace(self, agent: int, lost: int) -> int | None:
        """Extend the search to each item that the agent could take in place of the lost one, and keep its level."""
        if agent == self._agent:
            return None
        bundles, level = self._bundles, -math.inf if self._levels is None else self._levels.item(agent)
        row = bundles.problem.values[agent]
        size, bad = len(bundles.items[agent]), bisect_left(bundles.worth[agent], level)
        if lost != NOTHING:
            size, bad = size - 1, bad - int(row[lost] < level)
            may_shrink = size >= bundles.load_min[agent] and excess(bundles, agent, level, size, bad) <= 0
            if may_shrink and (end := self._reach_hub(agent, lost)) is not None:
                return end
        anything = self._levels is None or bad < bundles.slack(agent, size + 1)
        if anything <= self._took_anything.get(agent, -1):
            return None
        self._took_anything[agent] = anything
        return self._reach(bundles.open[agent] if anything else bundles.open[agent] & (row >= level), agent, lost)

    def _reach(self, items: BoolArray, taker: int, instead: int) -> int | None:
        goals = self._goals[items[self._goals]]
        new = goals[:1] if goals.size else (items & self.unseen).nonzero()[0]
        self._taker[new], self._instead[new] = taker, instead
        if goals.size:
            return int(goals[0])
        self.unseen[new] = False
        self._queue.extend(new.tolist())
        spare = new[self._spare[new]]
        return self._reach_hub(UNASSIGNED, int(spare[0])) if spare.size else None

    def _reach_hub(self, taker: int, instead: int) -> int | None:
        if self._hub_seen:
            return None
        self._hub_seen = True
        self._taker[NOTHING], self._instead[NOTHING] = taker, instead
        self._queue.append(NOTHING)
        return NOTHING if self._may_grow and taker != self._agent else None


def excess(bundles: Bundles, agent: int, level: float, size: int, bad: int) -> int:
    """How many bad items too many a bundle has for the level. An empty one is worth 0."""
    return bad - bundles.slack(agent, size) if size else int(level > 0)


def raise_levels(bundles: Bundles, search: Search, *, leximin: bool, only_worst: bool = False) -> None:
    """Raise quantile values from the lowest up, until no path raises any, and report the allocation.

    Nobody loses by it, except that under `leximin` the better-off may fall to just above the agent being raised.
    """
    waiting = [(value, agent) for agent, value in enumerate(bundles.value.tolist())]
    heapq.heapify(waiting)
    judge, reported = Judge(bundles), time.monotonic()
    while waiting and not search.expired():
        if time.monotonic() > reported + _REPORT_SECONDS:
            search.report(bundles.allocation())
            reported = time.monotonic()
        value, agent = heapq.heappop(waiting)
        if value != bundles.value[agent]:
            continue
        level = math.nextafter(value, math.inf)
        levels = np.minimum(bundles.value, level) if leximin else bundles.value
        while bundles.value[agent] < level and not search.expired():
            trades = _step(bundles, levels, agent, level)
            before = {trader: bundles.value[trader] for trader, _, _ in trades or ()}
            if not trades or not judge.attempt(trades):
                break
            for trader, was in before.items():
                if bundles.value[trader] != was:
                    heapq.heappush(waiting, (float(bundles.value[trader]), trader))
        if only_worst and bundles.value[agent] < level:
            break
    search.report(bundles.allocation())


def _step(bundles: Bundles, levels: FloatArray, agent: int, level: float) -> list[Trade] | None:
    """Trades that bring the agent one bad item closer to the level."""
    size, bad = len(bundles.items[agent]), bisect_left(bundles.worth[agent], level)
    now = excess(bundles, agent, level, size, bad)
    may_grow = size < bundles.load_max[agent] and excess(bundles, agent, level, size + 1, bad) < now
    # The agent offers its best bad item first, since other agents are the most likely to accept that one.
    paths = Paths(bundles, levels, agent, bundles.items[agent][:bad][::-1], may_grow)
    if trades := paths.taking(bundles.open[agent] & (bundles.problem.values[agent] >= level)):
        return trades
    may_shrink = size > bundles.load_min[agent] and excess(bundles, agent, level, size - 1, bad - 1) < now
    return paths.shrinking() if may_shrink else None
