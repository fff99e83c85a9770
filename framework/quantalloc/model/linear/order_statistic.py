"""An order statistic as linear rows.

An agent reaches a level if its good items, those at or above the level, number at least need(load). The rows
hold only counts, so no value enters them, and neither does a quantile's denominator.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from quantalloc.model.arrays import FloatArray, IntArray
from quantalloc.model.declarations import OrderStatistic
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.model import Ladder, Model

if TYPE_CHECKING:
    from quantalloc.model.problem import Problem

Need = Callable[[int], int]
"""The fewest good items in a bundle of each size."""
Keys = NDArray[np.complex128]
"""An agent plus i times a value: complex numbers sort by the one, then by the other."""

# An item is scarce if it is good for at most this many agents for each of its copies.
_SCARCE_TAKERS = 4
_MOST_TIGHTENINGS = 20_000


def ladder(problem: Problem, model: Model, form: OrderStatistic) -> Ladder:
    """A rung for each value that an agent's bundle can have."""
    # Agents who judge alike share one function, so that its hull is worked out once.
    shared = {form.slack_of(agent): partial(_need, form, agent) for agent in range(problem.n)}
    counts = _Counts(problem, model, [shared[form.slack_of(agent)] for agent in range(problem.n)])
    rungs = list(counts.levels())
    agents, levels = np.repeat(np.arange(problem.n), list(map(len, rungs))), np.concatenate(rungs)
    return Ladder(agents, levels, lambda which, reached: counts.tie(agents[which], levels[which], reached))


def _need(form: OrderStatistic, agent: int, size: int) -> int:
    return int(size) - form.slack_at(agent, int(size))


class _Counts:
    """How many good items each agent needs, and has."""

    def __init__(self, problem: Problem, model: Model, needs: list[Need]) -> None:
        self._problem, self._model = problem, model
        self._low, self._high = low, high = tuple(end.astype(np.int64) for end in model.span(model.loads))
        self._fewest, self._fewest_if_any, self._most = (
            np.array([need(size) for need, size in zip(needs, sizes, strict=True)])
            for sizes in (low, np.maximum(low, 1), np.maximum(low, high))
        )
        self._needed = model.integers(problem.n, self._fewest, self._most, where=high - low > 1)
        sides = cache(_hull_sides)
        hull = [(agent, *side) for agent, need in enumerate(needs) for side in sides(need, low[agent], high[agent])]
        self._hull = who, run, rise, offset = tuple(np.array(hull, dtype=np.int64).reshape(-1, 4).T)
        model.require(self._needed[who] * run >= model.loads[who] * rise + offset)
        self._pairs = model.agents + 1j * problem.value_table.at(model.agents, model.items)
        # A relaxation counts the items that it leaves out as if each were the best of them.
        self._allowed = problem.limits.allowed_table if model.relaxed else model._kept
        everyone, best_omitted = np.arange(problem.n), np.full(problem.n, np.finfo(float).min)
        if model.relaxed:
            omitted = problem.value_table.candidates(everyone, np.ones_like(everyone), self._allowed & ~model._kept)
            best_omitted[:] = [row.max(initial=np.finfo(float).min) for row in omitted]
        self._unseen = everyone + 1j * best_omitted

    def levels(self) -> Iterator[FloatArray]:
        """Each agent's values that have enough items at or above them, and not too many forced ones below."""
        table, forced = self._problem.value_table, self._problem.limits.forced_table
        rows = table.candidates(np.arange(self._problem.n), self._fewest_if_any, self._allowed)
        for agent, (row, forced_count) in enumerate(zip(rows, forced.count(1).tolist(), strict=True)):
            deciding = np.sort(row)[: max(0, len(row) - self._fewest_if_any[agent] + 1)]
            if forced_count > (slack := max(0, self._high[agent] - self._most[agent])):
                deciding = deciding[deciding <= np.sort(table.at(agent, forced.partners(agent)))[slack]]
            yield np.unique(np.append(deciding, 0.0) if self._low[agent] == 0 or not deciding.size else deciding)

    def tie(self, holders: IntArray, levels: FloatArray, reached: Linear) -> None:
        rungs = holders + 1j * levels
        good = self._good(holders, rungs) - self._surplus(rungs, reached)
        # An empty bundle is worth 0, so a positive level needs an item.
        least, most = np.where(levels > 0, self._fewest_if_any[holders], self._fewest[holders]), self._most[holders]
        self._model.require(good >= reached * least)
        self._model.require((good - self._needed[holders] + (1 - reached) * most)[most > least] >= 0)
        # Tighten the LP: where a rung is reached in part, apply the hull to the load that this part must carry.
        who, run, rise, offset = self._hull
        inner = np.flatnonzero(run * self._most[who] > rise * self._high[who] + offset)
        rung, side = _ranges(*(np.searchsorted(holders, who[inner], end) for end in ("left", "right")))
        side, share = inner[side], reached[rung]
        load = self._model.loads[who[side]] - (1 - share) * self._high[who[side]]
        self._model.require(good[rung] * run[side] >= load * rise[side] + share * offset[side])

    def _good(self, holders: IntArray, rungs: Keys) -> Linear:
        """The holder's items at or above each rung. Each count builds on the next, so a pair stands in one row."""
        model = self._model
        good = model.variables(len(rungs), 0, self._high[holders])
        lower = np.flatnonzero(holders[:-1] == holders[1:])
        total = good[lower + 1].sum_by(lower, len(rungs))
        for keys, amounts in ((self._pairs, model.chosen), (self._unseen, model.unseen)):
            rung = np.searchsorted(rungs, keys, "right") - 1
            counts = (rung >= 0) & (holders[rung] == keys.real)
            total += amounts[counts].sum_by(rung[counts], len(rungs))
        model.require(good == total)
        return good

    def _surplus(self, rungs: Keys, reached: Linear) -> Linear:
        """A cut that tightens the LP: a scarce item counts towards a rung only as far as the rung is reached.

        It returns the rest, which is taken off the count of good items, and it changes no whole solution. Without it,
        the LP spreads a shortage over many agents, each a small fraction short of a level, which gives a weak bound.
        For items that are not scarce, the rows would cost more than they gain.
        """
        model = self._model
        first = np.searchsorted(rungs, self._unseen, "right")[model.agents]
        spans = np.maximum(0, np.searchsorted(rungs, self._pairs, "right") - first)
        takers = np.bincount(model.items, spans > 0, self._problem.m)
        spans *= (takers <= _SCARCE_TAKERS * self._problem.limits.copies_max)[model.items]
        if spans.sum() > _MOST_TIGHTENINGS:
            return Linear.of(0)
        rung, pairs = _ranges(first, first + spans)
        return model.shortfall(reached[rung] - model.chosen[pairs]).sum_by(rung, len(rungs))


def _ranges(starts: IntArray, ends: IntArray) -> tuple[IntArray, IntArray]:
    """The numbers in all these ranges, and the range that each is from."""
    lengths = ends - starts
    source = np.repeat(np.arange(len(lengths)), lengths)
    return np.arange(len(source)) + (ends - np.cumsum(lengths))[source], source


def _hull_sides(need: Need, low: int, high: int) -> list[tuple[int, int, int]]:
    """The lower convex hull of need over the sizes, as rows: run × needed ≥ rise × size + offset.

    For a quantile, need(s) is the least whole number above a line, and the hull lies between the two, so the rows
    are exact. For another order statistic under wide loads, they may admit too much.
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
