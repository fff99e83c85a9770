"""Algorithm 2: balanced egalitarian welfare for binary values, where m = kn."""

from math import ceil

from quantalloc_plugins.algorithms.literal.notation import Bundles, Input, arbitrary_allocation, fill_up


def balanced_matching(instance: Input) -> Bundles:
    import networkx as nx

    N, M, v, tau, new_graph = instance
    k = len(M) // len(N)

    # CORRECTED: line 1 is printed with − 1 for + 1.
    need = [min(k, k - ceil(tau[i] * k) + 1) for i in N]  # 1: the paper's kᵢ
    Y = [(i, t) for i in N for t in range(need[i])]  # 2
    G = new_graph()
    G.add_nodes_from([*M, *Y])
    G.add_edges_from((g, (i, t)) for i, t in Y for g in M if v(i, g) == 1)  # 3
    mu = nx.bipartite.maximum_matching(G, top_nodes=Y)  # 4
    if all(y in mu for y in Y):  # 5
        A = [{mu[i, t] for t in range(need[i])} for i in N]  # 6
        fill_up(A, set(M).difference(*A), k)  # 7
    else:  # 8
        A = arbitrary_allocation(instance)  # 9
    return A  # 10
