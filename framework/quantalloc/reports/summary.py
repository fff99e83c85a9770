"""A problem and its answer in plain words, for the terminal and for reports."""

import math
from collections.abc import Callable, Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN
from typing import Any

import numpy as np

from quantalloc.advice import joined
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import exact_sum, plain
from quantalloc.model.declarations import LeximinOrder, Minimum, OrderStatistic
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import ROUNDING_ERROR, breach_count
from quantalloc.model.result import Result
from quantalloc.solver.changes import limits_changes
from quantalloc.wording import counted, listed, plural, rounded


def measure(problem: Problem) -> str:
    """What the problem's numbers are called."""
    return "cost" if problem.chores else "value"


def pair_value(problem: Problem, value: float) -> str:
    """One pair's value in the user's terms, such as "2nd choice", or else as a number."""
    return problem.instance.labels.get(value) or rounded(value)


def bundle_value(problem: Problem, value: float) -> str:
    """A bundle's value. It has a label only if it is the value of one of its items."""
    return pair_value(problem, value) if isinstance(problem.valuation_form, OrderStatistic) else rounded(value)


def measured(problem: Problem, value: float) -> str:
    """A bundle's value inside a sentence: value 7, or value "2nd choice"."""
    shown = bundle_value(problem, value)
    return f"{measure(problem)} {shown}" if shown == rounded(value) else f'{measure(problem)} "{shown}"'


def percent(share: float) -> str:
    """
    >>> percent(0.00571), percent(0.25), percent(1), percent(1e-9)
    ('0.57%', '25%', '100%', 'under 0.01%')
    """
    if 0 < share < 1e-4:
        return "under 0.01%"
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def counts_read(problem: Problem) -> str:
    instance = problem.instance
    source = f" from {instance.file_name}" if instance.file_name else ""
    return f"{counted(problem.n, instance.agent_noun)} and {counted(problem.m, instance.item_noun)}{source}"


def aim(problem: Problem) -> str:
    """The objective and its direction."""
    return f"{'minimise' if problem.chores else 'maximise'} {problem.objective.describe(problem)}"


def objective(problem: Problem) -> str:
    """The objective's name and its aim, without the name twice."""
    name = problem.objective.name
    own = aim(problem) if problem.objective.describe(problem).startswith(name) else f"{name}: {aim(problem)}"
    return own + ", in one tier after another" * bool(problem.tiers)


def rules(problem: Problem) -> str:
    kinds = (("", problem.constraints), ("as a soft rule, ", problem.soft), ("as a wish, ", problem.wishes))
    return "; ".join(kind + rule.describe(problem) for kind, own in kinds for rule in own)


def breaches_counted(count: float) -> str:
    """A plugin's breaches may have any size.

    >>> breaches_counted(0), breaches_counted(1), breaches_counted(2.5)
    ('no breach', '1 breach', '2.5 breaches')
    """
    return (
        "no breach" if not count else counted(int(count), "breach") if count % 1 == 0 else f"{rounded(count)} breaches"
    )


def breaches_by_rule(counts: Mapping[str, float]) -> str:
    return ", ".join(f"{breaches_counted(count)} of {rule}" for rule, count in counts.items())


def breaches_made(problem: Problem, allocation: Allocation) -> str:
    """How often the soft rules and the wishes are broken. It is empty if there are none of either."""
    return listed(
        f"{breaches_counted(exact_sum([breach_count(problem, rule, allocation) for rule in own]))} of the "
        + (noun if len(own) == 1 else plural(noun))
        for noun, own in (("soft rule", problem.soft), ("wish", problem.wishes))
        if own
    )


