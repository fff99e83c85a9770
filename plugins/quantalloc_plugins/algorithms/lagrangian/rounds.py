"""Rounds of subgradient descent and rounding, each longer and finer than the last."""

import time

import numpy as np
from attrs import evolve

from quantalloc import Allocation, Search
from quantalloc_plugins.algorithms.common.ceilings import kth_highest
from quantalloc_plugins.algorithms.common.rounding import Targets, near_targets, with_room_for_all
from quantalloc_plugins.algorithms.common.starts import offer
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.messages import levels_by_messages, suits_messages
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual
from quantalloc_plugins.algorithms.lagrangian.subproblem import ChosenLevels
from quantalloc_plugins.forms import slacks


class Rounds:
    """Alternates between lowering the bound and finding allocations. Its methods raise TimeoutError at the deadline."""

    def __init__(self, dual: Dual, start: Allocation, search: Search) -> None:
        self._dual, self._search, self._rng = dual, search, search.rng()
        self._problem, self._utility = problem, utility = dual.subproblem.problem, dual.subproblem.utility
        self._reached = float(utility(problem.agent_values(start)).sum())
        self._scale = utility.spread * min(1, (tuning.USUAL_ITEMS / problem.m) ** 0.5)
        steps = problem.value_table.size // tuning.CELLS_PER_STEP
        self._most_steps = int(np.clip(steps, tuning.FEWEST_STEPS, tuning.MOST_STEPS))
        self._count, self._fruitless = min(tuning.FIRST_STEPS, self._most_steps), 0
        self.step = tuning.FIRST_STEP_LENGTH * self._scale / dual.typical_need
        self._choices: ChosenLevels | None = None
        self._by_proximal, self._by_messages = -np.inf, np.inf
        """The best sum that each method has reached. Belief propagation starts at infinity, to be tried once."""
        self._step_seconds, self._allocation_seconds, began = 0.0, 0.0, time.monotonic()
        dual.evaluate_in_full(dual.point)
        self._rounding_seconds = 2 * (time.monotonic() - began)
        self._descend(2 * self.step, self._count // 2, tuning.DESCENT_SHARE)

    @property
    def gap(self) -> float:
        """The bound less the best sum of utilities so far, even if that allocation breaks a constraint."""
        if self._search.best is not None:
            self._reached = max(self._reached, self._utility(self._problem.agent_values(self._search.best)).sum())
        return float(self._dual.bound - self._reached)

    def run_one(self) -> bool:
        """Run a round, and say whether another is worth while."""
        search, bound, gap = self._search, self._dual.bound, self.gap
        if search.remaining() < tuning.ALLOCATION_RESERVE * self._allocation_seconds:
            # A shorter recovery than the last would not do better, so the rest of the time goes to the bound.
            self._rounding_seconds = 0
            self._descend(self.step, self._most_steps, tuning.LAST_DESCENT_SHARE)
            self.step /= tuning.STEP_SHRINKAGE
            return self._dual.bound < bound and not search.settled
        self._descend(self.step, self._count, tuning.DESCENT_SHARE)
        if bound - self._dual.bound <= tuning.GOOD_PROGRESS * gap:
            self.step /= tuning.STEP_SHRINKAGE
        if search.settled or search.remaining() < self._rounding_seconds / 2:
            return False
        began = time.monotonic()
        self._allocate()
        self._allocation_seconds = time.monotonic() - began
        gained = tuning.NEGLIGIBLE_GAP * self._scale < self.gap < (1 - tuning.SOME_PROGRESS) * gap
        self._fruitless = 0 if gained or self._count < self._most_steps else self._fruitless + 1
        self._count = min(2 * self._count, self._most_steps)
        return self._fruitless < tuning.FRUITLESS_ROUNDS and not search.settled

    def _descend(self, step: float, count: int, share: float) -> None:
        # When time is short, what is left is better spent on an allocation.
        if not self._search.settled and self._search.remaining() > 2 * self._rounding_seconds:
            count, began = self._fitting(count, share), time.monotonic()
            self._dual.descend(np.geomspace(step, step / tuning.STEP_DECAY, count))
            self._step_seconds = (time.monotonic() - began) / count
            self._dual.evaluate_in_full(self._dual.point)

    def _resolution(self) -> float:
        """The smallest difference in levels that a rounding should resolve: about the gap for each agent."""
        ends = self._scale * tuning.FINEST_RESOLUTION, self._scale * tuning.COARSEST_RESOLUTION
        return float(np.clip(self.gap / self._problem.n, *ends))

    def _allocate(self) -> None:
        """Find an allocation by the proximal method.

        Once the prices are good, belief propagation is tried too, and later rounds use whichever did better.
        """
        dual, choices = self._dual, self._choices
        has_turn = self._count >= tuning.STEPS_BEFORE_MESSAGES and self._by_messages > self._by_proximal
        if choices is not None and has_turn and suits_messages(dual):
            count = self._fitting(tuning.MESSAGE_PASSES, tuning.MESSAGE_SHARE)
            levels = levels_by_messages(dual, choices.needs, count, self._rng, self._search)
            reached = self.round_to(evolve(choices, levels=levels))
            self._by_messages = reached if self._by_messages == np.inf else max(self._by_messages, reached)
        else:
            # The best step differs from table to table, so each round draws its own.
            step = 2 ** self._rng.uniform(0, 2) * self._resolution() / dual.typical_need
            self._choices = dual.recover(
                step, self._fitting(tuning.RECOVERY_STEPS * self._count, tuning.RECOVERY_SHARE)
            )
            self._by_proximal = max(self._by_proximal, self.round_to(self._choices))

    def _targets(self, choices: ChosenLevels) -> Targets:
        """The chosen levels, with bundle sizes that are large enough for all the copies to be assigned."""
        problem = self._problem
        sizes = self._dual.subproblem.size_range(np.arange(problem.n), choices.needs)[1]
        sizes = with_room_for_all(problem, sizes, np.argsort(sizes - choices.sizes, kind="stable"))
        needs = sizes - slacks(problem, sizes)
        within_reach = kth_highest(problem, np.where(needs > choices.needs, needs, 0), problem.limits.allowed_table)
        ceilings = np.where(np.isfinite(within_reach), self._utility(within_reach), np.inf)
        return Targets(np.minimum(choices.levels, ceilings), sizes, self._resolution() / 2)

    def round_to(self, choices: ChosenLevels) -> float:
        """Report allocations whose values are near the chosen levels. Returns their best sum of utilities."""
        problem, search, dual, targets = self._problem, self._search, self._dual, self._targets(choices)
        last = -np.inf
        while last == -np.inf or search.remaining() > 2 * self._rounding_seconds:
            began = time.monotonic()
            found = near_targets(problem, dual.ranked, targets, dual.point.prices, search)
            self._rounding_seconds = time.monotonic() - began
            offer(problem, search, found)
            reached = self._utility(problem.agent_values(found))
            self._reached = max(self._reached, reached.sum())
            likely_gain = min((targets.levels - reached).clip(0).sum(), reached.sum() - last)
            if search.settled or likely_gain <= tuning.WORTHWHILE_GAIN * max(0, dual.bound - reached.sum()):
                return float(max(last, reached.sum()))
            # Levels that were missed are lowered, which frees items for those that can be met.
            targets, last = evolve(targets, levels=(targets.levels + reached + targets.tolerance) / 2), reached.sum()
        return float(last)

    def _fitting(self, count: int, share: float) -> int:
        """How many of `count` steps fit in a share of the time that is left after reserving a rounding."""
        if not self._step_seconds:
            return min(count, tuning.FIRST_STEPS // 2)
        seconds = share * (self._search.remaining() - tuning.ROUNDING_RESERVE * self._rounding_seconds)
        return max(2, int(min(count, seconds / self._step_seconds)))
