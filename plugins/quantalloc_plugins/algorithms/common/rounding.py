"""Allocations for sums of quantile values, by two flows: first the items that decide the values, then the rest."""

import numpy as np

from quantalloc import Allocation, FloatArray, IntArray, PairTable, Problem, Search
from quantalloc.engines import flow
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.ceilings import values_alone
from quantalloc_plugins.algorithms.common.pricing.demand import Choice, Demand, Habit, blocks
from quantalloc_plugins.algorithms.common.starts import flow_fits
from quantalloc_plugins.algorithms.common.welfare import Utility
from quantalloc_plugins.forms import (
    slacks,
)


def plan(demand: Demand, habit: Habit, choice: Choice) -> tuple[FloatArray, IntArray]:
    """Each agent's level, and its greatest size, from where the market settled."""
    problem, levels = demand.problem, habit.level.copy()
    sizes = demand.largest(np.arange(problem.n), choice.need)
    sizes = _with_room_for_all(problem, sizes, np.argsort(sizes - habit.size, kind="stable"))
    needs = sizes - slacks(problem, sizes)
    for agent in np.flatnonzero(needs > choice.need):
        within_reach = np.partition(problem.values[agent], -needs[agent])[-needs[agent]]
        levels[agent] = min(levels[agent], demand.utility(within_reach))
    return levels, sizes


def skewed_sizes(problem: Problem) -> IntArray:
    """Most agents take as little as they may, and those who mind it least take as much as they must."""
    limits = problem.limits
    least = np.maximum(limits.load_min, limits.forced_table.count(1))
    table, alone = problem.value_table, values_alone(problem)
    sizes = np.clip((alone > 0).astype(np.int64), least, limits.load_max)
    typical = table.dense.mean(1) if table.stored == table.size else alone
    order = np.lexsort((-typical, -slacks(problem, np.full(problem.n, problem.m))))
    return _with_room_for_all(problem, sizes, order)


def _with_room_for_all(problem: Problem, sizes: IntArray, order: IntArray) -> IntArray:
    """Sizes raised, in this order of agents, until all copies that must go out have a place."""
    room = np.minimum(problem.limits.load_max, problem.limits.allowed_table.count(1)).clip(sizes)[order] - sizes[order]
    lacking = problem.limits.copies_min.sum() - sizes.sum()
    raised = sizes.copy()
    raised[order] += np.clip(lacking - (np.cumsum(room) - room), 0, room)
    return raised


def near_levels(
    problem: Problem, levels: FloatArray, sizes: IntArray, grain: float, prices: FloatArray, search: Search
) -> Allocation:
    """Give out the deciding items so that they miss levels of utility by the least squares, and then the rest.

    A miss of one `grain` is small. The limits must have an allocation. Raises TimeoutError at the deadline.
    """
    limits, (n, m) = problem.limits, problem.values.shape
    needs = sizes - slacks(problem, sizes)
    agents, items = np.divmod(_candidates(problem, levels, needs, prices, search), m)
    miss = np.clip((levels[agents] - problem.derived(Utility)(problem.values[agents, items])) / grain, -1000, 1000)
    penalty = np.where(miss > 0, np.square(miss + 1), np.exp(2 * np.minimum(miss, 0)))
    forced = limits.forced[agents, items]
    spoilers = np.bincount(agents[forced & (miss > 1)], minlength=n)
    wanted = np.clip(needs + spoilers, np.bincount(agents[forced], minlength=n), sizes)
    # Node 0 is the hub. The arcs run hub → agent → item → hub, and the pairs' come first.
    network = flow.Network(
        nodes=1 + n + m,
        tails=np.concatenate([1 + agents, np.zeros(n, np.int64), 1 + n + np.arange(m)]),
        heads=np.concatenate([1 + n + items, 1 + np.arange(n), np.zeros(m, np.int64)]),
        lower=np.pad(forced.astype(np.int64), (0, n + m)),
        upper=np.concatenate([np.ones_like(items), wanted, limits.copies_max]),
        longest_cycle=2 * min(n, m) + 3,
    )
    # A unit of flow earns more than any penalty, so that every agent takes all the items that it needs.
    most = penalty.max(initial=0) + 1
    costs = np.concatenate([penalty, np.full(n, -most), np.zeros(m)]) * min(90, network.safe_cost / most)
    used = flow.cheapest_circulation(network, costs.astype(np.int64))[: len(items)] > 0
    return completed(problem, Allocation.from_pairs(n, agents[used], items[used]), sizes, search)


def _candidates(problem: Problem, levels: FloatArray, needs: IntArray, prices: FloatArray, search: Search) -> IntArray:
    """Flat indexes of each agent's cheapest items at about its level, and each item's best-fitting agents."""
    limits, utility, (n, m) = problem.limits, problem.derived(Utility), problem.values.shape
    chosen, misfit = np.zeros((n, m), np.bool_), np.empty((n, m), np.float32)
    for agents in blocks(n, m):
        if search.expired():
            raise TimeoutError
        miss = np.where(limits.allowed[agents], levels[agents, None] - utility(problem.values[agents]), np.inf)
        misfit[agents] = np.maximum(miss, miss / -100)
        count = min(m, 4 * int(needs[agents].max()) + 30)
        chosen[agents[:, None], np.argpartition(misfit[agents] + prices, count - 1, axis=1)[:, :count]] = True
    groups = min(n, 2 * int(limits.copies_min.max()) + 3)
    for first in range(groups):
        chosen[first + groups * misfit[first::groups].argmin(0), np.arange(m)] = True
    return np.flatnonzero((chosen & limits.allowed) | limits.forced)


def completed(problem: Problem, part: Allocation, sizes: IntArray, search: Search) -> Allocation:
    """An allocation that keeps the pairs of a part and the greatest sizes, or else as many pairs as it can.

    Raises TimeoutError at the deadline.
    """
    table, utility = problem.value_table, problem.derived(Utility)
    kept = PairTable.marking(table.shape, *part.pairs)
    sized = problem.limits.with_loads(0, sizes)
    found = Assignment(table, sized.forcing(kept), seed=search.seed).find(search.deadline)
    if isinstance(found, Allocation):
        return found
    if not flow_fits(problem, search):
        raise TimeoutError
    # Keeping a pair outweighs any utility, which only breaks ties.
    marks = table.map(lambda values, keep: np.rint(100 * utility(values)) + 1e6 * keep, kept)
    for limits in (sized, problem.limits):
        assignment = Assignment(marks, limits, seed=search.seed)
        if isinstance(found := assignment.find(search.deadline, part), Allocation):
            return assignment.best(found, search.deadline)[0]
    raise AssertionError("the limits have an allocation")


def skewed_allocation(problem: Problem, search: Search) -> Allocation:
    """An allocation at the skewed sizes, in which each agent aims at what it could get alone at its size."""
    sizes, utility = skewed_sizes(problem), problem.derived(Utility)
    needs = np.maximum(sizes - slacks(problem, sizes), 1).tolist()
    levels = utility(
        np.array([np.partition(row, -need)[-need] for row, need in zip(problem.values, needs, strict=True)])
    )
    # Items that suit everyone are in demand, which stands in for their prices.
    prices = utility(problem.values.mean(0)) / 2
    return near_levels(problem, levels, sizes, utility.spread / 10, prices, search)
