"""What the scans of a dense and of a sparse table share. A scan finds the pairs that should join a shortlist."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from quantalloc.engines._graph import Graph, NetworkPlan
from quantalloc.engines.flow import shrink_factor
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray


@frozen(eq=False)
class Widths:
    """How many pairs to take for each agent and each item."""

    per_agent: IntArray
    per_item: IntArray

    @classmethod
    def of(cls, layout: NetworkPlan) -> Self:
        """Twice as many as each is likely to get, and a few more."""
        limits = layout.limits
        load = np.clip(-(-layout.placed // layout.n), limits.load_min, limits.load_max)
        copies = np.clip(-(-layout.placed // layout.m), limits.copies_min, limits.copies_max)
        return cls(2 * load + 6, 2 * copies + 4)

    def doubled(self) -> Self:
        n, m = len(self.per_agent), len(self.per_item)
        return type(self)(np.minimum(2 * self.per_agent, m), np.minimum(2 * self.per_item, n))


@frozen
class Units:
    """Turns values into the flow's units, in which none is above the safe cost."""

    scale: float | None
    """The power of ten that makes every value whole, if there is one."""
    shrink: float
    exact: bool
    """Whether every value is a whole number of units."""

    @classmethod
    def fitting(cls, scale: float | None, largest: float, safe_cost: int, bonus: float = 0) -> Self:
        largest += bonus
        exact = scale is not None and largest * scale <= safe_cost and _is_whole(bonus * scale)
        return cls(scale, 1.0 if exact else shrink_factor(largest * (scale or 1), safe_cost), exact)

    def __call__(self, values: FloatArray) -> FloatArray:
        """A new array. It is not rounded, so no bit is lost."""
        if self.scale is None:
            return values * self.shrink
        whole = np.rint(values * self.scale)
        return whole if self.exact else whole * self.shrink

    def of_bonus(self, bonus: float) -> float:
        """A bonus may have more decimals than the values, so it is not made whole."""
        return bonus * (self.scale or 1) * self.shrink


def _is_whole(number: float) -> bool:
    return math.isclose(number, round(number), rel_tol=1e-15)


class Scan(ABC):
    """Looks through all allowed pairs. A pair's gain is its value, less its tail's price, plus its head's.

    A method that has a deadline raises TimeoutError at it.
    """

    @abstractmethod
    def drawn(self, widths: Widths) -> IntArray:
        """Random good pairs and random bad ones, for every agent and item."""

    @abstractmethod
    def crossing(self, graph: Graph, side: BoolArray, widths: Widths) -> IntArray:
        """Some new pairs that leave one side of a cut, if there are any."""

    @abstractmethod
    def likeliest(self, graph: Graph, units: Units, widths: Widths, deadline: float) -> IntArray:
        """The pairs that look best before any flow has set prices."""

    @abstractmethod
    def gainful(
        self, graph: Graph, units: Units, price: IntArray, widths: Widths, deadline: float, floor: int = 1
    ) -> IntArray:
        """Each agent's and item's best new pairs that gain at least `floor`. At the optimum, none gains 1."""

    @abstractmethod
    def within(self, graph: Graph, units: Units, price: IntArray, margin: int, deadline: float) -> IntArray:
        """The pairs that lose less than the margin, but for those that a sparse table does not list."""

    def has_unlisted(self, graph: Graph, units: Units, price: IntArray, margin: int, deadline: float) -> bool:
        """Whether `within` leaves out a pair that is not on the shortlist either."""
        return False

    def unlisted_gainful(
        self, graph: Graph, units: Units, price: NDArray[Any], zoom: Fraction, widths: Widths, deadline: float
    ) -> IntArray:
        """As `gainful`, for the pairs that `within` leaves out, at exact prices in units `zoom` times finer."""
        return np.zeros(0, np.int64)


def leading(pairs: IntArray, groups: NDArray[Any], gains: FloatArray, most: IntArray) -> IntArray:
    """The pairs of highest gain in each group, and `most[group]` of them at most."""
    if not pairs.size:
        return pairs
    spread = float(gains.max() - gains.min()) + 1
    order = np.argsort(groups + (gains.max() - gains) / spread)
    ordered = groups[order]
    sizes = np.bincount(ordered, minlength=len(most))
    rank = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[ordered]
    best: IntArray = pairs[order[rank < most[ordered]]]
    return best
