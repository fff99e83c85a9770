"""Variables and rows, as they are gathered for a solver."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quantalloc.model.arrays import BoolArray, FloatArray
from quantalloc.model.deadline import seconds_left
from quantalloc.model.linear.expression import Linear, Rows

# HiGHS needs some 400 bytes for each term.
MOST_TERMS = 4_000_000
# A solver can tell two values of an expression apart if they differ by this share of its largest term.
_FINEST_STEP = 1e-5


class ModelError(Exception):
    """The model cannot be built: it is too large, or a part of the problem has no rows."""


class Program:
    """A mixed-integer linear program, less its objective. Every variable has finite bounds.

    Adding rows raises TimeoutError after the deadline, which is on the clock of `time.monotonic`.
    """

    def __init__(self, deadline: float = math.inf) -> None:
        self.deadline = deadline
        self.lower: FloatArray = np.zeros(0)
        self.upper: FloatArray = np.zeros(0)
        self.integral: BoolArray = np.zeros(0, np.bool_)
        self.rows: list[Rows] = []
        self._terms = 0
        self._room: dict[str, NDArray[Any]] = {}

    def variables(self, count: int, low: ArrayLike, high: ArrayLike, step: Fraction | None = None) -> Linear:
        """New continuous variables. A `step` promises that what they stand for is always a whole multiple of it."""
        return self._add(count, low, high, False, step)

    def integers(self, count: int, low: ArrayLike = 0, high: ArrayLike = 1, where: ArrayLike = True) -> Linear:
        """New whole-number variables, by default 0 or 1. The solver keeps them whole only `where` it must."""
        return self._add(count, low, high, where, Fraction(1))

    def require(self, rows: Rows, when: Linear | None = None) -> None:
        """Add rows such as `x <= 3`. With `when`, whose entries are 0 or 1, each holds only where that is 1."""
        if not isinstance(rows, Rows):
            raise TypeError(f"require takes a comparison of expressions, not {type(rows).__name__}")
        if not seconds_left(self.deadline):
            raise TimeoutError
        if when is not None:
            for surplus in (rows.surplus, -rows.surplus)[: 1 + rows.equal]:
                self.require(surplus >= (1 - when) * np.minimum(self.span(surplus)[0], 0))
            return
        self._terms += len(rows.surplus.weights)
        if self._terms > MOST_TERMS:
            raise ModelError(f"its linear model would have over {MOST_TERMS:,} terms")
        self.rows.append(rows)

    def span(self, expression: Linear) -> tuple[FloatArray, FloatArray]:
        """The least and the most that each entry can be, from the variables' bounds alone."""
        ends = expression.weights * np.array([self.lower[expression.columns], self.upper[expression.columns]])
        low, high = (np.bincount(expression.places, end, len(expression)) for end in (ends.min(0), ends.max(0)))
        return expression.constant + low, expression.constant + high

    def visible_step(self, expression: Linear) -> float:
        """The expression's step if a solver can tell such a difference, or else 0."""
        sizes = np.maximum(np.abs(self.lower), np.abs(self.upper))[expression.columns] * np.abs(expression.weights)
        step = 1.0 if expression.step == 0 else float(expression.step or 0)
        return step if step >= _FINEST_STEP * sizes.max(initial=0) else 0.0

    def named(self, expression: Linear) -> Linear:
        """A variable equal to each entry, so that a long expression can stand in many rows at no cost."""
        variables = self.variables(len(expression), *self.span(expression), expression.step)
        self.require(variables == expression)
        return variables

    def minimum(self, expression: Linear) -> Linear:
        """A variable that can rise to the least entry, and no higher."""
        low, high = self.span(expression)
        least = self.variables(1, low.min(), high.min(), expression.step)
        self.require(least <= expression)
        return least

    def shortfall(self, expression: Linear) -> Linear:
        """For each entry, a variable that can fall to how far the entry is below 0, and no lower."""
        short = self.variables(len(expression), 0, np.maximum(-self.span(expression)[0], 0), expression.step)
        self.require(expression + short >= 0)
        return short

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Forget the variables and rows that are added within the block."""
        # The spare room is left behind, so that no later variable overwrites one from the block.
        before = {name: copy(held) if isinstance(held, list | dict) else held for name, held in vars(self).items()}
        try:
            yield
        finally:
            self.__dict__ = before | {"_room": {}}

    def _add(self, count: int, low: ArrayLike, high: ArrayLike, integral: ArrayLike, step: Fraction | None) -> Linear:
        lower, upper = (np.broadcast_to(np.asarray(end, dtype=np.float64), count) for end in (low, high))
        if not (np.isfinite(lower).all() and np.isfinite(upper).all()):
            raise ValueError("a variable needs finite bounds")
        variables = Linear.on(len(self.lower) + np.arange(count), None if step is None else Fraction(str(step)))
        self.lower, self.upper = self._extended("lower", lower), self._extended("upper", upper)
        self.integral = self._extended("integral", np.full(count, integral, np.bool_))
        return variables

    def _extended(self, name: str, more: NDArray[Any]) -> NDArray[Any]:
        """An attribute with more entries. It keeps spare room, since a rule may add variables thousands of times."""
        known: NDArray[Any] = getattr(self, name)
        size, room = len(known) + len(more), self._room.get(name)
        if room is None or known.base is not room or size > len(room):
            room = self._room[name] = np.concatenate([known, np.zeros(len(more) + size // 2, known.dtype)])
        room[len(known) : size] = more
        return room[:size]
