import itertools

import networkx as nx
import numpy as np
import pytest

import quantalloc
from quantalloc import Search
from quantalloc_plugins.algorithms.paper import parity

OPTIONS = {"constraint": "unconstrained", "algorithm": "parity-matching"}


def asks_for_matching(graph, size, h=1):
    """A table that is worth 1 exactly if the graph has a matching of that size.

    Each agent is an edge, with an item of its own. It stays odd only with both of its ends or neither.
    """
    ends = nx.incidence_matrix(graph).toarray().T
    n, vertices = ends.shape
    even = vertices - 2 * size
    return np.hstack([ends, np.eye(n), np.zeros((n, (h * (n + vertices) - n - even) // 2))])


def search():
    return Search.begin(quantalloc.state([[1]]))


@pytest.mark.parametrize("seed", range(30))
def test_it_finds_the_largest_matching_of_an_encoded_graph(seed):
    graph = nx.gnm_random_graph(24, 26, seed)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    largest, h = len(nx.max_weight_matching(graph)), 1 + 2 * (seed % 3)
    for size, value in [(largest, 1), (largest + 1, 0)]:
        result = quantalloc.solve(asks_for_matching(graph, size, h), quantile=f"{h}/{h + 2}", **OPTIONS)
        assert (result.status, result.value) == ("optimal", value)


@pytest.mark.parametrize("seed", range(60))
def test_the_fewest_even_agents_equal_those_of_trying_every_owner(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 7)
    owners = np.concatenate([np.arange(n), rng.integers(n, size=rng.integers(1, 6))])
    good = rng.random((n, len(owners))) < 0.2
    good[owners, np.arange(len(owners))] = True

    def even(chosen):
        loads = np.bincount(chosen, minlength=n)
        return (loads % 2 == 0).sum() if loads.all() and good[chosen, np.arange(len(chosen))].all() else np.inf

    least = min(map(even, itertools.product(*map(np.flatnonzero, good.T))))
    assert even(parity.fewest_even(good, search())) == least
    assert even(parity.with_few_even(good, owners, least, search())) == least


def test_the_blossom_search_stops_in_the_middle_when_time_is_up(monkeypatch):
    good = asks_for_matching(nx.star_graph(9), 0)[:, :19] > 0
    matching = nx.max_weight_matching

    def late(graph):
        monkeypatch.setattr(Search, "expired", lambda self: True)
        return matching(graph)

    monkeypatch.setattr(nx, "max_weight_matching", late)
    with pytest.raises(TimeoutError):
        parity.fewest_even(good, search())


def test_a_graph_too_large_to_hold_ends_the_search_with_a_note(monkeypatch):
    monkeypatch.setattr(parity, "_MOST_EDGES", 10)
    result = quantalloc.solve(asks_for_matching(nx.star_graph(9), 2), quantile="1/3", **OPTIONS)
    assert (result.status, result.value, result.bound, result.guarantee) == ("feasible", 0, 1, None)
    assert "over 10 edges" in result.notes[0]


@pytest.mark.parametrize("quantile", ["1/3", "3/5"])
def test_an_ordinary_table_needs_no_blossom_search(monkeypatch, quantile):
    monkeypatch.delattr(parity, "fewest_even")
    instance = quantalloc.generate("correlated", agents=60, items=600)
    assert quantalloc.solve(instance, quantile=quantile, **OPTIONS).status == "optimal"
