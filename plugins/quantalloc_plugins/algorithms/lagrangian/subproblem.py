"""Each agent's best column at given prices: the pricing subproblem of the Lagrangian relaxation.

A column is an agent with a size s, a level, and need(s) items at or above that level. Its profit is the level's
utility, less the prices of those items, plus a subsidy for each of its s items. The subsidy is the multiplier of
the constraint that the sizes add up to the copies given out. The slack(s) items that do not decide the value are
counted but not chosen, which can only loosen the bound.
"""

from typing import Self

import numpy as np
from attrs import evolve, frozen

from quantalloc import FloatArray, IntArray, Problem
from quantalloc_plugins.algorithms.common.pricing.candidates import RankedPairs
from quantalloc_plugins.algorithms.common.pricing.resources import Resources
from quantalloc_plugins.algorithms.common.welfare import Utility
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.forms import slacks, statistic


@frozen(eq=False)
class BestColumns:
    """One column for each of some agents."""

    agents: IntArray
    profit: FloatArray
    """An upper limit on the profit of all the agent's columns."""
    utility: FloatArray
    need: IntArray
    size: IntArray
    uses: IntArray
    """The deciding items' resources, along the first axis. The second has `need` entries for each agent in turn."""

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        names = ("agents", "profit", "utility", "need", "size", "uses")
        return cls(*(np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in names))


@frozen(eq=False)
class ProximalTerm:
    """A cost for straying from each agent's recent level and size, which stops it from jumping between columns."""

    level: FloatArray
    size: FloatArray
    strength: FloatArray
    size_weight: float = 0

    def drawn_to(self, columns: BestColumns, pull: float) -> Self:
        level, size = self.level.copy(), self.size.copy()
        level[columns.agents] += pull * (columns.utility - level[columns.agents])
        size[columns.agents] += pull * (columns.size - size[columns.agents])
        return evolve(self, level=level, size=size)


@frozen(eq=False)
class ChosenLevels:
    """The level, need and size that each agent has converged to. A rounding aims at these."""

    levels: FloatArray
    """In units of utility."""
    needs: IntArray
    sizes: FloatArray | IntArray


