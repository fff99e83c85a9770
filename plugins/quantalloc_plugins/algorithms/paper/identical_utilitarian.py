"""Utilitarian welfare for identical agents, which the paper solves for binary values only (Proposition 5).

Solves unconstrained utilitarian welfare of goods exactly, at any quantile. With the items sorted downwards, agent j
takes the next pⱼ ≥ 1 and gets the value at position Pⱼ = p₁ + … + pⱼ. The rest fit if Pₙ + Σ cap(pⱼ) ≥ m. Dynamic
programming over (j, Pⱼ, waste so far) finds the best sizes.

With τ/(1−τ) = a/d, cap(p) = (ap − 1 − waste)/d, where the waste is from 0 to d − 1. The total waste modulo d
follows from j and Pⱼ, so the table stores only its quotient, which is less than n. Only record sizes (see
residues.py) are tried. The table has O(n² min(m, nd)) cells, and each takes O(min(m, d)) steps.

>>> import quantalloc
>>> options = {"objective": "utilitarian", "constraint": "unconstrained", "algorithm": "identical-utilitarian"}
>>> result = quantalloc.solve([[9, 8, 7, 6, 0, 0]] * 2, quantile="2/5", **options)
>>> result.allocation, result.value
({'0': ['0', '1', '4'], '1': ['2', '3', '5']}, 14)
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from attrs import field, frozen
from attrs.validators import ge
from numpy.typing import NDArray

from quantalloc import (
    Advice,
    Algorithm,
    Allocation,
    Decline,
    FloatArray,
    Guarantee,
    Outcome,
    Problem,
    Search,
    exact_sum,
)
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_identical, unless_unconstrained
from quantalloc_plugins.algorithms.paper import estimates
from quantalloc_plugins.algorithms.paper.offsetting import offset
from quantalloc_plugins.algorithms.paper.residues import record_sizes
from quantalloc_plugins.forms import Welfare, need, quantiles, slack

# The table holds sums from −2 to 1 times the largest welfare, which must all fit in 64 bits.
_SAFE_IN_INT64 = 2**61


@frozen
class IdenticalUtilitarian(Algorithm):
    """Exact for unconstrained utilitarian welfare of goods, if all agents have the same values and quantile."""

    name = "identical-utilitarian"

    limit: int = field(
        default=500_000_000, validator=ge(1), metadata={"help": "the most cells in its table, at a byte or two each"}
    )

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        if decline := outside_setting(problem, (Welfare.UTILITARIAN,), unless_unconstrained, unless_identical):
            return decline
        table = problem.derived(_table)
        layers = list(table.layers()) if table else []
        if (cells := sum(layer.rows * layer.columns for layer in layers)) > self.limit:
            return Decline(
                f"its table would have {cells:,} cells, over its limit of {self.limit:,}; use a quantile with a "
                "smaller denominator or " + Advice(algorithm="auto") + f", or raise {self.name}:limit=N"
            )
        steps = sum(math.prod(layer) for layer in layers)
        seconds = estimates.DYNAMIC_PROGRAMME_LAYER * len(layers) + estimates.DYNAMIC_PROGRAMME_STEP * steps
        return Guarantee(1, seconds=seconds)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        n, m = problem.n, problem.m
        descending = np.argsort(-problem.values[0], kind="stable")
        worth = problem.values[0, descending]
        table = problem.derived(_table)
        best = table.best_sizes(worth, search) if table else [1] * (min(n, m) - 1)
        sizes = [1] * (n - 1) if best is None else best
        owners = np.full(m, len(sizes))
        if table:
            owners[descending[table.last_position(sizes) :]] = -1
        owners[descending[: sum(sizes)]] = np.repeat(np.arange(len(sizes)), sizes)
        allocation = offset(problem, owners) if table else Allocation.from_owners(n, owners)
        return Outcome(allocation, bound=exact_sum(worth[:n]), cut_short=best is None)


class _Layer(NamedTuple):
    """The states after j agents. The row is Pⱼ − j, and the column is their total waste divided by d, rounded down."""

    rows: int
    columns: int
    choices: int
    """How many of the record sizes agent j may take."""


@frozen
class _Table:
    """The dynamic programme for n agents and m items, at τ/(1−τ) = a/d."""

    n: int
    m: int
    a: int
    d: int
    spare: int
    """The most that Pⱼ − j need ever be, before the last agent."""
    extras: list[int]
    """The record sizes, less one."""

    def waste(self, size: Any, agents: int = 1) -> Any:
        """The total waste modulo d, for so many agents that hold `size` good items between them."""
        return (self.a * size - agents) % self.d

    def last_position(self, sizes: list[int]) -> int:
        return int(self._last_position(sum(sizes), sum(map(self.waste, sizes))))

    def _last_position(self, position: Any, waste: Any) -> Any:
        """The least Pₙ at which the rest fit, given Pₙ₋₁ and the others' waste."""
        return np.maximum(position + 1, -(-(self.m * self.d + self.n + waste) // (self.a + self.d)))

    def layers(self) -> Iterator[_Layer]:
        """One for each agent but the last. The sizes may as well ascend, which keeps the early layers small."""
        rows = 1
        for j in range(1, self.n):
            choices = bisect_right(self.extras, self.spare // (self.n - j))
            rows = min(rows + self.extras[choices - 1], 1 + self.spare * j // (self.n - 1))
            yield _Layer(rows, 1 + j * self.waste(1) // self.d, choices)

    def best_sizes(self, worth: FloatArray, search: Search) -> list[int] | None:
        """The sizes of all agents but the last, or None if time runs out."""
        whole = _whole_numbers(worth)
        impossible = -1 - 2 * whole[0] * self.n
        welfare = np.zeros((1, 1), whole.dtype)
        chosen = []
        for j, layer in enumerate(self.layers(), start=1):
            before = np.full((len(welfare), 1 + layer.columns), impossible, whole.dtype)
            before[:, 1 : 1 + welfare.shape[1]] = welfare
            remainder = self.waste(j - 1 + np.arange(len(before)), j - 1)[:, None]
            welfare = np.full((layer.rows, layer.columns), impossible, whole.dtype)
            chosen.append(np.zeros(welfare.shape, np.min_scalar_type(layer.choices)))
            for choice, extra in enumerate(self.extras[: layer.choices]):
                if search.expired():
                    return None
                into = slice(extra, extra + len(before))
                # Where the remainders add up to d or more, the state moves one column to the right.
                offered = np.where(remainder + self.waste(1 + extra) >= self.d, before[:, :-1], before[:, 1:])
                offered = offered[: len(welfare[into])]
                np.copyto(chosen[-1][into], choice, where=offered > welfare[into])
                np.maximum(welfare[into], offered, out=welfare[into])
            welfare += whole[j - 1 : j - 1 + layer.rows, None]

        # Add the last agent's value to each state, and trace the choices back from the best one.
        position = self.n - 1 + np.arange(len(welfare))[:, None]
        waste = self.waste(position, self.n - 1) + self.d * np.arange(welfare.shape[1])
        welfare += whole[np.minimum(self._last_position(position, waste), self.m) - 1]
        row, column = map(int, np.unravel_index(welfare.argmax(), welfare.shape))
        wasted, sizes = int(waste[row, column]), []
        for choices in reversed(chosen):
            sizes.append(size := 1 + self.extras[choices[row, wasted // self.d]])
            row, wasted = row - (size - 1), wasted - self.waste(size)
        return sizes[::-1]


def _table(problem: Problem) -> _Table | None:
    """None in the easy cases, where each agent but the last takes one item and the last takes the rest."""
    n, m = problem.n, problem.m
    quantile = _simplest_equivalent(quantiles(problem)[0], m)
    if m <= n or n == 1 or quantile in (0, 1):
        return None
    a, d = quantile.numerator, quantile.denominator - quantile.numerator
    # If the others take one item each, Pₙ is n + spare. Sizes that pass it would only lower every value.
    spare = need(quantile, m - n + 1) - 1
    return _Table(n, m, a, d, spare, record_sizes(a - 1, a, d, spare))


def _simplest_equivalent(quantile: Fraction, m: int) -> Fraction:
    """A quantile with a denominator of at most m that ranks alike in every bundle of up to m items.

    >>> _simplest_equivalent(Fraction("0.333333"), 1000)
    Fraction(1, 3)
    """
    if quantile.denominator <= m:
        return quantile
    return min(Fraction(slack(quantile, size) + 1, size) for size in range(1, m + 1))


def _whole_numbers(descending: FloatArray) -> NDArray[Any]:
    """The values in a common unit, so that sums compare exactly. Python's integers hold those too long for NumPy's."""
    ratios = [Decimal(repr(value)).as_integer_ratio() for value in descending.tolist()]
    unit = math.lcm(*{low for _, low in ratios})
    whole = [top * (unit // low) for top, low in ratios]
    return np.array(whole, np.int64 if whole[0] * len(whole) < _SAFE_IN_INT64 else object)
