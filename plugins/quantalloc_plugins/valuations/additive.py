"""The classical valuation, which quantiles are compared with."""

from attrs import frozen

from quantalloc import IntArray, Problem, Valuation, exact_sum
from quantalloc.engines.linear import Linear, Model


def is_additive(problem: Problem) -> bool:
    """Whether the valuation is exactly this one. A subclass may value bundles in another way."""
    return type(problem.valuation) is Additive


@frozen
class Additive(Valuation):
    """A bundle is worth the sum of its items."""

    name = "additive"

    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        return exact_sum(problem.values[agent][bundle])

    def rows(self, problem: Problem, model: Model) -> Linear:
        return model.per_agent(problem.values)

    def describe(self, problem: Problem) -> str:
        return "a bundle is judged by its sum"
