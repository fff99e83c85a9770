"""The paper's setting: quantile valuations, one copy of each item, no pair forbidden or forced, no mixed signs.

Each check returns None where there is no objection. They go by the limits, whatever constraints set them.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from quantalloc import Advice, Decline, OrderStatistic, Problem
from quantalloc.wording import counted, listed, plural
from quantalloc_plugins.algorithms.common.declines import (
    declined,
    unless_dense_fits,
    unless_objective,
    unless_only_limits,
    unless_valuation,
)
from quantalloc_plugins.forms import Welfare, has_quantiles, quantiles

Check = Callable[[Problem], Decline | None]


def outside_setting(
    problem: Problem, objectives: tuple[Welfare, ...], *checks: Check, chores: bool = False
) -> Decline | None:
    """The first objection, from the setting or an algorithm's own checks. Those that read the values come last."""
    if decline := unless_valuation(problem, OrderStatistic) or unless_objective(problem, *objectives):
        return decline
    if not has_quantiles(problem):
        return declined(f"it needs the quantile valuation, not {problem.valuation.name}")
    if problem.chores != chores:
        remedy = "add " + Advice(chores=True) + " if the numbers are costs, or use" if chores else "use"
        return declined(f"it is for {'chores' if chores else 'goods'} only", remedy)
    for check in (
        unless_only_limits,
        _unless_single_copies,
        _unless_free_pairs,
        unless_dense_fits,
        *checks,
        _unless_one_sign,
    ):
        if decline := problem.derived(check):
            return decline
    return None


def unless_unconstrained(problem: Problem) -> Decline | None:
    limits = problem.limits
    # A lone agent gets everything anyway.
    if limits.load_max.min() >= problem.m and limits.load_min.max() <= (problem.m if problem.n == 1 else 0):
        return None
    return declined("it cannot keep limits on loads", _with_loads_by(problem, "unconstrained"))


def unless_equal_loads(problem: Problem) -> Decline | None:
    limits, instance = problem.limits, problem.instance
    size, rest = divmod(problem.m, problem.n)
    if rest:
        return declined(
            f"it needs equal loads, but {counted(problem.m, instance.item_noun)} cannot be split evenly among "
            f"{counted(problem.n, instance.agent_noun)}"
        )
    least, most = limits.load_min, limits.load_max
    if least.max() <= size <= most.min() and size in (least.min(), most.max()):
        return None
    return declined(f"it needs every load to be {size}", _with_loads_by(problem, "balanced"))


def _with_loads_by(problem: Problem, constraint: str) -> str:
    """No option lifts an agent's own load."""
    if problem.instance.agent_attributes.get("load"):
        return f"remove the {plural(problem.instance.agent_noun)}' own loads, or use"
    return "use " + Advice(constraint=constraint, load=None) + " with no load, or"


def unless_identical(problem: Problem) -> Decline | None:
    table, agents = problem.value_table, plural(problem.instance.agent_noun)
    if common_quantile(problem) is None:
        return declined(f"it needs identical {agents}, but their quantiles differ")
    if all(np.array_equal(table.row(agent), table.row(0)) for agent in reversed(range(problem.n))):
        return None
    return declined(f"it needs identical {agents}, but their values differ")


def unless_quantile(problem: Problem, fits: Callable[[Fraction], bool], wanted: str) -> Decline | None:
    """An objection unless all agents share a quantile that fits. `wanted` lists those that do."""
    if (quantile := common_quantile(problem)) is not None and fits(quantile):
        return None
    given = listed(map(str, sorted(set(quantiles(problem)))), most=3)
    instance = problem.instance
    has_own = instance.agent_attributes.get("quantile")
    what = f"the {plural(instance.agent_noun)}' own quantiles" if has_own else Advice("quantile")
    return declined(f"it needs one quantile for all, which is {wanted}, not {given}", "change " + what + " or use")


def common_quantile(problem: Problem) -> Fraction | None:
    own = quantiles(problem)
    return own[0] if own.count(own[0]) == len(own) else None


def _unless_single_copies(problem: Problem) -> Decline | None:
    if problem.limits.copies_min.min() == problem.limits.copies_max.max() == 1:
        return None
    noun, own = problem.instance.item_noun, problem.instance.item_attributes.get("copies", {})
    what = f"the {plural(noun)}' own copies" if set(own.values()) - {(1, 1)} else Advice("copies")
    return declined(f"it gives out each {noun} exactly once", "drop " + what + " or use")


def _unless_free_pairs(problem: Problem) -> Decline | None:
    if problem.limits.allowed_table.all() and not problem.limits.forced_table.any():
        return None
    return declined("it cannot keep conflicts or forced pairs")


def _unless_one_sign(problem: Problem) -> Decline | None:
    if problem.instance.value_table.min() >= 0:
        return None
    return declined(f"it needs {'costs' if problem.chores else 'values'} of 0 or more")
