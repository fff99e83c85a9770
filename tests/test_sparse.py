"""A sparse table gives what the same table gives when it is dense, and is never built whole."""

from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
from scipy.sparse import coo_array

import quantalloc
from quantalloc.engines import assignment as engine
from quantalloc.model import pair_table


@contextmanager
def too_large_to_be_dense():
    with mock.patch.object(pair_table, "MAX_CELLS", 0), mock.patch.object(engine, "_SMALL_TABLE", 0):
        yield


def draw(seed):
    """The same table with blanks and as a sparse array, and options for it."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(4, 25), rng.integers(10, 40)
    values = [rng.integers(0, 4, (n, m)) * 1.0, rng.random((n, m)).round(2), rng.normal(size=(n, m))][seed % 3]
    listed = rng.random((n, m)) < rng.choice([0.15, 0.4, 0.8])
    chosen = [(str(agent), str(item)) for agent, item in rng.permutation(np.argwhere(listed))[:3]]
    options = {
        "missing": [0, "forbid", 0.5, -1][rng.integers(4)],
        "chores": bool(rng.random() < 0.3),
        "forced": chosen[:1],
        "conflicts": chosen[1:],
        **[{}, {"copies": 2}, {"load": 2, "copies": (0, 3)}, {"load": (1, 2), "copies": (0, 1)}][rng.integers(4)],
    }
    return np.where(listed, values, np.nan), coo_array((values[listed], np.nonzero(listed)), (n, m)), options


@pytest.mark.parametrize(
    "judging",
    [
        {"valuation": "additive", "objective": "utilitarian"},
        {"quantile": 0},
        {"quantile": "1/2"},
        {"quantile": 1},
    ],
)
def test_sparse_and_dense_input_give_the_same_value_and_total(judging):
    statuses = set()
    for seed in range(40):
        dense, sparse, options = draw(seed)
        expected = quantalloc.solve(dense, **options, **judging)
        with too_large_to_be_dense():
            result = quantalloc.solve(sparse, **options, **judging)
            assert (
                result.indexed is None
                or quantalloc.evaluate(sparse, result, audit="none", **options, **judging).feasible
            )
        assert (result.status, result.value, result.total) == (expected.status, expected.value, expected.total), seed
        assert result.total_proven == expected.total_proven
        assert (bool(result.reason), bool(result.bottleneck)) == (bool(expected.reason), bool(expected.bottleneck))
        assert not [note for note in result.notes if "algorithm" in note]
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("valuation", ["quantile", "additive"])
@pytest.mark.parametrize("objective", ["utilitarian", "egalitarian"])
def test_quick_bounds_are_the_same(valuation, objective):
    for seed in range(0, 36, 3):
        dense, sparse, options = draw(seed)
        options |= {"valuation": valuation, "objective": objective, "algorithm": "quick-bounds"}
        expected = quantalloc.solve(dense, **options)
        with too_large_to_be_dense():
            result = quantalloc.solve(sparse, **options)
        assert (result.bound is None) == (expected.bound is None)
        if (valuation, objective) != ("additive", "egalitarian"):
            assert result.bound == expected.bound, seed
        elif expected.bound is not None:
            # These bounds follow the flows' choices among ties, so each is held against the other's allocation.
            sign = -1 if options["chores"] else 1
            assert sign * result.bound >= sign * expected.value
            assert sign * expected.bound >= sign * result.value


def test_past_the_limit_what_needs_the_whole_table_declines_with_the_reason():
    class Greedy(quantalloc.Algorithm):
        name = "whole"

        def guarantee(self, problem):
            return quantalloc.Guarantee()

        def solve(self, problem, search):
            return quantalloc.Allocation.from_owners(problem.n, problem.values.argmax(0))

    table = coo_array(([1.0] * 20_000, (range(20_000), range(20_000))))
    for algorithm in (Greedy(), "local-search"):
        with pytest.raises(quantalloc.DeclinedError, match="20,000 × 20,000 is over the limit of 100,000,000 cells"):
            quantalloc.solve(table, algorithm=algorithm)


def test_within_the_limit_the_arrays_are_built_on_first_use():
    problem = quantalloc.state(coo_array(([2.0, 3.0], ([0, 1], [1, 0]))), missing="forbid", chores=True)
    assert problem.value_table.stored == 2
    assert problem.values.tolist() == [[0, -2], [-3, 0]]
    assert problem.limits.allowed.tolist() == [[False, True], [True, False]]
