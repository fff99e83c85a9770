"""The threshold search that the egalitarian algorithms share (Lemmas 1 and 7).

The egalitarian optimum of quantile valuations is one of the table's values, or 0 for an empty bundle. So it
is enough to decide, for a threshold ν, whether every agent can reach ν, with O(log nm) such decisions.
"""

from collections.abc import Callable

import numpy as np

from quantalloc import Allocation, FloatArray, Outcome, Problem, Search

Reach = Callable[[float], Allocation | None]
"""An allocation in which every agent gets at least ν, or None if there is none. It may raise TimeoutError."""


def highest_threshold(
    problem: Problem,
    search: Search,
    reach: Reach,
    fallback: Callable[[], Allocation | None],
    ceiling: float | None = None,
) -> Outcome:
    """The allocation that reaches the highest threshold, or the best so far if time runs out.

    `fallback` gives any valid allocation, or None if there is none; `reach` is asked only about thresholds
    above its value, and about the ceiling. `ceiling` is a proven limit on the optimum.
    """
    best = None
    try:
        if ceiling is not None:
            search.report(bound=ceiling)
            # A cheap ceiling is often the optimum, and then the values need no sorting.
            if (best := reach(ceiling)) is not None:
                return Outcome(best, bound=ceiling)
        if (best := fallback()) is None:
            return Outcome(infeasible=True)
        search.report(best)
        value = _worst(problem, best)
        open_levels = _levels(problem, value, np.inf if ceiling is None else ceiling)
        stride = len(open_levels) if ceiling is None else 1
        while open_levels.size:
            if search.expired():
                return Outcome(best, bound=float(open_levels[-1]), cut_short=True)
            # Stride down from the ceiling until a threshold is reached, then bisect.
            probe = max(len(open_levels) - stride, len(open_levels) // 2)
            stride *= 8
            if (reached := reach(float(open_levels[probe]))) is None:
                open_levels = open_levels[:probe]
            else:
                best, value = reached, _worst(problem, reached)
                open_levels = open_levels[max(probe + 1, np.searchsorted(open_levels, value, "right")) :]
            search.report(reached, bound=float(open_levels[-1]) if open_levels.size else value)
    except TimeoutError:
        return Outcome(best, cut_short=True)
    return Outcome(best, bound=value)


def _worst(problem: Problem, allocation: Allocation) -> float:
    return float(problem.agent_values(allocation).min())


def _levels(problem: Problem, low: float, high: float) -> FloatArray:
    """The distinct values strictly between two ends, and 0 if it is, in ascending order."""
    found = [np.zeros(int(low < 0 < high))]
    step = max(1, (1 << 20) // problem.m)
    for top in range(0, problem.n, step):
        block = np.unique(problem.values[top : top + step])
        found.append(block[(block > low) & (block < high)])
    return np.unique(np.concatenate(found))
