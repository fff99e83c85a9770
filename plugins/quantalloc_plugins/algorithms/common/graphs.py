"""networkx graphs for algorithms that must keep a deadline."""

from typing import Any

from quantalloc import Search


def raise_if_expired(search: Search) -> None:
    if search.expired():
        raise TimeoutError


def graph_with_deadline(search: Search) -> Any:
    """An empty graph, on which a matching raises TimeoutError at the deadline."""
    import networkx as nx

    # networkx's matchings take no deadline, but they ask for a vertex's neighbours at every step.
    class Graph(nx.Graph):  # type: ignore[misc]
        def neighbors(self, node: Any) -> Any:
            raise_if_expired(search)
            return super().neighbors(node)

        def __getitem__(self, node: Any) -> Any:
            raise_if_expired(search)
            return super().__getitem__(node)

    return Graph()
