"""What each agent would buy if items had prices: the subproblem of the Lagrangian relaxation.

An agent picks a size s and a level, pays for its need(s) cheapest items at or above that level, and earns the
level and a subsidy for each of its s items. The slack(s) items that do not decide its value are free, which
can only loosen the bound. Forced pairs are free too, and are taken out of the supply.
"""

from typing import Self

import numpy as np
from attrs import astuple, evolve, frozen

from quantalloc import FloatArray, IntArray, Problem
from quantalloc_plugins.algorithms.common.ceilings import forced_ceilings
from quantalloc_plugins.algorithms.common.welfare import Utility
from quantalloc_plugins.forms import (
    slacks,
    statistic,
)

_BLOCK_CELLS = 1 << 16
_EXACT_COUNTS = 24


@frozen(eq=False)
class Menu:
    """For some agents, items from best to worst, with the utility of each as a level."""

    agents: IntArray
    items: IntArray
    """Two indexes beyond the last item stand for a forced pair, which is free, and for one that cannot be had."""
    utility: FloatArray


@frozen(eq=False)
class Choice:
    """The best purchase of each of some agents."""

    profit: FloatArray
    """At least the profit of any purchase."""
    utility: FloatArray
    need: IntArray
    size: IntArray
    bought: IntArray
    """All items bought, once for each buyer."""

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(astuple(part, recurse=False) for part in parts), strict=True)))


@frozen(eq=False)
class Habit:
    """A cost for straying from a level and a size, which makes agents settle on one purchase."""

    level: FloatArray
    size: FloatArray
    strength: float
    size_weight: float

    def drawn_to(self, choice: Choice, pull: float) -> Self:
        level, size = self.level + pull * (choice.utility - self.level), self.size + pull * (choice.size - self.size)
        return evolve(self, level=level, size=size)


