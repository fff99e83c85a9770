"""Local search, for any valuation, objective and constraints.

It improves the best allocation so far, and promises no factor. Of a plugin it needs only the required method,
and then tries random moves. For the shipped valuations and objectives it knows better ones: cyclic exchanges,
each the best of its kind by one assignment solve, and for quantiles augmenting paths that raise the agents'
levels from the lowest up. It stops after a count of fruitless moves, so a seed gives the same allocation unless
the time limit cuts the search.

>>> import quantalloc
>>> values = [[8, 5, 4, 1], [7, 6, 2, 2]]
>>> quantalloc.solve(values, valuation="additive", algorithm="local-search").agent_values
{'0': 9, '1': 9}
"""

from contextlib import suppress

import numpy as np
from attrs import frozen

from quantalloc import (
    Algorithm,
    Allocation,
    Decline,
    Effort,
    Guarantee,
    Outcome,
    Problem,
    Search,
)
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.declines import unless_dense_fits
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads, levels_to_keep
from quantalloc_plugins.algorithms.common.moves.repair import repair
from quantalloc_plugins.algorithms.common.moves.swapping import raise_total
from quantalloc_plugins.algorithms.common.rounding import skewed_allocation
from quantalloc_plugins.algorithms.common.starts import any_start, common_level, flow_fits
from quantalloc_plugins.algorithms.common.welfare import has_formulas
from quantalloc_plugins.algorithms.local_search.annealing import Annealing
from quantalloc_plugins.algorithms.local_search.late_acceptance import late_acceptance
from quantalloc_plugins.forms import Welfare, is_additive, is_order_statistic, is_worst_first, welfare

_SECONDS_PER_AGENT_OR_ITEM = 0.01


@frozen
class LocalSearch(Algorithm):
    """Improve an allocation by exchanges. It serves any valuation, objective and constraint, but proves nothing."""

    name = "local-search"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        return unless_dense_fits(problem) or Guarantee(
            effort=Effort.IMPROVEMENT, seconds=_SECONDS_PER_AGENT_OR_ITEM * (problem.n + problem.m)
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        from_scratch = search.best is None
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        start = _start_by_flows(problem, search, start, from_scratch)
        if problem.is_feasible(start):
            search.report(start)
        elif from_scratch:
            repaired = repair(problem, start, search)
            search.report(repaired.allocation)
            if search.best is None:
                return repaired
        _raise_total(problem, search)
        if has_formulas(problem) and (best := _unfinished(search)):
            Annealing(problem, best, search).run()
        if (problem.beyond_limits or not has_formulas(problem)) and (best := _unfinished(search)):
            late_acceptance(problem, best, search)
            _raise_total(problem, search)
        return Outcome()


def _start_by_flows(problem: Problem, search: Search, start: Allocation, from_scratch: bool) -> Allocation:
    """A sensible allocation within the limits: for quantiles one of high levels, and else of the highest total."""
    if is_order_statistic(problem) and is_worst_first(problem):
        return common_level(problem, search, start)
    if not flow_fits(problem, search):
        return start
    if is_order_statistic(problem) and has_formulas(problem) and (from_scratch or not has_narrow_loads(problem.limits)):
        with suppress(TimeoutError):
            return skewed_allocation(problem, search)
    elif from_scratch:
        return Assignment(problem.values, problem.limits, seed=search.seed).best(start, search.deadline)[0]
    return start


def _raise_total(problem: Problem, search: Search) -> None:
    """Under rules, where no flow can do so: raise the total without lowering the score."""
    if problem.beyond_limits and has_formulas(problem) and search.best is not None:
        levels = levels_to_keep(problem, search.best)
        if welfare(problem) is Welfare.UTILITARIAN and is_additive(problem):
            levels = np.full(problem.n, -np.abs(problem.values).sum())
        raise_total(problem, search.best, levels, search)


def _unfinished(search: Search) -> Allocation | None:
    """The best allocation so far, if there is both time and room to improve it."""
    return None if search.settled or search.expired() else search.best
