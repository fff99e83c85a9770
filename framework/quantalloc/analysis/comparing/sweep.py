"""Starts for the frontier between utilitarian welfare under an order statistic and under a sum of items."""

from collections.abc import Iterator

import numpy as np

from quantalloc.engines.assignment import Assignment
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray
from quantalloc.model.declarations import ItemSum, OrderStatistic, WeightedSum
from quantalloc.model.problem import Problem

# The most allocations that one sweep gives. Each costs two flows.
_STEPS = 12


def sweep(
    problem: Problem, start: Allocation, other: Problem, goal: Allocation, seed: int, deadline: float
) -> Iterator[Allocation]:
    """Allocations between `start`, which is good for `problem`, and `goal`, which is good for `other`.

    It gives none unless the objective is a plain sum, and the valuations are an order statistic and a sum.
    """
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

    A flow at the lowest levels shows what each agent's level costs: the items below that level which the agent holds
    there, beyond its slack. The agents with the highest cost for each unit of value that they would lose go first.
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
        costliest = losers[np.argsort(-price, kind="stable")][: -(-len(losers) // steps_left)]
        levels[costliest] = lowered[costliest]
        current, _ = best_total(levels)
        yield current
