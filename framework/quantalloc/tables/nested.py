"""Instances from values that are already in memory: mappings, lists and arrays."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantalloc.errors import InputError, Place
from quantalloc.model.arrays import BoolArray, FloatArray
from quantalloc.model.instance import Instance, check_pairs, check_size
from quantalloc.model.pair_table import PairTable
from quantalloc.tables.cells import Cells
from quantalloc.tables.numbers import EXACT_INTEGERS, as_float
from quantalloc.tables.scores import BLANK, FORBIDDEN
from quantalloc.tables.source import Source
from quantalloc.tables.sparse import is_best_dense, table_of
from quantalloc.tables.text import quoted
from quantalloc.wording import counted

MAX_NAMES = 5_000_000
"""The most agents, or items, of a sparse array. Each gets a name, although the array may store nothing for it."""


def make_instance(
    source: Source, agents: Iterable[object], items: Iterable[object], values: FloatArray | PairTable, **more: Any
) -> Instance:
    """An instance from a reader's own array or sparse table, in which BLANK and FORBIDDEN mark those cells."""
    forbidden: BoolArray | PairTable
    if isinstance(values, PairTable):
        forbidden = values.map(np.isneginf)
        if forbidden.any():
            values = values.map(lambda value: np.where(value == FORBIDDEN, 0.0, value))
        else:
            forbidden = PairTable.marking(values.shape)
    else:
        forbidden = values == FORBIDDEN
        values[forbidden] = 0
    return Instance(agents=agents, items=items, values=values, forbidden=forbidden, place=source.place, **more)


def _agent_place(source: Source, agent: object) -> Place:
    return source.place.within(f"agent {quoted(str(agent))}")


def pair_place(source: Source, agent: object, item: object) -> Place:
    return _agent_place(source, agent).within(f"item {quoted(str(item))}")


def read_nested(source: Source, values: object) -> Instance:
    """From a mapping or list with a row for each agent, each a mapping or list. Lists are named by position."""
    if hasattr(values, "tocsr"):
        return _read_sparse(source, values)
    if isinstance(values, np.ndarray) or (hasattr(values, "__array__") and not hasattr(values, "keys")):
        return read_array(source, np.asanyarray(values))
    agents, rows = _entries(values, source.place, "a table with a row for each agent")
    check_size(len(agents), 1, source.place)
    entries = [
        _entries(row, _agent_place(source, agent), "a mapping or list of values")
        for agent, row in zip(agents, rows, strict=True)
    ]
    given = sum(len(keys) for keys, _ in entries)
    if entries and isinstance(entries[0][0], range):
        check_size(len(agents), len(entries[0][0]), source.place)
    check_pairs(given, source.place)
    positions: dict[object, int] = {}
    previous: Sequence[object] = ()
    for agent, (keys, _) in zip(agents, entries, strict=True):
        if isinstance(keys, range) and isinstance(previous, range) and keys != previous:
            raise InputError.at(
                _agent_place(source, agent),
                f"its row has {counted(len(keys), 'value')}, but the one before has {len(previous)}",
            )
        if keys != previous:
            for key in keys:
                positions.setdefault(key, len(positions))
        previous = keys

    cells = Cells(source, lambda: (cell for _, row in entries for cell in row if isinstance(cell, str)), typed=False)

    def rows_read() -> Iterator[tuple[NDArray[np.int64], FloatArray]]:
        previous: Sequence[object] = ()
        columns = np.arange(0)
        for agent, (keys, row) in zip(agents, entries, strict=True):
            if keys != previous:
                previous, columns = keys, np.fromiter(map(positions.__getitem__, keys), np.int64, len(keys))
            yield columns, cells.read(row, lambda at: pair_place(source, agent, keys[at]))  # noqa: B023

    table = _table_of_rows((len(agents), len(positions)), given, rows_read())
    cells.finish()
    return make_instance(source, agents, positions, table, labels=cells.labels())


def _table_of_rows(
    shape: tuple[int, int], given: int, rows: Iterable[tuple[NDArray[np.int64], FloatArray]]
) -> FloatArray | PairTable:
    """From each agent's items and their values, of which there are `given` in all."""
    if is_best_dense(shape, given):
        table = np.full(shape, BLANK)
        for agent, (items, values) in enumerate(rows):
            table[agent, items] = values
        return table
    pairs, entries = zip(
        *((agent * shape[1] + items, values) for agent, (items, values) in enumerate(rows)), strict=True
    )
    return table_of(shape, np.concatenate(pairs), np.concatenate(entries))


