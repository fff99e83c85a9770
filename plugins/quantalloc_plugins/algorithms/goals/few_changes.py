"""Near an earlier allocation: the goal of the fewest changes, a start close to it, and a limit on changes."""

import math
from collections.abc import Iterator
from contextlib import suppress

from attrs import evolve

from quantalloc import Advice, Allocation, Outcome, Problem, Search
from quantalloc.wording import counted
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.common.portfolio import solved
from quantalloc_plugins.algorithms.common.shortlists import FEW_PAIRS, solve_on, with_pairs_of
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.goals.criterion import Criterion, Turn
from quantalloc_plugins.algorithms.goals.held import Held, most_dropped
from quantalloc_plugins.algorithms.goals.holds import sum_of
from quantalloc_plugins.algorithms.goals.lifts import lifted
from quantalloc_plugins.algorithms.goals.multipliers import largest
from quantalloc_plugins.algorithms.goals.sums import HighestSum, Reached, polished
from quantalloc_plugins.algorithms.goals.trades import traded
from quantalloc_plugins.forms import Welfare, is_additive, is_order_statistic, is_worst_first, welfare

# The most that a step gets of the time that is left when it begins.
_START, _START_WITHIN_A_LIMIT, _GREEDY, _WITHOUT_THE_LIMIT, _SHORTLIST, _CLIMB = 0.5, 0.8, 0.5, 0.4, 0.8, 0.3


class FewestChanges(Criterion):
    """The fewest pairs dropped from the earlier allocation."""

    def improve(self, turn: Turn) -> Outcome:
        held, search, near = turn.held, turn.search, turn.held.stated.near
        assert near is not None
        if near in held:
            search.report(near)
            return Outcome(optimal=True)
        if held.others and not held.stated.has_further_goals:
            if turn.highest_sum(held.old_pairs, by_flows=True).proven:
                return Outcome(optimal=True)
            _climb(evolve(turn, search=share_of(search, _CLIMB)))
        return Outcome(optimal=turn.highest_sum(held.old_pairs).proven)

    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        return held.with_sum(held.old_pairs, sum_of(held.old_pairs, best))


def _climb(turn: Turn) -> None:
    """Where no flow holds the objective, a climb from the nearest valid allocation may tie with fewer changes."""
    search, old = turn.search, turn.held.old_pairs
    assert search.best is not None
    free, least = Held.of(turn.held.stated).without_sum(old), sum_of(old, search.best) + 1
    start = HighestSum(free, old, search, turn.algorithms).solve(least=least).allocation
    nearer = free.with_sum(old, least)
    if start is not None and start in nearer:
        for found in _greedily(nearer, polished(free, old, start, search), search, turn.algorithms):
            search.report(found)


def _greedily(held: Held, start: Allocation, search: Search, algorithms: Algorithms) -> Iterator[Allocation]:
    """Held allocations that mostly score higher, where a held sum limits the changes."""
    problem, old = held.whole, held.old_pairs
    if is_order_statistic(problem) and welfare(problem) is not None:
        yield from lifted(held, start, search, algorithms)
    elif is_additive(problem) and welfare(problem) is not None and not problem.value_table.too_large:
        (least,) = (own.least for own in held.sums if own.gains is old)
        yield from traded(held.without_sum(old).problem, start, old.stored - int(least), search)


def start_near(turn: Turn, again: bool = False) -> Outcome | None:
    """Report a valid allocation near the old one. Returns why there is none, if a limit on changes is the cause."""
    problem, search, old = turn.held.stated, turn.search, turn.held.old_pairs
    free, most = turn.held.without_sum(old), most_dropped(problem)
    assert problem.near is not None
    tries, least = [free], None if most is None else old.stored - most
    if most is None and is_worst_first(problem) and problem.near.loads.any() and not problem.has_further_goals:
        # After a small change the old worst value can often be kept, and that is far easier to find from close by.
        worst = free.whole.agent_values(problem.near)[problem.near.loads > 0].min()
        tries.insert(0, free.with_levels(worst))
    for held in tries:
        part = evolve(share_of(search, _START if most is None else _START_WITHIN_A_LIMIT), seed=search.seed + again)
        question = HighestSum(held, old, part, turn.algorithms)
        nearest = Reached(problem.near, old.stored) if problem.near in held else question.solve(least=least)
        if nearest.allocation is not None and problem.is_feasible(nearest.allocation):
            search.report(polished(held, old, nearest.allocation, search))
            return None
    if most is None or least is None:
        return None
    if -math.inf < nearest.bound < least:
        # The user's next question is how many changes it does take.
        exact = evolve(question, search=share_of(search, _START)).solve(nearest.allocation)
        nearest = evolve(exact, bound=min(exact.bound, nearest.bound))
    if nearest.bound == -math.inf:
        return Outcome(infeasible=True)
    reason = _too_few(problem, most, old.stored - nearest.bound, nearest)
    return Outcome(infeasible=nearest.bound < least, reason=reason)


def _too_few(problem: Problem, most: int, needed: float, nearest: Reached) -> str:
    """Why there is no allocation within the limit, or none was found, and which limit would do."""
    enough = None if nearest.allocation is None else problem.dropped(nearest.allocation)
    if needed > most:
        finding = f"keeping the rules means dropping at least {counted(max(most + 1, math.ceil(needed)), 'pair')}"
        finding = f"{finding} of the old allocation, and " + Advice("max_changes") + f" is {most:,}; "
        return finding + ("raise it" if enough is None else Advice(max_changes=enough) + " would do")
    finding = f"none was found that keeps the rules and drops at most {counted(most, 'pair')}, though there may be one"
    remedy = "" if enough is None else ", or " + Advice("max_changes", f"to {enough:,}", max_changes=enough)
    return f"{finding}; raise " + Advice("time_limit") + remedy


def spend_changes(turn: Turn, problem: Problem) -> None:
    """Under a limit on changes: spend it greedily, take a bound from the problem without it, and try a shortlist."""
    held, search = turn.held, turn.search
    free = held.without_sum(held.old_pairs)
    assert search.best is not None
    if is_order_statistic(problem) and welfare(problem) is Welfare.EGALITARIAN:
        return
    for found in _greedily(held, search.best, share_of(search, _GREEDY), turn.algorithms):
        search.report(found)
    unlimited = solved(free.problem, _WITHOUT_THE_LIMIT * search.remaining(), search, search.best)
    search.report(bound=unlimited.bound)
    if unlimited.best is not None and problem.is_feasible(unlimited.best):
        search.report(unlimited.best)
        search.report_goals(range(1), optimum=unlimited.best if unlimited.settled else None)
    elif problem.limits.allowed_table.marked > FEW_PAIRS and not search.settled:
        # The shortlist has the old pairs, those of the best allocation without the limit, and those that prices favour.
        target, flow = unlimited.best or search.best, evolve(free.flow(search.seed), bonus=largest(held.values))
        with suppress(TimeoutError):
            if (best := flow.optimum(target, search.deadline)).proven:
                pairs = with_pairs_of(target, best.closest(search.deadline), problem)
                solve_on(problem, pairs, search, turn.algorithms, _SHORTLIST)
