"""Column generation with item prices, for utilitarian and Nash welfare under quantile valuations.

A column is an agent with the items that decide its value. With a price on each item, every agent has a best column,
and these give a proven bound (Lagrangian relaxation).

1. Subgradient steps find good prices, and two flows round the agents' choices to an allocation.
2. Column generation solves the linear relaxation, which gives the best prices. A dive rounds its solution.
3. An integer program over the columns whose reduced cost lies within the gap finds the optimum, and proves it.

Steps 2 and 3 run where size and time allow. It promises no factor, and suits tables with many distinct values. It
takes goods or chores, mixed quantiles, any loads and copies, conflicts, forced pairs, limits on groups and sparse
tables. A pass over the table costs O(k) for each allowed pair, where k items decide a value.

>>> import quantalloc
>>> values = {"Ada": {"w": 9, "x": 1, "y": 5, "z": 6}, "Bo": {"w": 8, "x": 7, "y": 2, "z": 3}}
>>> result = quantalloc.solve(values, quantile=0, objective="utilitarian", algorithm="prices")
>>> result.value, result.bound, result.status
(12, 12, 'optimal')
"""

import math
import time
from contextlib import suppress

from attrs import evolve, frozen

from quantalloc import Algorithm, Allocation, Decline, Effort, Guarantee, OrderStatistic, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.ceilings import values_alone
from quantalloc_plugins.algorithms.common.declines import unless_dense_fits, unless_objective, unless_valuation
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles
from quantalloc_plugins.algorithms.common.moves.paths import raise_levels
from quantalloc_plugins.algorithms.common.moves.repair import repair
from quantalloc_plugins.algorithms.common.pricing.candidates import candidates_fit, rank_candidates
from quantalloc_plugins.algorithms.common.rounding import skewed_allocation
from quantalloc_plugins.algorithms.common.starts import any_start, flow_fits, offer
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.closing import Closing
from quantalloc_plugins.algorithms.lagrangian.column_generation import ColumnGeneration
from quantalloc_plugins.algorithms.lagrangian.covering import covering_point, is_covering
from quantalloc_plugins.algorithms.lagrangian.rounds import Rounds
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual
from quantalloc_plugins.algorithms.lagrangian.subproblem import Subproblem
from quantalloc_plugins.forms import Welfare

# The estimate of its time has a fixed part, and a part for each agent and for each stored pair.
_LEAST_SECONDS, _SECONDS_PER_AGENT, _SECONDS_PER_PAIR = 0.2, 0.015, 5e-7


@frozen
class Prices(Algorithm):
    """Column generation for utilitarian or Nash quantile welfare on many distinct values: a proof, or a small gap."""

    name = "prices"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        seconds = _LEAST_SECONDS + _SECONDS_PER_AGENT * problem.n + _SECONDS_PER_PAIR * problem.value_table.stored
        return (
            unless_valuation(problem, OrderStatistic)
            or unless_objective(problem, Welfare.UTILITARIAN, Welfare.NASH)
            or (None if candidates_fit(problem) else unless_dense_fits(problem))
            or Guarantee(effort=Effort.RELAXATION, seconds=seconds)
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        search.report(bound=problem.objective.value(values_alone(problem)))
        # An integer program may run for ever, so a search without a time limit gets one here.
        endless = math.isinf(search.remaining())
        period = evolve(search, deadline=time.monotonic() + tuning.LONGEST_SECONDS) if endless else search
        with suppress(TimeoutError):
            if not search.settled and _optimise(problem, start, period):
                return Outcome(search.best, optimal=True)
        return repair(problem, start, search) if search.best is None else Outcome()


def _optimise(problem: Problem, start: Allocation, search: Search) -> bool:
    """Whether an integer program proved the best allocation optimal. Raises TimeoutError at the deadline."""
    ranked = rank_candidates(problem, search)
    if not has_narrow_loads(problem.limits) and flow_fits(problem, search):
        offer(problem, search, skewed_allocation(problem, search, ranked))
    dual = Dual(Subproblem(problem), ranked, search)
    if is_covering(problem):
        dual.evaluate_in_full(covering_point(dual, share_of(search, tuning.COVER_SHARE)))
    rounds, closing = Rounds(dual, start, search), Closing(dual, search)
    rounds.run_one()
    mixed_share = _solve_relaxation(dual, rounds, search)
    if mixed_share is None or search.best is None:
        _go_on(problem, rounds, search)
        return False
    # More rounds are the better use of the time only where the integer programs are far from a proof.
    if not (search.settled or closing.is_within(tuning.SMALL_TERMS)):
        is_near = mixed_share <= tuning.FEW_MIXED or closing.is_within(tuning.PROVABLE_TERMS)
        _go_on(problem, rounds, share_of(search, tuning.ROUNDS_SHARE) if is_near else search)
    return not search.settled and closing.run()


def _solve_relaxation(dual: Dual, rounds: Rounds, search: Search) -> float | None:
    """Column generation and a dive, if there is time for them.

    Returns the share of agents whose fractional solution mixes several levels, or None if the LP was not solved.
    """
    problem, period, mixed_share = dual.subproblem.problem, share_of(search, tuning.LINEAR_SHARE), None
    expected = tuning.linear_seconds(problem.n, dual.subproblem.resources.count, dual.typical_need)
    if search.settled or expected > period.remaining():
        return None
    with suppress(TimeoutError):
        generation = ColumnGeneration(dual, rounds.step, search.rng())
        if generation.optimise(period):
            dual.point, mixed_share = dual.bound_point, generation.mixed_share()
            period = share_of(search, tuning.DIVE_TIME_SHARE)
            if tuning.DIVE_LENGTH * expected <= period.remaining():
                rounds.round_to(generation.dive(period))
    return mixed_share


def _go_on(problem: Problem, rounds: Rounds, search: Search) -> None:
    """Run more rounds while they help. Then, on a dense table, improve the allocation by augmenting paths."""
    while not (search.settled or search.expired()) and rounds.run_one():
        pass
    is_dense = problem.value_table.stored == problem.value_table.size
    if is_dense and search.best is not None and not (search.settled or search.expired()):
        raise_levels(Bundles(problem, search.best), search, leximin=False)