class Subproblem:
    """The agents' side of the relaxation."""

    def __init__(self, problem: Problem) -> None:
        limits = problem.limits
        self.problem, self.utility, self.resources = problem, problem.derived(Utility), problem.derived(Resources)
        self.forced = limits.forced_table.count(1)
        self.load_min = np.maximum(limits.load_min, self.forced)
        # An agent can take only the copies that the others' minimum loads leave over.
        room = limits.copies_max.sum() - (self.load_min.sum() - self.load_min)
        self.load_max = np.minimum(np.minimum(limits.load_max, problem.m), room)
        self.zero = float(self.utility(np.zeros(1))[0])
        """The utility of an empty bundle."""
        self._list_sizes()

    def _list_sizes(self) -> None:
        """For each kind of agent and each need, the least and the greatest size that has it, or 0."""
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

    def size_range(self, agents: IntArray, need: IntArray) -> tuple[IntArray, IntArray]:
        """The least and the greatest size at which each agent has the given need."""
        cells = self._kind[agents], need - 1
        return np.where(need > 0, self._smallest[cells], 0), np.where(need > 0, self._largest[cells], 0)

    def rewards(self, block: RankedPairs, subsidy: float) -> tuple[IntArray, FloatArray]:
        """For each agent and each need from 1 up, the best size and its subsidy: −∞ if no size has that need."""
        sizes = (self._largest if subsidy >= 0 else self._smallest)[self._kind[block.agents], : block.width]
        return sizes, np.where(sizes > 0, subsidy * (sizes - self.forced[block.agents, None]), -np.inf)

    def empty_profits(self, agents: IntArray) -> FloatArray:
        return np.where(self.load_min[agents] == 0, self.zero, -np.inf)

    def best_columns(
        self, block: RankedPairs, prices: FloatArray, subsidy: float, proximal: ProximalTerm | None = None
    ) -> tuple[BestColumns, FloatArray]:
        """Each agent's best column, and for each place the best profit of a column at that place's level."""
        cost, utility = block.costs(prices), self.utility(block.values)
        sizes, reward = self.rewards(block, subsidy)
        empty, earned = self.empty_profits(block.agents), utility
        if proximal is not None:
            level, size, strength = (each[block.agents] for each in (proximal.level, proximal.size, proximal.strength))
            earned = utility - strength[:, None] * np.square(utility - level[:, None])
            reward -= strength[:, None] * proximal.size_weight * np.square(sizes - size[:, None])
            empty -= strength * (np.square(self.zero - level) + proximal.size_weight * np.square(size))
        # Pricing a need exactly takes one pass. If there are many needs, the higher ones are only bounded from above.
        exact = reward.shape[1] if reward.shape[1] <= tuning.EXACT_NEEDS else tuning.EXACT_AMONG_MANY
        by_level = _exact_profits(cost, reward[:, :exact])
        if np.isfinite(reward[:, exact:]).any():
            np.maximum(by_level, _estimated_profits(cost, reward, exact), out=by_level)
        by_level += earned
        each, last = np.arange(len(cost)), by_level.argmax(1)

        width = int(last.max()) + 1
        good = np.where(np.arange(width) <= last[:, None], cost[:, :width], np.inf)
        places = np.argsort(good, axis=1)[:, : reward.shape[1]]
        count = (reward[:, : places.shape[1]] - good[each[:, None], places].cumsum(1)).argmax(1)
        buys = by_level[each, last] > empty
        need = np.where(buys, count + 1, 0)
        columns = BestColumns(
            agents=block.agents,
            profit=np.maximum(by_level[each, last], empty),
            utility=np.where(buys, utility[each, last], self.zero),
            need=need,
            size=np.where(buys, sizes[each, count], 0),
            uses=block.uses[:, np.repeat(each, need), places[np.arange(places.shape[1]) < need[:, None]]],
        )
        return columns, by_level

    def regrets(self, block: RankedPairs, prices: FloatArray, columns: BestColumns, by_level: FloatArray) -> FloatArray:
        """About what an agent would lose if it had to take each pair, in place of one of average price."""
        share = 1 / np.maximum(columns.need, 2)[:, None]
        without_one = (1 - share) * by_level + share * self.utility(block.values)
        with_pair = np.maximum.accumulate(without_one[:, ::-1], axis=1)[:, ::-1] - block.costs(prices)
        np.maximum(with_pair, -tuning.LARGEST_REGRET, out=with_pair)
        regrets: FloatArray = with_pair.max(1, keepdims=True) - with_pair
        return regrets


def _exact_profits(cost: FloatArray, reward: FloatArray) -> FloatArray:
    """For each prefix of each row, the maximum over k of the reward for k items less the k lowest costs."""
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
    """An upper limit on `_exact_profits` for the counts above `skipped`.

    For any θ, k items cost at least kθ − Σ (θ − cost)⁺. The best θ for a prefix is the price of the last item bought,
    or else the reward for one more item.
    """
    counts, reward = np.arange(skipped + 1, reward.shape[1] + 1), reward[:, skipped:]
    each, offered = np.arange(len(cost)), np.isfinite(reward)
    first, last = offered.argmax(1), len(counts) - 1 - offered[:, ::-1].argmax(1)
    finite = np.where(offered, reward, 0)
    slope = (finite[each, last] - finite[each, first]) / np.maximum(last - first, 1)
    for_sale = np.isfinite(cost).cumsum(1)
    ascending = np.sort(cost, axis=1)
    tries = tuning.FEW_THETAS if (last - first).max() > tuning.EXACT_NEEDS else tuning.MANY_THETAS
    ranks = np.geomspace(counts[first.min()], cost.shape[1], tries).astype(np.int64)
    thetas = np.nan_to_num(ascending[each, np.minimum(ranks[:, None], for_sale[:, -1]) - 1], posinf=0)
    profits = np.where(for_sale >= counts[first, None], np.inf, -np.inf)
    for theta in (slope, *thetas):
        saved = np.maximum(theta[:, None] - cost, 0).cumsum(1)
        saved += (reward - theta[:, None] * counts).max(1, keepdims=True)
        np.minimum(profits, saved, out=profits)
    return profits
