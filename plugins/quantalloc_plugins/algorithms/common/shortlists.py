"""Complete search on a large table: first on the pairs that a flow's prices favour, then on all that they allow."""

from contextlib import suppress

import numpy as np
from attrs import frozen

from quantalloc import Allocation, Effort, IntArray, Problem, Search, exact_sum
from quantalloc.engines.assignment import Optimum
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.common.subproblems import on_shortlist
from quantalloc_plugins.algorithms.common.time_shares import share_of

FEW_PAIRS = 25_000
"""Up to this many allowed pairs, a shortlist saves nothing."""
MOST_MODEL_PAIRS = 400_000
"""Past this many, an integer program over all pairs takes too long to build."""

# The first shortlist gets at most this share of the time that is left.
_SHARE_FOR_SHORTLIST = 0.6
# Past this many, listing the pairs that the prices cannot rule out would take too much memory.
_MOST_PAIRS_TO_SIFT = 20_000_000


@frozen
class FlowBound:
    """The optimum of a flow that relaxes a problem of sums. Its prices say which pairs to try first."""

    optimum: Optimum
    total: float | None
    """The bound that it gives, if it adds up what the problem does. Only then do its prices rule pairs out."""
    weight: float = 1.0
    """What one unit of the problem's sum counts for in the flow."""


def complete_search(sums: Problem, flow: FlowBound, search: Search, algorithms: Algorithms) -> bool:
    """Says whether the search ends in a proof: that its best allocation is optimal, or that there is none."""
    with suppress(TimeoutError):
        return _by_shortlists(sums, flow, search, algorithms)
    return False


def _by_shortlists(sums: Problem, flow: FlowBound, search: Search, algorithms: Algorithms) -> bool:
    """Whether the search's best ends proven. Raises TimeoutError."""
    if search.settled or not flow.optimum.proven:
        return search.settled
    if sums.limits.allowed_table.marked <= FEW_PAIRS:
        return solve_on(sums, None, search, algorithms)
    shortlist = flow.optimum.closest(search.deadline)
    possible = _possible_pairs(sums, flow, search)
    if possible is None or len(possible) > len(shortlist):
        can_sift = sums.value_table.stored <= _MOST_PAIRS_TO_SIFT
        best_on_shortlist = solve_on(sums, shortlist, search, algorithms, _SHARE_FOR_SHORTLIST if can_sift else 1)
        if search.settled or not can_sift:
            return search.settled
        possible = _possible_pairs(sums, flow, search)
        if best_on_shortlist and possible is not None and np.isin(possible, shortlist).all():
            return True
    return solve_on(sums, possible, search, algorithms)


def _possible_pairs(sums: Problem, flow: FlowBound, search: Search) -> IntArray | None:
    """The pairs that a higher total than the best so far can have, or None if there may be too many to list."""
    if flow.total is None or search.value is None or sums.value_table.stored > _MOST_PAIRS_TO_SIFT:
        return None
    return flow.optimum.within(exact_sum([flow.total, -search.value]) * flow.weight, search.deadline)


def with_pairs_of(allocation: Allocation, pairs: IntArray, problem: Problem) -> IntArray:
    """A shortlist that also has this allocation's pairs."""
    return np.union1d(pairs, allocation.pairs[0] * problem.m + allocation.pairs[1])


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
        pairs = with_pairs_of(search.best, pairs, problem)
    restricted = problem if pairs is None else on_shortlist(problem, pairs)
    trial = share_of(search, share).within(restricted)
    trial.report(search.best, search.bound)
    for complete in algorithms.offers(restricted):
        if complete.guarantee.effort is Effort.COMPLETE and not trial.expired():
            algorithms.run(complete, trial)
    algorithms.believe(restricted, trial)
    return trial.settled
