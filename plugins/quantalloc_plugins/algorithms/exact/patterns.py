"""The pattern relaxation with flow completion, for quantile values with few distinct levels, such as bids.

An agent's pattern is its load and the level that it reaches. Only its best few pairs decide that level, so the
model holds only those, counts the rest as if each were the best one left out, and lets pairs be split: once
the patterns are fixed, what remains is a flow. Its optimum is a bound, and if the threshold flow completes its
patterns, that allocation is optimal. If not, the flow's cut names the agents and items whose pairs must join
the model, which is exact once it holds them all. It takes exponential time at worst.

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
from quantalloc_plugins.algorithms.common.declines import unless_dense_fits, unless_only_limits, unless_valuation
from quantalloc_plugins.algorithms.common.egalitarian import egalitarian_optimum
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads
from quantalloc_plugins.algorithms.common.starts import any_start
from quantalloc_plugins.algorithms.exact.level_by_level import is_by_thresholds, optimise
from quantalloc_plugins.algorithms.exact.mip import MOST_PAIRS
from quantalloc_plugins.algorithms.exact.proving import Prover, UnprovenError
from quantalloc_plugins.algorithms.exact.pruning import promising_levels, rung_count, seconds_for_levels

_MOST_RUNGS = 12_000
# With more levels than this left after pruning, the relaxation is weaker than the prices were.
_MOST_PROMISING = 600


@frozen
class Patterns(Algorithm):
    """Choose each agent's load and level on a small relaxation, then complete them by a flow: for bids and grades."""

    name = "patterns"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        if (
            decline := unless_valuation(problem, OrderStatistic)
            or unless_only_limits(problem)
            or unless_dense_fits(problem)
        ):
            return decline
        if not problem.objective.has_rows(problem):
            return Decline(
                f"it needs linear rows, and there are none for {problem.objective.name}; use --algorithm auto"
            )
        if rung_count(problem) > (MOST_PAIRS if is_by_thresholds(problem) else _MOST_RUNGS):
            return Decline("the table is too large for its number of distinct values; use --algorithm auto")
        pairs = int(np.minimum(_first_depth(problem), problem.m).sum())
        return Guarantee(effort=Effort.RELAXATION, seconds=0.05 + 5e-6 * pairs + seconds_for_levels(problem))

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        if is_by_thresholds(problem) and has_narrow_loads(problem.limits) and not search.expired():
            worst = egalitarian_optimum(problem, search)
            search.report(worst.allocation, worst.bound)
        if search.settled or search.expired():
            return Outcome(search.best)
        proven = False
        with suppress(TimeoutError, ModelError), Solver(search.seed) as solver:
            proven = _relax_until_complete(problem, search, solver)
        return Outcome(search.best, optimal=proven)


def _relax_until_complete(problem: Problem, search: Search, solver: Solver) -> bool:
    """Whether the best allocation ends proven optimal."""
    allowed, depth = problem.limits.allowed, _first_depth(problem)
    promising = promising_levels(problem, search)
    if promising is None:
        pairs = _best_pairs(problem, depth)
    elif np.count_nonzero(promising.levels) <= _MOST_PROMISING:
        pairs = allowed & (problem.values >= promising.floors[:, None])
    else:
        return False
    while not search.settled and np.count_nonzero(pairs) <= MOST_PAIRS:
        model = Model(problem, search.deadline, only=pairs)
        if promising is not None:
            promising.restrict(model)
        completion = _Completion(problem, search, model)
        with suppress(UnprovenError):
            return optimise(Prover(problem, search, model, solver, completion.complete))
        if (shortage := completion.shortage) is None or (pairs == allowed).all():
            break
        lacking = shortage.lacking_good | shortage.lacking_any
        depth = np.where(lacking, np.minimum(4 * depth, problem.m), depth)
        # The smallest addition that is one at all.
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
    ample = min(problem.m // 2, MOST_PAIRS // problem.n)
    depth: IntArray = np.maximum(6 * np.clip(share, limits.load_min, limits.load_max) + 10, ample)
    return depth


def _best_pairs(problem: Problem, depth: IntArray) -> BoolArray:
    """Each agent's best pairs, up to so many. A level is taken whole or not at all, and the lowest never is."""
    pairs = problem.limits.allowed.copy()
    for row, kept, most in zip(problem.values, pairs, depth.tolist(), strict=True):
        if (worth := row[kept]).size:
            place = max(0, len(worth) - 1 - most)
            kept &= row > np.partition(worth, place)[place]
    return pairs