def blocks(agent_count: int, width: int) -> list[IntArray]:
    """The agents, in groups whose rows of this width suit the processor's cache."""
    step = max(1, _BLOCK_CELLS // width)
    return np.split(np.arange(agent_count), range(step, agent_count, step))


class Demand:
    """The agents' side of the market."""

    def __init__(self, problem: Problem) -> None:
        limits, utility = problem.limits, problem.derived(Utility)
        self.problem, self.utility = problem, utility
        self.free, self.barred = problem.m, problem.m + 1
        taken, self.forced = limits.forced.sum(0), limits.forced.sum(1)
        self.supply_min, self.supply_max = np.maximum(limits.copies_min - taken, 0), limits.copies_max - taken
        self.load_min = np.maximum(limits.load_min, self.forced)
        # What the others must have is not there to be taken.
        room = limits.copies_max.sum() - (self.load_min.sum() - self.load_min)
        self.load_max = np.minimum(np.minimum(limits.load_max, problem.m), room)
        self._zero = float(utility(np.zeros(1))[0])
        self._empty = np.where(self.load_min == 0, self._zero, -np.inf)
        self._ceilings = forced_ceilings(problem)
        self._list_sizes()
        self._some_barred = not (limits.allowed.all() and self.supply_max.all())

    def _list_sizes(self) -> None:
        """For each kind of agent and each count of deciding items, the least and greatest size that needs it."""
        kinds: dict[object, int] = {}
        own_slacks = map(statistic(self.problem).slack_of, range(self.problem.n))
        settings = list(zip(own_slacks, self.load_min.tolist(), self.load_max.tolist(), strict=True))
        self._kind = np.array([kinds.setdefault(setting, len(kinds)) for setting in settings])
        self.most_needed = int((self.load_max - slacks(self.problem, self.load_max)).max(initial=1))
        self._smallest, self._largest = np.zeros((2, len(kinds), self.most_needed), np.int64)
        for (slack_at, least, most), kind in {setting: kinds[setting] for setting in settings}.items():
            sizes = np.arange(max(1, least), most + 1)
            needs = sizes - np.array(list(map(slack_at, sizes.tolist())), np.int64)
            counts, first, repeats = np.unique(needs, return_index=True, return_counts=True)
            self._smallest[kind, counts - 1] = sizes[first]
            self._largest[kind, counts - 1] = sizes[first + repeats - 1]

    def largest(self, agents: IntArray, need: IntArray) -> IntArray:
        """The greatest size that so many good items can carry."""
        sizes: IntArray = np.where(need > 0, self._largest[self._kind[agents], need - 1], 0)
        return sizes

    def ranked(self, agents: IntArray, items: IntArray) -> IntArray:
        """Each agent's row of items, from best to worst."""
        values = self.problem.values.take(agents[:, None] * self.problem.m + items)
        return np.take_along_axis(items, np.argsort(-values, axis=1), 1)

    def menu(self, agents: IntArray, ranked: IntArray) -> Menu:
        problem, limits = self.problem, self.problem.limits
        cells = agents[:, None] * problem.m + ranked
        utility = self.utility(np.minimum(problem.values.take(cells), self._ceilings[agents, None]))
        items = ranked
        if self._some_barred:
            items = np.where(limits.allowed.take(cells) & (self.supply_max[ranked] > 0), items, self.barred)
        if self.forced[agents].any():
            items = np.where(limits.forced.take(cells), self.free, items)
        utility[items == self.barred] = -np.inf
        return Menu(agents, items, utility)

    def choose(
        self, menu: Menu, prices: FloatArray, subsidy: float, habit: Habit | None = None
    ) -> tuple[Choice, FloatArray]:
        """Each agent's best purchase, and its profit at each level of the menu."""
        cost = np.append(prices, [0, np.inf]).take(menu.items)
        sizes = (self._largest if subsidy >= 0 else self._smallest)[self._kind[menu.agents], : cost.shape[1]]
        reward = np.where(sizes > 0, subsidy * (sizes - self.forced[menu.agents, None]), -np.inf)
        empty, utility = self._empty[menu.agents], menu.utility
        if habit is not None:
            level, size = habit.level[menu.agents], habit.size[menu.agents]
            utility = utility - habit.strength * np.square(utility - level[:, None])
            reward -= habit.strength * habit.size_weight * np.square(sizes - size[:, None])
            empty = empty - habit.strength * (np.square(self._zero - level) + habit.size_weight * np.square(size))
        # A few counts that are all low take one exact pass each. Otherwise only the lowest do.
        exact = reward.shape[1] if reward.shape[1] <= _EXACT_COUNTS else _EXACT_COUNTS // 6
        by_level = _exact_profits(cost, reward[:, :exact])
        if np.isfinite(reward[:, exact:]).any():
            np.maximum(by_level, _estimated_profits(cost, reward, exact), out=by_level)
        by_level += utility
        each, last = np.arange(len(cost)), by_level.argmax(1)

        width = int(last.max()) + 1
        good = np.where(np.arange(width) <= last[:, None], cost[:, :width], np.inf)
        columns = np.argsort(good, axis=1)[:, : reward.shape[1]]
        count = (reward[:, : columns.shape[1]] - good[each[:, None], columns].cumsum(1)).argmax(1)
        buys = by_level[each, last] > empty
        need = np.where(buys, count + 1, 0)
        choice = Choice(
            profit=np.maximum(by_level[each, last], empty),
            utility=np.where(buys, menu.utility[each, last], self._zero),
            need=need,
            size=np.where(buys, sizes[each, count], 0),
            bought=menu.items[each[:, None], columns][np.arange(columns.shape[1]) < need[:, None]],
        )
        return choice, by_level


def promise(menu: Menu, prices: FloatArray, choice: Choice, by_level: FloatArray) -> FloatArray:
    """About what an agent would lose if it had to buy each item, in place of one of average price."""
    share = 1 / np.maximum(choice.need, 2)[:, None]
    without_one = (1 - share) * by_level + share * menu.utility
    with_item: FloatArray = np.maximum.accumulate(without_one[:, ::-1], axis=1)[:, ::-1]
    with_item -= np.append(prices, [0, np.inf]).take(menu.items)
    np.maximum(with_item, -1e30, out=with_item)
    with_item -= with_item.max(1, keepdims=True)
    return with_item


def _exact_profits(cost: FloatArray, reward: FloatArray) -> FloatArray:
    """For each prefix of each row, the best reward for a count less the cost of that many cheapest items."""
    profits = np.full(cost.shape, -np.inf)
    # NumPy takes running minima of integers much faster, and floats of one sign are ordered as their bits are.
    cheapest = np.minimum.accumulate(cost.view(np.int64), axis=1).view(np.float64)
    wanted = np.flatnonzero(np.isfinite(reward).any(0)).tolist()
    for extra in range(max(wanted, default=-1) + 1):
        if extra:
            cheapest = cheapest[:, :-1] + cost[:, extra:]
            np.minimum.accumulate(cheapest.view(np.int64), axis=1, out=cheapest.view(np.int64))
        if extra in wanted:
            np.maximum(profits[:, extra:], reward[:, extra, None] - cheapest, out=profits[:, extra:])
    return profits


def _estimated_profits(cost: FloatArray, reward: FloatArray, skipped: int) -> FloatArray:
    """An upper limit on the same for the counts above `skipped`: k items cost at least kθ − Σ (θ − cost)⁺, for any θ.

    The best θ for a prefix is the price of the last item bought, or else the reward for one more item.
    """
    counts, reward = np.arange(skipped + 1, reward.shape[1] + 1), reward[:, skipped:]
    each, offered = np.arange(len(cost)), np.isfinite(reward)
    first, last = offered.argmax(1), len(counts) - 1 - offered[:, ::-1].argmax(1)
    finite = np.where(offered, reward, 0)
    slope = (finite[each, last] - finite[each, first]) / np.maximum(last - first, 1)
    for_sale = np.isfinite(cost).cumsum(1)
    ascending = np.sort(cost, axis=1)
    tries = 6 if (last - first).max() > _EXACT_COUNTS else 24
    ranks = np.geomspace(counts[first.min()], cost.shape[1], tries).astype(np.int64)
    thetas = np.nan_to_num(ascending[each, np.minimum(ranks[:, None], for_sale[:, -1]) - 1], posinf=0)
    profits = np.where(for_sale >= counts[first, None], np.inf, -np.inf)
    for theta in (slope, *thetas):
        saved = np.maximum(theta[:, None] - cost, 0).cumsum(1)
        saved += (reward - theta[:, None] * counts).max(1, keepdims=True)
        np.minimum(profits, saved, out=profits)
    return profits
