"""Array types, and arithmetic that keeps decimals exact."""

import math
from decimal import Context, Decimal
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]

_WHOLE_LIMIT = 2.0**53
_WIDE = Context(prec=700)


def read_only(array: ArrayLike, dtype: type) -> NDArray[Any]:
    """A view that cannot be written to. The caller's own array stays writable."""
    view: NDArray[Any] = np.ascontiguousarray(array, dtype=dtype).view()
    view.flags.writeable = False
    return view


def union(*sets: IntArray) -> IntArray:
    """The sorted union. np.unique hashes integers, which is ten times slower here."""
    merged = np.sort(np.concatenate(sets))
    return merged.compress(np.diff(merged, prepend=-1) > 0)


def exact_sum(numbers: ArrayLike) -> float:
    """The sum of the numbers as they were typed, so that equal sums compare equal.

    >>> exact_sum([0.1, 0.2]) == 0.3
    True
    """
    array = np.asarray(numbers, dtype=np.float64)
    millionths = np.rint(array * 1e6)
    if np.abs(millionths).sum() < 1e15 and (millionths / 1e6 == array).all():
        return float(millionths.sum() / 1e6)
    return float(reduce(_WIDE.add, map(Decimal, map(repr, array.ravel().tolist())), Decimal(0)))


def decimal_scale(numbers: FloatArray) -> float | None:
    """The least power of ten that makes every number whole, or None if the results would not be exact.

    >>> decimal_scale(np.array([0.25, 3.0])), decimal_scale(np.array([1 / 3]))
    (100.0, None)
    """
    flat = numbers.reshape(-1)
    scale = 1.0
    largest = 0.0
    for start in range(0, flat.size, 1 << 16):
        chunk = flat[start : start + (1 << 16)]
        largest = max(largest, float(np.abs(chunk).max()))
        while not (np.rint(chunk * scale) / scale == chunk).all():
            scale *= 10
            if scale > 1e22:
                return None
        if largest * scale >= (_WHOLE_LIMIT if scale == 1 else 1e15):
            return None
    return scale


def plain(value: float) -> int | float:
    """A Python number for documents: whole numbers as integers."""
    value = float(value)
    return int(value) if math.isfinite(value) and value.is_integer() and abs(value) < _WHOLE_LIMIT else value
