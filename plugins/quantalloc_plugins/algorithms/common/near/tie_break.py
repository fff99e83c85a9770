"""Among the allocations that tie with the best one: the fewest pairs dropped, and then the best total.

For egalitarian welfare under an order statistic, and for the sum of additive values, that is a flow wherever the
problem is one. Otherwise a tie may leave any agent worse off, so a proof may need a complete algorithm.
"""

from quantalloc import Allocation, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.near import flows
from quantalloc_plugins.algorithms.common.near.fewest import Candidates, Nearest, without_max_changes
from quantalloc_plugins.algorithms.common.near.lifts import can_lift, lifted
from quantalloc_plugins.algorithms.common.near.ties import ties_of
from quantalloc_plugins.algorithms.common.offers import Algorithms, share_of
from quantalloc_plugins.algorithms.common.total import total_is_the_value
from quantalloc_plugins.forms import Welfare, is_order_statistic, welfare

# Shares of the time left. What the second leaves is for the total.
_SHARE_FOR_A_SHORTCUT, _SHARE_FOR_NEARNESS = 0.4, 0.75


def nearest_optimum(problem: Problem, search: Search, algorithms: Algorithms) -> Outcome:
    """From the search's best allocation to the nearest that ties with it, with what is proven."""
    best = search.best
    assert best is not None
    # Coming nearer cannot break a limit on the pairs dropped.
    free = without_max_changes(problem)
    if total_is_the_value(free) and not free.beyond_flows:
        found = flows.nearest_of_the_best(free, flows.flow_at(free, None, search.seed), best, search)
        if found.proven and problem.is_feasible(found.allocation) and free.score(found.allocation) >= free.score(best):
            search.report(found.allocation)
            return Outcome(found.allocation, optimal=True, changes_proven=True, total_proven=True)
    search.report(_at_nobodys_cost(free, best, search))
    ties = ties_of(free, best := search.best or best, algorithms)
    least = 0.0
    if total_is_the_value(free):
        best, least = _nearest_at_the_total(free, best, share_of(search, _SHARE_FOR_A_SHORTCUT), algorithms)
    elif can_lift(free) and not ties.is_settled_by_a_flow(best, search):
        _by_lifts(free, share_of(search, _SHARE_FOR_A_SHORTCUT), algorithms)
    best = search.best or best
    nearest = Nearest(best, least)
    if problem.dropped(best) > least:
        nearest = ties.nearest(share_of(search, _SHARE_FOR_NEARNESS), best)
    search.report(nearest.allocation)
    best = search.best or best
    dropped = problem.dropped(best)
    total_proven = total_is_the_value(problem)
    if not total_proven and best in ties:
        best, total_proven = ties.best_total(best, dropped, search)
    # Among the optima, nearness can be proven only when the optimum is.
    changes_proven = search.settled and dropped <= nearest.least
    return Outcome(best, changes_proven=changes_proven, total_proven=changes_proven and total_proven)


def _nearest_at_the_total(
    problem: Problem, best: Allocation, search: Search, algorithms: Algorithms
) -> tuple[Allocation, int]:
    """Usually the best total with one change fewer is lower. It also returns how many changes are proven needed."""
    valid = Candidates(problem, None, algorithms)
    while dropped := problem.dropped(best):
        nearer = valid.nearest(search, most=dropped - 1)
        if nearer.allocation is None or problem.dropped(nearer.allocation) >= dropped:
            return best, int(min(nearer.least, dropped))
        found, proven = valid.best_total(nearer.allocation, dropped - 1, search, enough=problem.total(best))
        if problem.score(found) < problem.score(best):
            return best, dropped if proven else 0
        search.report(best := found)
    return best, 0


def _by_lifts(problem: Problem, search: Search, algorithms: Algorithms) -> None:
    """Climb from the nearest valid allocation, which may reach the best score with fewer changes."""
    assert search.best is not None
    valid, fewer = Candidates(problem, None, algorithms), problem.dropped(search.best) - 1
    start = valid.nearest(search, most=fewer).allocation
    if start is not None and problem.dropped(start) <= fewer:
        for found in lifted(problem, valid.polished(start, search), fewer, search, algorithms):
            search.report(found)


def _at_nobodys_cost(problem: Problem, best: Allocation, search: Search) -> Allocation | None:
    """One flow finds the nearest allocation in which no agent is worse off, which is a good start."""
    if not is_order_statistic(problem) or welfare(problem) is Welfare.EGALITARIAN:
        return None
    flow = flows.flow_at(problem, problem.agent_values(best), search.seed, best.loads)
    found = flows.nearest(problem, flow, best, search).allocation
    return found if problem.dropped(found) < problem.dropped(best) and problem.is_feasible(found) else None
