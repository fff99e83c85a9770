"""Whether a problem's limits can be met, and if not, why, in the user's names and with a remedy."""

from collections.abc import Sequence

import numpy as np

from quantalloc.engines._shortlist import counts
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
    assignment = Assignment(problem.values, problem.limits, seed=seed)
    answer = assignment.find()
    if not isinstance(answer, Shortage):
        return answer
    group = short_group(assignment, answer)
    assert group is not None, "count_shortage finds every shortage that forced pairs cause alone"
    return _describe(problem, group)


def count_shortage(problem: Problem) -> str | None:
    """A reason for infeasibility that counting alone shows."""
    limits, instance = problem.limits, problem.instance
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
    if (clash := np.flatnonzero(limits.forced & ~limits.allowed)).size:
        holder, held = divmod(int(clash[0]), problem.m)
        return f"{problem.agents[holder]} is both forced and forbidden to take {problem.items[held]}; drop one rule"
    forced = limits.forced
    return _overfull(
        agent, problem.agents, item, limits.load_min, limits.load_max, counts(forced, 1), "--load"
    ) or _overfull(item, problem.items, agent, limits.copies_min, limits.copies_max, counts(forced, 0), "--copies")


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
    forced = problem.limits.forced.T if group.of_items else problem.limits.forced
    beyond = " besides forced pairs" if forced[group.members].any() or forced[:, group.partners].any() else ""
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
