"""The pairs that a sparse table lists, with the look-ups that all tables on those pairs share."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quantalloc.model.arrays import IntArray, union


class Listing:
    """Ascending flat indexes, `agent * m + item`. Tables that are made from one another share one listing."""

    def __init__(self, shape: tuple[int, int], pairs: IntArray) -> None:
        self.shape, self.pairs = shape, pairs

    @staticmethod
    def joined(listings: list[Listing]) -> Listing:
        longest = max(listings, key=lambda listing: len(listing.pairs))
        extra = [other.pairs[longest.find(other.pairs) < 0] for other in listings if other is not longest]
        return Listing(longest.shape, union(longest.pairs, *extra)) if any(map(len, extra)) else longest

    @cached_property
    def starts(self) -> IntArray:
        """Where each agent's pairs begin, and where the last one's end."""
        return np.searchsorted(self.pairs, np.arange(self.shape[0] + 1) * self.shape[1])

    @cached_property
    def unlisted(self) -> IntArray:
        """How many of each agent's pairs are not listed."""
        return self.shape[1] - np.diff(self.starts)

    @cached_property
    def agents(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(self.shape[0], dtype=np.int32), np.diff(self.starts))

    @cached_property
    def items(self) -> NDArray[np.int32]:
        return (self.pairs % self.shape[1]).astype(np.int32)

    def find(self, pairs: IntArray) -> IntArray:
        """The position of each pair in the list, or −1."""
        if not self.pairs.size:
            return np.full(np.shape(pairs), -1)
        positions = self.pairs.searchsorted(pairs)
        return np.where(self.pairs.take(positions, mode="clip") == pairs, positions, -1)
