"""The note on what the value would be without the rules."""

import math
import time

from attrs import evolve

from quantalloc import Allocation, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc.wording import number
from quantalloc_plugins.algorithms.common.portfolio import solved
from quantalloc_plugins.algorithms.common.rules import rules_of, without
from quantalloc_plugins.algorithms.goals.held import most_dropped
from quantalloc_plugins.forms import Welfare, is_order_statistic, welfare

# The value without the rules may take as long as that with them did, or a second, within this share of the time left.
_LEAST_SECONDS, _MOST_SHARE = 1.0, 0.25


def price_of_rules(problem: Problem, search: Search, began: float) -> str | None:
    """The note, if the value would be better and that is quick to find. The search with the rules `began` then."""
    rules = rules_of(problem)
    relaxed = without(problem, rules) if rules else None
    if relaxed is None or relaxed.beyond_limits or search.value is None or search.expired():
        return None
    # One flow usually shows that the rules cost nothing.
    if is_order_statistic(problem) and welfare(problem) is Welfare.EGALITARIAN:
        higher = Assignment.at_levels(relaxed, math.nextafter(search.value, math.inf))
        try:
            if not isinstance(higher.find(search.deadline, search.best), Allocation):
                return None
        except TimeoutError:
            return None
    seconds = min(_MOST_SHARE * search.remaining(), max(time.monotonic() - began, _LEAST_SECONDS))
    # The changes break only ties, so they need not be counted, unless a constraint counts them.
    counts_changes = most_dropped(problem) is not None
    free = solved(relaxed if counts_changes else evolve(relaxed, near=None), seconds, search)
    if free.value is None or free.value <= search.value:
        return None
    measure, vaguely = ("cost", " or less") if problem.chores else ("value", " or more")
    shown = number(problem.reported(free.value)) + ("" if free.settled else vaguely)
    return f"without the rules, the {measure} would be {shown}"
