"""Vectors of linear expressions, with the arithmetic of NumPy arrays."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from quantalloc.model.arrays import FloatArray, IntArray, decimal_scale

Operand: TypeAlias = "Linear | ArrayLike"


@frozen(eq=False, repr=False)
class Linear:
    """A vector of linear expressions. Add, subtract, scale, index and compare it like a NumPy array.

    Entry `places[k]` has the term `weights[k]` times variable `columns[k]`.
    """

    places: IntArray
    columns: IntArray
    weights: FloatArray
    constant: FloatArray
    step: Fraction | None
    """Each entry is a whole multiple of this, if that is known."""

    # Makes NumPy hand `array * linear` over to this class.
    __array_ufunc__ = None

    @classmethod
    def of(cls, operand: Operand) -> Linear:
        """Numbers as constant expressions."""
        if isinstance(operand, Linear):
            return operand
        constant, none = _numbers(operand), np.zeros(0, np.int64)
        return cls(none, none, np.zeros(0), constant, _step_of(constant))

    @classmethod
    def on(cls, columns: IntArray, step: Fraction | None = Fraction(1)) -> Linear:
        """The variables with these numbers."""
        return cls(np.arange(len(columns)), columns, np.ones(len(columns)), np.zeros(len(columns)), step)

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, index: Any) -> Linear:
        wanted = np.atleast_1d(np.arange(len(self))[index])
        counts = np.bincount(self.places, minlength=len(self))
        sizes = counts[wanted]
        shifts = (np.cumsum(counts) - counts)[wanted] - (np.cumsum(sizes) - sizes)
        terms = np.argsort(self.places, kind="stable")[np.repeat(shifts, sizes) + np.arange(sizes.sum())]
        places = np.repeat(np.arange(len(wanted)), sizes)
        return Linear(places, self.columns[terms], self.weights[terms], self.constant[wanted], self.step)

    def sum_by(self, groups: ArrayLike, count: int) -> Linear:
        """`count` sums, where entry k goes into the sum `groups[k]`."""
        into = np.asarray(groups, dtype=np.int64)
        constant = np.bincount(into, self.constant, count).astype(np.float64)
        return evolve(self, places=into[self.places], constant=constant)

    def sum(self) -> Linear:
        return self.sum_by(np.zeros(len(self), np.int64), 1)

    def at(self, solution: FloatArray) -> FloatArray:
        """The entries' values, given each variable's."""
        return self.constant + np.bincount(self.places, self.weights * solution[self.columns], len(self))

    def __add__(self, operand: Operand) -> Linear:
        other = Linear.of(operand)
        left, right = self._spread(len(other)), other._spread(len(self))
        return Linear(
            np.concatenate([left.places, right.places]),
            np.concatenate([left.columns, right.columns]),
            np.concatenate([left.weights, right.weights]),
            left.constant + right.constant,
            _common_step(left.step, right.step),
        )

    def __mul__(self, factor: ArrayLike) -> Linear:
        if isinstance(factor, Linear):
            raise TypeError("a product of variables is not linear; use model.require(rows, when=...)")
        given = _numbers(factor)
        spread, unit = self._spread(len(given)), _step_of(given)
        factors = np.broadcast_to(given, len(spread))
        weights = spread.weights * factors[spread.places]
        kept = weights != 0
        step = None if unit is None or self.step is None else unit * self.step
        return Linear(spread.places[kept], spread.columns[kept], weights[kept], spread.constant * factors, step)

    def __truediv__(self, divisor: ArrayLike) -> Linear:
        return evolve(self * (1 / _numbers(divisor)), step=None)

    def __neg__(self) -> Linear:
        return evolve(self, weights=-self.weights, constant=-self.constant)

    def __sub__(self, operand: Operand) -> Linear:
        return self + -Linear.of(operand)

    def __rsub__(self, operand: Operand) -> Linear:
        return -self + operand

    __radd__ = __add__
    __rmul__ = __mul__

    def __ge__(self, operand: Operand) -> Rows:
        return Rows(self - operand)

    def __le__(self, operand: Operand) -> Rows:
        return Rows(-self + operand)

    def __eq__(self, operand: Operand) -> Rows:  # type: ignore[override]
        return Rows(self - operand, equal=True)

    def __repr__(self) -> str:
        return f"<Linear of {len(self)} entries and {len(self.weights)} terms>"

    def _spread(self, length: int) -> Linear:
        return self[np.zeros(length, np.int64)] if len(self) == 1 != length else self


@frozen(eq=False)
class Rows:
    """What a comparison of expressions gives: each entry of `surplus` is at least 0, or exactly 0."""

    surplus: Linear
    equal: bool = False

    def __bool__(self) -> bool:
        raise TypeError("rows are neither true nor false; give each comparison to model.require on its own")


def _numbers(numbers: ArrayLike) -> FloatArray:
    array = np.atleast_1d(np.asarray(numbers, dtype=np.float64))
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError("an expression combines only with a finite number, or a vector of them")
    return array


def _step_of(numbers: FloatArray) -> Fraction | None:
    if (scale := decimal_scale(numbers)) is None:
        return None
    return Fraction(int(np.gcd.reduce(np.rint(np.abs(numbers) * scale).astype(np.int64))), int(scale))


def _common_step(one: Fraction | None, other: Fraction | None) -> Fraction | None:
    if one is None or other is None:
        return None
    return Fraction(math.gcd(one.numerator, other.numerator), math.lcm(one.denominator, other.denominator))
