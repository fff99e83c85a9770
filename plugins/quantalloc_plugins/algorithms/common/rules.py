"""A problem's rules: which constraints they are, their rows, and the problem without them."""

from collections.abc import Sequence

from attrs import evolve

from quantalloc import Constraint, Problem
from quantalloc.engines.linear import Model


def rules_of(problem: Problem) -> tuple[Constraint, ...]:
    """The constraints beyond the limits that usually move the optimum only a little, so that it is a good start."""
    return tuple(rule for rule in problem.beyond_limits if not (rule.governs_loads or rule.moves_the_optimum))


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
