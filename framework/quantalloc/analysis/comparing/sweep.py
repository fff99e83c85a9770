"""Good trades between the sum of the agents' order statistics and the sum of all items, as starts for the frontier."""

from collections.abc import Iterator

import numpy as np

from quantalloc.engines.assignment import Assignment
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray
from quantalloc.model.declarations import ItemSum, OrderStatistic, WeightedSum
from quantalloc.model.problem import Problem

_STEPS = 12


def sweep(
    problem: Problem, start: Allocation, other: Problem, goal: Allocation, seed: int, deadline: float
) -> Iterator[Allocation]:
    """Allocations between two, of which each suits its own problem. There are none for other forms than these."""
    if not isinstance(problem.objective_form, WeightedSum) or problem.objective_form.weights is not None:
        return
    if isinstance(problem.valuation_form, ItemSum):
        problem, start, other, goal = other, goal, problem, start
    if isinstance(form := problem.valuation_form, OrderStatistic) and isinstance(other.valuation_form, ItemSum):
        yield from _lowering_levels(problem, form, start, goal, seed, deadline)


def _lowering_levels(
    problem: Problem, form: OrderStatistic, current: Allocation, goal: Allocation, seed: int, deadline: float
) -> Iterator[Allocation]:
    """Lower the agents' levels towards those in the goal, a few at a time, and take the best total at each step.

    A flow at the lowest levels shows what each agent's level costs. Those go first who hold the most items there
    that their level has no room for, in proportion to the value that they would lose.
    """

    def best_total(levels: FloatArray) -> tuple[Allocation, bool]:
        limits = problem.limits.with_wide_loads_at(current.loads)
        return Assignment.at_levels(problem, levels, limits, seed).best(current, deadline)

    levels = problem.agent_values(current)
    lowest = np.minimum(levels, problem.agent_values(goal))
    for steps_left in range(_STEPS, 0, -1):
        relaxed, finished = best_total(lowest)
        lowered = problem.agent_values(relaxed)
        losers = np.flatnonzero(lowered < levels)
        if not (finished and losers.size):
            yield relaxed
            return
        holders, held = relaxed.pairs
        bad = np.bincount(holders[problem.value_table.at(holders, held) < levels[holders]], minlength=problem.n)
        price = (bad - form.slacks(relaxed.loads))[losers] / (levels - lowered)[losers]
        dearest = losers[np.argsort(-price, kind="stable")][: -(-len(losers) // steps_left)]
        levels[dearest] = lowered[dearest]
        current, _ = best_total(levels)
        yield current
