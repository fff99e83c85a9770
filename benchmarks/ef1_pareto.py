"""The smallest problems in which no allocation is both EF1 and Pareto optimal, by trying every problem of each size.

Both properties depend only on how each agent orders the items, with ties, and on which of them are worth 0. So it
is enough to try every such order, with every quantile that ranks differently. The audits confirm each counterexample.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from measuring import print_table

import quantalloc
from quantalloc import OrderStatistic

BATCH_CELLS = 1 << 20
# Agents and items, with the fewest items first.
SIZES = [(2, 1), (2, 2), (3, 2), (2, 3), (3, 3), (2, 4), (3, 4), (2, 5)]


class Types(NamedTuple):
    """Every kind of agent: its values and quantile, and what it thinks of each set of items, given as a bit mask."""

    rows: np.ndarray
    quantiles: list[Fraction]
    whole: np.ndarray
    highest: np.ndarray
    """The highest value of the set with at most one item removed."""
    lowest: np.ndarray


def distinct_quantiles(sizes: range) -> list[Fraction]:
    """The simplest quantile for each way to rank in bundles of these sizes."""
    candidates = [Fraction(top, low) for low in range(1, sizes[-1] + 1) for top in range(low + 1)]
    ranks = {tuple(OrderStatistic.quantile_slack(each, size) for size in sizes): each for each in reversed(candidates)}
    return sorted(ranks.values())


def orders(m: int, with_zeros: bool) -> np.ndarray:
    """Each order of m items, with ties, as a row of values from 1 up, or also from 0 up."""
    rows = np.indices((m,) * m, np.int8).reshape(m, -1).T
    gapless = (np.diff(np.sort(rows), prepend=-1) <= 1).all(1)
    return np.vstack([rows[gapless] + 1, *[rows[gapless]] * with_zeros])


def agent_types(rows: np.ndarray, quantiles: list[Fraction], sizes: range) -> Types:
    m = rows.shape[1]
    whole = np.zeros((len(quantiles), len(rows), 1 << m), np.int8)
    for mask in range(1, 1 << m):
        if mask.bit_count() in sizes:
            ascending = np.sort(rows[:, [item for item in range(m) if mask >> item & 1]])
            whole[:, :, mask] = ascending.T[[OrderStatistic.quantile_slack(q, mask.bit_count()) for q in quantiles]]
    whole = whole.reshape(-1, 1 << m)
    highest, lowest = whole.copy(), whole.copy()
    for item in range(m):
        without = whole[:, np.arange(1 << m) & ~(1 << item)]
        highest, lowest = np.maximum(highest, without), np.minimum(lowest, without)
    return Types(np.tile(rows, (len(quantiles), 1)), [q for q in quantiles for _ in rows], whole, highest, lowest)


def allocations(n: int, m: int, balanced: bool) -> np.ndarray:
    """Each allocation as a row of owners."""
    owners = np.array(list(product(range(n), repeat=m)))
    loads = (owners[:, :, None] == np.arange(n)).sum(1)
    return owners[np.ptp(loads, axis=1) <= 1] if balanced else owners


def views(types: Types, masks: np.ndarray, agent: int) -> tuple[np.ndarray, np.ndarray]:
    """Types by allocations: the value of a type in this agent's place, and whether its envy is within one item."""
    own, raised = types.whole[:, masks[agent]], types.highest[:, masks[agent]]
    fair = np.ones(own.shape, np.bool_)
    for other in np.delete(masks, agent, axis=0):
        fair &= (own >= types.lowest[:, other]) | (raised >= types.whole[:, other])
    return np.ascontiguousarray(own), np.ascontiguousarray(fair)


