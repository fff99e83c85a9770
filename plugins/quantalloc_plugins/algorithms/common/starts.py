"""Allocations to start from, by flows."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from quantalloc import Allocation, IntArray, Outcome, Problem, Search, find_feasible
from quantalloc.engines.assignment import Assignment, Quotas
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads
from quantalloc_plugins.algorithms.common.threshold_search import levels_between, narrow_levels
from quantalloc_plugins.forms import (
    slacks,
    statistic,
)

_SECONDS_PER_CELL = 2e-7
_SECONDS_PER_LISTED_PAIR = 1e-6


def flow_seconds(problem: Problem) -> float:
    """About how long a minimum-cost flow over the table takes."""
    table = problem.value_table
    return table.stored * (_SECONDS_PER_CELL if table.stored == table.size else _SECONDS_PER_LISTED_PAIR)


def flow_fits(problem: Problem, search: Search) -> bool:
    """Whether to begin such a flow, whose first part cannot be interrupted."""
    return search.remaining() > flow_seconds(problem) / 2


def offer(problem: Problem, search: Search, allocation: Allocation) -> None:
    """Report an allocation that keeps the limits, if it keeps the other constraints too."""
    if not problem.beyond_limits or problem.is_feasible(allocation):
        search.report(allocation)


def any_start(problem: Problem, search: Search) -> Allocation | Outcome:
    """The best allocation so far, else any within the limits, else the outcome that there is none."""
    if search.best is not None:
        return search.best
    if isinstance(start := find_feasible(problem, search.seed), str):
        return Outcome(infeasible=True, reason=start)
    offer(problem, search, start)
    return start


def flows_at_levels(
    problem: Problem, search: Search, at: Callable[[float], Assignment], low: float, high: float
) -> Iterator[tuple[Allocation | None, float]]:
    """Look for the highest level in (low, high] at which an assignment exists, until the deadline.

    After each try it yields the allocation if there was one, and the highest level not yet ruled out.
    """
    if not flow_fits(problem, search):
        return
    found = None

    def reach(level: float) -> float | None:
        nonlocal found, low
        if search.expired():
            raise TimeoutError
        answer = at(level).find(search.deadline, search.best)
        found, low = (answer, level) if isinstance(answer, Allocation) else (None, low)
        return None if found is None else level

    with suppress(TimeoutError):
        # The lowest comes first, because an allocation that is already good needs no other try.
        for still_open in narrow_levels(levels_between(problem, low, high), reach, guesses=[0]):
            yield found, float(still_open[-1]) if still_open.size else low


def common_level(problem: Problem, search: Search, start: Allocation) -> Allocation:
    """The highest level that all can reach: exactly for narrow loads, else at sizes that waste no slack."""
    sizes = None if has_narrow_loads(problem.limits) else _economical_sizes(problem)

    def at(level: float) -> Assignment:
        if sizes is None:
            return Assignment.at_levels(problem, level, seed=search.seed)
        slack = slacks(problem, sizes)
        return Assignment(
            problem.value_table, problem.limits, Quotas(np.full(problem.n, level), sizes - slack, slack), search.seed
        )

    for found, _ in flows_at_levels(problem, search, at, problem.agent_values(start).min(), np.inf):
        start = found or start
    return start


def _economical_sizes(problem: Problem) -> IntArray:
    """Sizes with room for all copies, in which agents need about equally few good items."""
    limits = problem.limits
    least, most = np.maximum(limits.load_min, limits.forced_table.count(1)), limits.load_max
    wanted = limits.copies_min.sum()

    form = statistic(problem)
    own_slacks = [form.slack_of(agent) for agent in range(problem.n)]

    def carried(good: int) -> IntArray:
        """Each agent's greatest size that needs no more than so many good items."""
        sizes = range(1, problem.m + 1)
        largest = {own: bisect_right(sizes, good, key=lambda size: size - own(size)) for own in set(own_slacks)}
        return np.clip([max(1, largest[own]) for own in own_slacks], least, most)

    enough = bisect_left(range(problem.m), wanted, lo=1, key=lambda good: carried(good).sum())
    sizes = carried(enough - 1)
    more = carried(enough) - sizes
    return sizes + np.where(np.cumsum(more) - more < wanted - sizes.sum(), more, 0)
