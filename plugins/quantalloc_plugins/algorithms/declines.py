"""Reasons to decline that several algorithms share. Each returns None where there is no objection."""

from quantalloc import Decline, Objective, Problem, Valuation
from quantalloc.wording import listed


def unless_valuation(problem: Problem, *kinds: type[Valuation]) -> Decline | None:
    # A subclass may judge in another way, so only the very class will do.
    if type(problem.valuation) in kinds:
        return None
    wanted = listed((kind.name for kind in kinds), joiner="or")
    return Decline(f"it needs the {wanted} valuation, not {problem.valuation.name}; use --algorithm auto")


def unless_objective(problem: Problem, *kinds: type[Objective]) -> Decline | None:
    if type(problem.objective) in kinds:
        return None
    wanted = listed((kind.name for kind in kinds), joiner="or")
    return Decline(f"it needs --objective {wanted}, not {problem.objective.name}; or use --algorithm auto")


def unless_only_limits(problem: Problem) -> Decline | None:
    if not problem.beyond_limits:
        return None
    names = listed(constraint.name for constraint in problem.beyond_limits)
    return Decline(f"it keeps only limits on loads, copies and pairs, and here {names} says more; use --algorithm auto")
