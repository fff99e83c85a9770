"""Sweeps of cyclic exchanges from coarse to fine, for the shipped valuations and objectives.

A sweep cools through a few temperatures and ends with moves that must not lose. For sums, the temperature is the
size of a loss that a round may accept. For the worst-off it softens the minimum: the rounds maximise
−Σ exp(−value / temperature), so all who are nearly worst count, and the search does not stall on a plateau.
"""

from functools import partial
from typing import Any

import numpy as np

from quantalloc import Allocation, FloatArray, IntArray, Problem, Search
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles
from quantalloc_plugins.algorithms.common.moves.exchanges import cycles
from quantalloc_plugins.algorithms.common.moves.judge import Judge
from quantalloc_plugins.algorithms.common.moves.paths import raise_levels
from quantalloc_plugins.algorithms.common.welfare import Utility, comparison_key, mean_deviation
from quantalloc_plugins.algorithms.local_search import tuning
from quantalloc_plugins.forms import (
    Welfare,
    is_order_statistic,
    is_worst_first,
    welfare,
)
from quantalloc_plugins.margins import SAFETY_MARGIN


class Annealing:
    """Improves a valid allocation, and reports the best that it meets."""

    def __init__(self, problem: Problem, start: Allocation, search: Search) -> None:
        self._problem, self._search, self._rng = problem, search, search.rng()
        self._bundles = Bundles(problem, start)
        self._judge = Judge(self._bundles)
        self._best, self._best_items = comparison_key(problem, self._bundles.value), [*map(list, self._bundles.items)]
        self._utility = problem.derived(Utility)
        self._spread = mean_deviation(self._utility.sample)
        """How far apart item values typically are."""
        self._group = min(problem.n, tuning.CONSTRAINED_GROUP_SIZE if problem.beyond_limits else tuning.GROUP_SIZE)

    def run(self) -> None:
        """Sweep, for longer each time, until long sweeps bring nothing."""
        pairs = sum(map(len, self._bundles.items))
        # About as many rounds as it takes for two given pairs to be offered together, and fewer for a tiny problem.
        enough = min(max(2 * (pairs // self._group) ** 2, tuning.AMPLE_ROUNDS), pairs**2 // 8 + 1, tuning.MOST_ROUNDS)
        rounds, fruitless = min(tuning.FIRST_ROUNDS, enough), 0
        self._raise_levels()
        while fruitless < tuning.FRUITLESS_SWEEPS and not self._is_over():
            before = self._progress()
            if fruitless:
                self._perturb()
            for temperature in tuning.TEMPERATURES:
                self._rounds(rounds, temperature)
            if is_worst_first(self._problem):
                self._return_to_best()
            self._rounds(2 * rounds, 0)
            self._raise_levels()
            self._return_to_best()
            fruitless = 0 if self._progress() > before or rounds < enough else fruitless + 1
            rounds = min(tuning.ROUNDS_GROWTH * rounds, enough)

    def _is_over(self) -> bool:
        return self._search.expired() or self._search.settled

    def _progress(self) -> Any:
        """What must rise for a sweep to count as fruitful. For the minimum, fewer agents at it is progress too."""
        if welfare(self._problem) is Welfare.EGALITARIAN:
            return self._best[0], -self._best.count(self._best[0])
        return self._best

    def _keep_if_best(self) -> bool:
        """Remember the allocation if it is the best so far."""
        now = comparison_key(self._problem, self._bundles.value)
        better: bool = now > self._best
        if better:
            self._best, self._best_items = now, [*map(list, self._bundles.items)]
        return better

    def _return_to_best(self) -> None:
        if not self._is_over() and comparison_key(self._problem, self._bundles.value) < self._best:
            self._bundles = Bundles(self._problem, Allocation(self._best_items))
            self._judge = Judge(self._bundles)

    def _raise_levels(self) -> None:
        problem = self._problem
        if is_order_statistic(problem) and not self._is_over():
            only_worst = welfare(problem) is Welfare.EGALITARIAN
            raise_levels(self._bundles, self._search, leximin=is_worst_first(problem), only_worst=only_worst)
            self._keep_if_best()

    def _perturb(self) -> None:
        """Leave a local optimum by random exchanges among a few agents."""
        group = self._rng.permutation(self._problem.n)[: tuning.PERTURBED_AGENTS]
        for _ in range(tuning.PERTURBING_ROUNDS):
            for trades in cycles(self._bundles, group, np.zeros_like, 1.0, self._rng):
                self._judge.attempt(trades)

    def _rounds(self, count: int, temperature: float) -> None:
        one_round = self._round_for_worst if is_worst_first(self._problem) else self._round_for_sum
        improved = False
        for _ in range(count):
            if self._is_over():
                break
            one_round(temperature)
            improved |= self._keep_if_best()
        if improved:
            self._search.report(Allocation(self._best_items))

    def _round_for_sum(self, temperature: float) -> None:
        bundles = self._bundles
        typical = np.abs(bundles.value).mean() or self._spread
        utility_of_spread = float(np.diff(self._utility(np.array([typical, typical + self._spread])))[0])
        noise = utility_of_spread * max(temperature * tuning.SUM_NOISE, tuning.LEAST_SUM_NOISE)
        for trades in cycles(bundles, self._some_agents(), self._utility, noise, self._rng):
            self._judge.attempt(trades)

    def _round_for_worst(self, temperature: float) -> None:
        bundles, rng = self._bundles, self._rng
        ascending = np.lexsort((rng.random(self._problem.n), bundles.value))
        # Under leximin, some rounds are about agents above the worst.
        rank = (
            0
            if temperature or welfare(self._problem) is Welfare.EGALITARIAN
            else int(len(ascending) * rng.random() ** tuning.LEXIMIN_FOCUS_POWER)
        )
        end = rank + self._group // tuning.FOCUS_ONE_IN + 1
        focus, others = ascending[rank:end], ascending[end:]
        group = np.concatenate([focus, rng.permutation(others)[: self._group - len(focus)]])
        width = self._spread * (temperature or 10 ** rng.uniform(tuning.NARROWEST_WIDTH_EXPONENT, 0))
        utility = partial(_soft_minimum, floor=bundles.value[focus[0]], width=width, strict=not temperature)
        noise = tuning.WORST_NOISE / self._group if temperature else tuning.LEAST_WORST_NOISE
        for trades in cycles(bundles, group, utility, noise, rng):
            traders = [trader for trader, _, _ in trades]
            before = sorted(bundles.value[traders].tolist())
            if self._judge.attempt(trades) and not temperature and sorted(bundles.value[traders].tolist()) < before:
                bundles.undo(trades)

    def _some_agents(self) -> IntArray:
        """A random group, or one of neighbours in value, who tend to compete for the same items."""
        n, size, rng = self._problem.n, self._group, self._rng
        if size == n or rng.random() < tuning.RANDOM_GROUP_SHARE:
            return rng.permutation(n)[:size]
        first = int(np.clip(rng.integers(n) - size // 2, 0, n - size))
        return rng.permutation(np.argsort(self._bundles.value)[first : first + size])


def _soft_minimum(values: FloatArray, floor: float, width: float, strict: bool) -> FloatArray:
    """−exp((floor − value) / width), with a slower tail so that the well-off do not waste what they have."""
    depth = (floor - values) / width
    utility = -np.exp(np.minimum(depth, tuning.DEEPEST_FALL)) + tuning.TAIL_WEIGHT * np.log1p(np.maximum(-depth, 0))
    utility[depth > (SAFETY_MARGIN if strict else tuning.DEEPEST_FALL)] = -np.inf
    return utility
