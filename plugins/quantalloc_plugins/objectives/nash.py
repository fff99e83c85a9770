"""Nash welfare."""

import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

import numpy as np
from attrs import frozen

from quantalloc import FloatArray, InputError, Objective, Problem
from quantalloc.engines.linear import Goal, Model
from quantalloc.wording import number, plural
from quantalloc_plugins.objectives.nash_rows import Logarithms, positive


@frozen
class Nash(Objective):
    """Give as many agents as possible a value above 0, then make the product of those values highest."""

    name = "nash"

    def score(self, values: FloatArray) -> tuple[int, Fraction]:
        ratios = [Decimal(repr(value)).as_integer_ratio() for value in values[values > 0].tolist()]
        return len(ratios), Fraction(math.prod(top for top, _ in ratios), math.prod(low for _, low in ratios))

    def value(self, values: FloatArray) -> float:
        """The geometric mean over all agents."""
        if values.min() <= 0:
            return 0.0
        # Taken from the exact product, so that equal scores report equal values.
        product = self.score(values)[1]
        exponent = product.numerator.bit_length() - product.denominator.bit_length()
        whole, rest = divmod(exponent, len(values))
        mantissa = float(product / Fraction(2) ** exponent)
        mean = math.ldexp(2 ** ((rest + math.log2(mantissa)) / len(values)), whole)
        short = float(f"{mean:.12g}")
        return short if Fraction(repr(short)) ** len(values) == product else mean

    def rows(self, problem: Problem, model: Model) -> Iterator[Goal]:
        """First the number of agents above 0, then the sum of their logarithms."""
        above = positive(problem, model)
        yield Goal(above.sum(), np.count_nonzero, lambda most: 0.0 if most < problem.n else math.inf, anonymous=True)
        logarithms = Logarithms(problem, model, above)
        yield Goal(logarithms.total, logarithms.measure, logarithms.mean, anonymous=True, refine=logarithms.refine)

    def floor_rows(self, problem: Problem, model: Model, least: float) -> None:
        if least > 0:
            above = positive(problem, model)
            model.require(above >= 1)
            logarithms = Logarithms(problem, model, above)
            model.require(logarithms.total >= logarithms.measure(np.full(problem.n, least)))

    def check(self, problem: Problem) -> None:
        if problem.chores:
            raise InputError("--objective nash is not defined for chores; use leximin or egalitarian")
        negative = (problem.values < 0) & ~problem.instance.forbidden
        if negative.any():
            agent, item = np.unravel_index(negative.argmax(), negative.shape)
            raise InputError(
                f"--objective nash needs values of 0 or more, but {problem.agents[agent]} values "
                f"{problem.items[item]} at {number(problem.values[agent, item])}"
            )

    def describe(self, problem: Problem) -> str:
        return f"the geometric mean of the {plural(problem.instance.agent_noun)}' values"
