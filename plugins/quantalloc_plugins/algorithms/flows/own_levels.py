"""For the algorithms that give each agent a level of its own, and then take the best total at those levels."""

import numpy as np

from quantalloc import Decline, Outcome, PairTable, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.declines import load_too_wide
from quantalloc_plugins.forms import slacks

_SAMPLE = 101


def unless_levels_are_flows(problem: Problem) -> Decline | None:
    """Decline unless a flow can express that each agent reaches a level.

    It can if all of an agent's possible loads allow the same number of bad items, or all need the same number of good
    ones. Two neighbouring loads always do one or the other.
    """
    limits = problem.limits
    least, most = np.maximum(limits.load_min, 1), np.maximum(limits.load_max, 1)
    growth = slacks(problem, most) - slacks(problem, least)
    wide = (growth != 0) & (growth != most - least)
    # An empty bundle is worth 0, so it reaches a negative level with no good item. A fixed need cannot express that.
    may_be_empty = (growth > 0) & (limits.load_min == 0)
    if may_be_empty.any() and problem.value_table.min(limits.allowed_table) < 0:
        wide |= may_be_empty
    return load_too_wide(problem, int(wide.argmax())) if wide.any() else None


def usual_value(table: PairTable) -> float:
    """The median of a sample of cells. If most cells share a value, such as a blank's, it is almost surely that one."""
    return float(np.median(table.take(np.random.default_rng(0).integers(table.size, size=_SAMPLE))))


def with_best_total(problem: Problem, search: Search, optimal: bool) -> Outcome:
    """The search's best allocation, at the best total that leaves no agent worse off."""
    assert search.best is not None
    at_own_values = Assignment.at_levels(problem, problem.agent_values(search.best), seed=search.seed)
    best, total_proven = at_own_values.best(search.best, search.deadline)
    return Outcome(best, cut_short=not optimal, total_proven=total_proven)
