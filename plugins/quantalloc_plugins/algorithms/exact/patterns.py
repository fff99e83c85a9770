"""The pattern relaxation with flow completion, for quantile values with few distinct levels, such as bids.

An agent's pattern is its load and the level that it reaches. Only its best few pairs decide that level, so the
model holds only those, counts the rest as if each were the best one left out, and lets pairs be split: once
the patterns are fixed, what remains is a flow. Its optimum is a bound, and if the threshold flow completes its
patterns, that allocation is optimal. If not, the flow's cut names the agents and items whose pairs must join
the model, which is exact once it holds them all. It takes exponential time at worst, and keeps nested limits on
groups. A sum over many distinct values goes to the column generation of `prices` first.

>>> import quantalloc
>>> bids = [[3, 3, 1, 1], [3, 2, 2, 1]]
>>> result = quantalloc.solve(bids, quantile=0, objective="utilitarian", algorithm="patterns")
>>> result.value, result.status
(4, 'optimal')
"""

from contextlib import suppress

import numpy as np
from attrs import define, frozen

from quantalloc import (
    Algorithm,
    Allocation,
    BoolArray,
    Decline,
    Effort,
    FloatArray,
    Guarantee,
    IntArray,
    OrderStatistic,
    Outcome,
    Problem,
    Search,
)
from quantalloc.engines.assignment import Assignment, Shortage
from quantalloc.engines.linear import Model, ModelError
from quantalloc.engines.mip import Solver
from quantalloc_plugins.algorithms.common.declines import declined, unless_dense_fits, unless_flow, unless_valuation
from quantalloc_plugins.algorithms.common.egalitarian import egalitarian_optimum
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads
from quantalloc_plugins.algorithms.common.shortlists import MOST_MODEL_PAIRS
from quantalloc_plugins.algorithms.common.starts import any_start
from quantalloc_plugins.algorithms.exact.level_by_level import is_by_thresholds, optimise
from quantalloc_plugins.algorithms.exact.many_levels import rung_count, seconds_for_levels, try_columns
from quantalloc_plugins.algorithms.exact.proving import Prover, UnprovenError

_MOST_RUNGS = 12_000
# The first model has at least so many pairs for each item of an agent's load, and so many more.
_PAIRS_PER_ITEM, _EXTRA_PAIRS = 6, 10
# An agent who lacks items gets so many times as many pairs in the next model.
_DEPTH_GROWTH = 4
# The estimate of its time has a fixed part, and a part for each pair of the first model.
_LEAST_SECONDS, _SECONDS_PER_PAIR = 0.05, 5e-6


@frozen
class Patterns(Algorithm):
    """Choose each agent's load and level on a small relaxation, then complete them by a flow: for bids and grades."""

    name = "patterns"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        if decline := unless_valuation(problem, OrderStatistic) or unless_flow(problem) or unless_dense_fits(problem):
            return decline
        if not problem.objective.has_rows(problem):
            return declined(f"it needs linear rows, and there are none for {problem.objective.name}")
        if rung_count(problem) > (MOST_MODEL_PAIRS if is_by_thresholds(problem) else _MOST_RUNGS):
            return declined("the table is too large for its number of distinct values")
        pairs = int(np.minimum(_first_depth(problem), problem.m).sum())
        return Guarantee(
            effort=Effort.RELAXATION, seconds=_LEAST_SECONDS + _SECONDS_PER_PAIR * pairs + seconds_for_levels(problem)
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        if is_by_thresholds(problem) and has_narrow_loads(problem.limits) and not search.expired():
            worst = egalitarian_optimum(problem, search)
            search.report(worst.allocation, worst.bound)
        try_columns(problem, search)
        if search.settled or search.expired():
            return Outcome(search.best)
        proven = False
        with suppress(TimeoutError, ModelError), Solver(search.seed) as solver:
            proven = _relax_until_complete(problem, search, solver)
        return Outcome(search.best, optimal=proven)


def _relax_until_complete(problem: Problem, search: Search, solver: Solver) -> bool:
    """Whether the best allocation ends proven optimal."""
    allowed, depth = problem.limits.allowed, _first_depth(problem)
    pairs = _best_pairs(problem, depth)
    while not search.settled and np.count_nonzero(pairs) <= MOST_MODEL_PAIRS:
        model = Model(problem, search.deadline, only=pairs)
        completion = _Completion(problem, search, model)
        with suppress(UnprovenError):
            return optimise(Prover(problem, search, model, solver, completion.complete))
        if (shortage := completion.shortage) is None or (pairs == allowed).all():
            break
        lacking = shortage.lacking_good | shortage.lacking_any
        depth = np.where(lacking, np.minimum(_DEPTH_GROWTH * depth, problem.m), depth)
        # Widen the model by the smallest of these sets of pairs that it does not yet hold in full.
        additions = (_best_pairs(problem, depth) | shortage.items, lacking[:, None], allowed)
        pairs = pairs | next(more for addition in additions if (more := addition & allowed & ~pairs).any())
    return False


@define
class _Completion:
    """From a relaxation's patterns to an allocation."""

    problem: Problem
    search: Search
    model: Model
    shortage: Shortage | None = None
    """Why the last patterns could not be completed."""

    def complete(self, solution: FloatArray) -> Allocation | None:
        problem, search = self.problem, self.search
        levels = self.model.claimed(problem, solution)
        limits = problem.limits.with_wide_loads_at(np.rint(self.model.loads.at(solution)))
        answer = Assignment.at_levels(problem, levels, limits, search.seed).find(search.deadline)
        self.shortage = answer if isinstance(answer, Shortage) else None
        return None if isinstance(answer, Shortage) else answer


def _first_depth(problem: Problem) -> IntArray:
    """How many pairs of each agent to begin with: half the items, or in a large table a few times its load."""
    limits = problem.limits
    share = -(-int(min(limits.load_max.sum(), limits.copies_max.sum())) // problem.n)
    ample = min(problem.m // 2, MOST_MODEL_PAIRS // problem.n)
    depth: IntArray = np.maximum(
        _PAIRS_PER_ITEM * np.clip(share, limits.load_min, limits.load_max) + _EXTRA_PAIRS, ample
    )
    return depth


def _best_pairs(problem: Problem, depth: IntArray) -> BoolArray:
    """Each agent's best pairs, up to so many. A level is taken whole or not at all, and the lowest never is."""
    pairs = problem.limits.allowed.copy()
    for row, kept, most in zip(problem.values, pairs, depth.tolist(), strict=True):
        if (worth := row[kept]).size:
            place = max(0, len(worth) - 1 - most)
            kept &= row > np.partition(worth, place)[place]
    return pairs
