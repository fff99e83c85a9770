"""Utilitarian welfare (USW), or cost (USC)."""

from attrs import frozen

from quantalloc import FloatArray, Objective, Problem, exact_sum
from quantalloc.engines.linear import Goal, Model
from quantalloc.wording import plural


@frozen
class Utilitarian(Objective):
    """Make the sum of the agents' values as high as possible."""

    name = "utilitarian"

    def score(self, values: FloatArray) -> float:
        return exact_sum(values)

    def rows(self, problem: Problem, model: Model) -> list[Goal]:
        return [Goal(model.values(problem).sum(), exact_sum, bound=float, anonymous=True)]

    def describe(self, problem: Problem) -> str:
        return f"the sum of the {plural(problem.instance.agent_noun)}' {'costs' if problem.chores else 'values'}"
