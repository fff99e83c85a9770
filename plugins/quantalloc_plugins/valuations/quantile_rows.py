"""Quantile values as linear rows.

An agent reaches a level if its good items, those at or above the level, number at least need(load). The rows
hold only counts, so no value enters them, and neither does τ's denominator.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from quantalloc import FloatArray, IntArray, Problem
from quantalloc.engines.linear import Ladder, Linear, Model

Need = Callable[[int], int]
"""The fewest good items in a bundle of each size."""
Keys = NDArray[np.complex128]
"""An agent plus i times a value: complex numbers sort by the one, then by the other."""


def ladder(problem: Problem, model: Model, needs: list[Need]) -> Ladder:
    """A rung for each value that an agent's bundle can have. Agents with the same quantile share one `Need`."""
    low, high = (end.astype(np.int64).tolist() for end in model.span(model.loads))
    fewest, fewest_if_any, most = (
        np.array([need(size) for need, size in zip(needs, sizes, strict=True)])
        for sizes in (low, [max(1, size) for size in low], high)
    )
    rungs = [
        _levels(row[allowed], needed, size == 0)
        for row, allowed, needed, size in zip(problem.values, problem.limits.allowed, fewest_if_any, low, strict=True)
    ]
    agents, levels = np.repeat(np.arange(problem.n), list(map(len, rungs))), np.concatenate(rungs)
    needed = model.integers(problem.n, fewest, np.maximum(fewest, most))
    sides = cache(_sides)
    hull = [(agent, *side) for agent, need in enumerate(needs) for side in sides(need, low[agent], high[agent])]
    if hull:
        who, run, rise, offset = np.array(hull).T
        model.require(needed[who] * run >= model.loads[who] * rise + offset)
    # A relaxation counts the items that it leaves out as if each were the best of them.
    omitted = problem.limits.allowed.copy()
    omitted[model.agents, model.items] = False
    best_omitted = problem.values.max(1, where=omitted, initial=levels.min() - abs(levels.min()) - 1)
    parts = [
        (model.agents + 1j * problem.values[model.agents, model.items], model.chosen),
        (np.arange(problem.n) + 1j * best_omitted, model.unseen),
    ]

    def tie(which: IntArray, reached: Linear) -> None:
        holders, level = agents[which], levels[which]
        good = _good_counts(model, parts, holders, level)
        # An empty bundle is worth 0, so a positive level needs an item.
        least = np.where(level > 0, fewest_if_any[holders], fewest[holders])
        model.require(good >= reached * least)
        varies = most[holders] > least
        model.require((good - needed[holders] + (1 - reached) * most[holders])[varies] >= 0)

    return Ladder(agents, levels, tie)


def _levels(values: FloatArray, needed: int, may_be_empty: bool) -> FloatArray:
    """The values with enough items at or above them to decide a bundle."""
    deciding = np.sort(values)[: max(0, len(values) - needed + 1)]
    return np.unique(np.append(deciding, 0.0) if may_be_empty or not deciding.size else deciding)


def _sides(need: Need, low: int, high: int) -> list[tuple[int, int, int]]:
    """The lower convex hull of need over the sizes, as rows: run × needed ≥ rise × size + offset.

    need(s) is the least whole number above a line, and the hull lies between the two, so the rows are exact.
    """
    corners: list[tuple[int, int]] = []
    for size in range(low, high + 1):
        count = need(size)
        while len(corners) > 1:
            (left, bottom), (middle, height) = corners[-2:]
            if (height - bottom) * (size - left) < (count - bottom) * (middle - left):
                break
            corners.pop()
        corners.append((size, count))
    return [
        (right - left, top - bottom, bottom * right - top * left) for (left, bottom), (right, top) in pairwise(corners)
    ]


def _good_counts(model: Model, parts: list[tuple[Keys, Linear]], holders: IntArray, levels: FloatArray) -> Linear:
    """The holder's items at or above each level. Each count builds on the next, so a pair stands in one row."""
    good = model.variables(len(holders), 0, model.span(model.loads)[1][holders])
    lower = np.flatnonzero(holders[:-1] == holders[1:])
    total = good[lower + 1].sum_by(lower, len(holders))
    for keys, amounts in parts:
        rung = np.searchsorted(holders + 1j * levels, keys, "right") - 1
        counts = (rung >= 0) & (holders[rung] == keys.real)
        total += amounts[counts].sum_by(rung[counts], len(holders))
    model.require(good == total)
    return good
