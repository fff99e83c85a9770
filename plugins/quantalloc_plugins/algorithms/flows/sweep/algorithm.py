"""Leximin by an upward sweep over the threshold flow.

It keeps one allocation, and raises a level from below. Each held item that falls below the level is made up for by
one augmenting cycle. An agent for whom there is none stops at that level, and the cut shows whether another agent
could have stopped instead. With all values distinct none could, so it takes polynomial time. Ties can leave a real
choice. A small integer program then finds the fewest who must stop, and who they are stays open until a higher level
tells the choices apart.

>>> import quantalloc
>>> values = {"Ada": {"w": 2, "x": 2, "y": 5, "z": 6}, "Bo": {"w": 2, "x": 2, "y": 8, "z": 9}}
>>> result = quantalloc.solve(values, quantile=0, objective="leximin", algorithm="leximin-sweep")
>>> result.agent_values, result.status
({'Ada': 2, 'Bo': 8}, 'optimal')
"""

import numpy as np
from attrs import evolve, frozen

from quantalloc import (
    Algorithm,
    Allocation,
    Decline,
    Effort,
    Guarantee,
    OrderStatistic,
    Outcome,
    Problem,
    Range,
    Search,
)
from quantalloc.engines.assignment import Assignment
from quantalloc.engines.mip import Solver
from quantalloc_plugins.algorithms.common.declines import unless_flow, unless_objective, unless_valuation
from quantalloc_plugins.algorithms.common.starts import any_start, flow_seconds
from quantalloc_plugins.algorithms.common.threshold_search import levels_between
from quantalloc_plugins.algorithms.common.total import seconds_for_total
from quantalloc_plugins.algorithms.flows.sweep.sweeping import Patience, Sweep
from quantalloc_plugins.forms import Welfare, slacks

# The first pass settles only the ties that link so many agents at most, and only in this share of its time.
_FEW_AGENTS, _SHARE_FOR_FIRST_TIES = 30, 0.5
# The second keeps this multiple of the first one's time, to finish the order without a proof if it must.
_TIME_TO_FINISH = 1.5
# The most that the first allocation gets of the time.
_SHARE_FOR_START = 0.5
# A table with so few values, and no more than so many pairs, is left to other complete algorithms first.
_FEW_VALUES, _MOST_TIED_PAIRS = 20, 400_000
# The estimate of its time.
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
            or _unless_levels_are_flows(problem)
            or _offer(problem)
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        # From the best total, most agents are near their last values already, and stay there if time runs out.
        early = _sooner(search, (1 - _SHARE_FOR_START) * search.remaining())
        best, _ = Assignment(problem.value_table, problem.limits, seed=search.seed).best(start, early.deadline)
        search.report(best)
        proven = _passes(problem, _sooner(search, seconds_for_total(problem, search.remaining())), best)
        assert search.best is not None
        at_own_values = Assignment.at_levels(problem, problem.agent_values(search.best), seed=search.seed)
        best, total_proven = at_own_values.best(search.best, search.deadline)
        return Outcome(best, cut_short=not proven, total_proven=total_proven)


def _offer(problem: Problem) -> Guarantee:
    """Where a few values make nearly everything a tie, one integer program over all pairs is usually quicker."""
    seconds = _SECONDS_PER_AGENT * problem.n + 2 * flow_seconds(problem)
    if (
        problem.limits.allowed_table.marked <= _MOST_TIED_PAIRS
        and len(levels_between(problem, -np.inf, np.inf)) <= _FEW_VALUES
    ):
        return Guarantee(1, Effort.COMPLETE, _SECONDS_FOR_TIES + seconds)
    return Guarantee(1, Effort.POLYNOMIAL, seconds)


def _passes(problem: Problem, search: Search, start: Allocation) -> bool:
    """A quick pass, and then a patient one if the first met a hard tie. Says whether the best allocation is proven."""
    before = search.remaining()
    with Solver(search.seed) as solver:
        try:
            quick = Patience(_FEW_AGENTS, _finite((1 - _SHARE_FOR_FIRST_TIES) * before))
            if Sweep(problem, search, start, solver, quick).run():
                return True
            assert search.best is not None
            patient = Patience(seconds_to_spare=_finite(_TIME_TO_FINISH * (before - search.remaining())))
            return Sweep(problem, search, search.best, solver, patient).run()
        except TimeoutError:
            return False


def _sooner(search: Search, seconds: float) -> Search:
    return evolve(search, deadline=search.deadline - _finite(seconds))


def _finite(seconds: float) -> float:
    """Without a time limit, no time needs to be kept."""
    return seconds if np.isfinite(seconds) else 0.0


def _unless_levels_are_flows(problem: Problem) -> Decline | None:
    """A level is a flow if all of an agent's loads have one slack, or all have one need. Two loads always do."""
    limits = problem.limits
    least, most = np.maximum(limits.load_min, 1), np.maximum(limits.load_max, 1)
    growth = slacks(problem, most) - slacks(problem, least)
    is_flow = (growth == 0) | (growth == most - least)
    # An empty bundle is worth 0, which one need for all loads cannot express if an item is worth less.
    if (may_be_empty := (growth > 0) & (limits.load_min == 0)).any() and problem.value_table.min(
        limits.allowed_table
    ) < 0:
        is_flow &= ~may_be_empty
    if is_flow.all():
        return None
    agent = int(np.argmin(is_flow))
    return Decline(
        f"it needs each load fixed to within one, but {problem.agents[agent]}'s is "
        f"{Range(limits.load_min[agent], limits.load_max[agent])}; use balanced loads or --algorithm auto"
    )
