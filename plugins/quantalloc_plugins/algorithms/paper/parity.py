"""Sharing out items so that every agent holds some, and few hold an even number.

`good` is agents by items, and each item must go to an agent for which it is good.
"""

from itertools import combinations
from typing import Any

import numpy as np

from quantalloc import BoolArray, IntArray, Search

_FRUITLESS_ROUNDS = 8
# networkx takes about 300 bytes an edge.
_MOST_EDGES = 3_000_000


class TooManyEdgesError(Exception):
    """The general matching's graph would not fit in memory."""


def with_few_even(good: BoolArray, owners: IntArray, most: int, search: Search) -> IntArray:
    """From valid owners to ones under which at most `most` agents are even, if there are any such.

    Raises TimeoutError or TooManyEdgesError.
    """
    n = len(good)
    if _is_even(owners, n).sum() <= most:
        return owners
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    takers = csr_array(good.T)
    links = csr_array((takers.data, (np.repeat(owners, np.diff(takers.indptr)), takers.indices)), shape=(n, n))
    group_count, groups = connected_components(links, directed=False)

    def even_by_group() -> IntArray:
        return np.bincount(groups[_is_even(owners, n)], minlength=group_count)

    # Moving an item flips two agents of one group, so a group with an odd number of even agents keeps one.
    if (even_by_group() % 2).sum() > most:
        return owners
    rng, fruitless = search.rng(), 0
    while (before := even_by_group().sum()) > most and fruitless < _FRUITLESS_ROUNDS:
        _check_time(search)
        owners = _exchanged(owners, _other_takers(takers, owners, rng), n)
        fruitless = 0 if even_by_group().sum() < before else fruitless + 1
    for group in np.flatnonzero(even_by_group() > 1):
        if even_by_group().sum() > most:
            agents, items = np.flatnonzero(groups == group), np.flatnonzero(groups[owners] == group)
            owners[items] = agents[fewest_even(good[np.ix_(agents, items)], search)]
    return owners


def fewest_even(good: BoolArray, search: Search) -> IntArray:
    """The owners that leave the fewest agents even, by the blossom search. Some must give every agent an item.

    Each agent is matched to one item, and two items are matched if one agent can take both. Each item left over
    makes one agent even.
    """
    import networkx as nx

    class Graph(nx.Graph):  # type: ignore[misc]
        # networkx's matching takes no deadline, but it asks for neighbours at every step.
        def neighbors(self, node: int) -> Any:
            _check_time(search)
            return super().neighbors(node)

    n, m = good.shape
    graph = Graph()
    edges, shared = 0, good.sum(0) > 1
    for agent in range(n):
        _check_time(search)
        # Of the items that nobody else can take, one or two say as much as all.
        own = np.flatnonzero(good[agent] & ~shared).tolist()
        items = own[: 2 - len(own) % 2] + np.flatnonzero(good[agent] & shared).tolist()
        if (edges := edges + len(items) * (len(items) + 1) // 2) > _MOST_EDGES:
            raise TooManyEdgesError(f"its blossom search would need over {_MOST_EDGES:,} edges")
        # As if each agent weighed 3/2 and each item 1/2: then a heaviest matching is a largest one with every agent.
        graph.add_edges_from(((item, m + agent) for item in items), weight=2)
        graph.add_edges_from(combinations(items, 2), weight=1)
    owners: IntArray = good.argmax(0)
    for item, mate in map(sorted, nx.max_weight_matching(graph)):
        if mate >= m:
            owners[item] = mate - m
        else:
            owners[[item, mate]] = (good[:, item] & good[:, mate]).argmax()
    return owners


def _is_even(owners: IntArray, n: int) -> BoolArray:
    even: BoolArray = np.bincount(owners, minlength=n) % 2 == 0
    return even


def _other_takers(takers: Any, owners: IntArray, rng: "np.random.Generator") -> IntArray:
    """For each item a random taker besides its owner, if it has one."""
    first, last = takers.indptr[:-1], takers.indptr[1:] - 1
    drawn = takers.indices[rng.integers(first, np.maximum(last, first + 1))]
    others: IntArray = np.where(drawn == owners, takers.indices[last], drawn)
    return others


def _exchanged(owners: IntArray, others: IntArray, n: int) -> IntArray:
    """Each item links its owner to its other taker. Passing items along a tree of links makes all but its root odd."""
    import networkx as nx

    links = nx.empty_graph(n)
    movable = np.flatnonzero(owners != others)
    links.add_weighted_edges_from(np.stack([owners[movable], others[movable], movable], 1).tolist(), "item")
    owners, loads = owners.copy(), np.bincount(owners, minlength=n).tolist()
    for linked in nx.connected_components(links):
        root = max(linked, key=lambda agent: (loads[agent] % 2 == 0, loads[agent]))
        moved = []
        for parent, child in reversed(list(nx.bfs_edges(links, root))):
            if loads[child] % 2 == 0:
                moved.append(item := links.edges[parent, child]["item"])
                loads[owners[item]] -= 1
                loads[others[item]] += 1
        if loads[root]:
            owners[moved] = others[moved]
    return owners


def _check_time(search: Search) -> None:
    if search.expired():
        raise TimeoutError
