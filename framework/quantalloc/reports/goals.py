"""Soft rules, tiers and wishes in plain words: how an allocation does on each, and what is proven."""

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import NamedTuple

from attrs import frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem
from quantalloc.model.result import GoalStanding, Result
from quantalloc.reports.summary import breaches_counted, measure, reached, verdict
from quantalloc.solver.changes import tier_called
from quantalloc.solver.findings import standing
from quantalloc.wording import counted

# More tiers than this are summed up.
_MOST_TIERS = 8


class GoalLine(NamedTuple):
    """One goal, or a run of tiers."""

    kind: str
    """Such as "soft rule" or "tier 2"."""
    about: str
    outcome: str
    proven: bool
    breaches: Sequence[str] = ()

    @property
    def text(self) -> str:
        return f"{self.kind}, {self.about}: {self.outcome}"


def goal_lines(
    problem: Problem, allocation: Allocation, goals: Sequence[GoalStanding] = (), most_tiers: float = _MOST_TIERS
) -> list[GoalLine]:
    """The goals in order, if there is more to them than the objective. Without `goals`, no proof is spoken of."""
    if not problem.has_further_goals:
        return []
    wording = _Wording(problem, allocation, goals or standing(problem, allocation)["goals"], bool(goals))
    first, last = len(problem.soft), len(wording.goals) - len(problem.wishes)
    return [
        *(wording.rule("soft rule", rule, place) for place, rule in enumerate(problem.soft)),
        *(map(wording.objective, range(first, last)) if last - first <= most_tiers else [wording.tiers(first, last)]),
        *(wording.rule("wish", rule, place) for place, rule in enumerate(problem.wishes, last)),
    ]


def verdict_rows(result: Result) -> Iterator[tuple[str, str]]:
    """For a writer: the verdict, then every goal with each of its breaches, as pairs of a label and a sentence."""
    yield "verdict", verdict(result)
    if result.indexed is not None:
        for place, line in enumerate(goal_lines(result.problem, result.indexed, result.goals, math.inf), 1):
            yield f"goal {place}", line.text
            yield from (("breach", breach) for breach in line.breaches)


@frozen
class _Wording:
    problem: Problem
    allocation: Allocation
    goals: Sequence[GoalStanding]
    was_searched: bool

    def rule(self, kind: str, rule: Constraint, place: int) -> GoalLine:
        goal, about = self.goals[place], rule.describe(self.problem)
        if not goal["value"]:
            return GoalLine(kind, about, "kept", proven=True)
        limit = f"none has fewer than {goal['bound']:,}" if goal["bound"] else ""
        outcome = breaches_counted(goal["value"]) + self._proof(place, "fewest", limit)
        return GoalLine(kind, about, outcome, goal["proven"], self.problem.breaches(rule, self.allocation))

    def objective(self, place: int) -> GoalLine:
        problem, goal, tier = self.problem, self.goals[place], place - len(self.problem.soft)
        value, bound = goal["value"], goal["bound"]
        assert value is not None
        outwards = ROUND_FLOOR if problem.chores else ROUND_CEILING
        limit = "" if bound is None else f"none can beat {reached(problem, bound, outwards)}"
        if bound == value:
            limit = f"none has a better {measure(problem)}, but one may do better for some"
        outcome = f"{measure(problem)} {reached(problem, value)}{self._proof(place, 'best', limit)}"
        if problem.ranked_tiers:
            return GoalLine(f"tier {tier + 1:,}", tier_called(problem, tier), outcome, goal["proven"])
        return GoalLine("objective", problem.objective.describe(problem), outcome, goal["proven"])

    def tiers(self, first: int, last: int) -> GoalLine:
        """Many tiers in one line, which names the first that is not proven."""
        unproven = [place for place in range(first, last) if not self.goals[place]["proven"]]
        values = [goal["value"] or 0 for goal in self.goals[first:last]]
        low, high = (reached(self.problem, value) for value in (min(values), max(values)))
        outcome = f"{measure(self.problem)} {low}" + f" to {high}" * (low != high)
        if self.was_searched and unproven:
            gap = self.objective(unproven[0]).text
            outcome += f"; {last - first - len(unproven):,} of them are proven. The first that is not is {gap}"
        elif self.was_searched:
            outcome += "; each is proven the best after those before it"
        agents = counted(len(self.problem.counted), self.problem.instance.agent_noun)
        return GoalLine(counted(last - first, "tier"), f"{agents} in order of priority", outcome, not unproven)

    def _proof(self, place: int, best: str, limit: str) -> str:
        """A proof or a bound speaks only of allocations that lose nothing on the earlier goals."""
        if not self.was_searched:
            return ""
        if self.goals[place]["proven"]:
            return f", proven the {best}" + " that the goals above allow" * bool(place)
        return f", not proven the {best}" + (f"; {'given the goals above, ' * bool(place)}{limit}" if limit else "")
