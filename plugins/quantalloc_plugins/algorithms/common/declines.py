"""Reasons to decline that several algorithms share. Each `unless` returns None where there is no objection."""

from quantalloc import Advice, Constraint, Decline, ItemSum, OrderStatistic, Problem, Range
from quantalloc.wording import listed
from quantalloc_plugins.forms import Welfare, welfare

_VALUATION_NAMES = {OrderStatistic: "quantile", ItemSum: "additive"}


def declined(reason: str, otherwise: str = "use") -> Decline:
    """A refusal that ends by offering the portfolio. `otherwise` leads up to that, and may hold another remedy."""
    return Decline(reason + "; " + otherwise + " " + Advice(algorithm="auto"))


def unless_valuation(problem: Problem, *forms: type[OrderStatistic | ItemSum]) -> Decline | None:
    if isinstance(problem.valuation_form, forms):
        return None
    wanted = listed((_VALUATION_NAMES[form] for form in forms), joiner="or")
    return declined(f"it needs the {wanted} valuation, not {problem.valuation.name}")


def unless_objective(problem: Problem, *kinds: Welfare) -> Decline | None:
    if welfare(problem) in kinds:
        return None
    # No shipped objective is a weighted sum, so there is no name to suggest for it.
    wanted = listed((kind.value for kind in kinds if kind is not Welfare.WEIGHTED), joiner="or")
    return declined("it needs " + Advice("objective") + f" {wanted}, not {problem.objective.name}", "or use")


def unless_dense_fits(problem: Problem) -> Decline | None:
    """For an algorithm that works on `problem.values`, the whole table."""
    reason = problem.value_table.too_large
    return declined(reason) if reason else None


def load_too_wide(problem: Problem, agent: int) -> Decline:
    loads = Range(problem.limits.load_min[agent], problem.limits.load_max[agent])
    return declined(
        f"it needs each load fixed to within one, but {problem.agents[agent]}'s is {loads}", "use balanced loads or"
    )


def unless_only_limits(problem: Problem) -> Decline | None:
    return _unless_none(problem.beyond_limits, "loads, copies and pairs")


def unless_flow(problem: Problem) -> Decline | None:
    """For an algorithm whose allocations all come from `Assignment`, which also keeps nested groups."""
    return _unless_none(problem.beyond_flows, "loads, copies, pairs and nested groups")


def _unless_none(others: tuple[Constraint, ...], kept: str) -> Decline | None:
    if not others:
        return None
    names = listed(constraint.name for constraint in others)
    return declined(f"it keeps only limits on {kept}, and here {names} says more")
