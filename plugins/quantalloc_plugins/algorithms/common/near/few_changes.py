"""The first steps of a search near an earlier allocation: a start close to it, and what a limit on changes allows."""

from contextlib import suppress

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, Allocation, Effort, Guarantee, Outcome, Problem, Search
from quantalloc.wording import counted
from quantalloc_plugins.algorithms.common.near.fewest import Candidates, max_changes, without_max_changes
from quantalloc_plugins.algorithms.common.offers import Algorithms, share_of
from quantalloc_plugins.algorithms.common.rules import solved
from quantalloc_plugins.algorithms.common.threshold_search import levels_between, narrow_levels
from quantalloc_plugins.algorithms.common.total import total_is_the_value
from quantalloc_plugins.forms import Welfare, is_order_statistic, is_worst_first, welfare

# Shares of the time left.
_SHARE_FOR_A_START, _SHARE_FOR_A_LEVEL, _SHARE_WITHOUT_THE_LIMIT, _SHARE_FOR_THE_TOTAL = 0.25, 0.3, 0.25, 0.9


@frozen(eq=False)
class FewChanges(Algorithm):
    """Start from the valid allocation that is nearest to the old one, and improve it within the limit on changes."""

    name = "few-changes"

    algorithms: Algorithms

    def guarantee(self, problem: Problem) -> Guarantee:
        return Guarantee(effort=Effort.PORTFOLIO)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        free, most = without_max_changes(problem), max_changes(problem)
        valid = Candidates(free, None, self.algorithms)
        nearest = valid.nearest(share_of(search, _SHARE_FOR_A_START))
        if nearest.least == np.inf:
            return Outcome(infeasible=True)
        if most is not None and nearest.least > most:
            return Outcome(infeasible=True, reason=_too_few(free, most, int(nearest.least), nearest.allocation))
        if nearest.allocation is not None and problem.is_feasible(nearest.allocation):
            search.report(nearest.allocation)
        if most is None or search.best is None:
            return Outcome()
        if total_is_the_value(problem):
            best, proven = valid.best_total(search.best, most, share_of(search, _SHARE_FOR_THE_TOTAL))
            return Outcome(best, optimal=proven)
        if is_order_statistic(problem) and is_worst_first(problem):
            with suppress(TimeoutError):
                self._raise_worst(free, most, search)
            if welfare(problem) is Welfare.EGALITARIAN:
                return Outcome()
        unlimited = solved(free, _SHARE_WITHOUT_THE_LIMIT * search.remaining(), search)
        search.report(bound=unlimited.bound)
        if unlimited.best is not None and problem.is_feasible(unlimited.best):
            return Outcome(unlimited.best, optimal=unlimited.settled)
        return Outcome()

    def _raise_worst(self, free: Problem, most: int, search: Search) -> None:
        """A level can be reached if the nearest allocation at that level is near enough. Raises TimeoutError."""

        def reach(level: float) -> float | None:
            at_level = Candidates(free, np.full(free.n, level), self.algorithms)
            nearest = at_level.nearest(share_of(search, _SHARE_FOR_A_LEVEL), most=most)
            if nearest.least > most:
                return None
            if nearest.allocation is None or free.dropped(nearest.allocation) > most:
                raise TimeoutError
            search.report(nearest.allocation)
            return free.value(nearest.allocation)

        assert search.value is not None
        for still_open in narrow_levels(levels_between(free, search.value, np.inf), reach, guesses=[0]):
            search.report(bound=float(still_open[-1]) if still_open.size else search.value)
        search.report(bound=search.value)


def _too_few(free: Problem, most: int, least: int, nearest: Allocation | None) -> str:
    enough = nearest is not None and free.dropped(nearest) == least
    return (
        f"the old allocation breaks the rules, and mending it drops at least {counted(least, 'pair')}, "
        f"not {most:,}; raise --max-changes to {least:,}{'' if enough else ' or more'}"
    )
