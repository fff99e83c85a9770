"""Egalitarian welfare (ESW), or cost (ESC)."""

from attrs import frozen

from quantalloc import FloatArray, Objective, Problem
from quantalloc.engines.linear import Goal, Model


@frozen
class Egalitarian(Objective):
    """Make the worst-off agent as well off as possible."""

    name = "egalitarian"

    def score(self, values: FloatArray) -> float:
        return float(values.min())

    def rows(self, problem: Problem, model: Model) -> list[Goal]:
        return [Goal(model.minimum(model.values(problem)), self.score, bound=float, worst=1)]

    def floor_rows(self, problem: Problem, model: Model, least: float) -> None:
        model.require_values(problem, least)

    def describe(self, problem: Problem) -> str:
        return f"the {'cost' if problem.chores else 'value'} of the worst-off {problem.instance.agent_noun}"
