"""Item prices that bring demand down to supply: the dual of the Lagrangian relaxation.

At any prices q ≥ 0 and any subsidy λ, the agents' best profits and the worth of the items at q − λ add up to
a bound. Prices move along a smoothed subgradient. Those steps look only at each agent's shortlist; a survey of
the whole table gives the bound and renews the shortlists.
"""

import sys

import numpy as np

from quantalloc import FloatArray, IntArray, Search
from quantalloc_plugins.algorithms.common.pricing.demand import Choice, Demand, Habit, Menu, blocks, promise
from quantalloc_plugins.forms import (
    slacks,
)

# A few buyers too many say as much as a hundred.
_MOST_EXCESS = 3
# How fast a pair that once looked promising is forgotten, from one survey to the next.
_FADING = 1.5


class Market:
    """Prices and a subsidy, in units of utility. Every method raises TimeoutError at the search's deadline."""

    def __init__(self, demand: Demand, sizes: IntArray, search: Search) -> None:
        """`sizes` is a guess at the loads, for the opening prices."""
        problem = demand.problem
        self._demand, self._search = demand, search
        self._ranked: list[IntArray] = []
        self._promise = np.full(problem.values.shape, -np.inf, np.float32)
        self._shortlists: list[Menu] = []
        highest = np.full(problem.m, -np.inf)
        for agents in blocks(problem.n, problem.m):
            self._check_time()
            rows = slice(agents[0], agents[-1] + 1)
            self._ranked.append(np.argsort(-problem.values[rows], axis=1).astype(np.min_scalar_type(problem.m)))
            utility, allowed = demand.utility(problem.values[rows]), problem.limits.allowed[rows]
            np.maximum(highest, np.where(allowed, utility, -np.inf).max(0), out=highest)
        self._spread = demand.utility.spread
        needs = np.maximum(sizes - slacks(problem, sizes), 1)[(sizes > 0) | ~sizes.any()]
        self.need = float(np.median(needs))
        """How many items typically decide a value."""
        self._width = int(min(problem.m, 60 + 8 * self.need + 3 * demand.most_needed + problem.m / 100))
        self.prices = _opening_prices(highest, demand.supply_max, needs)
        self.subsidy = 0.0
        self.reach = np.maximum(1, self.prices / (2 * self._spread / self.need))
        """Steps are longer for the items that cost far more than is typical."""
        self._habit = Habit(np.zeros(problem.n), np.zeros(problem.n), 0, 0)

    def survey(self) -> float:
        """A proven limit on the sum of utilitys, from the whole table at the present prices."""
        demand, n, m = self._demand, self._demand.problem.n, self._demand.problem.m
        choices = []
        for agents, ranked in zip(blocks(n, m), self._ranked, strict=True):
            self._check_time()
            menu = demand.menu(agents, ranked.astype(np.int64))
            choice, by_level = demand.choose(menu, self.prices, self.subsidy)
            choices.append(choice)
            cells = agents[:, None] * m + ranked
            faded = np.maximum(self._promise.take(cells), -1e30) * _FADING
            self._promise.put(cells, np.maximum(faded, promise(menu, self.prices, choice, by_level)))
        self._shortlists = []
        whole = Choice.joined(choices)
        self._habit = self._habit.drawn_to(whole, 0.1 if self._habit.size.any() else 1)
        # Each sum behind the bound has at most n + m terms, none above this size.
        size = np.abs(whole.profit).sum() + n * m * (self.prices.max() + abs(self.subsidy))
        return self._dual(whole, self.prices, self.subsidy)[0] + 4 * (n + m) * sys.float_info.epsilon * float(size)

    def descend(self, steps: FloatArray) -> None:
        """Lower the bound by steps of these lengths. The late prices' mean is usually better than any of them."""
        self._balance_sizes(steps[0], min(20, len(steps)))
        walk = _Walk(self, smoothing=0.7)
        mean_prices, mean_subsidy = self.prices.copy(), self.subsidy
        lowest = (np.inf, self.prices, self.subsidy)
        weight = min(1.0, 6 / len(steps))
        for step in steps:
            choice = self._choose(walk.prices, walk.subsidy)
            bound, excess, surplus = self._dual(choice, walk.prices, walk.subsidy)
            if bound < lowest[0]:
                lowest = (bound, walk.prices, walk.subsidy)
            self._habit = self._habit.drawn_to(choice, 0.1)
            walk.advance(step, excess, surplus)
            mean_prices += weight * (walk.prices - mean_prices)
            mean_subsidy += weight * (walk.subsidy - mean_subsidy)
        at_mean = self._dual(self._choose(mean_prices, mean_subsidy), mean_prices, mean_subsidy)[0]
        self.prices, self.subsidy = (mean_prices, mean_subsidy) if at_mean < lowest[0] else lowest[1:]

    def settle(self, step: float, count: int) -> tuple[Habit, Choice]:
        """Levels and sizes that nearly fit together. The market's own prices stay as they are.

        At the best prices an agent is indifferent among very different levels. A habit that grows ever stronger
        makes each keep to one, while prices go on moving so that demand still meets supply.
        """
        walk, habit = _Walk(self, smoothing=0.5), self._habit
        size_weight = (self._spread / max(1, int(self._demand.load_max.max()))) ** 2 / 10
        late: list[tuple[int, Choice]] = []
        for strength in np.geomspace(0.03, 30, count) / self._spread:
            habit = Habit(habit.level, habit.size, strength, size_weight)
            choice = self._choose(walk.prices, walk.subsidy, habit)
            _, excess, surplus = self._dual(choice, walk.prices, walk.subsidy)
            walk.advance(step, excess, surplus)
            habit = habit.drawn_to(choice, 0.1)
            late = [(abs(surplus), choice), *late[:10]]
        return habit, min(late, key=lambda entry: entry[0])[1]

    def _balance_sizes(self, stride: float, count: int) -> None:
        """Move only the subsidy, to where the sizes add up: by doubling strides, and then by bisection."""
        subsidy, lowest, growth, last_sign = self.subsidy, np.inf, 2.0, 0
        stride /= 8
        for _ in range(count):
            bound, _excess, surplus = self._dual(self._choose(self.prices, subsidy), self.prices, subsidy)
            if bound < lowest:
                lowest, self.subsidy = bound, subsidy
            if surplus == 0:
                return
            growth = 0.5 if surplus * last_sign < 0 else growth
            last_sign, stride = np.sign(surplus), stride * growth
            subsidy -= stride * last_sign

    def _choose(self, prices: FloatArray, subsidy: float, habit: Habit | None = None) -> Choice:
        choices = []
        for menu in self._shortlists or self._shortlist():
            self._check_time()
            choices.append(self._demand.choose(menu, prices, subsidy, habit)[0])
        return Choice.joined(choices)

    def _shortlist(self) -> list[Menu]:
        demand, width = self._demand, self._width
        # Measured against each item's keenest buyer, so that every item is on some shortlist.
        keenest = np.maximum(self._promise.max(0), -self._spread)
        # Random crumbs spread equally promising items over the agents.
        crumbs = self._search.rng().random(sum(self._promise.shape)) * self._spread * 1e-6
        strips = np.lib.stride_tricks.sliding_window_view(crumbs, len(keenest))
        for agents in blocks(demand.problem.n, width):
            self._check_time()
            kept = np.argpartition(self._promise[agents] - keenest + strips[agents], -width, axis=1)[:, -width:]
            self._shortlists.append(demand.menu(agents, demand.ranked(agents, kept)))
        return self._shortlists

    def _dual(self, choice: Choice, prices: FloatArray, subsidy: float) -> tuple[float, IntArray, int]:
        """The bound that these choices give, each item's excess demand, and the excess of the sizes."""
        demand = self._demand
        supply = np.where(prices >= subsidy, demand.supply_max, demand.supply_min)
        bought = np.bincount(choice.bought, minlength=len(prices))[: len(prices)]
        # An item whose net price is 0 may be supplied in any number that its copies allow.
        supply = np.where(prices == subsidy, np.clip(bought, demand.supply_min, supply), supply)
        bound = choice.profit.sum() + ((prices - subsidy) * supply).sum()
        return float(bound), bought - supply, int((choice.size - demand.forced).sum() - supply.sum())

    def _check_time(self) -> None:
        if self._search.expired():
            raise TimeoutError


