"""Algorithm 3: the scapegoat algorithm for unconstrained utilitarian welfare of goods."""

from functools import partial

from quantalloc_plugins.algorithms.literal.notation import Bundles, Input, usw


def scapegoat(instance: Input) -> Bundles:
    import networkx as nx

    N, M, v, _, new_graph = instance
    candidates = []

    for i in N:  # 1
        G = new_graph()  # 2
        G.add_nodes_from(M)  # 3
        y = {j: (j,) for j in N if j != i}  # 4: an agent's vertex is a tuple, to tell it from an item's
        G.add_weighted_edges_from((g, y[j], v(j, g)) for j in y for g in M)  # 5
        matching = nx.max_weight_matching(G)  # 6
        mu = dict(matching) | {second: first for first, second in matching}
        A = [{mu[y[j]]} if y.get(j) in mu else set() for j in N]  # 7
        A[i] = set(M).difference(*A)  # 8
        candidates.append(A)
    return max(candidates, key=partial(usw, instance))  # 9, 10
