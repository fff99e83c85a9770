"""Limits on the pairs of a group of items or of agents, and which of them a flow can keep."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import IntArray, read_only, union

NO_LIMIT = 2**40


def _members(members: ArrayLike) -> IntArray:
    return read_only(union(np.asarray(members, np.int64)), np.int64)


def _counts(counts: ArrayLike) -> IntArray:
    return read_only(np.clip(counts, 0, NO_LIMIT), np.int64)


@frozen(eq=False, kw_only=True)
class GroupLimit:
    """From `least` to `most` assigned pairs for a group of items, or of agents.

    With `each`, every agent holds so many of these items, or every item goes to so many of these agents; the limits
    may then have an entry for each agent, or item. Without it, the group has so many pairs in all.

    >>> seniors = GroupLimit(of_items=False, members=[0, 2], least=1, each=True)
    >>> seniors.counts(Allocation([[0, 1], [2], [1]]), item_count=3).tolist()
    [1, 2, 0]
    """

    of_items: bool
    members: IntArray = field(converter=_members)
    least: IntArray = field(default=0, converter=_counts)
    most: IntArray = field(default=NO_LIMIT, converter=_counts)
    each: bool = False

    def counts(self, allocation: Allocation, item_count: int) -> IntArray:
        """What the limits apply to: one count, or with `each` one for every agent or item."""
        agents, items = allocation.pairs
        inside = np.isin(items if self.of_items else agents, self.members)
        if not self.each:
            return np.array([np.count_nonzero(inside)])
        if self.of_items:
            return np.bincount(agents[inside], minlength=len(allocation.bundles))
        return np.bincount(items[inside], minlength=item_count)

    def holds(self, allocation: Allocation, item_count: int) -> bool:
        counts = self.counts(allocation, item_count)
        return bool(((self.least <= counts) & (counts <= self.most)).all())


def nested(groups: Iterable[GroupLimit]) -> tuple[GroupLimit, ...]:
    """The groups that do not cross an earlier one of their sort: any two are disjoint, or one holds the other."""
    kept: list[GroupLimit] = []
    containing: dict[tuple[bool, bool, int], list[GroupLimit]] = defaultdict(list)
    for group in groups:
        keys = [(group.of_items, group.each, member) for member in group.members.tolist()]
        shared = Counter(other for key in keys for other in containing[key])
        if all(count in (len(keys), len(other.members)) for other, count in shared.items()):
            kept.append(group)
            for key in keys:
                containing[key].append(group)
    return tuple(kept)


def without_items_for_each(groups: Iterable[GroupLimit]) -> tuple[GroupLimit, ...]:
    """The groups that a flow can keep where it already splits each agent's items into good and bad."""
    return tuple(group for group in groups if not (group.of_items and group.each))
