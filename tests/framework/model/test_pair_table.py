import numpy as np
import pytest

from quantalloc import InputError, PairTable
from quantalloc.model import pair_table


def draw(rng, shape, marks):
    """A sparse table, and the array that it stands for."""
    pairs = np.flatnonzero(rng.random(shape) < rng.choice([0, 0.3, 0.8, 1]))
    *entries, rest = rng.random(len(pairs) + 1) < 0.5 if marks else rng.integers(-3, 4, len(pairs) + 1) / 2
    array = np.full(shape, rest)
    array.put(pairs, entries)
    return PairTable.sparse(shape, pairs, entries, rest), array


@pytest.mark.parametrize("sparse", [True, False])
def test_every_operation_agrees_with_numpy(sparse):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        n, m = shape = tuple(rng.integers(1, 6, 2))
        (table, array), (marks, mask), (others, other_mask) = (draw(rng, shape, kind) for kind in (False, True, True))
        if not sparse:
            table, marks = PairTable.of(array, float), PairTable.of(mask, bool)
        assert (table.transposed().dense == array.T).all()
        # A number for each agent makes the unlisted pairs differ from row to row.
        shift = rng.integers(0, 3, n) * 1.0
        table, array = table.map(np.add, shift), array + shift[:, None]
        marks = (marks & ~others) | table.map(lambda values: values > 1)
        mask = (mask & ~other_mask) | (array > 1)
        agents, items, some = rng.integers(n, size=7), rng.integers(m, size=7), np.flatnonzero(rng.random(n) < 0.5)
        assert (table.at(agents, items) == array[agents, items]).all()
        assert (table.row(n - 1) == array[-1]).all()
        assert (table.rows(some).dense == array[some]).all()
        assert (marks.transposed().dense == mask.T).all()
        assert set(np.concatenate(list(table.distinct()))) == set(array.flat)
        assert (table.min(), table.max(marks)) == (array.min(), array.max(where=mask, initial=-np.inf))
        assert (table.item_maxima(marks) == array.max(0, where=mask, initial=-np.inf)).all()
        assert (marks.marked, marks.any(), marks.all()) == (mask.sum(), mask.any(), mask.all())
        assert marks.pairs().tolist() == np.flatnonzero(mask).tolist()
        assert not mask.any() or marks.first() == divmod(mask.argmax(), m)
        for axis in (0, 1):
            among = rng.random(shape[axis]) < 0.6
            assert (marks.count(axis) == mask.sum(axis)).all()
            assert (marks.count(axis, among) == mask.compress(among, axis).sum(axis)).all()
        for row, kept, offered in zip(array, mask, table.candidates(np.arange(n), np.full(n, 2), marks), strict=True):
            assert sorted(offered)[-2:] == sorted(row[kept])[-2:]


def test_past_the_limit_the_whole_table_is_refused_with_the_reason():
    table = PairTable.sparse((20_000, 20_000), [7], [0.5], 0.0)
    with pytest.raises(InputError, match=f"20,000 × 20,000 is over the limit of {pair_table.MAX_CELLS:,} cells"):
        _ = table.dense
    assert (table.max(), table.scale, (~table.map(lambda values: values > 0)).marked) == (0.5, 10, 20_000**2 - 1)


@pytest.mark.parametrize("pairs", [[1, 1], [2, 1], [-1, 0], [0, 4]])
def test_pairs_out_of_order_or_outside_the_table_are_refused(pairs):
    with pytest.raises(ValueError, match="ascend strictly"):
        PairTable.sparse((2, 2), pairs, [1, 2], 0.0)
