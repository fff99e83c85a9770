"""Whether a problem's limits can be met, and if not, why, in the user's names and with a remedy."""

from functools import cached_property

import numpy as np
from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.engines.assignment import Assignment, Shortage
from quantalloc.engines.hall import Group, short_group
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import IntArray
from quantalloc.model.interfaces import Constraint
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


class _Counts:
    """The agents' loads or the items' copies. The option sets them only for those without limits of their own."""

    def __init__(self, problem: Problem, of_items: bool) -> None:
        instance, limits = problem.instance, problem.stated_limits
        self.option = "copies" if of_items else "load"
        self.noun, self.names = (
            (instance.item_noun, problem.items) if of_items else (instance.agent_noun, problem.agents)
        )
        self.least, self.most = (
            (limits.copies_min, limits.copies_max) if of_items else (limits.load_min, limits.load_max)
        )
        self._pins, self._axis = limits.forced_table, int(not of_items)
        self._own = (instance.item_attributes if of_items else instance.agent_attributes).get(self.option, {})
        # A constraint that sets loads itself would still hold beside the option.
        self._rivals = [
            one.name
            for one in (() if of_items else problem.constraints)
            if one.governs_loads and "load" not in one.agent_columns and type(one).narrow is not Constraint.narrow
        ]

    @cached_property
    def forced(self) -> IntArray:
        return self._pins.count(self._axis)

    def remedies(self, verb: str, gains: IntArray, lacking: int = 1, among: IntArray | None = None) -> list[str]:
        """Which limits to change, if changing each one's makes up at most so much of what is lacking."""
        names = self.names if among is None else [self.names[index] for index in among]
        has_own = np.array([name in self._own for name in names], bool)
        if gains[~has_own].sum() >= lacking:
            instead = " in place of " + Advice("constraint") + f" {listed(self._rivals)}" if self._rivals else ""
            return [f"{verb} " + Advice(self.option) + instead]
        limits = "loads" if self.option == "load" else "copies"
        return [f"{verb} the {plural(self.noun)}' own {limits}"] * bool(gains[has_own].any())

    def remedy_for(self, verb: str, index: int) -> str:
        return self.remedies(verb, np.ones(1, np.int64), among=np.array([index]))[0]


def _either(*remedies: str) -> str:
    return "; " + listed(remedies, joiner="or") if remedies else ""


def count_shortage(problem: Problem) -> str | None:
    """A reason for infeasibility that counting alone shows."""
    limits, loads, copies = problem.stated_limits, _Counts(problem, False), _Counts(problem, True)
    agent, item = loads.noun, copies.noun
    for over in np.flatnonzero(copies.least > problem.n)[:1]:
        return (
            f"{named(item, [problem.items[over]])} must go to {copies.least[over]:,} different "
            f"{plural(agent)}, but there {'is' if problem.n == 1 else 'are'} only {problem.n:,}"
        ) + _either(copies.remedy_for("lower", over))
    wanted, offered = int(copies.least.sum()), int(loads.most.sum())
    if (lacking := wanted - offered) > 0:
        return (
            f"the {counted(problem.m, item)} must be assigned {counted(wanted, 'time')} in all, but the "
            f"{counted(problem.n, agent)} can take only {offered:,}"
        ) + _either(
            *loads.remedies("raise", problem.m - loads.most, lacking), *copies.remedies("lower", copies.least, lacking)
        )
    wanted, offered = int(loads.least.sum()), int(copies.most.sum())
    if (lacking := wanted - offered) > 0:
        return (
            f"the {counted(problem.n, agent)} must get {counted(wanted, item)} in all, but the "
            f"{counted(problem.m, item)} can supply only {offered:,}"
        ) + _either(
            *loads.remedies("lower", loads.least, lacking), *copies.remedies("raise", problem.n - copies.most, lacking)
        )
    if (clash := limits.forced_table & ~limits.allowed_table).any():
        holder, held = clash.first()
        return f"{problem.agents[holder]} is both forced and forbidden to take {problem.items[held]}; drop one rule"
    return _overfull(loads, item) or _overfull(copies, agent)


def _overfull(counts: _Counts, other: str) -> str | None:
    least, most, forced = counts.least, counts.most, counts.forced
    for index in np.flatnonzero(np.maximum(least, forced) > most)[:1]:
        who = named(counts.noun, [counts.names[index]])
        if forced[index] > most[index]:
            fact = f"{who} is forced to have {counted(forced[index], other)}, but may have at most {most[index]}"
            return fact + _either("drop a forced pair", counts.remedy_for("raise", index))
        fact = f"{who} must have at least {counted(least[index], other)}, but can have at most {most[index]}"
        return fact + _either(counts.remedy_for("change", index))
    return None


def _describe(problem: Problem, group: Group) -> str:
    side, others = _Counts(problem, group.of_items), _Counts(problem, not group.of_items)
    members, other, lacking = group.members, others.noun, group.demand - group.supply
    single = len(members) == 1
    beyond = " besides forced pairs" if side.forced[members].any() or others.forced[group.partners].any() else ""
    wants = (
        f"{named(side.noun, [side.names[member] for member in members])} {'needs' if single else 'need'} "
        f"{counted(group.demand, other if single else 'assignment')}{beyond}"
    )
    allow = f"allow {'it' if single and group.of_items else 'them'} more {plural(other)}"
    lower = side.remedies("lower", (side.least - side.forced)[members], lacking, members)
    partners = [others.names[partner] for partner in group.partners]
    if not partners:
        return f"{wants}, but no {other} is allowed and free" + _either(allow + ",", *lower)
    if single:
        verb = "is" if group.supply == 1 else "are"
        return f"{wants}, but only {named(other, partners)} {verb} allowed and free" + _either(allow + ",", *lower)
    free = problem.stated_limits.allowed_table & ~problem.stated_limits.forced_table
    links = free.count(int(group.of_items), np.isin(np.arange(len(side.names)), members))
    raise_ = others.remedies("raise", np.maximum(0, links - (others.most - others.forced)), lacking)
    return (
        f"{wants}, but their {counted(len(partners), 'allowed and free ' + other)} ({listed(partners)}) "
        f"can give only {group.supply:,}"
    ) + _either(allow, *lower, *raise_)
