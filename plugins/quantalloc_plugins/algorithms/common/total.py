"""The best item total: among all optima under egalitarian welfare, and otherwise with no agent worse off.

A flow comes first. It is exact for an order statistic under narrow loads and nested groups, and otherwise a bound
that is often met. If it is not, a complete algorithm runs on the pairs that the flow's prices favour, and then on
all pairs that those prices cannot rule out.
"""

from contextlib import suppress

import numpy as np
from attrs import frozen

from quantalloc import Allocation, Effort, FloatArray, IntArray, Problem, Search, exact_sum
from quantalloc.engines.assignment import Assignment, Optimum
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads, levels_to_keep
from quantalloc_plugins.algorithms.common.moves.under_floors import exchanges_above
from quantalloc_plugins.algorithms.common.offers import Algorithms, share_of, sooner
from quantalloc_plugins.algorithms.common.rules import max_changes, rules_of
from quantalloc_plugins.algorithms.common.starts import flow_seconds, offer
from quantalloc_plugins.algorithms.common.total_problem import on_shortlist, total_problem
from quantalloc_plugins.forms import Welfare, is_additive, is_order_statistic, slacks, welfare

# Up to this many allowed pairs, a shortlist saves nothing.
FEW_PAIRS = 25_000
# The most that these steps get of the time that is left.
_SHARE_FOR_EXCHANGES, _SHARE_FOR_SHORTLIST = 0.5, 0.6
# Past this many, listing the pairs that the prices cannot rule out would take too much memory.
_MOST_PAIRS_TO_SIFT = 20_000_000
# The shares of a search's time that are kept for the total, where one flow does not settle it.
_SHARE_FOR_EGALITARIAN, _SHARE_FOR_OTHERS = 0.3, 0.1
# The shares that are kept for coming near the old allocation. Under a limit on changes there is less to gain.
_SHARE_FOR_NEARNESS, _SHARE_WITHIN_A_LIMIT = 0.3, 0.15
# A flow for the total gets a multiple of its estimated time and some seconds more, up to a share of the search's.
_FLOW_TIME_FACTOR, _FLOW_SECONDS_TO_SPARE, _MOST_SHARE_FOR_A_FLOW = 1.25, 0.05, 0.3
# Under rules, a complete search leaves some of the time to algorithms that only improve.
_COMPLETE_SHARE_IF_SETTLED, _COMPLETE_SHARE_IF_OPEN = 0.75, 0.2


@frozen
class FlowBound:
    """The optimum of a flow that relaxes a problem of totals. Its prices say which pairs to try first."""

    optimum: Optimum
    total: float | None
    """The bound that it gives, if it adds up what the problem does. Only then do its prices rule pairs out."""


def before_the_total(problem: Problem, search: Search) -> Search:
    """The same search, ending early enough to leave time for the total."""
    return sooner(search, _seconds_for_total(problem, search.remaining()))


def _seconds_for_total(problem: Problem, seconds: float) -> float:
    """How much of a search's time to keep for the total, and for nearness if that is asked for."""
    if not np.isfinite(seconds):
        return 0.0
    if problem.near is not None:
        return (_SHARE_FOR_NEARNESS if max_changes(problem) is None else _SHARE_WITHIN_A_LIMIT) * seconds
    if total_is_the_value(problem):
        return 0.0
    for_a_flow = min(
        _FLOW_SECONDS_TO_SPARE + _FLOW_TIME_FACTOR * flow_seconds(problem), _MOST_SHARE_FOR_A_FLOW * seconds
    )
    if _is_one_flow(problem):
        return for_a_flow
    share = _SHARE_FOR_EGALITARIAN if welfare(problem) is Welfare.EGALITARIAN else _SHARE_FOR_OTHERS
    return max(for_a_flow, share * seconds)


def highest_total(problem: Problem, search: Search, algorithms: Algorithms) -> tuple[Allocation, bool]:
    """From the search's best allocation to one of the best total, and whether that total is proven."""
    start, egalitarian = search.best, welfare(problem) is Welfare.EGALITARIAN
    assert start is not None
    # With sums, a higher total at no one's cost would beat an optimum of these objectives.
    if (
        search.settled
        and is_additive(problem)
        and welfare(problem) in (Welfare.UTILITARIAN, Welfare.LEXIMIN, Welfare.NASH)
    ):
        return start, True
    best, proven = total_at_levels(problem, levels_to_keep(problem, start), start, search, algorithms)
    search.report(best)
    # Among the optima, a total can be proven only when the optimum is.
    return best, proven and (search.settled or not egalitarian)


def total_at_levels(
    problem: Problem, levels: FloatArray, start: Allocation, search: Search, algorithms: Algorithms
) -> tuple[Allocation, bool]:
    """The best total at which each agent reaches its level, as the start does, and whether it is proven."""
    flow = relaxation(problem, levels, search.seed).optimum(start, search.deadline)
    if problem.is_feasible(flow.allocation) and (problem.agent_values(flow.allocation) >= levels).all():
        return flow.allocation, flow.proven
    totals = total_problem(problem, levels)
    inner = Search.begin(totals, search.remaining(), search.seed, search.registry)
    inner.report(start, totals.total(flow.allocation) if flow.proven else None)
    try:
        if is_order_statistic(problem) and not has_narrow_loads(problem.limits):
            _at_fixed_loads(problem, levels, [start, flow.allocation], totals, inner)
        if is_additive(problem) and not (problem.value_table.too_large or inner.expired()):
            _by_exchanges(problem, levels, start, totals, inner)
        # Where rules kept the value from being proven, they will do the same to the total.
        under_rules = _COMPLETE_SHARE_IF_SETTLED if search.settled else _COMPLETE_SHARE_IF_OPEN
        share = under_rules if rules_of(problem) else 1.0
        proven = close_the_gap(totals, FlowBound(flow, totals.total(flow.allocation)), inner, algorithms, share)
        return inner.best or start, proven
    finally:
        # Ctrl-C keeps what was gained so far.
        search.report(inner.best)


