"""The audits on a sparse table that is too large to be built whole."""

import numpy as np
import pytest

import quantalloc
from quantalloc import Finding, Instance, PairTable
from quantalloc.model import pair_table
from quantalloc_plugins.audits import envy


def dense_and_sparse(rng, rest_forbidden):
    n, m = 4, 8
    listed = np.flatnonzero((rng.random((n, m)) < 0.6) | (np.arange(m) % n == np.arange(n)[:, None]))
    values = PairTable.sparse((n, m), listed, rng.integers(1, 6, len(listed)) / rng.choice([1, 3]), 0.0)
    forbidden = PairTable.sparse((n, m), listed, False, rest_forbidden)
    names = {"agents": range(n), "items": range(m)}
    whole = [np.array([table.row(agent) for agent in range(n)]) for table in (values, forbidden)]
    return Instance(**names, values=whole[0], forbidden=whole[1]), Instance(**names, values=values, forbidden=forbidden)


@pytest.mark.parametrize("rest_forbidden", [False, True])
@pytest.mark.parametrize("options", [{"quantile": 0}, {"quantile": 1}, {"valuation": "additive"}, {"load": (0, 4)}])
def test_each_audit_agrees_with_the_dense_table_or_says_why_it_cannot(monkeypatch, options, rest_forbidden):
    rng = np.random.default_rng(0)
    decided = 0
    for seed in range(6):
        dense, sparse = dense_and_sparse(rng, rest_forbidden)
        problem = quantalloc.state(dense, **options)
        allocation = quantalloc.find_feasible(problem, seed) if seed % 2 else quantalloc.solve(problem).indexed
        expected = quantalloc.evaluate(problem, allocation).audits
        with monkeypatch.context() as patch:
            patch.setattr(pair_table, "MAX_CELLS", 0)
            found = quantalloc.evaluate(sparse, allocation, **options).audits
        pareto, truth = found.pop("pareto"), expected.pop("pareto")
        assert found == expected
        if pareto.holds is None:
            assert "quantile" not in options
            assert "over the limit" in pareto.reason
        else:
            assert pareto.holds == truth.holds
            decided += 1
    assert decided


def test_an_outside_audit_that_needs_the_whole_table_is_unknown(monkeypatch):
    class Positive(quantalloc.Audit):
        name = "positive"

        def examine(self, problem, allocation, search):
            return Finding(problem.values[allocation.pairs].all(), "every assigned pair is worth something")

    _, sparse = dense_and_sparse(np.random.default_rng(0), False)
    monkeypatch.setattr(pair_table, "MAX_CELLS", 0)
    allocation = quantalloc.Allocation.from_owners(4, np.arange(8) % 4)
    finding = quantalloc.evaluate(sparse, allocation, audit=Positive).audits["positive"]
    assert (finding.status, "over the limit" in finding.reason) == ("unknown", True)


def test_a_large_envy_audit_stops_at_the_time_limit(monkeypatch):
    arguments = {"data": np.eye(3), "allocation": quantalloc.Allocation([[0], [1], [2]]), "time_limit": 0}
    assert quantalloc.evaluate(**arguments).audits["ef1"].status == "holds"
    monkeypatch.setattr(envy, "_STEPS_WITHOUT_DEADLINE", 0)
    assert quantalloc.evaluate(**arguments).audits["ef1"].status == "unknown"
