"""Among the allocations that tie with the best one: the fewest pairs dropped, and then the best total.

For egalitarian welfare under an order statistic, and for the sum of additive values, that is a flow wherever the
problem is one. Otherwise a tie may leave any agent worse off, so a proof may need a complete algorithm.
"""

from quantalloc import Allocation, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.near import flows
from quantalloc_plugins.algorithms.common.near.fewest import Candidates, without_max_changes
from quantalloc_plugins.algorithms.common.near.greedy import improved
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
    if total_is_the_value(free):
        best, least = _nearest_at_the_total(free, best, search, algorithms)
        changes_proven = search.settled and problem.dropped(best) <= least
        return Outcome(best, changes_proven=changes_proven, total_proven=changes_proven)
    search.report(_at_nobodys_cost(free, best, search))
    best = search.best or best
    if not _is_threshold(free) and not ties_of(free, best, algorithms).is_settled_by_a_flow(best, search):
        _by_climbing(free, share_of(search, _SHARE_FOR_A_SHORTCUT), algorithms)
    best = search.best or best
    ties = ties_of(free, best, algorithms)
    nearest = ties.nearest(share_of(search, _SHARE_FOR_NEARNESS), best)
    search.report(best := nearest.allocation or best)
    best, total_proven = ties.best_total(best, problem.dropped(best), search)
    # Among the optima, nearness can be proven only when the optimum is.
    changes_proven = search.settled and problem.dropped(best) <= nearest.least
    return Outcome(best, changes_proven=changes_proven, total_proven=changes_proven and total_proven)


def _nearest_at_the_total(
    problem: Problem, best: Allocation, search: Search, algorithms: Algorithms
) -> tuple[Allocation, float]:
    """The nearest allocation with the total of the best one, and how many pairs any such is proven to drop."""
    flow = flows.nearest_of_the_best(problem, flows.flow_at(problem, None, search.seed), best, search)
    if flow.proven and problem.total(flow.allocation) <= problem.total(best) and problem.is_feasible(flow.allocation):
        return flow.allocation, problem.dropped(flow.allocation)
    # Under a limit on changes, one change fewer usually lowers the best total, which proves this one the nearest.
    valid, brief = Candidates(problem, None, algorithms), share_of(search, _SHARE_FOR_A_SHORTCUT)
    if (fewer := problem.dropped(best) - 1) < 0:
        return best, 0
    nearer = valid.nearest(brief, most=fewer)
    if nearer.least > fewer:
        return best, nearer.least
    if nearer.allocation is not None and problem.dropped(nearer.allocation) <= fewer:
        found, proven = valid.best_total(nearer.allocation, fewer, brief, enough=problem.total(best))
        if problem.total(found) >= problem.total(best):
            best = found
        elif proven:
            return best, fewer + 1
    nearest = ties_of(problem, best, algorithms).nearest(search, best)
    return nearest.allocation or best, nearest.least


def _is_threshold(problem: Problem) -> bool:
    return is_order_statistic(problem) and welfare(problem) is Welfare.EGALITARIAN


def _by_climbing(problem: Problem, search: Search, algorithms: Algorithms) -> None:
    """Climb from the nearest valid allocation, which may reach the best score with fewer changes."""
    assert search.best is not None
    valid, fewer = Candidates(problem, None, algorithms), problem.dropped(search.best) - 1
    start = valid.nearest(search, most=fewer).allocation
    if start is not None and problem.dropped(start) <= fewer:
        for found in improved(problem, valid.polished(start, search), fewer, search, algorithms):
            search.report(found)


def _at_nobodys_cost(problem: Problem, best: Allocation, search: Search) -> Allocation | None:
    """One flow finds the nearest allocation in which no agent is worse off, which is a good start."""
    if not is_order_statistic(problem) or welfare(problem) is Welfare.EGALITARIAN:
        return None
    flow = flows.flow_at(problem, problem.agent_values(best), search.seed, best.loads)
    found = flows.nearest(problem, flow, best, search).allocation
    return found if problem.dropped(found) < problem.dropped(best) and problem.is_feasible(found) else None
