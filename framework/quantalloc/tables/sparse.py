"""Tables from lists of pairs, which stay sparse where that saves memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantalloc.model.arrays import FloatArray, IntArray
from quantalloc.model.listing import Listing
from quantalloc.model.pair_table import MAX_CELLS, PairTable, SparseTable
from quantalloc.tables.scores import BLANK

SMALL_CELLS = 1 << 20
"""A table of up to this many cells is held whole, however few pairs were given."""
WELL_FILLED = 0.25
"""So is a table in which this share of the pairs was given."""


class RepeatedPair(ValueError):
    """Two entries give one pair different values. The arguments are their positions."""


def is_best_dense(shape: tuple[int, int], pairs: int) -> bool:
    cells = shape[0] * shape[1]
    return cells <= SMALL_CELLS or (cells <= MAX_CELLS and pairs >= WELL_FILLED * cells)


def table_of(
    shape: tuple[int, int], pairs: NDArray[Any], entries: FloatArray, keep: str | None = None
) -> FloatArray | PairTable:
    """The table in which these flat pairs, in any order, have these entries, and all others are blank.

    `keep` says whether the "first" or the "last" entry of a repeated pair counts.
    """
    if keep is not None:
        step = 1 if keep == "first" else -1
        pairs, chosen = np.unique(pairs[::step], return_index=True)
        entries = entries[::step][chosen]
    table: FloatArray | PairTable
    if is_best_dense(shape, len(pairs)):
        table = np.full(shape, BLANK)
        table.reshape(-1)[pairs] = entries
        clashing = pairs[_differ(table.reshape(-1)[pairs], entries)]
    else:
        ascending, ordered = _sorted(pairs, entries)
        repeats = np.flatnonzero(ascending[1:] == ascending[:-1])
        clashing = ascending[repeats[_differ(ordered[repeats], ordered[repeats + 1])]]
        if repeats.size:
            ascending, ordered = np.delete(ascending, repeats), np.delete(ordered, repeats)
        table = PairTable.sparse(shape, ascending, ordered, BLANK)
    if clashing.size:
        same = np.flatnonzero(pairs == clashing[0])
        raise RepeatedPair(int(same[0]), int(same[_differ(entries[same], entries[same[:1]]).argmax()]))
    return table


def _sorted(pairs: IntArray, entries: FloatArray) -> tuple[IntArray, FloatArray]:
    order = np.argsort(pairs)
    return pairs[order], entries[order]


def _differ(these: FloatArray, those: FloatArray) -> NDArray[np.bool_]:
    unequal: NDArray[np.bool_] = (these != those) & ~(np.isnan(these) & np.isnan(those))
    return unequal


def padded(table: PairTable, shape: tuple[int, int], fill: float | bool) -> PairTable:
    """The table with further rows and columns that hold `fill`."""
    n, m = table.shape
    if not isinstance(table, SparseTable):
        if is_best_dense(shape, table.size):
            whole = np.pad(table.dense, ((0, shape[0] - n), (0, shape[1] - m)), constant_values=fill)
            return PairTable.of(whole, whole.dtype.type)
        given = np.flatnonzero(_differ(table.dense, np.array(fill)))
        table = SparseTable(Listing((n, m), given), table.take(given), np.full(n, fill))
    pairs, entries = table.listing.pairs + table.listing.agents * np.int64(shape[1] - m), table.entries
    # Where an agent's unlisted pairs hold something other than `fill`, its new pairs have to be listed.
    new = (np.flatnonzero(_differ(table.rest, np.array(fill)))[:, None] * shape[1] + np.arange(m, shape[1])).ravel()
    if new.size:
        pairs, entries = _sorted(np.append(pairs, new), np.append(entries, np.full(new.size, fill)))
    return SparseTable(Listing(shape, pairs), entries, np.append(table.rest, np.full(shape[0] - n, fill)))


def transposed_together(values: PairTable, marks: PairTable) -> tuple[PairTable, PairTable]:
    """Both tables transposed. If they shared a listing they still do, which keeps later steps cheap."""
    if not (isinstance(values, SparseTable) and isinstance(marks, SparseTable) and values.listing is marks.listing):
        return values.transposed(), marks.transposed()
    flipped = values.transposed()
    return flipped, flipped.map(lambda _, marked: marked, marks.transposed())
