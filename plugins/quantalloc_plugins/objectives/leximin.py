"""The leximin order."""

import numpy as np
from attrs import frozen

from quantalloc import FloatArray, Objective, Problem


@frozen
class Leximin(Objective):
    """Help the worst-off agent first, then the second worst, and so on."""

    name = "leximin"

    def score(self, values: FloatArray) -> tuple[float, ...]:
        return tuple(np.sort(values).tolist())

    def describe(self, problem: Problem) -> str:
        measure = "cost" if problem.chores else "value"
        return f"the {measure} of the worst-off {problem.instance.agent_noun}, then of the next, and so on"
