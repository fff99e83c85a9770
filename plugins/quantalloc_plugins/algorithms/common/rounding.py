"""Allocations for sums of quantile values, by two flows: first the items that decide the values, then the rest."""

import numpy as np
from attrs import evolve, frozen

from quantalloc import Allocation, FloatArray, IntArray, Limits, PairTable, Problem, Search
from quantalloc.engines import flow
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.ceilings import kth_highest, values_alone
from quantalloc_plugins.algorithms.common.pricing.candidates import RankedPairs, rank_candidates
from quantalloc_plugins.algorithms.common.pricing.resources import Resources, upper_limits
from quantalloc_plugins.algorithms.common.starts import flow_fits
from quantalloc_plugins.algorithms.common.welfare import Utility
from quantalloc_plugins.forms import slacks

# An agent's shortlist in the first flow: a multiple of the items that it needs, plus a few.
_ITEMS_PER_NEED, _EXTRA_ITEMS = 4, 30
# An item's shortlist: a multiple of the copies that must be assigned, plus a few.
_AGENTS_PER_COPY, _EXTRA_AGENTS = 2, 3
# In choosing the shortlist, the distance of an item above the level is weighted by this, and one below it by 1.
_SURPLUS_WEIGHT = 0.01
# A shortfall from the level is capped at this many tolerances. Its penalty is scaled to a whole number by the second.
_LARGEST_MISS, _PENALTY_PARTS = 1000, 90
# In the second flow, the gains for keeping a pair and for a unit of utility.
_KEEPING_GAIN, _UTILITY_GAIN = 1e6, 100
# The tolerance of `skewed_allocation`, as a share of the utilities' spread.
_SKEWED_TOLERANCE = 0.1


@frozen(eq=False)
class Targets:
    """What a rounding aims at: each agent's utility, and its greatest size."""

    levels: FloatArray
    sizes: IntArray
    tolerance: float
    """The unit in which an item's shortfall from the target is measured."""


def skewed_sizes(problem: Problem) -> IntArray:
    """Most agents take as little as they may, and those who mind it least take as much as they must."""
    limits = problem.limits
    least = np.maximum(limits.load_min, limits.forced_table.count(1))
    table, alone = problem.value_table, values_alone(problem)
    sizes = np.clip((alone > 0).astype(np.int64), least, limits.load_max)
    typical = table.dense.mean(1) if table.stored == table.size else alone
    order = np.lexsort((-typical, -slacks(problem, np.full(problem.n, problem.m))))
    return with_room_for_all(problem, sizes, order)


def with_room_for_all(problem: Problem, sizes: IntArray, order: IntArray) -> IntArray:
    """Sizes raised, in this order of agents, until all copies that must go out have a place."""
    room = np.minimum(problem.limits.load_max, problem.limits.allowed_table.count(1)).clip(sizes)[order] - sizes[order]
    lacking = problem.limits.copies_min.sum() - sizes.sum()
    raised = sizes.copy()
    raised[order] += np.clip(lacking - (np.cumsum(room) - room), 0, room)
    return raised


def near_targets(
    problem: Problem, ranked: list[RankedPairs], targets: Targets, prices: FloatArray, search: Search
) -> Allocation:
    """Give out the deciding items so that they miss the levels by the least squares, and then the rest.

    The limits must have an allocation. Raises TimeoutError at the deadline.
    """
    limits, table, sizes = problem.limits, problem.value_table, targets.sizes
    needs = sizes - slacks(problem, sizes)
    shortlist = _shortlist(problem, ranked, targets, prices, search)
    pairs = shortlist.pairs()
    agents = pairs // problem.m
    miss = (targets.levels[agents] - problem.derived(Utility)(table.take(pairs))) / targets.tolerance
    miss = np.clip(miss, -_LARGEST_MISS, _LARGEST_MISS)
    penalty = np.rint(_PENALTY_PARTS * np.where(miss > 0, np.square(miss + 1), np.exp(2 * np.minimum(miss, 0))))
    forced = limits.forced_table.take(pairs)
    forced_below = np.bincount(agents[forced & (miss > 1)], minlength=problem.n)
    deciding = evolve(
        limits,
        load_min=np.zeros(problem.n),
        load_max=np.clip(needs + forced_below, limits.forced_table.count(1), sizes),
        copies_min=np.zeros(problem.m),
        allowed=shortlist,
        forced=limits.forced_table,
        groups=tuple(upper_limits(limits, limits.nested_groups)),
    )
    # A pair gains more than any penalty, so that every agent takes all the items that it needs.
    gains = penalty.max(initial=0) + _PENALTY_PARTS - penalty
    return completed(problem, _best_part(deciding, pairs, gains, search), sizes, search)


