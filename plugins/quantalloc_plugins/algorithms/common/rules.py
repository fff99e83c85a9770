"""A problem's rules, and the problem without them."""

import math
from collections.abc import Sequence

from attrs import evolve

from quantalloc import Algorithm, Allocation, Constraint, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc.engines.linear import Model
from quantalloc.wording import number
from quantalloc_plugins.forms import Welfare, is_order_statistic, welfare

# The value without the rules may take as long as that with them did, or a second, within this share of the time left.
_LEAST_SECONDS, _MOST_SHARE = 1.0, 0.25


def rules_of(problem: Problem) -> tuple[Constraint, ...]:
    """The constraints beyond the limits, such as --apart, that usually move the optimum only a little.

    That makes the optimum without them a good start. A floor and a limit on changes are left out, since they are
    meant to move it far. So are constraints on loads.
    """
    rules = (rule for rule in problem.beyond_limits if not rule.governs_loads and rule.name != "floor")
    return tuple(rule for rule in rules if rule.most_dropped(problem) is None)


def max_changes(problem: Problem) -> int | None:
    """The most pairs that the problem's constraints allow to be dropped, if they set a limit."""
    limits = (constraint.most_dropped(problem) for constraint in problem.constraints)
    return min((most for most in limits if most is not None), default=None)


def has_all_rows(problem: Problem) -> bool:
    return all(rule.has_rows(problem) for rule in problem.beyond_groups)


def model_with_rules(problem: Problem, deadline: float) -> Model:
    """Raises TimeoutError at the deadline, and ModelError if the model would be too large."""
    model = Model(problem, deadline)
    for rule in problem.beyond_groups:
        rule.rows(problem, model)
    return model


def without(problem: Problem, rules: Sequence[Constraint]) -> Problem | None:
    """The problem without these rules, if that admits all that the problem does."""
    relaxed = evolve(problem, constraints=tuple(own for own in problem.constraints if all(own is not r for r in rules)))
    # Balanced loads depend on the other limits, so they might shift.
    wide, narrow = relaxed.stated_limits, problem.stated_limits
    return relaxed if ((wide.load_min <= narrow.load_min) & (wide.load_max >= narrow.load_max)).all() else None


def solved(problem: Problem, seconds: float, search: Search, start: Allocation | None = None) -> Search:
    """The finished search of `auto` on another problem."""
    inner = Search.begin(problem, seconds, search.seed, search.registry)
    inner.report(start)
    inner.run(search.registry.create(Algorithm, "auto"))
    return inner


def for_the_value(problem: Problem) -> Problem:
    """The problem without its tie-break by nearness, unless a constraint counts changes."""
    return problem if problem.near is None or max_changes(problem) is not None else evolve(problem, near=None)


def cost_of_rules(problem: Problem, search: Search, seconds_spent: float) -> str | None:
    """A note on what the value would be without the rules, if it would be better and that is quick to find."""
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
    seconds = min(_MOST_SHARE * search.remaining(), max(seconds_spent, _LEAST_SECONDS))
    free = solved(for_the_value(relaxed), seconds, search)
    if free.value is None or free.value <= search.value:
        return None
    measure, vaguely = ("cost", " or less") if problem.chores else ("value", " or more")
    shown = number(problem.reported(free.value)) + ("" if free.settled else vaguely)
    return f"without the rules, the {measure} would be {shown}"
