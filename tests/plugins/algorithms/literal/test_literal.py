"""The literal algorithms against exhaustive search. The paper's tests compare them with the fast forms."""

import networkx as nx
import numpy as np
import pytest

import quantalloc
from quantalloc import DeclinedError
from quantalloc.testing import check_algorithm
from quantalloc_plugins.algorithms.literal import running

FREE = {"constraint": "unconstrained"}
CASES = [
    ("greedy", {"objective": "utilitarian"}),
    ("threshold-flow", {}),
    ("threshold-flow", {"objective": "utilitarian", "chores": True}),
    ("scapegoat", FREE | {"objective": "utilitarian"}),
    ("offset-matching", FREE),
    ("offset-matching", FREE | {"quantile": "3/4"}),
    ("parity-matching", FREE | {"quantile": "1/3"}),
]
each_algorithm = pytest.mark.parametrize(("name", "options"), CASES, ids=[case[0] for case in CASES])


@each_algorithm
def test_it_conforms(name, options):
    assert check_algorithm(f"{name}:literal=true", problems=60, **options) == 60


@each_algorithm
def test_with_no_time_it_gives_a_valid_allocation_and_no_guarantee(name, options):
    values = np.random.default_rng(0).random((5, 20))
    result = quantalloc.solve(values, algorithm=f"{name}:literal=true", time_limit=0, **options)
    assert (result.status, result.guarantee) == ("feasible", None)


@pytest.mark.parametrize(("name", "options"), CASES[1:], ids=[case[0] for case in CASES[1:]])
def test_a_graph_too_large_to_hold_is_declined(monkeypatch, name, options):
    monkeypatch.setattr(running, "_MOST_EDGES", 5)
    with pytest.raises(DeclinedError, match="over the limit of 5; drop literal=true"):
        quantalloc.solve([[1, 2, 3, 4]] * 2, algorithm=f"{name}:literal=true", **options)


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("offset-matching", FREE | {"quantile": 0}, r"t/\(t\+1\) for literal=true, not 0"),
        ("offset-matching", FREE | {"quantile": 1}, "for literal=true, not 1"),
        ("threshold-flow", {"copies": 2}, "exactly once"),
        ("threshold-flow", {"conflicts": [("0", "0")]}, "conflicts"),
        ("threshold-flow", {"load": {"0": 1}}, "every load to be 2"),
        ("parity-matching", FREE | {"quantile": "3/5"}, "1/3 for literal=true, not 3/5"),
    ],
)
def test_it_declines_what_only_the_fast_form_solves(name, options, reason):
    values = [[1, 2, 3, 4]] * 2
    assert quantalloc.solve(values, algorithm=name, **options).status == "optimal"
    with pytest.raises(DeclinedError, match=reason):
        quantalloc.solve(values, algorithm=f"{name}:literal=true", **options)


def test_a_path_too_long_for_networkx_ends_with_a_note(monkeypatch):
    def overflowing(graph, top_nodes):
        raise RecursionError

    monkeypatch.setattr(nx.bipartite, "maximum_matching", overflowing)
    result = quantalloc.solve([[1, 2, 3, 4]] * 2, algorithm="offset-matching:literal=true", **FREE)
    assert (result.status, result.guarantee) == ("feasible", None)
    assert "too long for networkx" in result.notes[0]
