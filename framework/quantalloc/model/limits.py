"""The part of the constraints that a flow understands."""

from typing import Self

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from quantalloc.model.arrays import BoolArray, IntArray, read_only


def _counts(counts: ArrayLike) -> IntArray:
    return read_only(counts, np.int64)


def _mask(mask: ArrayLike) -> BoolArray:
    return read_only(mask, np.bool_)


@frozen(eq=False, kw_only=True)
class Limits:
    """Bounds on each agent's load, each item's copies and each pair. Every valid allocation obeys them."""

    load_min: IntArray = field(converter=_counts)
    load_max: IntArray = field(converter=_counts)
    copies_min: IntArray = field(converter=_counts)
    copies_max: IntArray = field(converter=_counts)
    allowed: BoolArray = field(converter=_mask)
    forced: BoolArray = field(converter=_mask)

    @classmethod
    def loosest(cls, agent_count: int, item_count: int) -> Self:
        """Limits that exclude nothing."""
        return cls(
            load_min=np.zeros(agent_count),
            load_max=np.full(agent_count, item_count),
            copies_min=np.zeros(item_count),
            copies_max=np.full(item_count, agent_count),
            allowed=np.ones((agent_count, item_count), dtype=np.bool_),
            forced=np.zeros((agent_count, item_count), dtype=np.bool_),
        )

    def with_loads(self, least: ArrayLike, most: ArrayLike) -> Self:
        return evolve(self, load_min=np.maximum(self.load_min, least), load_max=np.minimum(self.load_max, most))

    def with_copies(self, least: ArrayLike, most: ArrayLike) -> Self:
        return evolve(self, copies_min=np.maximum(self.copies_min, least), copies_max=np.minimum(self.copies_max, most))

    def forbidding(self, pairs: BoolArray) -> Self:
        return evolve(self, allowed=self.allowed & ~pairs)

    def forcing(self, pairs: BoolArray) -> Self:
        return evolve(self, forced=self.forced | pairs)
