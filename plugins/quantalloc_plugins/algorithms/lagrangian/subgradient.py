"""Subgradient steps on the dual of the Lagrangian relaxation.

At any prices q ≥ 0 and any subsidy λ, the agents' best profits, the worth of the items at q − λ and that of the
groups' places at q add up to a bound. Steps look only at each agent's shortlist. A pass over the whole table gives
the bound, and renews the shortlists.
"""

import sys
from itertools import groupby

import numpy as np
from attrs import evolve, frozen

from quantalloc import FloatArray, IntArray, Search
from quantalloc_plugins.algorithms.common.levels import highest_values
from quantalloc_plugins.algorithms.common.pricing.candidates import BLOCK_CELLS, RankedPairs
from quantalloc_plugins.algorithms.common.rounding import skewed_sizes
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.subproblem import BestColumns, ChosenLevels, ProximalTerm, Subproblem
from quantalloc_plugins.forms import slacks


@frozen(eq=False)
class Point:
    """A price for each resource and the subsidy for each item held, in units of utility."""

    prices: FloatArray
    subsidy: float

    def towards(self, other: "Point", share: float) -> "Point":
        prices = self.prices + share * (other.prices - self.prices)
        return Point(prices, self.subsidy + share * (other.subsidy - self.subsidy))


@frozen(eq=False)
class DualValue:
    """The dual function at a point, and its subgradient."""

    point: Point
    columns: BestColumns
    value: float
    excess: IntArray
    """For each resource, the demand less the supply."""
    surplus: int
    """The sum of the sizes, less the copies supplied."""


