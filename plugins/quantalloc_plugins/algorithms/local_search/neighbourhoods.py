"""Large-neighbourhood search: free the pairs of a few agents, or of a few items, and let CP-SAT place them again.

Under rules such as friends, nearly every swap breaks something, and a gain needs many pairs to change at once. The
solver finds such changes from the rules' rows. A neighbourhood grows while the solver finishes it, and shrinks when
it does not. It promises no factor.

>>> import quantalloc
>>> values = {"Lee": {"Ann": 9, "Ben": 8, "Cy": 1, "Di": 2}, "Roy": {"Ann": 1, "Ben": 3, "Cy": 7, "Di": 9}}
>>> quantalloc.solve(values, friends={"Ann": ["Cy", "Di"]}, algorithm="large-neighbourhood").value
2
"""

import math
from contextlib import suppress

import numpy as np
from attrs import frozen

from quantalloc import (
    Algorithm,
    Allocation,
    BoolArray,
    Decline,
    Effort,
    FloatArray,
    Guarantee,
    Outcome,
    Problem,
    Search,
)
from quantalloc.engines.cp_sat import propose
from quantalloc.engines.linear import Linear, Model, ModelError
from quantalloc_plugins.algorithms.common.declines import unless_dense_fits
from quantalloc_plugins.algorithms.common.levels import levels_to_keep
from quantalloc_plugins.algorithms.common.moves.repair import repair
from quantalloc_plugins.algorithms.common.rules import has_all_rows, model_with_rules, rules_of
from quantalloc_plugins.algorithms.common.starts import any_start
from quantalloc_plugins.algorithms.common.welfare import mean_deviation
from quantalloc_plugins.forms import Welfare, is_additive, is_order_statistic, is_worst_first, slacks, welfare

_MOST_PAIRS = 200_000
_SECONDS_PER_AGENT_OR_ITEM = 0.005
# The solver's work on one neighbourhood, in its own units.
_EFFORT = 0.03
_FIRST_AGENTS, _FIRST_ITEMS = 2.5, 30.0
_GROWTH, _SHRINKAGE = 1.05, 0.9
# Every so many neighbourhoods, one frees items instead of agents.
_ITEMS_EVERY = 4
# An agent below its target is this many times as likely to be freed.
_FOCUS = 3.0
# One item closer to a target counts for as much total as so many typical differences between values.
_WEIGHT_OF_TARGETS = 5
_UNITS_IN_LARGEST = 1e4
# How many neighbourhoods in a row may bring nothing: as one step among others, and where nothing else helps.
_BRIEF_PATIENCE = 30
_LONG_PATIENCE_PER_AGENT, _MOST_PATIENCE = 25, 400


def can_search_neighbourhoods(problem: Problem) -> bool:
    by_sums = is_additive(problem) and (is_worst_first(problem) or welfare(problem) is Welfare.UTILITARIAN)
    by_levels = is_order_statistic(problem) and welfare(problem) is not None
    return (by_sums or by_levels) and has_all_rows(problem) and problem.limits.allowed_table.marked <= _MOST_PAIRS


@frozen
class LargeNeighbourhood(Algorithm):
    """Improve an allocation under rules, by solving for a few agents at a time."""

    name = "large-neighbourhood"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        if not (rules_of(problem) and can_search_neighbourhoods(problem)):
            return Decline(
                f"it needs rules with linear rows, at most {_MOST_PAIRS:,} pairs, and a valuation and objective that "
                "it knows; use --algorithm auto"
            )
        seconds = _SECONDS_PER_AGENT_OR_ITEM * (problem.n + problem.m)
        return unless_dense_fits(problem) or Guarantee(effort=Effort.IMPROVEMENT, seconds=seconds)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        if search.best is None:
            if (repaired := repair(problem, start, search)).allocation is None:
                return repaired
            search.report(repaired.allocation)
        # The best total is a search's last step, so no other waits for the time.
        NeighbourhoodSearch(problem, search).run(patiently=is_additive(problem) and not is_worst_first(problem))
        return Outcome()


