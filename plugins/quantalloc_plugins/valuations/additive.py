"""The classical valuation, which quantiles are compared with."""

from attrs import frozen

from quantalloc import IntArray, ItemSum, Problem, Valuation, exact_sum


@frozen
class Additive(Valuation):
    """A bundle is worth the sum of its items."""

    name = "additive"
    quantalloc_caption = "By all its {items} together", "The numbers are added up."
    ignores_positions = True

    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        return exact_sum(problem.value_table.at(agent, bundle))

    def declares(self, problem: Problem) -> ItemSum:
        return ItemSum()

    def describe(self, problem: Problem) -> str:
        return "a bundle is judged by its sum"
