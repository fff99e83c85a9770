"""A program as arrays on which a floating-point solver errs only on the side of admitting too much.

Rows of small whole numbers pass unchanged. The others are scaled to a common size and loosened by more than
the solver's tolerance, and terms too small for it are dropped in the row's favour.
"""

from typing import Any

import numpy as np
from attrs import frozen

from quantalloc.model.arrays import FloatArray, IntArray
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.program import Program

_LARGEST_WHOLE = 1e5
_LARGEST_VARIABLE = 1024.0
_ROW_SIZE = 32.0
_LOOSENING = 1e-5
_SMALLEST_WEIGHT = 1e-5
_COST_SIZE = 1024.0


@frozen(eq=False)
class Conditioned:
    """The solver's arrays, and the way back from its numbers."""

    arrays: dict[str, Any]
    units: FloatArray
    """What one unit of each of the solver's variables stands for."""
    cost_unit: float
    offset: float

    def limit(self, least_cost: float) -> float:
        """A safe upper limit on the goal, from the solver's lower limit on its cost."""
        margin = 1e-6 * _COST_SIZE + 1e-7 * abs(least_cost) + 1e-7 * np.count_nonzero(self.arrays["costs"])
        return float(self.offset + 1e-13 * abs(self.offset) + (margin - least_cost) * self.cost_unit)


def condition(program: Program, goal: Linear) -> Conditioned:
    sizes = np.maximum(np.abs(program.lower), np.abs(program.upper))
    scalable = ~program.integral & (sizes > 0)
    units = np.where(scalable, _power_of_two(sizes / np.clip(sizes, 1, _LARGEST_VARIABLE)), 1.0)
    lower, upper = program.lower / units, program.upper / units
    # Bounds that were summed in floats may be a hair too tight.
    lower, upper = (
        np.where(scalable & (end != np.rint(end)), end + side * _LOOSENING, end)
        for end, side in ((lower, -1), (upper, 1))
    )
    costs = -np.bincount(goal.columns, goal.weights, len(units)) * units
    fixed = lower == upper
    offset = float(goal.constant[0] - costs[fixed] @ lower[fixed])
    costs[fixed] = 0
    largest = np.abs(costs).max(initial=0)
    cost_unit = float(_power_of_two(largest) / _COST_SIZE) if largest else 0.0
    arrays = {"lower": lower, "upper": upper, "integral": program.integral.astype(np.int32)}
    arrays |= {"costs": costs / (cost_unit or 1), **_rows(program, units, lower, upper)}
    return Conditioned(arrays, units, cost_unit, offset)


def _rows(program: Program, units: FloatArray, lower: FloatArray, upper: FloatArray) -> dict[str, Any]:
    places, columns, weights = terms(program)
    weights = weights * units[columns]
    floor = -np.concatenate([np.zeros(0), *(rows.surplus.constant for rows in program.rows)])
    count = len(floor)
    equal = np.repeat([rows.equal for rows in program.rows], [len(rows.surplus) for rows in program.rows])

    largest = np.zeros(count)
    np.maximum.at(largest, places, np.abs(weights))
    whole = (np.bincount(places, weights != np.rint(weights), count) == 0) & (floor == np.rint(floor))
    whole &= largest <= _LARGEST_WHOLE
    scale = np.where(whole, 1.0, _ROW_SIZE / _power_of_two(largest))
    weights, floor = weights * scale[places], floor * scale
    room = np.where(whole, 0.0, _LOOSENING + 1e-12 * np.abs(floor))
    tiny = np.abs(weights) < _SMALLEST_WEIGHT
    reach = np.maximum(np.abs(lower), np.abs(upper))[columns[tiny]]
    room += np.bincount(places[tiny], np.abs(weights[tiny]) * reach, count)
    # HiGHS reads 1e20 as infinite, and no row's terms come near 1e15.
    floor = np.clip(floor, -1e15, 1e15)
    return {
        "row_lower": floor - room,
        "row_upper": np.where(equal, floor + room, np.inf),
        "starts": np.searchsorted(places[~tiny], np.arange(count + 1)).astype(np.int32),
        "columns": columns[~tiny].astype(np.int32),
        "weights": weights[~tiny],
    }


def terms(program: Program) -> tuple[IntArray, IntArray, FloatArray]:
    """Row, column and weight of each term, in that order, with repeated variables added up."""
    blocks = [Linear.of([]), *(rows.surplus for rows in program.rows)]
    width = max(1, len(program.lower))
    tops = np.cumsum([0, *map(len, blocks)])
    cells = np.concatenate(
        [(top + block.places) * width + block.columns for top, block in zip(tops, blocks, strict=False)]
    )
    order = np.argsort(cells, kind="stable")
    cells, weights = cells[order], np.concatenate([block.weights for block in blocks])[order]
    first = np.flatnonzero(np.diff(cells, prepend=-1))
    places, columns = np.divmod(cells[first], width)
    return places, columns, np.add.reduceat(weights, first)


def _power_of_two(sizes: Any) -> FloatArray:
    """The greatest power of two at or below each size. Scaling by it loses no bit."""
    powers: FloatArray = np.ldexp(0.5, np.frexp(sizes)[1])
    return powers