class NeighbourhoodSearch:
    """Improves the search's best allocation, until many neighbourhoods in a row bring nothing."""

    def __init__(self, problem: Problem, search: Search) -> None:
        assert search.best is not None
        self._problem, self._search, self._rng = problem, search, search.rng()
        self._current: Allocation = search.best
        self._unit = problem.scale or _UNITS_IN_LARGEST / (float(np.abs(problem.values).max()) or 1)
        """Values times this are whole numbers, or large enough to be rounded."""
        self._gap = math.ceil(mean_deviation(problem.values[problem.limits.allowed]) * self._unit)
        """A typical difference between values, in those units."""
        self._sizes = {True: _FIRST_ITEMS, False: _FIRST_AGENTS}
        """How many items, and how many agents, a neighbourhood frees."""

    def run(self, patiently: bool) -> None:
        problem, search = self._problem, self._search
        patience = min(_LONG_PATIENCE_PER_AGENT * problem.n, _MOST_PATIENCE if patiently else _BRIEF_PATIENCE)
        if search.settled:
            return
        with suppress(TimeoutError, ModelError):
            model = model_with_rules(problem, search.deadline)
            turn = fruitless = 0
            while fruitless < patience:
                turn += 1
                with model.trial():
                    gained, was_everything = self._step(model, by_items=turn % _ITEMS_EVERY == 0)
                if search.settled or search.expired() or (was_everything and not gained):
                    return
                fruitless = 0 if gained else fruitless + 1

    def _step(self, model: Model, by_items: bool) -> tuple[bool, bool]:
        """Solve one neighbourhood. Says whether that gained anything, and whether it solved the whole problem."""
        problem, current = self._problem, self._current
        goal, behind, helpers = self._goal(model)
        start = model.start(current)
        for variables, values in helpers:
            start[variables.columns] = values
        free = self._free_items(model) if by_items else self._free_agents(model, behind)
        answer = propose(model, goal, start, model.chosen.columns[~free], _EFFORT, int(self._rng.integers(2**31)))
        finished = answer.status == "optimal"
        size = self._sizes[by_items] * (_GROWTH if finished else _SHRINKAGE)
        self._sizes[by_items] = min(max(2.0, size), problem.m if by_items else problem.n)
        gained = False
        if answer.solution is not None and (found := model.allocation(answer.solution)) != current:
            score, before = problem.score(found), problem.score(current)
            if score >= before and problem.is_feasible(found):
                closer = any(own.at(answer.solution).sum() < values.sum() for own, values in helpers)
                gained = score > before or closer
                self._current = found
                self._search.report(found)
        return gained, finished and bool(free.all())

    def _goal(self, model: Model) -> tuple[Linear, BoolArray, list[tuple[Linear, FloatArray]]]:
        """Rows that keep the score, and a goal that leads to a higher one.

        It also returns the agents that are below their targets, and the current values of the goal's own variables.
        """
        problem, current = self._problem, self._current
        values, table = problem.agent_values(current), problem.values
        total = (model.per_agent(table) * self._unit).sum()
        behind = values == values.min() if is_worst_first(problem) else np.ones(problem.n, np.bool_)
        if is_additive(problem) and not is_worst_first(problem):
            return total, behind, []
        if is_order_statistic(problem) and welfare(problem) is Welfare.UTILITARIAN:
            return model.values(problem).sum() * (self._unit * problem.m) + total, behind, []
        floors = levels_to_keep(problem, current)
        if is_additive(problem):
            model.require(model.per_agent(table) >= floors)
            # The target is a typical difference between values above the floor, in whole units.
            surplus = (model.per_agent(table) - floors) * self._unit - self._gap
            weights = np.full(problem.n, _WEIGHT_OF_TARGETS)
        else:
            # The slack of the current loads is exact while they stay, and the answer is checked if they do not.
            slack = slacks(problem, current.loads)
            model.require(model.per_agent(table < floors[:, None]) <= slack)
            model.require(model.loads >= (floors > 0))
            surplus = slack - model.per_agent(table <= floors[:, None])
            weights = np.full(problem.n, _WEIGHT_OF_TARGETS * self._gap)
        missing = np.ceil(np.round(-surplus.at(np.nan_to_num(model.start(current))), 6)).clip(0)
        short = model.shortfall(surplus)
        if welfare(problem) is Welfare.LEXIMIN:
            weights = weights * np.where(behind, problem.n, 1)
        return total - (short * weights).sum(), behind, [(short, missing)]

    def _free_agents(self, model: Model, behind: BoolArray) -> BoolArray:
        """The pairs of a few agents with the items that they hold, and with those that have a copy to spare."""
        problem, (agents, items) = self._problem, self._current.pairs
        odds = np.where(behind, _FOCUS, 1.0)
        chosen = self._rng.choice(problem.n, self._count(False, problem.n), replace=False, p=odds / odds.sum())
        in_play = self._current.copies(problem.m) < problem.limits.copies_max
        in_play[items[np.isin(agents, chosen)]] = True
        return np.isin(model.agents, chosen) & in_play[model.items]

    def _free_items(self, model: Model) -> BoolArray:
        return np.isin(model.items, self._rng.permutation(self._problem.m)[: self._count(True, self._problem.m)])

    def _count(self, by_items: bool, most: int) -> int:
        return min(most, int(self._sizes[by_items] + self._rng.random()))
