"""What the heuristics know about the declared objectives, and how they keep a float bound valid."""

import math
from typing import Any

import numpy as np

from quantalloc import FloatArray, Problem, WeightedSum
from quantalloc_plugins.forms import (
    Welfare,
    is_nash,
    is_worst_first,
    welfare,
)
from quantalloc_plugins.margins import ROUNDING, SAFETY_MARGIN

UNWEIGHTED = (Welfare.EGALITARIAN, Welfare.UTILITARIAN, Welfare.LEXIMIN, Welfare.NASH)

# Under Nash welfare, a value of 0 counts as this many times less than the lowest positive one.
_ZERO_RATIO = 30
_SAMPLE_SIZE = 20_000


def has_formulas(problem: Problem) -> bool:
    """Whether the valuation and the objective both declare a form that the fast moves can work out."""
    return problem.valuation_form is not None and welfare(problem) in UNWEIGHTED


def comparison_key(problem: Problem, values: FloatArray) -> Any:
    """A quick key that orders values as the objective does, up to rounding, and tells more of them apart."""
    if is_worst_first(problem):
        return np.sort(values).tolist()
    if is_nash(problem):
        return np.count_nonzero(values > 0), math.fsum(np.log(values[values > 0]).tolist())
    if welfare(problem) is Welfare.UTILITARIAN:
        return math.fsum(values.tolist())
    return problem.objective.score(values), np.sort(values).tolist()


def rounded_bound(problem: Problem, bound: float) -> float:
    """A bound on the objective that was worked out in floats, made safe."""
    if is_nash(problem):
        return bound * (1 + SAFETY_MARGIN)
    weights = agent_weights(problem)
    # Under fractional weights, the values' own decimals no longer say which sums can occur.
    return with_margin(bound, problem.scale if (weights == np.rint(weights)).all() else None)


def with_margin(bound: float, scale: float | None, size: float = 0) -> float:
    """Up by a margin for float errors in terms of this size, and then down to the next multiple of 1 / scale."""
    bound += (abs(bound) + size) * ROUNDING
    return math.floor(bound * scale) / scale if scale is not None and abs(bound * scale) < 2**52 else bound


def agent_weights(problem: Problem) -> FloatArray:
    """The weights of a weighted sum, and otherwise 1 for everyone."""
    form = problem.objective_form
    return form.weights if isinstance(form, WeightedSum) and form.weights is not None else np.ones(problem.n)


def mean_deviation(numbers: FloatArray) -> float:
    """A scale for differences among the numbers, which is never 0."""
    return float(np.abs(numbers - numbers.mean()).mean() if numbers.size and np.ptp(numbers) else 1)


class Utility:
    """Turns agents' values into terms whose sum is utilitarian welfare, or the logarithm of Nash welfare.

    The terms are of moderate size, whatever the values are.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        values, allowed = problem.value_table, problem.limits.allowed_table
        self.largest_value = largest = max(0.0, values.max(allowed), -values.min(allowed))
        # A power of two, so that dividing by it loses nothing.
        self._unit = math.ldexp(0.5, math.frexp(largest)[1])
        self._least = 0.0
        if is_nash(problem):
            # The logarithm of 0 is replaced by that of a value far below all others. That only raises bounds.
            lowest = min(self._unit, values.min(allowed & values.map(lambda value: value > 0)))
            self._least = max(lowest / self._unit / _ZERO_RATIO, math.ulp(0))
        cells = np.random.default_rng(0).integers(values.size, size=min(20 * values.size, _SAMPLE_SIZE))
        self.sample = values.take(cells[allowed.take(cells)])
        """Some allowed values, the same on every run."""
        self.spread = mean_deviation(self(self.sample))
        """How far apart the terms of single items typically are, which sets the scale of every step."""

    def __call__(self, values: FloatArray) -> FloatArray:
        return np.log(np.maximum(values / self._unit, self._least)) if self._least else values / self._unit

    def welfare_bound(self, total: float) -> float:
        """The bound on the objective that a bound on the sum of the terms gives."""
        # No value is above two units, so neither is their geometric mean.
        bound = math.exp(min(total / self._problem.n, 1)) if self._least else total
        return rounded_bound(self._problem, bound * self._unit)
