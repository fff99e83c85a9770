"""Any allocation that keeps the hard constraints, for a goal that can only improve on one."""

from quantalloc import Allocation, Outcome
from quantalloc.engines.satisfying import satisfy_by_sat
from quantalloc_plugins.algorithms.common.moves.repair import repair
from quantalloc_plugins.algorithms.common.portfolio import Portfolio
from quantalloc_plugins.algorithms.common.shortlists import FEW_PAIRS
from quantalloc_plugins.algorithms.common.starts import any_start
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.goals.criterion import Turn
from quantalloc_plugins.algorithms.goals.few_changes import start_near

_SHARE_FOR_REPAIR = 0.5
# Values do not matter here, so on a small table a brief try by CP-SAT is quicker than swaps.
_SAT_EFFORT = 0.3


def any_valid(turn: Turn) -> Outcome:
    """Report an allocation that keeps the hard constraints, or say why there is none."""
    held, search = turn.held, turn.overtime
    if search.best is None and held.stated.near is not None and (missing := start_near(turn)) is not None:
        return missing
    if search.best is not None:
        return Outcome()
    if isinstance(start := any_start(held.hard, inner := search.within(held.hard)), Outcome):
        return start
    outcome = Outcome()
    if search.best is None and held.limits.allowed_table.marked <= FEW_PAIRS:
        found = satisfy_by_sat(held.hard, search.deadline, _SAT_EFFORT, search.seed)
        inner.report(found if isinstance(found, Allocation) else None)
    if search.best is None and not held.values.too_large:
        outcome = repair(held.hard, start, share_of(inner, _SHARE_FOR_REPAIR))
        inner.report(outcome.allocation)
    if search.best is None and not outcome.infeasible:
        problem = held.summing(held.no_gains)
        (inner := search.within(problem)).report(bound=0)
        Portfolio.of(problem, inner, turn.algorithms).close_the_gap()
        turn.algorithms.believe(problem, inner)
        outcome = Outcome(infeasible=inner.settled, reason=None if inner.settled else outcome.reason)
    return outcome
