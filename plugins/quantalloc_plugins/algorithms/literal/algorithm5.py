"""Algorithm 5: unconstrained egalitarian welfare for binary goods, where every quantile is 1/3."""

from itertools import combinations

from quantalloc_plugins.algorithms.literal.notation import Bundles, Input, arbitrary_allocation


def parity_matching(instance: Input) -> Bundles:
    import networkx as nx

    N, M, v, _, new_graph = instance

    M0 = [g for g in M if all(v(i, g) == 0 for i in N)]  # 1
    M1 = set(M) - set(M0)  # 2
    y = [(i,) for i in N]  # 3: an agent's vertex is a tuple, to tell it from an item's
    agent_edges = [(g, y[i]) for i in N for g in M1 if v(i, g) == 1]
    item_edges = [(g, h) for g, h in combinations(M1, 2) if any(v(i, g) == v(i, h) == 1 for i in N)]
    heavy = len(M1) + len(N) + 1  # 4
    G = new_graph()
    G.add_edges_from(agent_edges, weight=heavy)
    # CORRECTED: line 4 gives the weight 1 to edges between agents, of which there are none.
    G.add_edges_from(item_edges, weight=1)
    matching = nx.max_weight_matching(G)  # 5
    if sum(G.edges[edge]["weight"] for edge in matching) < len(M0) + len(N) * heavy:  # 6
        return arbitrary_allocation(instance)  # 7

    mu = dict(matching) | {second: first for first, second in matching}
    A = [{mu[y[i]]} for i in N]  # 9
    M1 = M1.difference(*A)  # 10
    while M0:  # 11
        # CORRECTED: line 12 may pick any pair of the matching. It must be one that is still in M₁.
        g = min(g for g in M1 if g in mu)  # 12
        h = mu[g]
        i = next(i for i in N if v(i, g) == v(i, h) == 1)  # 13
        A[i] |= {M0[0], g, h}  # 14
        M1, M0 = M1 - {g, h}, M0[1:]  # 15
    for g in M1:  # 16 to 18
        A[next(i for i in N if v(i, g) == 1)].add(g)
    return A  # 19
