"""The first steps of a search near an earlier allocation: a start close to it, and what a limit on changes allows."""

from contextlib import suppress

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, Effort, Guarantee, Outcome, Problem, Search
from quantalloc.wording import counted
from quantalloc_plugins.algorithms.common.near import flows
from quantalloc_plugins.algorithms.common.near.fewest import Candidates, Nearest, without_max_changes
from quantalloc_plugins.algorithms.common.near.greedy import improved
from quantalloc_plugins.algorithms.common.offers import Algorithms, share_of
from quantalloc_plugins.algorithms.common.rules import max_changes, solved
from quantalloc_plugins.algorithms.common.threshold_search import levels_between, narrow_levels
from quantalloc_plugins.algorithms.common.total import FEW_PAIRS, solve_on, total_is_the_value
from quantalloc_plugins.forms import Welfare, is_order_statistic, is_worst_first, welfare


class _Share:
    """The most that a step gets of the time that is left when it begins."""

    START, START_WITHIN_A_LIMIT = 0.5, 0.8
    LEVEL, GREEDY, WITHOUT_THE_LIMIT, SHORTLIST, TOTAL = 0.4, 0.5, 0.4, 0.8, 0.9


@frozen(eq=False)
class FewChanges(Algorithm):
    """Start from a valid allocation near the old one, and improve it within the limit on changes, if there is one."""

    name = "few-changes"

    algorithms: Algorithms

    def guarantee(self, problem: Problem) -> Guarantee:
        return Guarantee(effort=Effort.PORTFOLIO)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if (most := max_changes(problem)) is None:
            self._start_near(problem, search)
            return Outcome()
        valid = Candidates(without_max_changes(problem), None, self.algorithms)
        nearest = valid.nearest(share_of(search, _Share.START_WITHIN_A_LIMIT), most=most)
        if nearest.least == np.inf:
            return Outcome(infeasible=True)
        if nearest.allocation is not None and problem.is_feasible(nearest.allocation):
            search.report(valid.polished(nearest.allocation, search))
        elif nearest.least > most:
            # The user's next question is how many changes it does take.
            found = valid.nearest(share_of(search, _Share.START), nearest.allocation)
            nearest = Nearest(found.allocation, max(found.least, nearest.least))
            return Outcome(infeasible=True, reason=None if found.least == np.inf else _too_few(problem, most, nearest))
        if search.best is None:
            return Outcome(reason=_too_few(problem, most, nearest))
        return self._improve(problem, valid, most, search)

    def _start_near(self, problem: Problem, search: Search) -> None:
        """After a small change the old worst value can often be kept, and that is far easier to find from close by."""
        assert problem.near is not None
        held = problem.agent_values(problem.near)[problem.near.loads > 0]
        old_level = [np.full(problem.n, held.min())] if is_worst_first(problem) and held.size else []
        for levels in (*old_level, None):
            candidates = Candidates(problem, levels, self.algorithms)
            if (found := candidates.nearest(share_of(search, _Share.START)).allocation) is not None:
                search.report(candidates.polished(found, search))
                return

    def _improve(self, problem: Problem, valid: Candidates, most: int, search: Search) -> Outcome:
        free = valid.problem
        assert search.best is not None
        if total_is_the_value(problem):
            best, proven = valid.best_total(search.best, most, share_of(search, _Share.TOTAL))
            return Outcome(best, optimal=proven)
        if is_order_statistic(problem) and is_worst_first(problem):
            with suppress(TimeoutError):
                self._raise_worst(free, most, search)
            if welfare(problem) is Welfare.EGALITARIAN:
                return Outcome()
        for found in improved(free, search.best, most, share_of(search, _Share.GREEDY), self.algorithms):
            search.report(found)
        unlimited = solved(free, _Share.WITHOUT_THE_LIMIT * search.remaining(), search, search.best)
        search.report(bound=unlimited.bound)
        if unlimited.best is not None and problem.is_feasible(unlimited.best):
            return Outcome(unlimited.best, optimal=unlimited.settled)
        if problem.limits.allowed_table.marked > FEW_PAIRS and not search.settled:
            with suppress(TimeoutError):
                pairs = flows.promising_pairs(free, unlimited.best or search.best, search)
                solve_on(problem, pairs, search, self.algorithms, _Share.SHORTLIST)
        return Outcome()

    def _raise_worst(self, free: Problem, most: int, search: Search) -> None:
        """A level can be reached if the nearest allocation at that level is near enough. Raises TimeoutError."""

        def reach(level: float) -> float | None:
            at_level = Candidates(free, np.full(free.n, level), self.algorithms)
            nearest = at_level.nearest(share_of(search, _Share.LEVEL), most=most)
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


def _too_few(problem: Problem, most: int, nearest: Nearest) -> str:
    """Why there is no allocation within the limit, or none was found, and which limit would do."""
    enough = None if nearest.allocation is None else problem.dropped(nearest.allocation)
    if nearest.least > most:
        needed = counted(int(nearest.least), "pair")
        finding = (
            f"keeping the rules means dropping at least {needed} of the old allocation, and --max-changes is {most:,}"
        )
        return f"{finding}; {'raise it' if enough is None else f'{enough:,} would do'}"
    finding = f"none was found that keeps the rules and drops at most {counted(most, 'pair')}, though there may be one"
    return f"{finding}; raise --time-limit{'' if enough is None else f', or --max-changes to {enough:,}'}"
