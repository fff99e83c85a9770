"""The threshold search that the egalitarian algorithms share (Lemmas 1 and 7).

The egalitarian optimum of an order statistic is one of the table's values, or 0 for an empty bundle. So it is
enough to decide, for a threshold ν, whether every agent can reach ν, with O(log nm) such decisions.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import count

import numpy as np

from quantalloc import Allocation, FloatArray, Outcome, Problem, Search

Reach = Callable[[float], Allocation | None]
"""An allocation in which every agent gets at least ν, or None if there is none. It may raise TimeoutError."""


def narrow_levels(
    levels: FloatArray, reach: Callable[[float], float | None], guesses: Iterable[int] = ()
) -> Iterator[FloatArray]:
    """Search ascending levels for the highest that can be reached, and yield those still open after each question.

    `reach` answers with the level that it reached, which may be higher than the one asked for, or with None.
    `guesses` are positions to try first, from the bottom or, if negative, from the top. Past the middle it bisects.

    >>> steps = narrow_levels(np.arange(1.0, 9), lambda level: level if level <= 6 else None, guesses=[-1])
    >>> [still_open.tolist() for still_open in steps]
    [[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], [5.0, 6.0, 7.0], [7.0], []]
    """
    guesses = iter(guesses)
    while levels.size:
        middle = (len(levels) - 1) // 2
        guess = next(guesses, middle)
        probe = min(guess, middle) if guess >= 0 else max(len(levels) + guess, middle)
        if (reached := reach(float(levels[probe]))) is None:
            levels = levels[:probe]
        else:
            levels = levels[max(probe + 1, np.searchsorted(levels, reached, "right")) :]
        yield levels


def levels_between(problem: Problem, low: float, high: float) -> FloatArray:
    """The distinct values above `low` and up to `high`, and 0 if it is among them, in ascending order."""
    parts = (np.zeros(1), *problem.value_table.distinct())
    return np.unique(np.concatenate([part[(part > low) & (part <= high)] for part in parts]))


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
    best, value, bound = None, -np.inf, ceiling

    def keep(found: Allocation | None) -> float | None:
        nonlocal best, value
        if found is None:
            return None
        search.report(found)
        best, value = found, float(problem.agent_values(found).min())
        return value

    def ask(level: float) -> float | None:
        if search.expired():
            raise TimeoutError
        return keep(reach(level))

    try:
        if ceiling is not None:
            search.report(bound=ceiling)
            # A cheap ceiling is often the optimum, and then the values need no sorting.
            if (best := reach(ceiling)) is not None:
                return Outcome(best, bound=ceiling)
        if keep(fallback()) is None:
            return Outcome(infeasible=True)
        levels = levels_between(problem, value, np.inf if ceiling is None else np.nextafter(ceiling, -np.inf))
        bound = float(levels[-1]) if levels.size else value
        # The optimum is usually close to a ceiling, so the first steps down from it are short.
        guesses = () if ceiling is None else (-(8**step) for step in count())
        for still_open in narrow_levels(levels, ask, guesses):
            bound = float(still_open[-1]) if still_open.size else value
            search.report(bound=bound)
    except TimeoutError:
        return Outcome(best, bound=bound, cut_short=True)
    return Outcome(best, bound=value)
