"""What algorithms on the threshold flow, `Assignment.at_levels`, have in common."""

import numpy as np
from numpy.typing import ArrayLike

from quantalloc import Allocation, FloatArray, Limits, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.forms import Welfare, is_order_statistic, slacks, welfare


def has_narrow_loads(limits: Limits) -> bool:
    return bool((limits.load_max - limits.load_min <= 1).all())


def levels_to_keep(problem: Problem, allocation: Allocation) -> FloatArray:
    """Levels that keep this allocation's score: the worst value under egalitarian welfare, else each agent's own."""
    values = problem.agent_values(allocation)
    return np.full(problem.n, values.min()) if welfare(problem) is Welfare.EGALITARIAN else values


def highest_values(problem: Problem) -> FloatArray:
    """Each item's highest value to an agent who may take it."""
    return problem.value_table.item_maxima(problem.limits.allowed_table)


def best_total(
    problem: Problem, allocation: Allocation, search: Search, levels: ArrayLike | None = None
) -> tuple[Allocation, bool]:
    """The best item total at levels that the allocation reaches, by default its agents' own values.

    An agent whose load range is wide keeps its load. Also says whether the flow finished in time.
    """
    limits = problem.limits.with_wide_loads_at(allocation.loads)
    levels = problem.agent_values(allocation) if levels is None else levels
    return Assignment.at_levels(problem, levels, limits, search.seed).best(allocation, search.deadline)


def relaxation(problem: Problem, levels: FloatArray | None, seed: int, limits: Limits | None = None) -> Assignment:
    """A flow that admits every allocation in which the agents reach their levels, if they have any."""
    if levels is not None and is_order_statistic(problem):
        return Assignment.at_levels(problem, levels, limits, seed)
    return Assignment(problem.value_table, limits or problem.limits, seed=seed)


def levels_are_a_flow(problem: Problem) -> bool:
    """Whether `relaxation` admits nothing else."""
    if problem.beyond_flows or not is_order_statistic(problem):
        return False
    return has_narrow_loads(problem.limits) or not slacks(problem, problem.limits.load_max).any()