def _best_part(limits: Limits, pairs: IntArray, gains: FloatArray, search: Search) -> Allocation:
    """The pairs of the highest total gain, under limits that ask for nothing but the forced pairs."""
    n, m = shape = limits.allowed_table.shape
    (agents, items), forced = np.divmod(pairs, m), limits.forced_table.take(pairs)
    if limits.groups:
        start = Allocation.from_pairs(n, agents[forced], items[forced])
        assignment = Assignment(PairTable.sparse(shape, pairs, gains, 0.0), limits, seed=search.seed)
        return assignment.best(start, search.deadline)[0]
    # One flow on all these pairs is several times quicker than the rounds of `Assignment` on a part of them.
    # Node 0 is both source and sink. The arcs run 0 → agent → item → 0, and the pairs' come first.
    network = flow.Network(
        nodes=1 + n + m,
        tails=np.concatenate([1 + agents, np.zeros(n, np.int64), 1 + n + np.arange(m)]),
        heads=np.concatenate([1 + n + items, 1 + np.arange(n), np.zeros(m, np.int64)]),
        lower=np.pad(forced.astype(np.int64), (0, n + m)),
        upper=np.concatenate([np.ones_like(items), limits.load_max, limits.copies_max]),
        longest_cycle=2 * min(n, m) + 3,
    )
    costs = np.pad(-gains * min(1, network.safe_cost / gains.max(initial=1)), (0, n + m))
    used = flow.cheapest_circulation(network, costs.astype(np.int64))[: len(pairs)] > 0
    return Allocation.from_pairs(n, agents[used], items[used])


def _shortlist(
    problem: Problem, ranked: list[RankedPairs], targets: Targets, prices: FloatArray, search: Search
) -> PairTable:
    """The forced pairs, each agent's cheapest items at about its level, and each item's best-fitting agents."""
    limits, utility, n, m = problem.limits, problem.derived(Utility), problem.n, problem.m
    needs = targets.sizes - slacks(problem, targets.sizes)
    # The agents are split into classes by index, and each item takes the best of each. That needs no sort.
    classes = min(n, _AGENTS_PER_COPY * int(limits.copies_min.max()) + _EXTRA_AGENTS)
    least_misfit, fittest = np.full(classes * (m + 1), np.inf), np.zeros(classes * (m + 1), np.int64)
    pairs = [limits.forced_table.pairs()]
    for block in ranked:
        if search.expired():
            raise TimeoutError
        # The index m is no item. It fills the places that have no allowed one.
        agents, items = block.agents[:, None], np.minimum(block.uses[0], m)
        miss = targets.levels[agents] - utility(block.values)
        misfit = np.maximum(miss, -_SURPLUS_WEIGHT * miss)
        count = min(block.width, _ITEMS_PER_NEED * int(needs[block.agents].max()) + _EXTRA_ITEMS)
        cheapest = np.take_along_axis(items, np.argpartition(misfit + block.costs(prices), count - 1)[:, :count], 1)
        pairs.append((agents * m + cheapest)[cheapest < m])
        cells = agents % classes * (m + 1) + items
        np.minimum.at(least_misfit, cells.ravel(), misfit.ravel())
        rows, places = np.nonzero(misfit == least_misfit.take(cells))
        fittest[cells[rows, places]] = block.agents[rows]
    cells = np.flatnonzero(np.isfinite(least_misfit))
    pairs.append((fittest[cells] * m + cells % (m + 1))[cells % (m + 1) < m])
    return PairTable.marking((n, m), *np.divmod(np.concatenate(pairs), m))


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
    marks = table.map(lambda values, keep: np.rint(_UTILITY_GAIN * utility(values)) + _KEEPING_GAIN * keep, kept)
    for limits in (sized, problem.limits):
        assignment = Assignment(marks, limits, seed=search.seed)
        if isinstance(found := assignment.find(search.deadline, part), Allocation):
            return assignment.best(found, search.deadline)[0]
    raise AssertionError("the limits have an allocation")


def skewed_allocation(problem: Problem, search: Search, ranked: list[RankedPairs] | None = None) -> Allocation:
    """An allocation at the skewed sizes, in which each agent aims at what it could get alone at its size."""
    sizes, utility, resources = skewed_sizes(problem), problem.derived(Utility), problem.derived(Resources)
    ranked = ranked or rank_candidates(problem, search)
    alone = kth_highest(problem, np.maximum(sizes - slacks(problem, sizes), 1), problem.limits.allowed_table)
    targets = Targets(utility(np.nan_to_num(alone, neginf=0)), sizes, _SKEWED_TOLERANCE * utility.spread)
    # Items that suit everyone are in demand, so half of an item's mean value stands in for its price.
    totals = sum(np.bincount(block.uses[0].ravel(), block.values.ravel(), resources.barred + 1) for block in ranked)
    prices = utility(np.asarray(totals)[: resources.count] / problem.n) / 2
    return near_targets(problem, ranked, targets, prices, search)