def close_the_gap(totals: Problem, flow: FlowBound, inner: Search, algorithms: Algorithms, share: float) -> bool:
    """Give a complete search a share of the time, and improvers the rest.

    Says whether the search ends in a proof: that its best allocation is optimal, or that there is no allocation.
    """
    with suppress(TimeoutError):
        if _by_complete_search(totals, flow, share_of(inner, share), algorithms):
            return True
    for improver in algorithms.offers(totals) if not inner.expired() else ():
        if improver.guarantee.effort is Effort.IMPROVEMENT:
            algorithms.run(improver, inner)
    return inner.settled


def relaxation(problem: Problem, levels: FloatArray, seed: int) -> Assignment:
    """A flow that admits every allocation in which the agents reach their levels."""
    if is_order_statistic(problem):
        return Assignment.at_levels(problem, levels, seed=seed)
    return Assignment(problem.value_table, problem.limits, seed=seed)


def total_is_the_value(problem: Problem) -> bool:
    """Whether the objective adds up the items: those of additive agents, or each agent's only one."""
    by_sums = is_additive(problem) or (is_order_statistic(problem) and bool((problem.limits.load_max <= 1).all()))
    return by_sums and welfare(problem) is Welfare.UTILITARIAN


def _is_one_flow(problem: Problem) -> bool:
    """Whether a single flow finds the best total at given levels."""
    if problem.beyond_flows or not is_order_statistic(problem):
        return False
    return has_narrow_loads(problem.limits) or not slacks(problem, problem.limits.load_max).any()


def _at_fixed_loads(
    problem: Problem, levels: FloatArray, guides: list[Allocation], totals: Problem, inner: Search
) -> None:
    """Once the loads are chosen, the rest is a flow again. Try the loads of each of these allocations."""
    for guide in guides:
        fixed = Assignment.at_levels(problem, levels, problem.limits.with_wide_loads_at(guide.loads), inner.seed)
        with suppress(TimeoutError):
            if not (inner.settled or inner.expired()) and isinstance(
                found := fixed.find(inner.deadline, guide), Allocation
            ):
                offer(totals, inner, fixed.best(found, inner.deadline)[0])


def _by_exchanges(problem: Problem, levels: FloatArray, start: Allocation, totals: Problem, inner: Search) -> None:
    """Cyclic exchanges come close to the best total far sooner than an integer program does."""
    brief = Search.begin(totals, _SHARE_FOR_EXCHANGES * inner.remaining(), inner.seed, inner.registry)
    offer(totals, inner, exchanges_above(problem, levels, start, brief))


def _by_complete_search(totals: Problem, flow: FlowBound, inner: Search, algorithms: Algorithms) -> bool:
    """Whether the inner search's best ends proven. Raises TimeoutError."""
    if inner.settled or not flow.optimum.proven:
        return inner.settled
    if totals.limits.allowed_table.marked <= FEW_PAIRS:
        return solve_on(totals, None, inner, algorithms)
    shortlist = flow.optimum.closest(inner.deadline)
    possible = _possible_pairs(totals, flow, inner)
    if possible is None or len(possible) > len(shortlist):
        can_sift = totals.value_table.stored <= _MOST_PAIRS_TO_SIFT
        best_on_shortlist = solve_on(totals, shortlist, inner, algorithms, _SHARE_FOR_SHORTLIST if can_sift else 1)
        if inner.settled or not can_sift:
            return inner.settled
        possible = _possible_pairs(totals, flow, inner)
        if best_on_shortlist and possible is not None and np.isin(possible, shortlist).all():
            return True
    return solve_on(totals, possible, inner, algorithms)


def _possible_pairs(totals: Problem, flow: FlowBound, inner: Search) -> IntArray | None:
    """The pairs that a higher total than the best so far can have, or None if there may be too many to list."""
    if flow.total is None or inner.value is None or totals.value_table.stored > _MOST_PAIRS_TO_SIFT:
        return None
    return flow.optimum.within(exact_sum([flow.total, -inner.value]), inner.deadline)


def solve_on(
    problem: Problem, pairs: IntArray | None, search: Search, algorithms: Algorithms, share: float = 1
) -> bool:
    """Run the quickest complete algorithm on these pairs and the best allocation's, or on all.

    Says whether the search's best is then proven optimal on these pairs. The search is told only the allocation,
    since a bound on some pairs is no bound on all.
    """
    if search.expired():
        return False
    if pairs is not None and search.best is not None:
        agents, items = search.best.pairs
        pairs = np.union1d(pairs, agents * problem.m + items)
    restricted = problem if pairs is None else on_shortlist(problem, pairs)
    trial = Search.begin(restricted, share * search.remaining(), search.seed, search.registry)
    trial.report(search.best, search.bound)
    try:
        for complete in algorithms.offers(restricted):
            if complete.guarantee.effort is Effort.COMPLETE and not trial.expired():
                algorithms.run(complete, trial)
    finally:
        search.report(trial.best)
    return trial.settled
