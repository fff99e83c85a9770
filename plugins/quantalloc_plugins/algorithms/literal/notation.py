"""The paper's Section 2: instances, allocations and welfare."""

from collections.abc import Callable
from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple, TypeAlias

Bundles: TypeAlias = list[set[int]]
"""An allocation A, where A[i] holds the items of agent i."""


class Input(NamedTuple):
    """An instance ⟨N, M, v, τ⟩."""

    N: range
    M: range
    v: Callable[[int, int], float]
    """v(i, g) is agent i's value for item g."""
    tau: tuple[Fraction, ...]
    new_graph: Callable[[], Any]
    """Makes an empty networkx graph. Both it and `v` raise TimeoutError at the deadline, so no loop has to check."""


def value(instance: Input, i: int, bundle: set[int]) -> float:
    """Definition 1."""
    ascending = sorted(instance.v(i, g) for g in bundle)
    return ascending[max(1, ceil(instance.tau[i] * len(bundle))) - 1] if bundle else 0


def usw(instance: Input, A: Bundles) -> float:
    """Definition 2: utilitarian social welfare."""
    return sum(value(instance, i, A[i]) for i in instance.N)


def esw(instance: Input, A: Bundles) -> float:
    """Definition 3: egalitarian social welfare."""
    return min(value(instance, i, A[i]) for i in instance.N)


def arbitrary_allocation(instance: Input) -> Bundles:
    """The items are dealt in turn, so it is balanced."""
    return [set(instance.M[i :: len(instance.N)]) for i in instance.N]


def fill_up(A: Bundles, items: set[int], k: int) -> None:
    """Hand out the items so that every bundle has k."""
    left = iter(sorted(items))
    for bundle in A:
        while len(bundle) < k:
            bundle.add(next(left))
