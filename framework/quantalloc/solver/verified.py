"""An allocation that the core has checked and scored."""

from itertools import islice
from typing import Any, Self

import numpy as np
from attrs import frozen

from quantalloc.errors import PluginError
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import ROUNDING_ERROR, goal_scores, scores_in_units

_MOST_VIOLATIONS_NAMED = 3


@frozen(eq=False)
class Verified:
    """An allocation that keeps every constraint, with its value as the core worked it out."""

    allocation: Allocation
    agent_values: FloatArray
    """Of the agents who count in the objective."""
    score: Any
    value: float
    found_by: str
    goal_scores: tuple[Any, ...]
    """What decides between two allocations, before the changes and the total."""

    @classmethod
    def checked(cls, problem: Problem, allocation: Allocation, step: str) -> Self:
        """Raises PluginError, which blames the step, unless it is a valid allocation."""
        if not isinstance(allocation, Allocation):
            raise PluginError(f"algorithm {step} returned {type(allocation).__name__}, not an Allocation")
        if violations := list(islice(problem.violations(allocation), _MOST_VIOLATIONS_NAMED)):
            raise PluginError(f"algorithm {step} returned an invalid allocation: {'; '.join(violations)}")
        return cls.of(problem, allocation, step)

    @classmethod
    def of(cls, problem: Problem, allocation: Allocation, step: str) -> Self:
        """For an allocation that is known to be valid."""
        values = problem.agent_values(allocation)
        if not np.isfinite(values).all():
            raise PluginError(f"valuation {problem.valuation.name} gave a value that is not a finite number")
        scores, counted = tuple(goal_scores(problem, allocation, values)), values[problem.counted]
        is_plain = len(scores) == 1 and not (problem.tiers or scores_in_units(problem))
        score = scores[0] if is_plain else problem.objective.score(counted)
        return cls(allocation, counted, score, problem.objective.value(counted), step, scores)

    @property
    def rounding(self) -> float:
        """The rounding error that `value` may have, since each agent's value is a float before they are added."""
        return ROUNDING_ERROR * float(np.abs(self.agent_values).sum())

    def refutes(self, optimum: Self) -> bool:
        """Whether it beats a claimed optimum by more than rounding. At equal values, the scores decide."""
        noise = 0 < self.value - optimum.value <= max(self.rounding, optimum.rounding)
        return self.goal_scores > optimum.goal_scores and self.score > optimum.score and not noise