def _entries(thing: Any, place: str, expected: str) -> tuple[Sequence[object], Sequence[Any]]:
    if isinstance(thing, Mapping):
        return list(thing), list(thing.values())
    if hasattr(thing, "keys") and hasattr(thing, "tolist"):
        return list(thing.keys()), thing.tolist()
    if isinstance(thing, np.ndarray) and thing.ndim:
        thing = thing.tolist()
    if isinstance(thing, str | bytes) or not isinstance(thing, Sequence):
        raise InputError.at(place, f"expected {expected}, not {quoted(thing)}")
    return range(len(thing)), thing


def read_array(
    source: Source, array: NDArray[Any], names: tuple[Sequence[Any], Sequence[Any]] | None = None
) -> Instance:
    """From an array of agents by items. One of float64 is not copied, and NaN is a blank."""
    if array.ndim != 2:
        raise InputError.at(source.place, f"expected agents × items, not an array of shape {array.shape}")
    check_size(max(1, array.shape[0]), max(1, array.shape[1]), source.place)
    agents, items = names or (range(array.shape[0]), range(array.shape[1]))

    def place(index: int) -> str:
        return pair_place(source, agents[index // len(items)], items[index % len(items)])

    if array.dtype.kind in "OU" or source.option("scores") is not None:
        flat = array.reshape(-1).tolist() if isinstance(array, np.ma.MaskedArray) else np.ravel(array).tolist()
        cells = Cells(source, lambda: (cell for cell in flat if isinstance(cell, str)), typed=False)
        table = cells.read(flat, place).reshape(array.shape)
        cells.finish()
        return make_instance(source, agents, items, table, labels=cells.labels())
    _check_numbers(source, array, place)
    values = np.ma.filled(array.astype(np.float64), BLANK) if isinstance(array, np.ma.MaskedArray) else array
    return Instance(agents=agents, items=items, values=values, place=source.place)


def _check_numbers(source: Source, array: NDArray[Any], place: Callable[[int], str]) -> None:
    if array.dtype.kind not in "biuf":
        raise InputError.at(source.place, f"an array of {array.dtype} does not hold real numbers")
    if array.dtype.kind in "iu" and array.size and max(int(array.max()), -int(array.min())) > EXACT_INTEGERS:
        flat = np.ravel(array)
        for index in np.flatnonzero((flat > EXACT_INTEGERS) | (flat < -EXACT_INTEGERS)).tolist():
            try:
                as_float(int(flat[index]))
            except ValueError as error:
                raise InputError.at(place(index), str(error)) from None


def _read_sparse(source: Source, array: Any) -> Instance:
    """From a SciPy sparse array or matrix. An entry that is not stored is a blank, and a stored 0 is 0."""
    if len(array.shape) != 2:
        raise InputError.at(source.place, f"expected agents × items, not an array of shape {array.shape}")
    n, m = map(int, array.shape)
    if max(n, m) > MAX_NAMES:
        raise InputError.at(source.place, f"{n:,} agents × {m:,} items is over the limit of {MAX_NAMES:,} a side")
    check_pairs(array.nnz, source.place)
    rows = array.tocsr(copy=True)
    rows.sum_duplicates()
    if rows.nnz < array.nnz:
        source.note("entries that are stored twice were added up, as SciPy does")
    pairs = np.repeat(np.arange(n, dtype=np.int64) * m, np.diff(rows.indptr)) + rows.indices

    def place(index: int) -> str:
        return pair_place(source, *divmod(int(pairs[index]), m))

    _check_numbers(source, rows.data, place)
    if source.option("scores") is None:
        values = PairTable.sparse((n, m), pairs, rows.data, BLANK)
        return Instance(agents=range(n), items=range(m), values=values, place=source.place)
    cells = Cells(source)
    values = PairTable.sparse((n, m), pairs, cells.read(rows.data.tolist(), place), BLANK)
    cells.finish()
    return make_instance(source, range(n), range(m), values)
