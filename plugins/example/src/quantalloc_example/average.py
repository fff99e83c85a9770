"""A valuation needs one method."""

from quantalloc import IntArray, Problem, Valuation, exact_sum


class Average(Valuation):
    """A bundle is worth the mean of its items, and an empty one 0."""

    name = "average"
    ignores_positions = True

    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        return exact_sum(problem.values[agent, bundle]) / max(1, len(bundle))

    def describe(self, problem: Problem) -> str:
        return "a bundle is judged by its mean"
