"""Algorithm 1: the greedy algorithm for balanced utilitarian welfare of goods, where m = kn."""

from functools import partial
from math import ceil

from quantalloc_plugins.algorithms.literal.notation import Bundles, Input, fill_up


def greedy(instance: Input) -> Bundles:
    N, M, v, tau, _ = instance
    k = len(M) // len(N)
    A: Bundles = [set() for _ in N]

    P = set(M)  # 1
    waiting = list(N)  # 2: the paper's N′
    need = [min(k, k - ceil(tau[i] * k) + 1) for i in N]  # 3: the paper's kᵢ
    while waiting:  # 4
        S = {i: sorted(sorted(P), key=partial(v, i), reverse=True)[: need[i]] for i in waiting}  # 5
        served = max(waiting, key=lambda i: min(v(i, g) for g in S[i]))  # 6: the paper's i*
        A[served] = set(S[served])  # 7
        P -= A[served]  # 8
        waiting.remove(served)  # 9
    fill_up(A, P, k)  # 10
    return A  # 11
