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

import numpy as np
from attrs import frozen

from quantalloc import (
    Advice,
    Algorithm,
    Allocation,
    Decline,
    Effort,
    Guarantee,
    Outcome,
    Problem,
    Search,
)
from quantalloc.engines.linear import Model
from quantalloc_plugins.algorithms.common.declines import unless_dense_fits
from quantalloc_plugins.algorithms.common.levels import levels_to_keep
from quantalloc_plugins.algorithms.common.moves.re_solving import MOST_PAIRS, Aim, re_solved
from quantalloc_plugins.algorithms.common.moves.repair import repair
from quantalloc_plugins.algorithms.common.rules import has_all_rows, rules_of
from quantalloc_plugins.algorithms.common.starts import any_start
from quantalloc_plugins.algorithms.common.welfare import mean_deviation
from quantalloc_plugins.forms import Welfare, is_additive, is_order_statistic, is_worst_first, slacks, welfare

_SECONDS_PER_AGENT_OR_ITEM = 0.005
# One item closer to a target counts for as much total as so many typical differences between values.
_WEIGHT_OF_TARGETS = 5
_UNITS_IN_LARGEST = 1e4
# How many neighbourhoods in a row may bring nothing: as one step among others, and where nothing else helps.
_BRIEF_PATIENCE = 30
_LONG_PATIENCE_PER_AGENT, _MOST_PATIENCE = 25, 400


def can_search_neighbourhoods(problem: Problem) -> bool:
    by_sums = is_additive(problem) and (is_worst_first(problem) or welfare(problem) is Welfare.UTILITARIAN)
    by_levels = is_order_statistic(problem) and welfare(problem) is not None
    return (by_sums or by_levels) and has_all_rows(problem) and problem.limits.allowed_table.marked <= MOST_PAIRS


@frozen
class LargeNeighbourhood(Algorithm):
    """Improve an allocation under rules, by solving for a few agents at a time."""

    name = "large-neighbourhood"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        if not (rules_of(problem) and can_search_neighbourhoods(problem)):
            return Decline(
                f"it needs rules with linear rows, at most {MOST_PAIRS:,} pairs, and a valuation and objective that "
                "it knows; use " + Advice(algorithm="auto")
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
        # An additive sum is usually the total, which is the last goal, so no later step needs the time.
        search_neighbourhoods(problem, search, patiently=is_additive(problem) and not is_worst_first(problem))
        return Outcome()


def search_neighbourhoods(problem: Problem, search: Search, patiently: bool) -> None:
    """Improve the search's best allocation, until many neighbourhoods in a row bring nothing."""
    if search.best is None or search.settled:
        return
    patience = min(_LONG_PATIENCE_PER_AGENT * problem.n, _MOST_PATIENCE if patiently else _BRIEF_PATIENCE)
    for found in re_solved(problem, search.best, search, lambda model: _Aims(problem, model), problem.score, patience):
        search.report(found)
        if search.settled:
            return


class _Aims:
    """What to ask of a neighbourhood so that the problem's score rises."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self._problem, self._model = problem, model
        self._unit = problem.scale or _UNITS_IN_LARGEST / (float(np.abs(problem.values).max()) or 1)
        """Values times this are whole numbers, or large enough to be rounded."""
        self._gap = math.ceil(mean_deviation(problem.values[problem.limits.allowed]) * self._unit)
        """A typical difference between values, in those units."""

    def __call__(self, current: Allocation) -> Aim:
        """The aim from this allocation. It also adds rows that keep the allocation's score."""
        problem, model = self._problem, self._model
        values, table = problem.agent_values(current), problem.values
        total = (model.per_agent(table) * self._unit).sum()
        behind = values == values.min() if is_worst_first(problem) else np.ones(problem.n, np.bool_)
        if is_additive(problem) and not is_worst_first(problem):
            return Aim(total, behind)
        if is_order_statistic(problem) and welfare(problem) is Welfare.UTILITARIAN:
            return Aim(model.values(problem).sum() * (self._unit * problem.m) + total, behind)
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
        return Aim(total - (short * weights).sum(), behind, (short, missing))
