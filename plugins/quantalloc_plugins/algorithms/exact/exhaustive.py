"""Try every allocation.

Solves any problem exactly, through the required part of each interface alone, and breaks ties by the item
total. It takes time in proportion to the number of allocations, so it declines all but small problems. It
shares no code with the other algorithms, which makes it their independent check.

>>> import quantalloc
>>> quantalloc.solve([[5, 1, 3], [4, 4, 0]], objective="utilitarian", algorithm="exhaustive").value
7
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from attrs import field, frozen

from quantalloc import Advice, Algorithm, Allocation, Decline, Effort, Guarantee, Outcome, Problem, Search, exact_sum
from quantalloc_plugins.algorithms.common.declines import declined

Bundles = list[tuple[int, ...]]

_SECONDS_EACH = 1.5e-5
# The search recurses once for each item.
_MOST_ITEMS = 200
_MOST_CELLS = 100_000
_CACHED_BUNDLES = 1 << 18
# Counting on past this would take seconds, and change no decision.
_MOST_COUNTED = 10**20
# Likewise, only so many sizes of one bundle, or of one item's set of holders, are counted.
_MOST_SIZES = 64


@frozen
class Exhaustive(Algorithm):
    """Try every allocation: exact for any small problem."""

    name = "exhaustive"

    limit: int = field(default=2_000_000, metadata={"help": "the most allocations that it agrees to try"})

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        if problem.m > _MOST_ITEMS or problem.n * problem.m > _MOST_CELLS:
            return declined(f"{problem.n:,} × {problem.m:,} is far too large to try in full")
        count = problem.derived(_count)
        if count > self.limit:
            near = count < max(10 * self.limit, 10**9)
            shown = f"{count:,}" if near else f"10^{math.log10(count):.0f}"
            return Decline(
                f"there may be {shown} allocations, over its limit of {self.limit:,}; "
                "use " + Advice(algorithm="auto") + ", or raise exhaustive:limit=N"
            )
        return Guarantee(1, Effort.COMPLETE, seconds=count * _SECONDS_EACH)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        @lru_cache(maxsize=_CACHED_BUNDLES)
        def worth(agent: int, bundle: tuple[int, ...]) -> float:
            return problem.valuation.value(problem, agent, np.array(bundle, dtype=np.int64))

        rows = problem.values.tolist()
        best: Allocation | None = None
        best_score: Any = None
        best_total = -math.inf
        try:
            for bundles in _allocations(problem, search):
                score = problem.objective.score(np.array(list(map(worth, range(problem.n), bundles)), float))
                if best is not None and score < best_score:
                    continue
                total = exact_sum([row[item] for row, bundle in zip(rows, bundles, strict=True) for item in bundle])
                if best is not None and score == best_score and total <= best_total:
                    continue
                if problem.is_feasible(allocation := Allocation(bundles)):
                    best, best_score, best_total = allocation, score, total
                    search.report(best)
        except TimeoutError:
            return Outcome(best, cut_short=True)
        return Outcome(best, infeasible=best is None, total_proven=best is not None)


def _count(problem: Problem) -> int:
    """An upper limit on the allocations within the limits, counted by item and by agent."""
    limits = problem.limits
    free = limits.allowed & ~limits.forced

    def ways(axis: int, least: Any, most: Any) -> int:
        fixed = limits.forced.sum(axis)
        ends = zip(free.sum(axis).tolist(), (least - fixed).tolist(), (most - fixed).tolist(), strict=True)
        return math.prod(
            sum(math.comb(choices, k) for k in range(max(0, low), min(high, choices, low + _MOST_SIZES) + 1))
            for choices, low, high in ends
        )

    count = min(ways(0, limits.copies_min, limits.copies_max), ways(1, limits.load_min, limits.load_max))
    if limits.copies_max.max() <= 1:
        # With single copies, each agent chooses among the items that the earlier ones left.
        left = {problem.m: 1}
        for least, most in zip(limits.load_min.tolist(), limits.load_max.tolist(), strict=True):
            before, left = left, {}
            for remaining, so_far in before.items():
                for size in range(least, min(most, remaining) + 1):
                    left[remaining - size] = left.get(remaining - size, 0) + so_far * math.comb(remaining, size)
            if sum(left.values()) > min(count, _MOST_COUNTED):
                return count
        optional = int((limits.copies_min == 0).sum())
        count = min(count, sum(so_far for remaining, so_far in left.items() if remaining <= optional))
    return count


def _allocations(problem: Problem, search: Search) -> Iterator[Bundles]:
    """Every allocation within the limits, as one list that changes in place."""
    limits = problem.limits
    load_min, load_max = limits.load_min.tolist(), limits.load_max.tolist()
    copies_min, copies_max = limits.copies_min.tolist(), limits.copies_max.tolist()
    forced = [tuple(np.flatnonzero(column).tolist()) for column in limits.forced.T]
    free = [np.flatnonzero(column).tolist() for column in (limits.allowed & ~limits.forced).T]
    supply_after = [sum(copies_max[item + 1 :]) for item in range(problem.m)]
    bundles: Bundles = [()] * problem.n

    def place(item: int, lacking: int) -> Iterator[Bundles]:
        if item == problem.m:
            yield bundles
            return
        if search.expired():
            raise TimeoutError
        if any(len(bundles[agent]) >= load_max[agent] for agent in forced[item]):
            return
        with_room = [agent for agent in free[item] if len(bundles[agent]) < load_max[agent]]
        fixed = len(forced[item])
        for extra in range(max(0, copies_min[item] - fixed), copies_max[item] - fixed + 1):
            for chosen in combinations(with_room, extra):
                if extra > 1 and search.expired():
                    raise TimeoutError
                holders = forced[item] + chosen
                still_lacking = lacking - sum(len(bundles[agent]) < load_min[agent] for agent in holders)
                if still_lacking > supply_after[item]:
                    continue
                for agent in holders:
                    bundles[agent] += (item,)
                yield from place(item + 1, still_lacking)
                for agent in holders:
                    bundles[agent] = bundles[agent][:-1]

    return place(0, sum(load_min))
