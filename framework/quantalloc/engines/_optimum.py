"""A flow of the highest total, with the prices that say which other pairs come close."""

import math

import numpy as np
from attrs import frozen

from quantalloc.engines._graph import Graph
from quantalloc.engines._shortlist import Scan, Units, Widths
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import IntArray, union

# Lower than any gain, and still exact as a float.
_ANY_GAIN = -(2**51)


@frozen(eq=False)
class Round:
    """A flow on a shortlist, with its prices and its seconds for each arc."""

    allocation: Allocation
    graph: Graph
    units: Units
    price: IntArray
    loss: IntArray
    """The reduced cost of each pair on the shortlist."""
    pace: float


@frozen(eq=False)
class Optimum:
    """The best allocation that a flow found. Pairs are flat indexes, and a method may raise TimeoutError."""

    allocation: Allocation
    _scan: Scan
    _last: Round | None = None

    @property
    def proven(self) -> bool:
        """Whether no allocation has a higher total. Only then are there prices."""
        return self._last is not None

    def closest(self, deadline: float = math.inf) -> IntArray:
        """A few pairs for each agent and item: those that would lower the total least, and those of highest value."""
        assert self._last is not None
        graph, units = self._last.graph, self._last.units
        widths = Widths.of(graph.layout)
        at_prices = self._scan.gainful(graph, units, self._last.price, widths, deadline, floor=_ANY_GAIN)
        return union(graph.pairs, at_prices, self._scan.likeliest(graph, units, widths, deadline))

    def within(self, loss: float, deadline: float = math.inf) -> IntArray | None:
        """All pairs of the allocations whose total is less than `loss` below this one's.

        None if they include pairs that a sparse table does not list, which may be too many to name.
        """
        assert self._last is not None
        graph, units, price = self._last.graph, self._last.units, self._last.price
        # An allocation falls short by at least the reduced cost of each of its pairs. Rounded units blur that a little.
        rounding = 0 if units.exact else graph.layout.placed + 2
        margin = min(math.ceil(units(np.array([loss]))[0]) + rounding, -_ANY_GAIN)
        if self._scan.has_unlisted(graph, units, price, margin, deadline):
            return None
        return union(graph.pairs[self._last.loss < margin], self._scan.within(graph, units, price, margin, deadline))
