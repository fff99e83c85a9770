"""Whether a problem's limits can be met, and if not, why, in the user's names and with a remedy."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from quantalloc.engines.assignment import Assignment, Shortage
from quantalloc.engines.hall import Group, short_group
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import IntArray
from quantalloc.model.problem import Problem
from quantalloc.wording import counted, listed, named, plural


def find_feasible(problem: Problem, seed: int = 0) -> Allocation | str:
    """An allocation within `problem.limits`, or the reason why there is none."""
    if reason := count_shortage(problem):
        return reason
    assignment = Assignment(problem.value_table, problem.stated_limits, seed=seed)
    answer = assignment.find()
    if not isinstance(answer, Shortage):
        return answer
    if assignment.groups:
        assignment = evolve(assignment, limits=evolve(problem.stated_limits, groups=()))
        if not isinstance(answer := assignment.find(), Shortage):
            return rules_clash(problem)
    group = short_group(assignment, answer)
    assert group is not None, "count_shortage finds every shortage that forced pairs cause alone"
    return _describe(problem, group)


def rules_clash(problem: Problem) -> str:
    """The reason for infeasibility where the loads, copies and pairs alone can be met."""
    others = listed(constraint.spec() for constraint in problem.beyond_limits)
    return f"the loads, copies and pairs can be met, but not together with {others}; loosen one of them"


def count_shortage(problem: Problem) -> str | None:
    """A reason for infeasibility that counting alone shows."""
    limits, instance = problem.stated_limits, problem.instance
    agent, item = instance.agent_noun, instance.item_noun
    if (over := np.flatnonzero(limits.copies_min > problem.n)).size:
        return (
            f"{named(item, [problem.items[over[0]]])} must go to {limits.copies_min[over[0]]:,} different "
            f"{plural(agent)}, but there {'is' if problem.n == 1 else 'are'} only {problem.n:,}; lower --copies"
        )
    wanted, offered = int(limits.copies_min.sum()), int(limits.load_max.sum())
    if wanted > offered:
        return (
            f"the {counted(problem.m, item)} must be assigned {counted(wanted, 'time')} in all, but the "
            f"{counted(problem.n, agent)} can take only {offered:,}; raise --load or lower --copies"
        )
    wanted, offered = int(limits.load_min.sum()), int(limits.copies_max.sum())
    if wanted > offered:
        return (
            f"the {counted(problem.n, agent)} must get {counted(wanted, item)} in all, but the "
            f"{counted(problem.m, item)} can supply only {offered:,}; lower --load or raise --copies"
        )
    forced = limits.forced_table
    if (clash := forced & ~limits.allowed_table).any():
        holder, held = clash.first()
        return f"{problem.agents[holder]} is both forced and forbidden to take {problem.items[held]}; drop one rule"
    return _overfull(
        agent, problem.agents, item, limits.load_min, limits.load_max, forced.count(1), "--load"
    ) or _overfull(item, problem.items, agent, limits.copies_min, limits.copies_max, forced.count(0), "--copies")


def _overfull(
    noun: str, names: Sequence[str], other: str, least: IntArray, most: IntArray, forced: IntArray, option: str
) -> str | None:
    for index in np.flatnonzero(np.maximum(least, forced) > most)[:1]:
        who = named(noun, [names[index]])
        if forced[index] > most[index]:
            return (
                f"{who} is forced to have {counted(forced[index], other)}, but may have at most {most[index]}; "
                f"drop a forced pair or raise {option}"
            )
        wanted = counted(least[index], other)
        return f"{who} must have at least {wanted}, but can have at most {most[index]}; change {option}"
    return None


def _describe(problem: Problem, group: Group) -> str:
    instance = problem.instance
    sides = [(instance.agent_noun, problem.agents), (instance.item_noun, problem.items)]
    (noun, names), (other, other_names) = sides[::-1] if group.of_items else sides
    single = len(group.members) == 1
    forced, axis = problem.limits.forced_table, int(group.of_items)
    touched = forced.count(1 - axis)[group.members].any() or forced.count(axis)[group.partners].any()
    beyond = " besides forced pairs" if touched else ""
    wants = (
        f"{named(noun, [names[member] for member in group.members])} {'needs' if single else 'need'} "
        f"{counted(group.demand, other if single else 'assignment')}{beyond}"
    )
    lower, raise_ = ("--copies", "--load") if group.of_items else ("--load", "--copies")
    remedy = f"allow {'it' if single and group.of_items else 'them'} more {plural(other)}"
    if not group.partners.size:
        return f"{wants}, but no {other} is allowed and free; {remedy}, or lower {lower}"
    partners = [other_names[partner] for partner in group.partners]
    if single:
        verb = "is" if group.supply == 1 else "are"
        return f"{wants}, but only {named(other, partners)} {verb} allowed and free; {remedy}, or lower {lower}"
    return (
        f"{wants}, but their {counted(len(group.partners), 'allowed and free ' + other)} ({listed(partners)}) "
        f"can give only {group.supply:,}; {remedy}, lower {lower} or raise {raise_}"
    )
