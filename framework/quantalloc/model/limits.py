"""The part of the constraints that a flow understands."""

from functools import lru_cache
from typing import Self

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import BoolArray, IntArray, read_only
from quantalloc.model.groups import GroupLimit, nested
from quantalloc.model.pair_table import PairTable

_nested = lru_cache(maxsize=8)(nested)


def _counts(counts: ArrayLike) -> IntArray:
    return read_only(counts, np.int64)


def _marks(marks: PairTable | ArrayLike) -> PairTable:
    return PairTable.of(marks, np.bool_)


@frozen(eq=False, kw_only=True)
class Limits:
    """Bounds on each agent's load, each item's copies, each pair and some groups. Every valid allocation obeys them."""

    load_min: IntArray = field(converter=_counts)
    load_max: IntArray = field(converter=_counts)
    copies_min: IntArray = field(converter=_counts)
    copies_max: IntArray = field(converter=_counts)
    allowed_table: PairTable = field(alias="allowed", converter=_marks)
    forced_table: PairTable = field(alias="forced", converter=_marks)
    groups: tuple[GroupLimit, ...] = ()
    """Limits on groups. An algorithm that does not keep them sees their constraints in `problem.beyond_limits`."""

    @property
    def nested_groups(self) -> tuple[GroupLimit, ...]:
        """The groups that cross no earlier one, which is what a flow needs."""
        return _nested(self.groups)

    @property
    def allowed(self) -> BoolArray:
        """`allowed_table` as one array."""
        return self.allowed_table.dense

    @property
    def forced(self) -> BoolArray:
        """`forced_table` as one array."""
        return self.forced_table.dense

    @classmethod
    def loosest(cls, agent_count: int, item_count: int) -> Self:
        """Limits that exclude nothing."""
        shape = agent_count, item_count
        return cls(
            load_min=np.zeros(agent_count),
            load_max=np.full(agent_count, item_count),
            copies_min=np.zeros(item_count),
            copies_max=np.full(item_count, agent_count),
            allowed=PairTable.sparse(shape, (), (), True),
            forced=PairTable.sparse(shape, (), (), False),
        )

    def admit(self, allocation: Allocation) -> bool:
        """Whether the allocation keeps them all."""
        loads, copies = allocation.loads, allocation.copies(len(self.copies_min))
        return bool(
            ((self.load_min <= loads) & (loads <= self.load_max)).all()
            and ((self.copies_min <= copies) & (copies <= self.copies_max)).all()
            and self.allowed_table.at(*allocation.pairs).all()
            and np.count_nonzero(self.forced_table.at(*allocation.pairs)) == self.forced_table.marked
            and all(group.holds(allocation, len(copies)) for group in self.groups)
        )

    def with_loads(self, least: ArrayLike, most: ArrayLike) -> Self:
        return evolve(self, load_min=np.maximum(self.load_min, least), load_max=np.minimum(self.load_max, most))

    def with_wide_loads_at(self, loads: ArrayLike) -> Self:
        """Limits in which no load has more than two choices: an agent who has more is held at its given load."""
        wide = self.load_max - self.load_min > 1
        return self.with_loads(np.where(wide, loads, 0), np.where(wide, loads, self.load_max))

    def with_copies(self, least: ArrayLike, most: ArrayLike) -> Self:
        return evolve(self, copies_min=np.maximum(self.copies_min, least), copies_max=np.minimum(self.copies_max, most))

    def _tightened(self) -> Self:
        """With what the counts imply: 118 papers of 3 reviews and 177 reviewers of 2 to 4 papers means 2 each.

        Limits that cannot be met are returned as they are, so that the reason can be told in the user's numbers.
        """
        allowed, forced = self.allowed_table, self.forced_table
        limits = self.with_loads(forced.count(1), allowed.count(1)).with_copies(forced.count(0), allowed.count(0))
        fewest = max(limits.load_min.sum(), limits.copies_min.sum())
        most = min(limits.load_max.sum(), limits.copies_max.sum())

        def ends(low: IntArray, high: IntArray) -> tuple[IntArray, IntArray]:
            """Each has at least what the others cannot take, and at most what they leave."""
            return fewest - (high.sum() - high), most - (low.sum() - low)

        limits = limits.with_loads(*ends(limits.load_min, limits.load_max))
        limits = limits.with_copies(*ends(limits.copies_min, limits.copies_max))
        return (
            self
            if (limits.load_min > limits.load_max).any() or (limits.copies_min > limits.copies_max).any()
            else limits
        )

    def with_group(self, *groups: GroupLimit) -> Self:
        return evolve(self, groups=(*self.groups, *groups))

    def forbidding(self, pairs: PairTable | BoolArray) -> Self:
        return evolve(self, allowed=self.allowed_table & ~pairs)

    def forcing(self, pairs: PairTable | BoolArray) -> Self:
        return evolve(self, forced=self.forced_table | pairs)
