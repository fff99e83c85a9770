"""Nash welfare."""

import math
from collections.abc import Iterator
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from functools import reduce

import numpy as np
from attrs import frozen

from quantalloc import Advice, FloatArray, InputError, Objective, Problem, Product
from quantalloc.engines.linear import Goal, Model
from quantalloc.wording import number, plural
from quantalloc_plugins.objectives.nash_rows import Logarithms, positive

_EXACT, _ROUNDED = (Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX) for digits in (MAX_PREC, 34))
_FEW_FACTORS = 16


def _product(factors: list[Decimal]) -> Decimal:
    """By halves, since one factor at a time takes seconds for many thousands of agents."""
    if len(factors) <= _FEW_FACTORS:
        return reduce(_EXACT.multiply, factors, Decimal(1))
    return _EXACT.multiply(_product(factors[::2]), _product(factors[1::2]))


@frozen
class Nash(Objective):
    """Give as many agents as possible a value above 0, then make the product of those values highest."""

    name = "nash"
    quantalloc_caption = "Something in between", "The best product of their values, which favours evenness."

    def score(self, values: FloatArray) -> tuple[int, Decimal]:
        factors = [Decimal(repr(value)) for value in values[values > 0].tolist()]
        return len(factors), _product(factors)

    def value(self, values: FloatArray) -> float:
        """The geometric mean over all agents."""
        if values.min() <= 0:
            return 0.0
        # Taken from the exact product, so that equal scores report equal values.
        product = _ROUNDED.plus(self.score(values)[1])
        return float(_ROUNDED.power(product, _ROUNDED.divide(1, len(values))))

    def declares(self, problem: Problem) -> Product:
        return Product()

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
        chosen = Advice("objective", self.name)
        if problem.chores:
            raise InputError(chosen + " is not defined for chores; use leximin or egalitarian", option="objective")
        negative = problem.value_table.map(lambda values: values < 0) & ~problem.instance.forbidden_table
        if negative.any():
            agent, item = negative.first()
            raise InputError(
                chosen + f" needs values of 0 or more, but {problem.agents[agent]} values "
                f"{problem.items[item]} at {number(float(problem.value_table.at(agent, item)))}"
            )

    def describe(self, problem: Problem) -> str:
        return f"the geometric mean of the {plural(problem.instance.agent_noun)}' values"
