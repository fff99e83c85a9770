"""Who gets what, by index."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from quantalloc.model.arrays import IntArray, read_only


def _bundle(items: Iterable[int] | IntArray) -> IntArray:
    array = items if isinstance(items, np.ndarray) else np.array(list(items))
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError(f"a bundle holds item indexes, not {array.tolist()!r:.60}")
    return read_only(np.sort(array), np.int64)


class _Checked(list[IntArray]):
    """Bundles that are already ascending and read-only."""


def _bundles(bundles: Iterable[Iterable[int] | IntArray]) -> tuple[IntArray, ...]:
    return tuple(bundles if isinstance(bundles, _Checked) else map(_bundle, bundles))


@frozen(eq=False, repr=False)
class Allocation:
    """One bundle of item indexes for each agent, in ascending order.

    >>> Allocation([[2, 0], [1]]) == Allocation.from_owners(2, [0, 1, 0])
    True
    """

    bundles: tuple[IntArray, ...] = field(converter=_bundles)

    @classmethod
    def from_pairs(cls, agent_count: int, agents: ArrayLike, items: ArrayLike) -> Self:
        """From two parallel arrays: `agents[k]` gets `items[k]`."""
        holders, held = np.asarray(agents, dtype=np.int64), np.asarray(items, dtype=np.int64)
        grouped = read_only(held[np.lexsort((held, holders))], np.int64)
        ends = np.cumsum(np.bincount(holders, minlength=agent_count)).tolist()
        return cls(_Checked(grouped[start:end] for start, end in pairwise([0, *ends])))

    @classmethod
    def from_owners(cls, agent_count: int, owners: ArrayLike) -> Self:
        """From each item's one owner, where −1 is nobody."""
        holders = np.asarray(owners, dtype=np.int64)
        items = np.flatnonzero(holders >= 0)
        return cls.from_pairs(agent_count, holders[items], items)

    @cached_property
    def loads(self) -> IntArray:
        """The size of each bundle."""
        return read_only([len(bundle) for bundle in self.bundles], np.int64)

    @cached_property
    def pairs(self) -> tuple[IntArray, IntArray]:
        """Agents and items as parallel arrays, which index a table: `values[allocation.pairs]`."""
        agents = np.repeat(np.arange(len(self.bundles)), self.loads)
        return read_only(agents, np.int64), read_only(np.concatenate(self.bundles), np.int64)

    def copies(self, item_count: int) -> IntArray:
        """How many agents hold each item."""
        return np.bincount(self.pairs[1], minlength=item_count)

    def without(self, other: "Allocation") -> "Allocation":
        """Its pairs that the other does not have.

        >>> Allocation([[0, 1], [2]]).without(Allocation([[1], [0]]))
        Allocation([[0], [2]])
        """
        (agents, items), (other_agents, other_items), n = self.pairs, other.pairs, len(self.bundles)
        own = ~np.isin(items * n + agents, other_items * n + other_agents)
        return self.from_pairs(n, agents[own], items[own])

    def named(self, agents: Sequence[str], items: Sequence[str]) -> dict[str, list[str]]:
        """Each agent's items by name: `allocation.named(problem.agents, problem.items)`."""
        bundles = ([items[item] for item in bundle.tolist()] for bundle in self.bundles)
        return dict(zip(agents, bundles, strict=True))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Allocation):
            return NotImplemented
        return np.array_equal(self.loads, other.loads) and np.array_equal(self.pairs[1], other.pairs[1])

    def __hash__(self) -> int:
        return hash((self.loads.tobytes(), self.pairs[1].tobytes()))

    def __repr__(self) -> str:
        return f"Allocation({[bundle.tolist() for bundle in self.bundles]})"
