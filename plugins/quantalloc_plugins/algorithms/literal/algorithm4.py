"""Algorithm 4: unconstrained egalitarian welfare for binary goods, where every quantile is t/(t+1)."""

from quantalloc_plugins.algorithms.literal.notation import Bundles, Input, arbitrary_allocation


def offset_matching(instance: Input) -> Bundles:
    import networkx as nx

    N, M, v, tau, new_graph = instance
    t = tau[0].numerator

    y = [(i,) for i in N]  # 1: an agent's vertex is a tuple, to tell it from an item's
    G = new_graph()
    G.add_nodes_from([*M, *y])
    G.add_edges_from((g, y[i]) for i in N for g in M if v(i, g) == 1)
    mu = nx.bipartite.maximum_matching(G, top_nodes=y)  # 2
    M0 = [g for g in M if all(v(i, g) == 0 for i in N)]  # 3
    M1 = sorted(set(M) - set(M0))  # 4
    if len(M0) > t * len(M1) - len(N) or any(y[i] not in mu for i in N):  # 5
        return arbitrary_allocation(instance)  # 6

    A = [{mu[y[i]]} for i in N]  # 8
    M1 = sorted(set(M1).difference(*A))  # 9
    while M1 and M0:  # 10
        g = M1[0]  # 11
        i = next(i for i in N if v(i, g) == 1)
        # CORRECTED: line 15 is blank. It must take all that is left of M₀.
        S = M0[:t] if len(M0) > t else M0  # 12 to 15
        A[i] |= {g, *S}  # 16
        M1, M0 = M1[1:], M0[len(S) :]  # 17
    B: Bundles = [set() for _ in N]
    if M0:  # 18
        B = [set(M0[i * (t - 1) : (i + 1) * (t - 1)]) for i in N]  # 19
    if M1:  # 20
        for g in M1:  # 21
            B[next(i for i in N if v(i, g) == 1)].add(g)
    return [A[i] | B[i] for i in N]  # 22, 23
