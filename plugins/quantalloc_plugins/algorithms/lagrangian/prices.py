"""Item prices with repair, for utilitarian and Nash welfare under quantile valuations.

It relaxes "each item has so many copies" with a price on each item (Lagrangian relaxation). Any prices give a
proven bound, and subgradient steps lower it. The agents are then made to settle on levels that nearly fit
together, and two flows turn those into an allocation. It promises no factor, and suits tables with many distinct
values. It takes goods or chores, mixed quantiles, any loads and copies, conflicts and forced pairs. A pass over
the table costs O(knm), where k items decide a value.

>>> import quantalloc
>>> values = {"Ada": {"w": 9, "x": 1, "y": 5, "z": 6}, "Bo": {"w": 8, "x": 7, "y": 2, "z": 3}}
>>> result = quantalloc.solve(values, quantile=0, objective="utilitarian", algorithm="prices")
>>> result.value, result.bound, result.status
(12, 12, 'optimal')
"""

import time
from contextlib import suppress

import numpy as np
from attrs import frozen

from quantalloc import (
    Algorithm,
    Allocation,
    Decline,
    Effort,
    Guarantee,
    OrderStatistic,
    Outcome,
    Problem,
    Search,
)
from quantalloc_plugins.algorithms.common.ceilings import values_alone
from quantalloc_plugins.algorithms.common.declines import unless_dense_fits, unless_objective, unless_valuation
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles
from quantalloc_plugins.algorithms.common.moves.paths import raise_levels
from quantalloc_plugins.algorithms.common.moves.repair import repair
from quantalloc_plugins.algorithms.common.pricing.demand import Demand
from quantalloc_plugins.algorithms.common.pricing.subgradient import Market
from quantalloc_plugins.algorithms.common.rounding import near_levels, plan, skewed_allocation, skewed_sizes
from quantalloc_plugins.algorithms.common.starts import any_start, flow_fits, offer
from quantalloc_plugins.algorithms.common.welfare import Utility
from quantalloc_plugins.forms import (
    Welfare,
)

_FIRST_STEPS, _MOST_STEPS = 64, 512
_FRUITLESS_ROUNDS = 3


@frozen
class Prices(Algorithm):
    """Near-optimal utilitarian or Nash quantile welfare with a proven bound, on large tables of many values."""

    name = "prices"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        return (
            unless_valuation(problem, OrderStatistic)
            or unless_objective(problem, Welfare.UTILITARIAN, Welfare.NASH)
            or unless_dense_fits(problem)
            or Guarantee(effort=Effort.RELAXATION, seconds=0.2 + 0.015 * problem.n + 5e-7 * problem.value_table.size)
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        with suppress(TimeoutError):
            search.report(bound=problem.objective.value(values_alone(problem)))
            if not has_narrow_loads(problem.limits) and flow_fits(problem, search):
                offer(problem, search, skewed_allocation(problem, search))
            _Rounds(problem, search, search.best or start).run()
        if search.best is None:
            return repair(problem, start, search)
        if not (search.settled or search.expired()):
            raise_levels(Bundles(problem, search.best), search, leximin=False)
        return Outcome()


class _Rounds:
    """Rounds of descent, survey and repair, each longer and finer than the last."""

    def __init__(self, problem: Problem, search: Search, start: Allocation) -> None:
        self._problem, self._search = problem, search
        self._utility = problem.derived(Utility)
        self._demand = Demand(problem)
        self._market = Market(self._demand, skewed_sizes(problem), search)
        self._bound, self._total = np.inf, self._utility(problem.agent_values(start)).sum()
        # The more items there are, the closer in price are those that an agent chooses among.
        self._scale = self._utility.spread * min(1, (1000 / problem.m) ** 0.5)
        self._step_seconds = self._repair_seconds = 0.0

    def run(self) -> None:
        search, market = self._search, self._market
        rng = search.rng()
        most_steps = int(np.clip(self._problem.value_table.size // 10, _FIRST_STEPS // 8, _MOST_STEPS))
        count, step, fruitless = min(_FIRST_STEPS, most_steps), 0.05 * self._scale / market.need, 0
        began = time.monotonic()
        self._survey()
        self._repair_seconds = 2 * (time.monotonic() - began)
        self._descend(2 * step, count // 2)
        while fruitless < _FRUITLESS_ROUNDS and not search.settled:
            bound, gap = self._bound, self._bound - self._total
            self._descend(step, count)
            # Long steps go on for as long as they take a good part off the gap.
            step /= 1 if bound - self._bound > gap / 8 else 2
            if search.settled or search.remaining() < self._repair_seconds / 2:
                return
            self._allocate(4 * count, 2 ** rng.uniform(-1, 1))
            # A gap can shrink for ever without closing, so a negligible one counts for nothing.
            gained = 1e-6 * self._scale < self._bound - self._total < 0.97 * gap
            fruitless = 0 if gained or count < most_steps else fruitless + 1
            count = min(2 * count, most_steps)

    def _survey(self) -> None:
        self._bound = min(self._bound, self._market.survey())
        self._search.report(bound=self._utility.welfare_bound(self._bound))

    def _descend(self, step: float, count: int) -> None:
        # When time is short, what is left is better spent on an allocation.
        if not self._search.settled and self._search.remaining() > 2 * self._repair_seconds:
            count, began = self._fitting(count, 0.3), time.monotonic()
            self._market.descend(np.geomspace(step, step / 4, count))
            self._step_seconds = (time.monotonic() - began) / count
            self._survey()

    def _allocate(self, count: int, boldness: float) -> None:
        problem, search, market = self._problem, self._search, self._market
        # What an agent loses against the bound is the finest difference in levels that is worth resolving.
        grain = float(np.clip((self._bound - self._total) / problem.n, self._scale / 1000, self._scale / 40))
        habit, choice = market.settle(2 * boldness * grain / market.need, self._fitting(count, 0.8))
        levels, sizes = plan(self._demand, habit, choice)
        last = -np.inf
        while last == -np.inf or search.remaining() > 2 * self._repair_seconds:
            began = time.monotonic()
            found = near_levels(problem, levels, sizes, grain / 2, market.prices, search)
            self._repair_seconds = time.monotonic() - began
            offer(problem, search, found)
            reached = self._utility(problem.agent_values(found))
            self._total = max(self._total, reached.sum())
            # Levels that were missed are lowered, which frees items for those that can be met.
            missed = (levels - reached).clip(0).sum()
            if search.settled or min(missed, reached.sum() - last) <= max(0, self._bound - reached.sum()) / 10:
                return
            levels, last = (levels + reached + grain / 2) / 2, reached.sum()

    def _fitting(self, count: int, share: float) -> int:
        """As many of the steps as fit in a share of the time, with a repair still to come."""
        if not self._step_seconds:
            return min(count, _FIRST_STEPS // 2)
        seconds = share * (self._search.remaining() - 1.3 * self._repair_seconds)
        return max(2, int(min(count, seconds / self._step_seconds)))
