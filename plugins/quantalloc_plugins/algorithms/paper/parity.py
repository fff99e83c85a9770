"""Sharing out items so that every agent holds some, and few hold an even number.

`good` is agents by items, and each item must go to an agent for which it is good: one of its takers. An agent is
called even if it holds an even number of items.
"""

from itertools import combinations
from typing import Any

import numpy as np

from quantalloc import BoolArray, IntArray, Search
from quantalloc_plugins.algorithms.common.graphs import graph_with_deadline, raise_if_expired

# The blossom search takes over after so many rounds of random exchanges in a row that gain nothing.
_MOST_STALLED_ROUNDS = 8
# networkx takes about 300 bytes an edge.
_MOST_EDGES = 3_000_000


class TooManyEdgesError(Exception):
    """The general matching's graph would not fit in memory."""


def with_few_even(good: BoolArray, owners: IntArray, most: int, search: Search) -> IntArray:
    """Owners under which at most `most` agents are even, if there are any such. It starts from valid owners.

    Raises TimeoutError or TooManyEdgesError.
    """
    n = len(good)
    if _is_even(owners, n).sum() <= most:
        return owners
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    # Two agents are in one group if a chain of shared good items connects them.
    takers = csr_array(good.T)
    links = csr_array((takers.data, (np.repeat(owners, np.diff(takers.indptr)), takers.indices)), shape=(n, n))
    group_count, groups = connected_components(links, directed=False)

    def even_by_group() -> IntArray:
        return np.bincount(groups[_is_even(owners, n)], minlength=group_count)

    # Moving an item changes the parity of two agents in one group. So if a group has an odd number of even agents,
    # at least one of them stays even.
    if (even_by_group() % 2).sum() > most:
        return owners
    rng, stalled = search.rng(), 0
    while (before := even_by_group().sum()) > most and stalled < _MOST_STALLED_ROUNDS:
        raise_if_expired(search)
        owners = _exchanged(owners, _other_takers(takers, owners, rng), n)
        stalled = 0 if even_by_group().sum() < before else stalled + 1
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

    n, m = good.shape
    graph = graph_with_deadline(search)
    edges, shared = 0, good.sum(0) > 1
    for agent in range(n):
        raise_if_expired(search)
        # Items that only this agent can take matter only by their parity, so the graph holds just one or two.
        own = np.flatnonzero(good[agent] & ~shared).tolist()
        items = own[: 2 - len(own) % 2] + np.flatnonzero(good[agent] & shared).tolist()
        if (edges := edges + len(items) * (len(items) + 1) // 2) > _MOST_EDGES:
            raise TooManyEdgesError(f"its blossom search would need over {_MOST_EDGES:,} edges")
        # A matching then weighs 3/2 for each agent that it covers and 1/2 for each item. So a heaviest one covers
        # every agent, and as many items as possible.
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
    """Owners with fewer even agents, found by moving items from `owners` to `others`.

    Each item is an edge between those two agents. In a spanning tree, working up from the leaves, an even agent
    moves the item on the edge to its parent. That leaves every agent odd, except perhaps the root.
    """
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
        # The moves are dropped if they would leave the root with no item.
        if loads[root]:
            owners[moved] = others[moved]
    return owners