def lacking(values: list[np.ndarray], fair: np.ndarray) -> np.ndarray:
    """The problems, one to a row, in which every EF1 allocation is dominated."""
    left, total = np.arange(len(fair)), sum(values)
    while left.size:
        # Take the EF1 allocation with the highest sum. If some X dominates it, strike out all that X dominates.
        rows = np.arange(len(left))
        best = np.where(fair, total, np.int8(-128)).argmax(1)
        better = total > total[rows, best, None]
        for own in values:
            better &= own >= own[rows, best, None]
        dominated = np.flatnonzero(better.any(1))
        left, fair, total, better = left[dominated], fair[dominated], total[dominated], better[dominated]
        values, rows = [own[dominated] for own in values], np.arange(len(left))
        improvement = better.argmax(1)
        covered = total < total[rows, improvement, None]
        for own in values:
            covered &= own <= own[rows, improvement, None]
        fair = fair & ~covered
        if not (some := fair.any(1)).all():
            return left[~some]
    return left


def profiles(types: Types, n: int, batch: int) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """Types for all agents but the last, with a batch for the last. Agents and items are tried in one order only."""
    quantiles = np.array(types.quantiles, np.float64)
    for first in np.flatnonzero((np.diff(types.rows) >= 0).all(1)).tolist():
        others = np.flatnonzero(quantiles >= quantiles[first])
        for middle in combinations_with_replacement(others.tolist(), n - 2):
            lasts = others[others >= middle[-1]] if middle else others
            for start in range(0, len(lasts), batch):
                yield (first, *middle), lasts[start : start + batch]


def search(n: int, m: int, chores: bool, balanced: bool) -> int | str:
    """A counterexample, or else the number of problems tried."""
    sizes = range(max(1, m // n - 1), -(-m // n) + 1) if balanced else range(1, m + 1)
    # An empty bundle is worth 0, so zeros are special only where a bundle, less one item, can be empty.
    rows = orders(m, with_zeros=not balanced or m < 2 * n)
    types = agent_types(-rows if chores else rows, distinct_quantiles(sizes), sizes)
    owners = allocations(n, m, balanced)
    masks = np.array([(owners == agent) @ (1 << np.arange(m)) for agent in range(n)])
    value, fair = zip(*(views(types, masks, agent) for agent in range(n)), strict=True)
    tried = 0
    for fixed, lasts in profiles(types, n, max(1, BATCH_CELLS // len(owners))):
        ef1 = fair[-1][lasts] & np.all([fair[agent][kind] for agent, kind in enumerate(fixed)], axis=0)
        values = [np.broadcast_to(value[agent][kind], ef1.shape) for agent, kind in enumerate(fixed)]
        tried += len(lasts)
        if (found := lacking([*values, value[-1][lasts]], ef1)).size:
            chosen = [*fixed, lasts[found[0]]]
            table, quantiles = np.abs(types.rows[chosen]).tolist(), [str(types.quantiles[kind]) for kind in chosen]
            confirm(table, quantiles, owners, chores, balanced)
            return f"{table} at the quantiles {', '.join(quantiles)}"
    return tried


def confirm(table: list[list[int]], quantiles: list[str], owners: np.ndarray, chores: bool, balanced: bool) -> None:
    own = {str(agent): quantile for agent, quantile in enumerate(quantiles)}
    problem = quantalloc.state(table, quantile=own, chores=chores, constraint=[] if balanced else "unconstrained")
    for each in owners:
        allocation = quantalloc.Allocation.from_owners(problem.n, each)
        statuses = (
            quantalloc.evaluate(problem, allocation, audit=name).audits[name].status for name in ("ef1", "pareto")
        )
        assert "fails" in statuses, allocation


def smallest(chores: bool, balanced: bool) -> list[object]:
    setting = ["chores" if chores else "goods", "balanced" if balanced else "unconstrained"]
    tried = 0
    for n, m in SIZES:
        if isinstance(found := search(n, m, chores, balanced), str):
            return [*setting, f"{tried:,}", found]
        tried += found
    return [*setting, f"{tried:,}", "none"]


if __name__ == "__main__":
    rows = (smallest(chores, balanced) for balanced in (True, False) for chores in (False, True))
    print_table("EF1 with Pareto optimality", ["Items", "Loads", "Problems at smaller sizes", "Counterexample"], rows)
