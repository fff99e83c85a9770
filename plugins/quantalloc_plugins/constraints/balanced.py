"""Even loads."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from quantalloc import (
    Advice,
    Allocation,
    BoolArray,
    Constraint,
    InputError,
    IntArray,
    Limits,
    Problem,
    Range,
    Violation,
)
from quantalloc.engines.linear import Model
from quantalloc.wording import counted, plural
from quantalloc_plugins.constraints.counts import Copies, Load, load_violations
from quantalloc_plugins.constraints.pairs import Conflicts, Forced


def _sharers(problem: Problem) -> BoolArray:
    """The agents without a load of their own, who share the rest of the items evenly."""
    own = problem.instance.agent_attributes.get("load", {})
    return np.array([agent not in own for agent in problem.agents])


def _share(problem: Problem, limits: Limits) -> Range:
    """The loads that sharing evenly can come to. The range is wide only if others' own loads are ranges."""
    sharers = problem.derived(_sharers)
    count, supply = max(1, int(sharers.sum())), int(limits.copies_min.sum())
    least_left = max(0, supply - int(limits.load_max[~sharers].sum()))
    most_left = max(0, supply - int(limits.load_min[~sharers].sum()))
    return Range(least_left // count, -(-most_left // count))


def _ends(problem: Problem, limits: Limits) -> tuple[IntArray, IntArray]:
    sharers, share = problem.derived(_sharers), _share(problem, limits)
    return np.where(sharers, share.least, 0), np.where(sharers, share.most, problem.m)


def _instead(problem: Problem) -> str:
    # A named `balanced` would stay beside a load. Clearing the named constraints must not lose a rule.
    has_rules = not all(isinstance(one, Balanced | Load | Copies | Conflicts | Forced) for one in problem.constraints)
    one_each = Advice("load") + " 1" if has_rules else Advice(load="1", constraint=None)
    example = ", as in " + one_each + f" for one {problem.instance.item_noun} each"
    return "add " + Advice("load") + " instead" + example + ", or " + Advice("constraint") + " unconstrained"


@frozen
class Balanced(Constraint):
    """Loads differ by at most one. Agents with a load of their own keep it, and the others share the rest."""

    name = "balanced"
    ignores_positions = True
    governs_loads = True

    def check(self, problem: Problem) -> None:
        limits = problem.stated_limits
        if problem.derived(_sharers).any() and (limits.copies_min < limits.copies_max).any():
            instance = problem.instance
            is_own = any(own.least < own.most for own in instance.item_attributes.get("copies", {}).values())
            cause = (
                f"the {plural(instance.item_noun)}' own limits leave"
                if is_own
                else Advice("copies") + ": a range leaves"
            )
            raise InputError(
                cause + " the number to share out open, so loads cannot be balanced; " + _instead(problem),
                option="load",
            )

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        if self.is_limits(problem):
            yield from load_violations(problem, allocation, *_ends(problem, problem.stated_limits))
            return
        sharers = np.flatnonzero(problem.derived(_sharers))
        loads = allocation.loads
        lightest, heaviest = sharers[loads[sharers].argmin()], sharers[loads[sharers].argmax()]
        if loads[heaviest] - loads[lightest] > 1:
            yield Violation(
                f"loads are not balanced: {problem.agents[heaviest]} has "
                f"{counted(loads[heaviest], problem.instance.item_noun)} and "
                f"{problem.agents[lightest]} has {loads[lightest]}",
                agents=[heaviest, lightest],
                size=loads[heaviest] - loads[lightest] - 1,
            )

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return limits.with_loads(*_ends(problem, limits))

    def is_limits(self, problem: Problem) -> bool:
        share = _share(problem, problem.stated_limits)
        return share.most - share.least <= 1 or int(problem.derived(_sharers).sum()) <= 1

    def rows(self, problem: Problem, model: Model) -> None:
        loads = model.loads[problem.derived(_sharers)]
        lightest = model.integers(1, *_share(problem, problem.stated_limits))
        model.require(loads >= lightest)
        model.require(loads <= lightest + 1)

    def describe(self, problem: Problem) -> str:
        sharers = problem.derived(_sharers)
        if not sharers.any():
            return "no load left to balance"
        who = "" if sharers.all() else f" for the other {plural(problem.instance.agent_noun)}"
        return f"balanced loads of {_share(problem, problem.stated_limits)}{who}"
