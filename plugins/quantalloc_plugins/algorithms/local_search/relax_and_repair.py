"""Solve the problem without its rules, and then make that answer keep them.

The optimum without the rules is a bound, and rules often cost nothing. So it first looks for a valid allocation in
which each agent does as well as there: by a flow, by swaps, and where the rules have rows by an integer program. For
the worst-off agent under an order statistic, it then goes down level by level, proving each impossible in turn. For
other objectives on a large table, it optimises over a shortlist of pairs. Where the integer program runs out of time,
it ends with a search of large neighbourhoods.

>>> import quantalloc
>>> values = {"Lee": {"Ann": 9, "Ben": 8, "Cy": 1, "Di": 2}, "Roy": {"Ann": 1, "Ben": 3, "Cy": 7, "Di": 9}}
>>> result = quantalloc.solve(values, apart=[["Ann", "Ben"]], algorithm="repair")
>>> result.status, result.value
('optimal', 2)
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
from attrs import evolve, frozen

from quantalloc import Advice, Algorithm, Allocation, Decline, Effort, FloatArray, Guarantee, Outcome, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.declines import unless_dense_fits
from quantalloc_plugins.algorithms.common.levels import levels_to_keep, relaxation
from quantalloc_plugins.algorithms.common.moves.repair import repair, repair_by_swaps
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.common.portfolio import solved
from quantalloc_plugins.algorithms.common.rules import has_all_rows, rules_of, without
from quantalloc_plugins.algorithms.common.shortlists import FEW_PAIRS, solve_on, with_pairs_of
from quantalloc_plugins.algorithms.common.starts import any_start, offer
from quantalloc_plugins.algorithms.common.threshold_search import narrow_levels
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.local_search.attaining import attain
from quantalloc_plugins.algorithms.local_search.neighbourhoods import can_search_neighbourhoods, search_neighbourhoods
from quantalloc_plugins.forms import Welfare, is_order_statistic, welfare

# Shares of the time left: for the problem without rules, and for each question to the integer program.
_SHARE_FOR_RELAXATION, _SHARE_IF_ALL_ARE_FLOWS, _SHARE_FOR_A_LEVEL = 0.4, 0.15, 0.25
_SHARE_FOR_SHORTLIST = 0.6
# Rules seldom cost more than a few levels, so these are tried before bisection. They count from the top.
_FIRST_LEVELS = (-1, -1, -2, -4, -16)


@frozen
class RelaxAndRepair(Algorithm):
    """Start from the optimum without the rules, which is also a bound, and make it keep them."""

    name = "repair"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        if not rules_of(problem):
            return Decline("it needs a rule, and this problem has none; use " + Advice(algorithm="auto"))
        return unless_dense_fits(problem) or Guarantee(effort=Effort.RELAXATION, seconds=0)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        relaxed = _solve_relaxed(problem, search)
        if relaxed is not None and relaxed.best is None and relaxed.settled:
            return Outcome(infeasible=True)
        free = None if relaxed is None else relaxed.best
        if relaxed is not None and free is not None:
            search.report(bound=relaxed.bound)
            start = _match(problem, free, search) or start
        # Where flows keep all the rules, so do the exact algorithms for sums, and the time is better left to them.
        has_more_to_do = (problem.beyond_flows or _goes_by_levels(problem)) and not _is_as_good(problem, search, free)
        if has_more_to_do and (failure := _by_solvers(problem, start, free, search)):
            return failure
        return Outcome(optimal=relaxed is not None and relaxed.settled and _is_as_good(problem, search, free))


def _by_solvers(problem: Problem, start: Allocation, free: Allocation | None, search: Search) -> Outcome | None:
    """Go on where a flow and swaps fell short of `free`, the answer without rules. Returns why none is valid, if so."""
    by_levels = _goes_by_levels(problem)
    questions = _descent(problem, search) if by_levels else _at_levels(problem, free, search)
    answered = _ask(islice(questions, 1))
    # The later questions may take long, so first make sure of some allocation.
    if search.best is None:
        if (repaired := repair(problem, start, search)).allocation is None:
            return repaired
        search.report(repaired.allocation)
    answered = answered and _ask(questions)
    if _is_as_good(problem, search, free):
        return None
    if not by_levels and free is not None:
        answered = _on_shortlist(problem, free, search) and answered
    if not answered and can_search_neighbourhoods(problem):
        search_neighbourhoods(problem, search, patiently=True)
    return None


def _ask(questions: Iterator[None]) -> bool:
    """Whether the integer program answered them all in time."""
    try:
        list(questions)
    except TimeoutError:
        return False
    return True


def _is_as_good(problem: Problem, search: Search, free: Allocation | None) -> bool:
    return search.best is not None and free is not None and problem.score(search.best) >= problem.score(free)


def _solve_relaxed(problem: Problem, search: Search) -> Search | None:
    """The search without the rules that no flow keeps, or if there are none, a brief one without any."""
    hard = [rule for rule in rules_of(problem) if any(rule is other for other in problem.beyond_flows)]
    relaxed = without(problem, hard or rules_of(problem))
    share = _SHARE_FOR_RELAXATION if hard else _SHARE_IF_ALL_ARE_FLOWS
    return None if relaxed is None else solved(relaxed, share * search.remaining(), search)


def _match(problem: Problem, free: Allocation, search: Search) -> Allocation | None:
    """Try a flow and swaps for a valid allocation as good as this. Returns the nearest one within the limits."""
    levels = levels_to_keep(problem, free)
    # The rules may have narrowed the limits, within which every move must start.
    start = free if evolve(problem.limits, groups=()).admit(free) else None
    if start is None or (problem.limits.groups and is_order_statistic(problem) and not problem.is_feasible(start)):
        flow = relaxation(problem, levels, search.seed)
        with suppress(TimeoutError):
            if isinstance(found := flow.find(search.deadline, start), Allocation):
                start = flow.best(found, search.deadline)[0]
    # On a small table, the integer program is quicker than swaps.
    if start is not None and not (_goes_by_levels(problem) and problem.limits.allowed_table.marked <= FEW_PAIRS):
        start = repair_by_swaps(problem, start, levels, search)
    if start is not None:
        offer(problem, search, start)
    return start


def _at_levels(problem: Problem, free: Allocation | None, search: Search) -> Iterator[None]:
    """The one question whether each agent can do as well as without the rules."""
    if free is not None and is_order_statistic(problem) and has_all_rows(problem):
        levels = levels_to_keep(problem, free)
        search.report(attain(problem, levels, search, _SHARE_FOR_A_LEVEL * search.remaining()))
        yield


def _on_shortlist(problem: Problem, free: Allocation, search: Search) -> bool:
    """On a large table, optimise over the pairs that come closest to the answer without rules. False if cut short."""
    if problem.limits.allowed_table.marked <= FEW_PAIRS or not has_all_rows(problem):
        return True
    part = share_of(search, _SHARE_FOR_SHORTLIST)
    flow = Assignment(problem.value_table, problem.limits, seed=search.seed)
    with suppress(TimeoutError):
        if search.best is not None and (optimum := flow.optimum(search.best, part.deadline)).proven:
            pairs = with_pairs_of(free, optimum.closest(part.deadline), problem)
            return solve_on(problem, pairs, part, Algorithms.of(search.registry))
    return False


def _goes_by_levels(problem: Problem) -> bool:
    return welfare(problem) is Welfare.EGALITARIAN and is_order_statistic(problem) and has_all_rows(problem)


def _descent(problem: Problem, search: Search) -> Iterator[None]:
    """Settle the highest level that the rules allow, a question at a time. Raises TimeoutError if one stays open."""
    # An empty bundle is worth 0.
    levels: FloatArray = np.unique(np.append(problem.values[problem.limits.allowed], 0.0))
    low, high = -np.inf if search.value is None else search.value, np.inf if search.bound is None else search.bound

    def reach(level: float) -> float | None:
        if search.value is not None and search.value >= level:
            return search.value
        found = attain(problem, np.full(problem.n, level), search, _SHARE_FOR_A_LEVEL * search.remaining())
        search.report(found)
        return None if found is None else problem.value(found)

    for still_open in narrow_levels(levels[(levels > low) & (levels <= high)], reach, _FIRST_LEVELS):
        reached = [] if search.value is None else [search.value]
        search.report(bound=max([*reached, *still_open[-1:].tolist()], default=None))
        yield
