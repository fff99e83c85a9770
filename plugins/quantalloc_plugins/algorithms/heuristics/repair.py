"""From levels and sizes that nearly fit together to an allocation, by two flows."""

import numpy as np
from attrs import evolve

from quantalloc import Allocation, FloatArray, IntArray, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.heuristics.demand import Choice, Demand, Habit
from quantalloc_plugins.valuations.quantile import slacks

# More than any penalty, so that every agent takes all the items that it needs.
_FULL_MARKS = 1e8


def plan(demand: Demand, habit: Habit, choice: Choice) -> tuple[FloatArray, IntArray]:
    """Each agent's level, and its greatest size, such that all copies that must go out have a place."""
    problem = demand.problem
    levels, sizes = habit.level.copy(), demand.largest(np.arange(problem.n), choice.need)
    lacking = int(problem.limits.copies_min.sum() - sizes.sum())
    for agent in np.argsort(sizes - habit.size, kind="stable"):
        if lacking <= 0:
            break
        more = min(lacking, demand.load_max[agent] - sizes[agent])
        sizes[agent] += more
        lacking -= more
    needs = sizes - slacks(problem, sizes)
    for agent in np.flatnonzero(needs > choice.need):
        within_reach = np.partition(problem.values[agent], -needs[agent])[-needs[agent]]
        levels[agent] = min(levels[agent], demand.merit(within_reach))
    return levels, sizes


def repair(demand: Demand, levels: FloatArray, sizes: IntArray, grain: float, search: Search) -> Allocation | None:
    """Give out the deciding items so that they miss the levels by the least squares, and then the rest.

    A miss of one `grain` is small. Raises TimeoutError at the deadline.
    """
    problem, limits = demand.problem, demand.problem.limits
    marks, spoilers = np.empty(problem.values.shape), np.zeros(problem.n, np.int64)
    for agents in demand.blocks(problem.m):
        if search.expired():
            raise TimeoutError
        miss = np.clip((levels[agents, None] - demand.merit(problem.values[agents])) / grain, -4, 1000)
        marks[agents] = _FULL_MARKS - np.rint(
            90 * np.where(miss > 0, np.square(miss + 1), np.exp(2 * np.minimum(miss, 0)))
        )
        spoilers[agents] = (limits.forced[agents] & (miss > 1)).sum(1)
    wanted = np.clip(sizes - slacks(problem, sizes) + spoilers, demand.forced, sizes)
    first = evolve(limits, load_min=np.zeros(problem.n), load_max=wanted, copies_min=np.zeros(problem.m))
    forced = Allocation.from_pairs(problem.n, *np.divmod(np.flatnonzero(limits.forced), problem.m))
    deciding = Assignment(marks, first, seed=search.seed).best(forced, search.deadline)[0]

    chosen = np.zeros_like(limits.forced)
    chosen[deciding.pairs] = True
    sized = limits.with_loads(0, sizes)
    if isinstance(
        found := Assignment(marks, sized.forcing(chosen), seed=search.seed).find(search.deadline), Allocation
    ):
        return found
    # Conflicts or copies are in the way, so keep as many of the deciding items as they allow.
    marks[chosen] += _FULL_MARKS
    for looser in (sized, limits):
        assignment = Assignment(marks, looser, seed=search.seed)
        if isinstance(found := assignment.find(search.deadline, deciding), Allocation):
            return assignment.best(found, search.deadline)[0]
    return None