class Dual:
    """The dual function and the lowest bound that it has given. Methods raise TimeoutError at the deadline."""

    def __init__(self, subproblem: Subproblem, ranked: list[RankedPairs], search: Search) -> None:
        problem = subproblem.problem
        self.subproblem, self.ranked, self._search = subproblem, ranked, search
        sizes = skewed_sizes(problem)
        needs = np.maximum(sizes - slacks(problem, sizes), 1)[(sizes > 0) | ~sizes.any()]
        self.typical_need = float(np.median(needs))
        self.point = Point(_opening_prices(subproblem, needs), 0.0)
        """Where the next steps begin."""
        self.bound, self.bound_point = np.inf, self.point
        """A proven limit on the sum of the utilities, and the point that gives it."""
        # Steps are longer for the items that cost far more than is typical.
        self._step_scale = np.maximum(1, self.point.prices * self.typical_need / (2 * subproblem.utility.spread))
        self._width = tuning.shortlist_width(self.typical_need, subproblem.most_needed, problem.m)
        self._regrets = [np.full(block.values.shape, np.inf, np.float32) for block in ranked]
        self._shortlists: list[RankedPairs] = []
        self._recent = ProximalTerm(*np.zeros((3, problem.n)))

    def evaluate_in_full(self, point: Point) -> DualValue:
        """The dual function on the whole table. It reports the bound, which holds wherever the point came from."""
        subproblem, parts = self.subproblem, []
        for block, regrets in zip(self.ranked, self._regrets, strict=True):
            self._check_time()
            columns, by_level = subproblem.best_columns(block, point.prices, point.subsidy)
            parts.append(columns)
            if block.width > self._width:
                remembered = np.minimum(regrets, tuning.LARGEST_REGRET) * tuning.REGRET_GROWTH
                regrets[:] = np.minimum(remembered, subproblem.regrets(block, point.prices, columns, by_level))
        self._shortlists = []
        found = self._evaluation(point, BestColumns.joined(parts))
        self._recent = self._recent.drawn_to(found.columns, tuning.PULL if self._recent.size.any() else 1)
        if (bound := found.value + self._rounding_error(found)) < self.bound:
            self.bound, self.bound_point = bound, point
            self._search.report(bound=subproblem.utility.welfare_bound(bound))
        return found

    def _rounding_error(self, found: DualValue) -> float:
        """An upper limit on a dual value's float error, from the number of terms in its sums and their magnitudes."""
        subproblem, point = self.subproblem, found.point
        resources = subproblem.resources
        dearest = resources.depth * point.prices.max() + abs(point.subsidy)
        size = np.abs(found.columns.profit).sum() + dearest * (subproblem.load_max.sum() + resources.most.sum())
        terms = subproblem.problem.n + resources.count
        # A profit that is estimated adds up a whole row.
        row = subproblem.problem.m if subproblem.most_needed > tuning.EXACT_NEEDS else 0
        return 4 * terms * sys.float_info.epsilon * float(size + dearest * row * subproblem.problem.n)

    def evaluate(self, point: Point, proximal: ProximalTerm | None = None) -> DualValue:
        """The dual function on the shortlists only. It is quick, but proves no bound."""
        parts = []
        for block in self.shortlists():
            self._check_time()
            parts.append(self.subproblem.best_columns(block, point.prices, point.subsidy, proximal)[0])
        return self._evaluation(point, BestColumns.joined(parts))

    def descend(self, steps: FloatArray) -> None:
        """Move `point` by steps of these lengths. The mean of the late points is usually better than any of them."""
        self._balance_sizes(steps[0] / tuning.FIRST_SUBSIDY_DIVISOR, min(tuning.SUBSIDY_STEPS, len(steps)))
        walk = _Walk(self.point, self._step_scale, tuning.DESCENT_MOMENTUM)
        mean, lowest, lowest_value = self.point, self.point, np.inf
        for step in steps:
            found = self.evaluate(walk.point)
            if found.value < lowest_value:
                lowest, lowest_value = found.point, found.value
            self._recent = self._recent.drawn_to(found.columns, tuning.PULL)
            walk.advance(step, found)
            mean = mean.towards(walk.point, min(1.0, tuning.AVERAGING_RATE / len(steps)))
        self.point = mean if self.evaluate(mean).value < lowest_value else lowest

    def recover(self, step: float, count: int) -> ChosenLevels:
        """Primal recovery: levels and sizes that one allocation can nearly give to all. `point` stays as it is.

        At the best prices an agent is indifferent among very different levels. A proximal term that grows ever
        stronger makes each agent settle on one level, while prices keep moving so that demand still meets supply.
        """
        spread = self.subproblem.utility.spread
        walk = _Walk(self.point, self._step_scale, tuning.RECOVERY_MOMENTUM)
        size_weight = tuning.SIZE_WEIGHT * (spread / max(1, int(self.subproblem.load_max.max()))) ** 2
        proximal = evolve(self._recent, size_weight=size_weight)
        late: list[DualValue] = []
        for strength in np.geomspace(tuning.FIRST_STRENGTH, tuning.LAST_STRENGTH, count) / spread:
            found = self.evaluate(walk.point, evolve(proximal, strength=np.full_like(proximal.level, strength)))
            walk.advance(step, found)
            proximal = proximal.drawn_to(found.columns, tuning.PULL)
            late = [found, *late[: tuning.LATE_STEPS]]
        columns = min(late, key=lambda found: abs(found.surplus)).columns
        return ChosenLevels(proximal.level, columns.need[np.argsort(columns.agents)], proximal.size)

    def _balance_sizes(self, stride: float, count: int) -> None:
        """Move only the subsidy, until the sizes add up to the supply: by doubling strides, and then by bisection."""
        trial, lowest, growth, last_sign = self.point, np.inf, 2.0, 0
        for _ in range(count):
            found = self.evaluate(trial)
            if found.value < lowest:
                lowest, self.point = found.value, trial
            if found.surplus == 0:
                return
            growth = 0.5 if found.surplus * last_sign < 0 else growth
            last_sign, stride = np.sign(found.surplus), stride * growth
            trial = evolve(trial, subsidy=trial.subsidy - stride * last_sign)

    def shortlists(self) -> list[RankedPairs]:
        """Each agent's pairs of least regret in the recent passes over the whole table."""
        if self._shortlists:
            return self._shortlists
        spread, slots = self.subproblem.utility.spread, self.subproblem.resources.barred + 1
        # Each item's lowest regret is subtracted from its pairs' regrets, so that every item is on some shortlist.
        least = np.full(slots, spread, np.float32)
        for block, regrets in zip(self.ranked, self._regrets, strict=True):
            np.minimum.at(least, block.uses[0].ravel(), regrets.ravel())
        # A little noise spreads items of equal regret over the agents.
        noise = self._search.rng().random(slots + self.subproblem.problem.n) * spread * tuning.TIE_NOISE
        short = []
        for block, regrets in zip(self.ranked, self._regrets, strict=True):
            self._check_time()
            if block.width > self._width:
                keys = regrets - least.take(block.uses[0]) + noise.take(block.uses[0] + block.agents[:, None])
                block = block.only(np.sort(np.argpartition(keys, self._width, axis=1)[:, : self._width], axis=1))
            short.append(block)
        for width, alike in groupby(short, lambda block: block.width):
            whole, rows = RankedPairs.joined(list(alike)), max(1, BLOCK_CELLS // width)
            for top in range(0, len(whole.agents), rows):
                part = slice(top, top + rows)
                self._shortlists.append(RankedPairs(whole.agents[part], whole.values[part], whole.uses[:, part]))
        return self._shortlists

    def _evaluation(self, point: Point, columns: BestColumns) -> DualValue:
        resources, m = self.subproblem.resources, self.subproblem.problem.m
        demand, supply, net_prices = (
            resources.usage(columns.uses),
            resources.most.copy(),
            point.prices[:m] - point.subsidy,
        )
        supply[:m] = np.where(net_prices < 0, resources.least, supply[:m])
        # An item whose net price is 0 may be supplied in any number that its copies allow.
        supply[:m] = np.where(net_prices == 0, np.clip(demand[:m], resources.least, supply[:m]), supply[:m])
        value = columns.profit.sum() + net_prices @ supply[:m] + point.prices[m:] @ supply[m:]
        surplus = columns.size.sum() - self.subproblem.forced.sum() - supply[:m].sum()
        return DualValue(point, columns, float(value), demand - supply, int(surplus))

    def _check_time(self) -> None:
        if self._search.expired():
            raise TimeoutError


class _Walk:
    """A point that moves along the subgradient, with momentum."""

    def __init__(self, point: Point, step_scale: FloatArray, momentum: float) -> None:
        self.point, self._step_scale, self._momentum = point, step_scale, momentum
        self._direction = np.zeros(len(point.prices))
        self._stride, self._last_surplus = tuning.FIRST_STRIDE, 0

    def advance(self, step: float, found: DualValue) -> None:
        excess = np.clip(found.excess, -tuning.MOST_EXCESS, tuning.MOST_EXCESS)
        self._direction += (1 - self._momentum) * (excess - self._direction)
        # Sizes may react to the subsidy gradually or all at once, so the subsidy's stride halves after an overshoot.
        self._stride *= 0.5 if found.surplus * self._last_surplus < 0 else tuning.STRIDE_GROWTH
        self._stride, self._last_surplus = min(max(self._stride, tuning.LEAST_STRIDE), 1), found.surplus
        self.point = Point(
            np.maximum(self.point.prices + step * self._step_scale * self._direction, 0),
            self.point.subsidy - step * self._stride * float(np.sign(found.surplus)),
        )


def _opening_prices(subproblem: Subproblem, needs: IntArray) -> FloatArray:
    """A first guess: the market-clearing prices if all agents valued each item at its highest value.

    In that market the agents who need the fewest items take the best ones.
    """
    highest = highest_values(subproblem.problem)
    order = np.argsort(-highest)[: np.isfinite(highest).sum()]
    buyers = np.repeat(np.sort(needs), np.sort(needs))
    sold = np.cumsum(subproblem.resources.most[order])[:-1]
    share = np.where(sold < len(buyers), 1 / buyers[np.minimum(sold, len(buyers) - 1)], 0)
    prices = np.zeros(subproblem.resources.count)
    prices[order[:-1]] = np.cumsum((-np.diff(subproblem.utility(highest[order])) * share)[::-1])[::-1]
    return prices
