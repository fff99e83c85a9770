"""The threshold flow (Algorithm 2, Theorems 3 and 12, Proposition 6).

Solves egalitarian welfare exactly wherever each agent's load is one of two neighbouring numbers: for goods or
chores, mixed quantiles, copies, conflicts and forced pairs. For utilitarian chores the same allocation is
within a factor n, since the highest cost is at least an n-th of the sum. It takes O(log nm) maximum flows.

>>> import quantalloc
>>> values = {"Ada": {"w": 9, "x": 1, "y": 5, "z": 6}, "Bo": {"w": 8, "x": 7, "y": 2, "z": 3}}
>>> result = quantalloc.solve(values, quantile=0, algorithm="threshold-flow")
>>> result.allocation, result.value
({'Ada': ['y', 'z'], 'Bo': ['w', 'x']}, 5)
"""

import numpy as np
from attrs import evolve, frozen

from quantalloc import Algorithm, Allocation, Decline, Guarantee, Outcome, Problem, Range, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.declines import unless_objective, unless_only_limits, unless_valuation
from quantalloc_plugins.algorithms.flows.bottleneck import bottleneck
from quantalloc_plugins.algorithms.flows.levels import at_levels, has_narrow_loads, highest_values
from quantalloc_plugins.algorithms.thresholds import highest_threshold
from quantalloc_plugins.objectives.egalitarian import Egalitarian
from quantalloc_plugins.objectives.utilitarian import Utilitarian
from quantalloc_plugins.valuations.quantile import Quantile, slacks


@frozen
class ThresholdFlow(Algorithm):
    """Exact for balanced egalitarian welfare or cost; within a factor n for balanced utilitarian cost."""

    name = "threshold-flow"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        objectives = (Egalitarian, Utilitarian) if problem.chores else (Egalitarian,)
        if decline := (
            unless_valuation(problem, Quantile) or unless_objective(problem, *objectives) or unless_only_limits(problem)
        ):
            return decline
        limits = problem.limits
        if not has_narrow_loads(limits):
            widest = int(np.argmax(limits.load_max - limits.load_min))
            return Decline(
                f"it needs each load fixed to within one, but {problem.agents[widest]}'s is "
                f"{Range(limits.load_min[widest], limits.load_max[widest])}; use balanced loads or --algorithm auto"
            )
        if isinstance(problem.objective, Egalitarian):
            return Guarantee(1)
        if problem.values.max(where=limits.allowed, initial=0) > 0:
            return Decline("its factor for utilitarian cost needs costs of 0 or more; use --algorithm auto")
        return Guarantee(problem.n)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        outcome = egalitarian_optimum(problem, search)
        if outcome.bound is None or outcome.cut_short or search.expired():
            return outcome
        if isinstance(problem.objective, Egalitarian):
            return evolve(outcome, bottleneck=bottleneck(problem, outcome.bound, search))
        # No allocation's costs sum to less than the least possible highest cost, so that bound carries over.
        return outcome


def egalitarian_optimum(problem: Problem, search: Search) -> Outcome:
    """The highest level that every agent reaches. The bounds that it reports are on the worst agent's value."""
    last: Allocation | None = None

    def find(assignment: Assignment, deadline: float) -> Allocation | None:
        nonlocal last
        answer = assignment.find(deadline, hint=last)
        last = answer if isinstance(answer, Allocation) else last
        return answer if isinstance(answer, Allocation) else None

    def reach(level: float) -> Allocation | None:
        try:
            return find(at_levels(problem, level, seed=search.seed), search.deadline)
        except TimeoutError:
            # Late or not, the caller gets an allocation.
            search.report(search.best or fallback())
            raise

    def fallback() -> Allocation | None:
        return find(Assignment(problem.values, problem.limits, seed=search.seed), np.inf)

    return highest_threshold(problem, search, reach, fallback, _ceiling(problem))


def _ceiling(problem: Problem) -> float | None:
    """A level beyond which too few items are good for anyone, or some agent has too few good items."""
    limits, values = problem.limits, problem.values
    need = limits.load_min - slacks(problem, limits.load_min)
    wanted = max(int(need.sum()), int(limits.copies_min.sum() - slacks(problem, limits.load_max).sum()))
    if wanted == 0:
        return None
    highest = highest_values(problem)
    descending = np.argsort(-highest)
    last_needed = np.searchsorted(np.cumsum(limits.copies_max[descending]), wanted)
    ceiling = float(highest[descending[min(int(last_needed), problem.m - 1)]])
    for agent in np.flatnonzero(need).tolist():
        row, allowed = values[agent], limits.allowed[agent]
        if np.count_nonzero((row >= ceiling) & allowed) < need[agent] <= np.count_nonzero(allowed):
            ceiling = float(np.partition(row[allowed], -need[agent])[-need[agent]])
    return ceiling if np.isfinite(ceiling) else None
