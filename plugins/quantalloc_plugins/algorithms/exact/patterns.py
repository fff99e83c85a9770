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
    Outcome,
    Problem,
    Search,
)
from quantalloc.engines.assignment import Assignment, Shortage
from quantalloc.engines.linear import Model, ModelError
from quantalloc.engines.mip import Solver
from quantalloc_plugins.algorithms.declines import unless_only_limits, unless_valuation
from quantalloc_plugins.algorithms.exact.climbing import is_by_thresholds, optimise
from quantalloc_plugins.algorithms.exact.mip import MOST_PAIRS, begin
from quantalloc_plugins.algorithms.exact.proving import Prover, UnprovenError
from quantalloc_plugins.algorithms.flows.levels import at_levels, has_narrow_loads
from quantalloc_plugins.algorithms.flows.threshold_flow import egalitarian_optimum
from quantalloc_plugins.valuations.quantile import Quantile

_MOST_RUNGS = 30_000


@frozen
class Patterns(Algorithm):
    """Choose each agent's load and level on a small relaxation, then complete them by a flow: for bids and grades."""

    name = "patterns"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        if decline := unless_valuation(problem, Quantile) or unless_only_limits(problem):
            return decline
        if not problem.objective.has_rows(problem):
            return Decline(
                f"it needs linear rows, and there are none for {problem.objective.name}; use --algorithm auto"
            )
        sample = problem.values[:: -(-problem.n // 16)]
        rungs = problem.n * float(np.mean([len(np.unique(row)) for row in sample]))
        pairs = int(np.minimum(_first_depth(problem), problem.m).sum())
        if pairs > MOST_PAIRS or rungs > (MOST_PAIRS if is_by_thresholds(problem) else _MOST_RUNGS):
            return Decline("the table is too large, or has too many distinct values; use --algorithm auto")
        return Guarantee(effort=Effort.RELAXATION, seconds=0.05 + 2e-5 * pairs + 2e-7 * rungs**2)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if not begin(problem, search):
            return Outcome(infeasible=True)
        if is_by_thresholds(problem) and has_narrow_loads(problem.limits):
            worst = egalitarian_optimum(problem, search)
            search.report(worst.allocation, worst.bound)
        depth, whole_items = _first_depth(problem), np.zeros(problem.m, np.bool_)
        pairs = _best_pairs(problem, depth)
        proven = search.settled
        with Solver(search.seed) as solver:
            while not proven and np.count_nonzero(pairs) <= MOST_PAIRS:
                completion = None
                try:
                    model = Model(problem, search.deadline, only=pairs)
                    completion = _Completion(problem, search, model)
                    proven = optimise(Prover(problem, search, model, solver, completion.complete))
                    break
                except (TimeoutError, ModelError):
                    break
                except UnprovenError:
                    if completion is None or completion.shortage is None or (pairs == problem.limits.allowed).all():
                        break
                    shortage = completion.shortage
                depth = np.where(shortage.lacking_good | shortage.lacking_any, 4 * depth, depth)
                whole_items |= shortage.items
                wider = _best_pairs(problem, depth) | (whole_items & problem.limits.allowed)
                while (wider == pairs).all():
                    depth = 4 * depth
                    wider |= _best_pairs(problem, depth)
                pairs = wider
        return Outcome(search.best, optimal=proven)


@define
class _Completion:
    """From a relaxation's patterns to an allocation."""

    problem: Problem
    search: Search
    model: Model
    shortage: Shortage | None = None
    """Why the last patterns could not be completed."""

    def complete(self, solution: FloatArray) -> Allocation | None:
        problem, search, limits = self.problem, self.search, self.problem.limits
        levels = self.model.claimed(problem, solution)
        loads = np.rint(self.model.loads.at(solution))
        wide = limits.load_max - limits.load_min > 1
        limits = limits.with_loads(np.where(wide, loads, 0), np.where(wide, loads, problem.m))
        answer = at_levels(problem, levels, limits, search.seed).find(search.deadline)
        self.shortage = answer if isinstance(answer, Shortage) else None
        return None if isinstance(answer, Shortage) else answer


def _first_depth(problem: Problem) -> IntArray:
    """An agent with this many items at a level can nearly always be given that level."""
    limits = problem.limits
    share = -(-int(min(limits.load_max.sum(), limits.copies_max.sum())) // problem.n)
    ample = min(problem.m // 2, 400_000 // problem.n)
    return np.maximum(6 * np.clip(share, limits.load_min, limits.load_max) + 10, ample)


def _best_pairs(problem: Problem, depth: IntArray) -> BoolArray:
    """Each agent's allowed pairs at the levels that have, with those above, at most so many. All, at twice the table."""
    pairs = problem.limits.allowed.copy()
    for row, kept, most in zip(problem.values, pairs, depth.tolist(), strict=True):
        if most < 4 * problem.m and (worth := row[kept]).size:
            place = max(0, len(worth) - 1 - most)
            kept &= row > np.partition(worth, place)[place]
    return pairs