def reached(problem: Problem, value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """The objective's value or a bound on it, with the user's word for it if it is one item's: 1 (2nd choice)."""
    is_one_agents = isinstance(problem.objective_form, Minimum | LeximinOrder)
    has_label = is_one_agents and (label := bundle_value(problem, value)) != rounded(value)
    return f"{rounded(value)} ({label})" if has_label else rounded(value, rounding)


def verdict(result: Result) -> str:
    """The status, with what is proven."""
    if result.value is None or result.status == "infeasible":
        opening = "Infeasible: " if result.status == "infeasible" else "No allocation found: "
        return joined("", (opening, result.reason, "."))
    problem = result.problem
    value = f"{measure(problem)} {reached(problem, result.value)}"
    if problem.tiers:
        value = f"{counted(len(problem.ranked_tiers), 'tier')} served in order of priority"
    if result.indexed is not None and (broken := breaches_made(problem, result.indexed)):
        value += f", with {broken}"
    status = f"Optimal: {value}" if result.status == "optimal" else f"Feasible: {value}, not proven optimal"
    return f"{status}. {proof(result)}"


def proof(result: Result) -> str:
    """What is proven about a result's allocation. The terminal, the report, the workbook and the page all say this."""
    problem = result.problem
    agent, within = problem.instance.agent_noun, " within the limit on changes" * limits_changes(problem)
    if result.status == "optimal":
        in_order = " on the goals, taken in their order" * problem.has_further_goals
        return f"It is proven that no allocation{within} does better{in_order}."
    if problem.has_further_goals:
        return "Not every goal is proven, so a better allocation may exist."
    if result.bound is None or result.gap is None:
        return "It is not known whether a better allocation exists."
    if (result.worst_proven or 0) > 1:
        worst = f"the {result.worst_proven:,} worst off of the {counted(len(problem.counted), agent)}"
        return f"No allocation{within} does better for {worst}, but one may for the others."
    if result.gap == 0:
        return f"No allocation{within} has a better {measure(problem)}, but one may do better for some {plural(agent)}."
    bound = reached(problem, result.bound, ROUND_FLOOR if problem.chores else ROUND_CEILING)
    return f"A better allocation may exist, but none{within} can beat {bound}, a gap of {percent(result.gap)}."


def bottleneck(result: Result) -> str:
    """What stops the value from being better, where that is known."""
    if not result.bottleneck:
        return ""
    return f"to do better{' without more breaches' * bool(result.problem.soft)}, " + result.bottleneck


def changes_made(result: Result) -> str:
    """How many pairs of the earlier allocation change, and whether fewer might do."""
    assert result.changes is not None
    dropped, added = len(result.changes["removed"]), len(result.changes["added"])
    if not dropped:
        return f"every old pair is kept, and {counted(added, 'pair') if added else 'none'} added"
    old = sum(map(len, (result.allocation or {}).values())) - added + dropped
    fewest = "no allocation as good drops fewer" if result.changes_proven else "fewer might do"
    return f"{dropped:,} of {counted(old, 'old pair')} dropped and {added:,} added; {fewest}"


def steps(result: Result) -> str:
    """What found the allocation and the bound, and how long it took."""
    claim = "proven" if result.status == "optimal" else "bounded"
    if result.found_by and result.found_by == result.bound_by:
        parts = [f"found and {claim} by {result.found_by}"]
    else:
        roles = (("found", result.found_by), (claim, result.bound_by))
        parts = [f"{role} by {step}" for role, step in roles if step] or [f"{result.algorithm} ran"]
    parts[-1] += f"{', interrupted after' if result.interrupted else ' in'} {result.seconds:.2f} s"
    # A portfolio's bound says far more than the factor of one of its steps.
    # A factor speaks of the objective alone, and would mislead beside other goals that are open.
    has_factor = result.status == "feasible" and result.guarantee and not result.problem.has_further_goals
    if has_factor and result.algorithm.partition(":")[0] == result.found_by:
        parts.append(f"guaranteed within a factor of {result.guarantee:.4g}")
    return ", ".join(parts)


def spread(values: Iterable[float], most: int = 5, shown: Callable[[float], str] = rounded) -> list[tuple[str, int]]:
    """How many agents have each value, in ascending order. Past `most` values, they go in bands of equal width.

    >>> spread([2, 3, 3]), spread([0, 1, 2, 9, 10], most=2)
    ([('2', 1), ('3', 2)], [('0 to 2', 3), ('9 to 10', 2)])
    """
    ascending = np.sort(np.fromiter((float(rounded(value)) for value in values), float))
    edges = np.unique(ascending)[1:]
    if len(edges) >= most:
        edges = np.linspace(ascending[0], ascending[-1], most + 1)[1:-1]
    bands = np.split(ascending, np.searchsorted(ascending, edges))
    return [(span(band[0], band[-1], shown), len(band)) for band in bands if band.size]


def span(low: float, high: float, shown: Callable[[float], str] = rounded) -> str:
    return shown(low) if low == high else f"{shown(low)} to {shown(high)}"


def counted_values(problem: Problem, agent_values: Mapping[str, float]) -> dict[str, float]:
    """The values of the agents who count in the objective."""
    return {problem.agents[agent]: agent_values[problem.agents[agent]] for agent in problem.counted.tolist()}


def worst_off(problem: Problem, agent_values: Mapping[str, float]) -> str:
    worst = (max if problem.chores else min)(agent_values.values())
    names = [agent for agent, value in agent_values.items() if math.isclose(value, worst, rel_tol=ROUNDING_ERROR)]
    noun, at = problem.instance.agent_noun, f"with {measured(problem, worst)}"
    if len(names) == 1:
        return f"{noun} {names[0]}, {at}"
    if len(names) == len(agent_values):
        return f"all {counted(len(names), noun)} alike, {at}"
    return f"{counted(len(names), noun)} {at}: {listed(names, most=4)}"


def explanation(problem: Problem, allocation: Allocation, agent: int) -> dict[str, Any]:
    """An agent's value, its items from the worst to the best, the one that sets the value, and its own settings."""
    bundle, name = allocation.bundles[agent], problem.agents[agent]
    deciding = problem.valuation.deciding_item(problem, agent, bundle)
    return {
        "value": plain(problem.reported(problem.valuation.value(problem, agent, bundle))),
        "items": [
            {"item": problem.items[item], "value": plain(float(problem.instance.value_table.at(agent, item)))}
            for item in bundle[np.argsort(problem.value_table.at(agent, bundle), kind="stable")].tolist()
        ],
        "deciding_item": None if deciding is None else problem.items[deciding],
        "settings": {key: str(own[name]) for key, own in problem.instance.agent_attributes.items() if name in own},
    }
