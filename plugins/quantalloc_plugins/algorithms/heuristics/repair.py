"""Allocations for sums of quantile values, by two flows: first the items that decide the values, then the rest."""

import numpy as np
from attrs import evolve

from quantalloc import Allocation, FloatArray, IntArray, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.heuristics.alone import values_alone
from quantalloc_plugins.algorithms.heuristics.demand import Choice, Demand, Habit, blocks
from quantalloc_plugins.algorithms.heuristics.welfare import Merit
from quantalloc_plugins.valuations.quantile import quantiles, slacks

# More than any penalty, so that every agent takes all the items that it needs.
_FULL_MARKS = 1e8


def plan(demand: Demand, habit: Habit, choice: Choice) -> tuple[FloatArray, IntArray]:
    """Each agent's level, and its greatest size, from where the market settled."""
    problem, levels = demand.problem, habit.level.copy()
    sizes = demand.largest(np.arange(problem.n), choice.need)
    sizes = _with_room_for_all(problem, sizes, np.argsort(sizes - habit.size, kind="stable"))
    needs = sizes - slacks(problem, sizes)
    for agent in np.flatnonzero(needs > choice.need):
        within_reach = np.partition(problem.values[agent], -needs[agent])[-needs[agent]]
        levels[agent] = min(levels[agent], demand.merit(within_reach))
    return levels, sizes


def piled_sizes(problem: Problem) -> IntArray:
    """Most agents take as little as they may, and those who mind it least take as much as they must."""
    limits = problem.limits
    least = np.maximum(limits.load_min, limits.forced.sum(1))
    sizes = np.clip(values_alone(problem) > 0, least, limits.load_max)
    order = np.lexsort((-problem.values.mean(1), -np.array(quantiles(problem), np.float64)))
    return _with_room_for_all(problem, sizes, order)


def _with_room_for_all(problem: Problem, sizes: IntArray, order: IntArray) -> IntArray:
    """Sizes raised, in this order of agents, until all copies that must go out have a place."""
    room = np.minimum(problem.limits.load_max, problem.limits.allowed.sum(1)).clip(sizes)[order] - sizes[order]
    lacking = problem.limits.copies_min.sum() - sizes.sum()
    raised = sizes.copy()
    raised[order] += np.clip(lacking - (np.cumsum(room) - room), 0, room)
    return raised


def near_levels(problem: Problem, levels: FloatArray, sizes: IntArray, grain: float, search: Search) -> Allocation:
    """Give out the deciding items so that they miss levels of merit by the least squares, and then the rest.

    A miss of one `grain` is small. The limits must have an allocation. Raises TimeoutError at the deadline.
    """
    limits, merit = problem.limits, problem.derived(Merit)
    marks, spoilers = np.empty(problem.values.shape), np.zeros(problem.n, np.int64)
    for agents in blocks(problem.n, problem.m):
        if search.expired():
            raise TimeoutError
        miss = np.clip((levels[agents, None] - merit(problem.values[agents])) / grain, -1000, 1000)
        # A little is lost on an item far above the level too. Someone else may want it, and it breaks ties.
        penalty = np.where(miss > 0, np.square(miss + 1), 1 / np.square(np.square(1 + np.abs(miss) / 2)) - miss / 1000)
        marks[agents] = _FULL_MARKS - np.rint(90 * penalty)
        spoilers[agents] = (limits.forced[agents] & (miss > 1)).sum(1)
    forced = Allocation.from_pairs(problem.n, *np.divmod(np.flatnonzero(limits.forced), problem.m))
    wanted = np.clip(sizes - slacks(problem, sizes) + spoilers, forced.loads, sizes)
    first = evolve(limits, load_min=np.zeros(problem.n), load_max=wanted, copies_min=np.zeros(problem.m))
    deciding = Assignment(marks, first, seed=search.seed).best(forced, search.deadline)[0]
    return completed(problem, deciding, sizes, marks, search)


def completed(problem: Problem, part: Allocation, sizes: IntArray, marks: FloatArray, search: Search) -> Allocation:
    """An allocation that keeps the pairs of a part and the greatest sizes, or else as many pairs as it can.

    `marks` are whole numbers that rate the pairs, and are overwritten. Raises TimeoutError at the deadline.
    """
    kept = np.zeros(marks.shape, np.bool_)
    kept[part.pairs] = True
    marks[part.pairs] += _FULL_MARKS
    sized = problem.limits.with_loads(0, sizes)
    if isinstance(found := Assignment(marks, sized.forcing(kept), seed=search.seed).find(search.deadline), Allocation):
        return found
    for limits in (sized, problem.limits):
        assignment = Assignment(marks, limits, seed=search.seed)
        if isinstance(found := assignment.find(search.deadline, part), Allocation):
            return assignment.best(found, search.deadline)[0]
    raise AssertionError("the limits have an allocation")


def piled(problem: Problem, search: Search) -> Allocation:
    """An allocation at the piled sizes, in which each agent aims at what it could get alone at its size."""
    sizes, merit = piled_sizes(problem), problem.derived(Merit)
    needs = np.maximum(sizes - slacks(problem, sizes), 1).tolist()
    levels = merit(np.array([np.partition(row, -need)[-need] for row, need in zip(problem.values, needs, strict=True)]))
    return near_levels(problem, levels, sizes, merit.spread / 10, search)
