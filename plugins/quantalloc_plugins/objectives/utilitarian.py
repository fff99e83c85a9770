"""Utilitarian welfare (USW), or cost (USC)."""

from attrs import frozen

from quantalloc import FloatArray, Objective, Problem, WeightedSum, exact_sum
from quantalloc.wording import plural


@frozen
class Utilitarian(Objective):
    """Make the sum of the agents' values as high as possible."""

    name = "utilitarian"
    quantalloc_caption = "Do the best for the {agents} overall", "The best sum of their values. A few may fare badly."

    def score(self, values: FloatArray) -> float:
        return exact_sum(values)

    def declares(self, problem: Problem) -> WeightedSum:
        return WeightedSum()

    def describe(self, problem: Problem) -> str:
        return f"the sum of the {plural(problem.instance.agent_noun)}' {'costs' if problem.chores else 'values'}"
