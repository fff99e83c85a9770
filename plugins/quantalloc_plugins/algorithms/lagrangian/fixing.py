"""Reduced-cost fixing: the columns that an allocation near the bound can have.

An allocation falls short of the bound by at least the sum of its columns' losses, where a column's loss is the profit
that it gives up against its agent's best. So an allocation within some margin of the bound has no column that loses
more. Where many of those columns share an agent, a level and a need, they are listed as one family.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from attrs import frozen

from quantalloc import Allocation, FloatArray, IntArray, Search
from quantalloc_plugins.algorithms.common.pricing.candidates import RankedPairs
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual
from quantalloc_plugins.algorithms.lagrangian.subproblem import Subproblem
from quantalloc_plugins.forms import slacks
from quantalloc_plugins.margins import SAFETY_MARGIN


@frozen(eq=False)
class ColumnFamily:
    """Columns of one agent with the same value and the same `need` of deciding items.

    Each has all the required items, and `wanted` of the optional ones. Places that cost nothing, such as those of
    forced pairs, make up the rest. The items are given by their resources, along the first axis.
    """

    agent: int
    value: float
    need: int
    required: IntArray
    optional: IntArray
    wanted: int


@frozen(eq=False)
class Scope:
    """Which families to list."""

    margin: float
    """The most profit that a listed column may give up against its agent's best."""
    relaxed: bool = True
    """Whether a family at a low level, with plenty of unpriced items to choose from, leaves its items open."""


def list_families(dual: Dual, scope: Scope, most_terms: int, search: Search) -> list[ColumnFamily] | None:
    """The families in scope, or None if their program would have more than `most_terms` terms. Raises TimeoutError."""
    families, terms = [], 0
    for block in dual.ranked:
        for family in _block_families(dual, block, scope):
            if search.expired():
                raise TimeoutError
            families.append(family)
            terms += 1 + family.required.size + tuning.OPTIONAL_ITEM_TERMS * family.optional.size
            if terms > most_terms:
                return None
    return families


def families_of(subproblem: Subproblem, allocation: Allocation) -> list[ColumnFamily]:
    """Each agent's column in an allocation, as a family of one."""
    problem, families = subproblem.problem, []
    values, needs = problem.agent_values(allocation), allocation.loads - slacks(problem, allocation.loads)
    for agent, (bundle, need) in enumerate(zip(allocation.bundles, needs.tolist(), strict=True)):
        deciding = bundle[np.argsort(-problem.value_table.at(agent, bundle))[:need]]
        deciding = deciding[~problem.limits.forced_table.at(agent, deciding)]
        uses = subproblem.resources.used_by(np.full_like(deciding, agent), deciding)
        families.append(ColumnFamily(agent, float(values[agent]), need, uses, uses[:, :0], 0))
    return families


def _block_families(dual: Dual, block: RankedPairs, scope: Scope) -> Iterator[ColumnFamily]:
    subproblem, point = dual.subproblem, dual.bound_point
    columns, by_level = subproblem.best_columns(block, point.prices, point.subsidy)
    costs, utilities = block.costs(point.prices), subproblem.utility(block.values)
    rewards = subproblem.rewards(block, point.subsidy)[1]
    size = np.abs(utilities).max() + subproblem.load_max.max() * (point.prices.max() + abs(point.subsidy))
    least_profits = columns.profit - scope.margin - SAFETY_MARGIN * size
    no_items = block.uses[:, 0, :0]
    for agent in block.agents[subproblem.empty_profits(block.agents) >= least_profits].tolist():
        yield ColumnFamily(agent, 0.0, 0, no_items, no_items, 0)
    # Of places with equal values only the last is tried, since its prefix holds every item that reaches the level.
    is_last = np.diff(block.values, axis=1, append=-np.inf) < 0
    for row, last in np.argwhere(is_last & (by_level >= least_profits[:, None])).tolist():
        agent, value, uses, cost = (
            int(block.agents[row]),
            float(block.values[row, last]),
            block.uses[:, row],
            costs[row],
        )
        budgets = utilities[row, last] + rewards[row] - least_profits[row]
        alone_at_level = last == 0 or block.values[row, last - 1] > value
        for need, required, optional in _affordable(cost[: last + 1], budgets, alone_at_level):
            # A free place is at least as good as any other, so it is always taken.
            is_free = uses[0, optional] == subproblem.resources.free
            wanted, optional = need - len(required) - int(is_free.sum()), optional[~is_free]
            is_low = last >= tuning.LOW_LEVEL_SHARE * subproblem.problem.m
            unpriced = np.count_nonzero(cost[optional] <= tuning.LEAST_REDUCED_PROFIT)
            if wanted <= 0 or (scope.relaxed and is_low and unpriced >= tuning.PLENTY * (wanted + 1)):
                yield ColumnFamily(agent, value, need, uses[:, required], no_items, 0)
            elif math.comb(len(optional), wanted) > tuning.MOST_LISTED_COLUMNS:
                yield ColumnFamily(agent, value, need, uses[:, required], uses[:, optional], wanted)
            else:
                # The solver finds much stronger cuts where each column has a variable of its own.
                choices = np.array(list(combinations(optional.tolist(), wanted)))
                for choice in choices[cost[choices].sum(1) <= budgets[need - 1] - cost[required].sum()]:
                    yield ColumnFamily(agent, value, need, uses[:, np.append(required, choice)], no_items, 0)


def _affordable(costs: FloatArray, budgets: FloatArray, with_last: bool) -> Iterator[tuple[int, IntArray, IntArray]]:
    """For each need that fits its budget, the places that every choice within it has, and those that only some have.

    `budgets` has an entry for each need from 1 up. `with_last` says that every choice must have the last place.

    >>> [(need, every.tolist(), some.tolist()) for need, every, some in _affordable(
    ...     np.array([1.0, 5, 6, 9]), np.array([0.5, 7.5]), with_last=False)]
    [(2, [0], [1, 2])]
    """
    fixed = int(with_last)
    order = np.argsort(costs[: len(costs) - fixed], kind="stable")
    order = np.append(len(costs) - 1, order) if with_last else order
    ordered = np.append(costs[order], np.inf)
    count = min(len(costs), len(budgets))
    spares = budgets[:count] - ordered[:count].cumsum()
    for need in (np.flatnonzero(spares >= 0) + 1).tolist():
        spare = spares[need - 1]
        # A place is required if swapping it for the cheapest one not taken would break the budget.
        # A place is usable if swapping it in for the dearest one taken would not.
        required = fixed + int(np.count_nonzero(ordered[fixed:need] < ordered[need] - spare))
        usable = need + int(np.count_nonzero(ordered[need:] <= ordered[need - 1] + spare)) * (required < need)
        yield need, order[:required], order[required:usable]
