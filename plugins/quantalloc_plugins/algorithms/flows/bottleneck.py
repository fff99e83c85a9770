"""Who stops a balanced egalitarian value from being higher, and what they lack."""

import numpy as np

from quantalloc import Problem, Search
from quantalloc.engines.assignment import Assignment, Shortage
from quantalloc.engines.hall import Group, short_group
from quantalloc.wording import counted, named, number, plural

# Past this many pairs, counting is tried before a flow. Below it a flow is quick, and may name fewer agents.
_LARGE_TABLE = 1_000_000


def bottleneck(problem: Problem, optimum: float, search: Search) -> str | None:
    """One sentence, from the minimum cut of the threshold just above the optimum. None if time runs out."""
    agent, item = problem.instance.agent_noun, problem.instance.item_noun
    better = _better_than(problem, problem.reported(optimum))
    assignment = Assignment.at_levels(problem, np.nextafter(optimum, np.inf), seed=search.seed)
    limits = assignment.limits
    if (idle := np.flatnonzero(limits.load_min > limits.load_max)).size:
        return f"{named(agent, problem.names(idle))} can get no {item}, which is worth 0"
    if limits.load_min.sum() > limits.copies_max.sum():
        return f"with only {counted(int(limits.copies_max.sum()), item)} to give, some {agent} gets none"
    if not assignment.good_table.any():
        return f"no {agent} is allowed any {item} {better}"
    if forced_too_low := _forced_too_low(problem, assignment, better):
        return forced_too_low
    try:
        group = _short_group(assignment, search)
    except TimeoutError:
        return None
    if group is None:
        causes = "rules" if assignment.groups else "loads and forced pairs"
        return f"the {causes} leave too few {plural(item)} {better}"
    if group.of_items:
        return _unwanted(problem, group, better)
    if not group.only_good:
        better = f"that suit them (enough of them {better})"
    single = len(group.members) == 1
    who = named(agent, problem.names(group.members))
    return (
        f"{f'the {counted(problem.n, agent)}' if 2 < len(group.members) == problem.n else who} would need "
        f"{counted(group.demand, item)} {better}{'' if single else ' between them'}{_besides(problem, group)}, "
        f"but {f'only {group.supply:,}' if group.supply else 'none'} can be had"
    )


def _better_than(problem: Problem, value: float) -> str:
    shown = problem.instance.label(value)
    if shown != number(value):
        return f'better than "{shown}"'
    return f"costing less than {shown}" if problem.chores else f"worth more than {shown}"


def _short_group(assignment: Assignment, search: Search) -> Group | None:
    n, m = assignment.value_table.shape
    if assignment.value_table.stored > _LARGE_TABLE:
        # Counting often shows that one agent, or all together, lack good items. That saves a flow.
        everyone = Shortage(np.zeros(m, np.bool_), np.ones(n, np.bool_), np.zeros(n, np.bool_))
        if (group := short_group(assignment, everyone)) is not None:
            return group
    shortage = assignment.find(search.deadline)
    assert isinstance(shortage, Shortage), "the optimum cannot be exceeded"
    return short_group(assignment, shortage)


def _besides(problem: Problem, group: Group) -> str:
    forced = problem.limits.forced_table.count(0 if group.of_items else 1)
    return " besides forced pairs" if forced[group.members].any() else ""


def _unwanted(problem: Problem, group: Group, better: str) -> str:
    agent, item = problem.instance.agent_noun, problem.instance.item_noun
    return (
        f"{named(item, problem.names(group.members, of_items=True))} must be assigned "
        f"{counted(group.demand, 'time')}{_besides(problem, group)}, but the {plural(agent)} have room for "
        f"{f'only {group.supply:,}' if group.supply else 'none'} of those in bundles {better}"
    )


def _forced_too_low(problem: Problem, assignment: Assignment, better: str) -> str | None:
    assert assignment.quotas is not None
    forced = assignment.limits.forced_table.pairs()
    forced_bad = np.bincount(forced[~assignment.good_table.take(forced)] // problem.m, minlength=problem.n)
    for agent in np.flatnonzero(forced_bad > assignment.quotas.slack)[:1]:
        return (
            f"{named(problem.instance.agent_noun, [problem.agents[agent]])} is forced to take "
            f"{counted(forced_bad[agent], problem.instance.item_noun)} that no bundle {better} has room for"
        )
    return None
