"""Choosing a few pairs of a large table, for each row and each column. Pairs are flat indexes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from quantalloc.model.arrays import BoolArray, FloatArray, IntArray

_ODDS = 1 << 16


def counts(mask: BoolArray, axis: int) -> IntArray:
    # Summing bytes into a narrow type is several times faster than count_nonzero along an axis.
    narrow = np.uint16 if mask.shape[axis] < _ODDS else np.uint32
    total: IntArray = mask.view(np.uint8).sum(axis, dtype=narrow).astype(np.int64)
    return total


def _odds(wanted: IntArray, present: IntArray) -> NDArray[np.uint16]:
    return np.minimum(wanted * _ODDS // np.maximum(present, 1), _ODDS - 1).astype(np.uint16)


def sample(mask: BoolArray, per_row: IntArray, per_column: IntArray, rng: np.random.Generator) -> IntArray:
    """Random pairs of the mask: about so many in each row and column, and all of those that have fewer."""
    n, m = mask.shape
    in_row = counts(mask, 1)
    if in_row.sum() <= per_row.sum() + per_column.sum():
        return np.flatnonzero(mask)
    row_odds, column_odds = _odds(per_row, in_row), _odds(per_column, counts(mask, 0))
    # Each row reads one random strip from its own offset, which costs far less than n × m draws.
    strips = sliding_window_view(rng.integers(0, _ODDS, 2 * (n + m), np.uint16), m)
    offsets = rng.permutation(len(strips))[:n]
    chosen = []
    step = max(1, (1 << 17) // m)
    for top in range(0, n, step):
        rows = slice(top, top + step)
        lucky = strips[offsets[rows]] <= np.maximum(row_odds[rows, None], column_odds)
        chosen.append(np.flatnonzero(lucky & mask[rows]) + top * m)
    pairs = np.concatenate(chosen)
    return pairs if pairs.size else np.flatnonzero(mask)[:1]


def leading(pairs: IntArray, groups: IntArray, gains: FloatArray, most: IntArray) -> IntArray:
    """The pairs of highest gain in each group, and `most[group]` of them at most."""
    if not pairs.size:
        return pairs
    spread = float(gains.max() - gains.min()) + 1
    order = np.argsort(groups + (gains.max() - gains) / spread)
    ordered = groups[order]
    sizes = np.bincount(ordered, minlength=len(most))
    rank = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[ordered]
    return pairs[order[rank < most[ordered]]]
