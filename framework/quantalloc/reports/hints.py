"""What to try next, where the answer may not be what the user had in mind."""

from typing import NamedTuple

import numpy as np

from quantalloc.advice import Advice
from quantalloc.model.allocation import Allocation
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.reports.summary import measured
from quantalloc.solver.changes import comparable_values
from quantalloc.wording import counted, plural


class Hint(NamedTuple):
    """Something about the answer, what the user may want instead, and the setting that brings it."""

    fact: str
    aim: str
    advice: Advice

    @property
    def text(self) -> str:
        return f"{self.fact}; to {self.aim}, use " + self.advice


def hints(result: Result) -> list[Hint]:
    if result.indexed is None:
        return []
    return [hint for find in (_pile, _ties) if (hint := find(result.problem, result.indexed))]


def _pile(problem: Problem, allocation: Allocation) -> Hint | None:
    """One agent has most of the items."""
    loads, limits, instance = allocation.loads, problem.stated_limits, problem.instance
    fullest, even = int(loads.argmax()), -(-int(loads.sum()) // len(problem.counted))
    piled = 2 * loads[fullest] > np.count_nonzero(allocation.copies(problem.m)) and 2 * loads[fullest] >= 3 * even
    if not piled or limits.load_max[fullest] < problem.m or limits.load_min[fullest] > even:
        return None
    fact = (
        f"{instance.agent_noun} {problem.agents[fullest]} gets {loads[fullest]:,} of the "
        f"{counted(problem.m, instance.item_noun)}, because nothing limits a load"
    )
    return Hint(fact, "spread them", Advice(load=f"0-{even + (loads[fullest] > even + 1)}"))


def _ties(problem: Problem, allocation: Allocation) -> Hint | None:
    """The objective would not notice if the best off did better still."""
    values, noun = comparable_values(problem, allocation)[problem.counted], problem.instance.agent_noun
    raised = values.copy()
    raised[values.argmax()] += 1 + abs(values.max())
    most_compared = max(map(len, problem.ranked_tiers), default=len(values))
    if most_compared < 3 or problem.objective.score(raised) != problem.objective.score(values):
        return None
    fact = f"this objective sees no gain when only some {plural(noun)} do better"
    if not problem.tiers and (worst_off := int(np.count_nonzero(values == values.min()))) > 1:
        worst = measured(problem, problem.reported(float(values.min())))
        fact = f"{counted(worst_off, noun)} have {worst}, and this objective does not try to make them fewer"
    return Hint(fact, f"look after each {noun} in turn", Advice(objective="leximin"))
