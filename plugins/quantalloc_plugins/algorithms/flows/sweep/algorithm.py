"""Leximin by an upward sweep over the threshold flow.

It keeps one allocation, and raises a level from below. When a held item falls below the level, one augmenting cycle
restores its holder to the level. If there is no such cycle, the agent stops at that level, and the minimum cut shows
whether another agent could have stopped instead. With all values distinct no other could, so the sweep takes
polynomial time. Ties can leave a real choice. A small integer program then finds how few agents must stop. Which
agents those are stays undecided until a higher level shows one choice to be better.

>>> import quantalloc
>>> values = {"Ada": {"w": 2, "x": 2, "y": 5, "z": 6}, "Bo": {"w": 2, "x": 2, "y": 8, "z": 9}}
>>> result = quantalloc.solve(values, quantile=0, objective="leximin", algorithm="leximin-sweep")
>>> result.agent_values, result.status
({'Ada': 2, 'Bo': 8}, 'optimal')
"""

import time

import numpy as np
from attrs import frozen

from quantalloc import (
    Algorithm,
    Decline,
    Effort,
    Guarantee,
    OrderStatistic,
    Outcome,
    Problem,
    Search,
)
from quantalloc_plugins.algorithms.common.declines import unless_flow, unless_objective, unless_valuation
from quantalloc_plugins.algorithms.common.starts import any_start, flow_seconds
from quantalloc_plugins.algorithms.common.threshold_search import levels_between
from quantalloc_plugins.algorithms.common.time_shares import before_the_total, sooner
from quantalloc_plugins.algorithms.flows.own_levels import unless_levels_are_flows, with_best_total
from quantalloc_plugins.algorithms.flows.sweep.passes import patient_sweep, quick_sweep
from quantalloc_plugins.forms import Welfare

# The patient pass reserves this multiple of the quick pass's time, so that it can still finish without a proof.
_TIME_TO_FINISH = 1.2
# Other complete algorithms go first on a table with at most this many distinct values, and this many pairs.
_FEW_VALUES, _MOST_TIED_PAIRS = 20, 400_000
# For the estimate of the running time.
_SECONDS_PER_AGENT, _SECONDS_FOR_TIES = 5e-4, 60.0


@frozen
class LeximinSweep(Algorithm):
    """Exact for leximin under quantiles with balanced loads, and polynomial if no two values are equal."""

    name = "leximin-sweep"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        return (
            unless_valuation(problem, OrderStatistic)
            or unless_objective(problem, Welfare.LEXIMIN)
            or unless_flow(problem)
            or unless_levels_are_flows(problem)
            or _offer(problem)
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        early, began = before_the_total(problem, search), time.monotonic()
        try:
            if not (proven := quick_sweep(problem, early)):
                kept = _TIME_TO_FINISH * (time.monotonic() - began)
                proven = patient_sweep(problem, early, sooner(early, kept).deadline)
        except TimeoutError:
            proven = False
        return with_best_total(problem, search, proven)


def _offer(problem: Problem) -> Guarantee:
    """Where a few values make nearly everything a tie, one integer program over all pairs is usually quicker."""
    seconds = _SECONDS_PER_AGENT * problem.n + 2 * flow_seconds(problem)
    if (
        problem.limits.allowed_table.marked <= _MOST_TIED_PAIRS
        and len(levels_between(problem, -np.inf, np.inf)) <= _FEW_VALUES
    ):
        return Guarantee(1, Effort.COMPLETE, _SECONDS_FOR_TIES + seconds)
    return Guarantee(1, Effort.POLYNOMIAL, seconds)
