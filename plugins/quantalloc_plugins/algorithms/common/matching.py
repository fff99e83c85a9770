"""Matchings of agents to items. A bundle is worth one of its items, so every allocation contains one."""

import numpy as np
from attrs import evolve

from quantalloc import Allocation, BoolArray, FloatArray, IntArray, Limits, PairTable, Problem, Search, exact_sum
from quantalloc.engines.assignment import Assignment


def matching_bound(problem: Problem, search: Search) -> float:
    """An upper limit on utilitarian quantile welfare under any constraints: the heaviest matching's weight.

    If time runs out, it is the looser sum of each agent's best item.
    """
    matching, proven = heaviest_matching(problem, search)
    if proven:
        return problem.total(matching)
    return exact_sum(problem.values.max(1, where=problem.limits.allowed, initial=0))


def heaviest_matching(problem: Problem, search: Search) -> tuple[Allocation, bool]:
    """At most one allowed item for each agent, within the items' copies, and whether no such choice weighs more."""
    limits = _at_most_one_each(problem)
    return Assignment(problem.value_table, limits, seed=search.seed).best(picks_in_turn(problem), search.deadline)


def picks_in_turn(problem: Problem) -> Allocation:
    """A quick matching: each agent takes its best item of those left."""
    limits = problem.limits
    left = limits.copies_max.copy()
    bundles: list[list[int]] = [[] for _ in range(problem.n)]
    for agent in np.flatnonzero(limits.load_max).tolist():
        offered = np.where(limits.allowed[agent] & (left > 0), problem.values[agent], -np.inf)
        if offered[item := int(offered.argmax())] >= 0:
            left[item] -= 1
            bundles[agent].append(item)
    return Allocation(bundles)


def full_matching(problem: Problem, good: PairTable | BoolArray, search: Search) -> IntArray | None:
    """Each item's owner, or −1, when every agent gets one good item. None if that cannot be done.

    Raises TimeoutError.
    """
    limits = evolve(_at_most_one_each(problem), allowed=good).with_loads(1, 1)
    matching = Assignment(problem.value_table, limits, seed=search.seed).find(search.deadline)
    return owners_of(problem, matching) if isinstance(matching, Allocation) else None


def owners_of(problem: Problem, allocation: Allocation) -> IntArray:
    """Each item's one owner, or −1."""
    owners = np.full(problem.m, -1)
    agents, items = allocation.pairs
    owners[items] = agents
    return owners


def keenest(problem: Problem) -> tuple[IntArray, FloatArray]:
    """For each item, the first agent that values it most, and that value."""
    return problem.derived(_keenest)


def _keenest(problem: Problem) -> tuple[IntArray, FloatArray]:
    highest = problem.values.max(0)
    # NumPy copies an array to take argmax down its columns, so it is given the smaller one.
    return (problem.values == highest).argmax(0), highest


def _at_most_one_each(problem: Problem) -> Limits:
    limits = problem.limits
    return evolve(
        limits,
        load_min=np.zeros(problem.n),
        load_max=np.minimum(limits.load_max, 1),
        copies_min=np.zeros(problem.m),
        forced=PairTable.marking((problem.n, problem.m)),
        groups=(),
    )
