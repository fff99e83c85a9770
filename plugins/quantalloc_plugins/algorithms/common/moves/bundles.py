"""An allocation that is changed in place, one pair at a time."""

import math
from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from quantalloc import Allocation, Problem
from quantalloc_plugins.forms import is_order_statistic, statistic

NOTHING = -1
"""In a trade, in place of an item."""
UNASSIGNED = -2
"""In place of an agent: the item comes from, or goes to, the unassigned copies."""

Trade = tuple[int, int, int]
"""An agent, the item that it gives up, and the item that it takes."""


class Bundles:
    """Each agent's items from worst to best, with the look-ups that moves need.

    `value` is an agent's order statistic if the valuation declares one, and otherwise its sum.
    """

    def __init__(self, problem: Problem, allocation: Allocation) -> None:
        limits = problem.limits
        self.problem = problem
        self.statistic = statistic(problem) if is_order_statistic(problem) else None
        self.load_min: list[int] = limits.load_min.tolist()
        self.load_max: list[int] = limits.load_max.tolist()
        self.open = limits.allowed.copy()
        """The pairs that may be added."""
        self.open[allocation.pairs] = False
        self.locked = set(
            zip(*(side.tolist() for side in np.divmod(np.flatnonzero(limits.forced), problem.m)), strict=True)
        )
        """The pairs that must stay."""
        self.copies = allocation.copies(problem.m)
        self.holders: list[list[int]] = [[] for _ in range(problem.m)]
        self.items: list[list[int]] = []
        self.worth: list[list[float]] = []
        """The values of `items`, in the same order."""
        for agent, bundle in enumerate(allocation.bundles):
            ascending = bundle[np.argsort(problem.values[agent, bundle], kind="stable")]
            self.items.append(ascending.tolist())
            self.worth.append(problem.values[agent, ascending].tolist())
            for item in self.items[-1]:
                self.holders[item].append(agent)
        self.value = np.array([self._value(agent) for agent in range(problem.n)])

    def slack(self, agent: int, size: int) -> int:
        return 0 if self.statistic is None else self.statistic.slack_at(agent, size)

    def apply(self, trades: Iterable[Trade]) -> None:
        for agent, given, taken in trades:
            items, worth = self.items[agent], self.worth[agent]
            if given != NOTHING:
                place = items.index(given)
                del items[place], worth[place]
                self.holders[given].remove(agent)
                self.copies[given] -= 1
                self.open[agent, given] = True
            if taken != NOTHING:
                number = self.problem.values.item(agent, taken)
                place = bisect_left(worth, number)
                items.insert(place, taken)
                worth.insert(place, number)
                self.holders[taken].append(agent)
                self.copies[taken] += 1
                self.open[agent, taken] = False
            self.value[agent] = self._value(agent)

    def undo(self, trades: list[Trade]) -> None:
        self.apply((agent, taken, given) for agent, given, taken in reversed(trades))

    def allocation(self) -> Allocation:
        return Allocation(self.items)

    def _value(self, agent: int) -> float:
        worth = self.worth[agent]
        if self.statistic is not None:
            return worth[self.slack(agent, len(worth))] if worth else 0.0
        # Rounding makes equal sums of decimals compare equal.
        total, scale = math.fsum(worth), self.problem.scale
        return total if scale is None else round(total * scale) / scale
