"""Instances from values that are already in memory: mappings, lists and arrays."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantalloc.errors import InputError
from quantalloc.model.arrays import FloatArray
from quantalloc.model.instance import Instance, check_size
from quantalloc.tables.cells import BLANK, EXACT_INTEGERS, FORBIDDEN, Cells, checked
from quantalloc.tables.source import Source
from quantalloc.tables.text import quoted
from quantalloc.wording import counted


def make_instance(
    source: Source, agents: Iterable[object], items: Iterable[object], values: FloatArray, **more: Any
) -> Instance:
    """An instance from a reader's own array, in which BLANK and FORBIDDEN mark those cells."""
    forbidden = values == FORBIDDEN
    values[forbidden] = 0
    return Instance(agents=agents, items=items, values=values, forbidden=forbidden, place=source.place, **more)


def pair_place(source: Source, agent: object, item: object) -> str:
    return f"{source.place}, agent {quoted(str(agent))}, item {quoted(str(item))}"


def read_nested(source: Source, values: object) -> Instance:
    """From a mapping or list with a row for each agent, each a mapping or list. Lists are named by position."""
    if isinstance(values, np.ndarray) or (hasattr(values, "__array__") and not hasattr(values, "keys")):
        return read_array(source, np.asanyarray(values))
    agents, rows = _entries(values, source.place, "a table with a row for each agent")
    check_size(len(agents), 1, source.place)
    entries = [
        _entries(row, f"{source.place}, agent {quoted(str(agent))}", "a mapping or list of values")
        for agent, row in zip(agents, rows, strict=True)
    ]
    positions: dict[object, int] = {}
    previous: Sequence[object] = ()
    for agent, (keys, _) in zip(agents, entries, strict=True):
        if isinstance(keys, range) and isinstance(previous, range) and keys != previous:
            raise InputError(
                f"{source.place}, agent {quoted(str(agent))}: its row has {counted(len(keys), 'value')}, "
                f"but the one before has {len(previous)}"
            )
        if keys != previous:
            check_size(len(agents), len(keys), source.place)
            for key in keys:
                positions.setdefault(key, len(positions))
        previous = keys
    check_size(len(agents), len(positions), source.place)

    cells = Cells(source, lambda: (cell for _, row in entries for cell in row if isinstance(cell, str)), typed=False)
    table = np.full((len(agents), len(positions)), BLANK)
    previous, columns = (), np.arange(0)
    for index, (keys, row) in enumerate(entries):
        if keys != previous:
            previous, columns = keys, np.fromiter(map(positions.__getitem__, keys), np.int64, len(keys))
        table[index, columns] = cells.read(row, lambda at: pair_place(source, agents[index], keys[at]))  # noqa: B023
    cells.finish()
    return make_instance(source, agents, positions, table)


def _entries(thing: Any, place: str, expected: str) -> tuple[Sequence[object], Sequence[Any]]:
    if isinstance(thing, Mapping):
        return list(thing), list(thing.values())
    if hasattr(thing, "keys") and hasattr(thing, "tolist"):
        return list(thing.keys()), thing.tolist()
    if isinstance(thing, np.ndarray) and thing.ndim:
        thing = thing.tolist()
    if isinstance(thing, str | bytes) or not isinstance(thing, Sequence):
        raise InputError(f"{place}: expected {expected}, not {quoted(thing)}")
    return range(len(thing)), thing


def read_array(
    source: Source, array: NDArray[Any], names: tuple[Sequence[Any], Sequence[Any]] | None = None
) -> Instance:
    """From an array of agents by items. One of float64 is not copied, and NaN is a blank."""
    if array.ndim != 2:
        raise InputError(f"{source.place}: expected agents × items, not an array of shape {array.shape}")
    check_size(max(1, array.shape[0]), max(1, array.shape[1]), source.place)
    agents, items = names or (range(array.shape[0]), range(array.shape[1]))

    def place(index: int) -> str:
        return pair_place(source, agents[index // len(items)], items[index % len(items)])

    if array.dtype.kind in "OU" or source.option("scores") is not None:
        flat = array.reshape(-1).tolist() if isinstance(array, np.ma.MaskedArray) else np.ravel(array).tolist()
        cells = Cells(source, lambda: (cell for cell in flat if isinstance(cell, str)), typed=False)
        table = cells.read(flat, place).reshape(array.shape)
        cells.finish()
        return make_instance(source, agents, items, table)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{source.place}: an array of {array.dtype} does not hold real numbers")
    if array.dtype.kind in "iu" and array.size and max(int(array.max()), -int(array.min())) > EXACT_INTEGERS:
        flat = np.ravel(array)
        for index in np.flatnonzero((flat > EXACT_INTEGERS) | (flat < -EXACT_INTEGERS)).tolist():
            try:
                checked(int(flat[index]))
            except ValueError as error:
                raise InputError(f"{place(index)}: {error}") from None
    values = np.ma.filled(array.astype(np.float64), BLANK) if isinstance(array, np.ma.MaskedArray) else array
    return Instance(agents=agents, items=items, values=values, place=source.place)
