"""A quick pass that settles the small ties, and a patient one for the rest. Both start from the search's best.

Each reports its allocation, says whether all of it is proven, and raises TimeoutError at the search's deadline.
"""

from quantalloc import Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc.engines.mip import Solver
from quantalloc_plugins.algorithms.common.offers import share_of
from quantalloc_plugins.algorithms.flows.sweep.sweeping import Patience, Sweep

# The quick pass settles only the ties that link so many agents at most, and only in this share of its time.
_FEW_AGENTS, _SHARE_FOR_TIES = 30, 0.5
# The most that its first allocation gets of the time.
_SHARE_FOR_START = 0.6


def quick_sweep(problem: Problem, search: Search) -> bool:
    assert search.best is not None
    # From the best total, most agents are near their last values already, and stay there if time runs out.
    assignment = Assignment(problem.value_table, problem.limits, seed=search.seed)
    start, _ = assignment.best(search.best, share_of(search, _SHARE_FOR_START).deadline)
    search.report(start)
    with Solver(search.seed, heuristics=False) as solver:
        patience = Patience(share_of(search, _SHARE_FOR_TIES).deadline, _FEW_AGENTS)
        return Sweep(problem, search, start, solver, patience).run()


def patient_sweep(problem: Problem, search: Search, ties_until: float) -> bool:
    """After the deadline for ties, it finishes the order without a proof."""
    assert search.best is not None
    with Solver(search.seed, heuristics=False) as solver:
        return Sweep(problem, search, search.best, solver, Patience(ties_until)).run()
