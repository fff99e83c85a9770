"""The highest level that every agent reaches, by a threshold search over flows."""

import numpy as np

from quantalloc import Allocation, Outcome, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.ceilings import kth_highest
from quantalloc_plugins.algorithms.common.levels import highest_values
from quantalloc_plugins.algorithms.common.threshold_search import highest_threshold
from quantalloc_plugins.forms import slacks


def egalitarian_optimum(problem: Problem, search: Search) -> Outcome:
    """The highest level that every agent reaches. The bounds that it reports are on the worst agent's value."""
    last: Allocation | None = None

    def find(assignment: Assignment, deadline: float) -> Allocation | None:
        nonlocal last
        answer = assignment.find(deadline, hint=last)
        last = answer if isinstance(answer, Allocation) else last
        return answer if isinstance(answer, Allocation) else None

    def reach(level: float) -> Allocation | None:
        try:
            return find(Assignment.at_levels(problem, level, seed=search.seed), search.deadline)
        except TimeoutError:
            # The search must end with some allocation, even if finding one overruns the deadline.
            search.report(search.best or fallback())
            raise

    def fallback() -> Allocation | None:
        return find(Assignment(problem.value_table, problem.limits, seed=search.seed), np.inf)

    return highest_threshold(problem, search, reach, fallback, _ceiling(problem))


def _ceiling(problem: Problem) -> float | None:
    """A level beyond which too few items are good for anyone, or some agent has too few good items."""
    limits = problem.limits
    need = limits.load_min - slacks(problem, limits.load_min)
    wanted = max(int(need.sum()), int(limits.copies_min.sum() - slacks(problem, limits.load_max).sum()))
    if wanted == 0:
        return None
    highest = highest_values(problem)
    descending = np.argsort(-highest)
    last_needed = np.searchsorted(np.cumsum(limits.copies_max[descending]), wanted)
    ceiling = float(highest[descending[min(int(last_needed), problem.m - 1)]])
    good = problem.value_table.map(lambda values: values >= ceiling) & limits.allowed_table
    lacking = (good.count(1) < need) & (need <= limits.allowed_table.count(1))
    ceiling = float(kth_highest(problem, need * lacking, limits.allowed_table).min(where=lacking, initial=ceiling))
    return ceiling if np.isfinite(ceiling) else None