class _Walk:
    """Prices on the move from the market's."""

    def __init__(self, market: Market, smoothing: float) -> None:
        self.prices, self.subsidy = market.prices, market.subsidy
        self._smoothing, self._direction = smoothing, np.zeros(len(market.prices))
        self._reach = market.reach
        self._stride, self._last_surplus = 0.1, 0

    def advance(self, step: float, excess: IntArray, surplus: int) -> None:
        self._direction += (1 - self._smoothing) * (np.clip(excess, -_MOST_EXCESS, _MOST_EXCESS) - self._direction)
        self.prices = np.maximum(self.prices + step * self._reach * self._direction, 0)
        # Sizes may answer the subsidy gently or all at once, so its stride adapts: it halves when it overshoots.
        self._stride = float(np.clip(self._stride * (0.5 if surplus * self._last_surplus < 0 else 1.2), 1e-3, 1))
        self.subsidy -= step * self._stride * float(np.sign(surplus))
        self._last_surplus = surplus


def _opening_prices(highest: FloatArray, supply: IntArray, needs: IntArray) -> FloatArray:
    """The prices if every agent had each item's highest utility: those who need the fewest take the best items."""
    order = np.argsort(-highest)[: np.isfinite(highest).sum()]
    buyers = np.repeat(np.sort(needs), np.sort(needs))
    sold = np.cumsum(supply[order])[:-1]
    share = np.where(sold < len(buyers), 1 / buyers[np.minimum(sold, len(buyers) - 1)], 0)
    prices = np.zeros(len(highest))
    prices[order[:-1]] = np.cumsum((-np.diff(highest[order]) * share)[::-1])[::-1]
    return prices
