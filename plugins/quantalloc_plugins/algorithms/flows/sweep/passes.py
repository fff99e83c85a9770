"""A quick pass that settles the small ties, and a patient one for the rest. Both start from the best allocation.

Each reports its allocation, returns whether it is proven optimal, and raises TimeoutError at the search's deadline.
"""

from quantalloc import Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc.engines.mip import Solver
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.flows.sweep.sweeping import Patience, Sweep

# The quick pass settles only ties among at most this many agents, and only during this share of its time.
_FEW_AGENTS, _SHARE_FOR_TIES = 30, 0.5
# The largest share of the time that the quick pass spends on its starting allocation.
_SHARE_FOR_START = 0.6


def quick_sweep(problem: Problem, search: Search) -> bool:
    assert search.best is not None
    # At the best total most agents are already near their final values, which helps if time runs out mid-sweep.
    assignment = Assignment(problem.value_table, problem.limits, seed=search.seed)
    start, _ = assignment.best(search.best, share_of(search, _SHARE_FOR_START).deadline)
    search.report(start)
    with Solver(search.seed, heuristics=False) as solver:
        patience = Patience(share_of(search, _SHARE_FOR_TIES).deadline, _FEW_AGENTS)
        return Sweep(problem, search, start, solver, patience).run()


def patient_sweep(problem: Problem, search: Search, ties_until: float) -> bool:
    """Settles ties of any size until `ties_until`, and then finishes the sweep without a proof."""
    assert search.best is not None
    with Solver(search.seed, heuristics=False) as solver:
        return Sweep(problem, search, search.best, solver, Patience(ties_until)).run()
