"""A number or a mark for each pair of agent and item, held whole or as a list of pairs.

A pair is one flat index, `agent * m + item`. Only `dense` and `pairs` can cost n × m on a sparse table.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quantalloc.errors import TooLargeError
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray, decimal_scale, read_only, union
from quantalloc.model.listing import Listing

MAX_CELLS = 100_000_000
"""The most cells of a dense table."""
MAX_PAIRS = 100_000_000
"""The most pairs that a sparse table lists."""

_BLOCK_CELLS = 1 << 20
# Past these sizes, a copy would show in the memory of a search.
_LARGE_DENSE, _LARGE_SPARSE = 4_000_000, 500_000


class PairTable(ABC):
    """A read-only table of agents by items. Tables of marks combine with `&`, `|` and `~`.

    >>> scores = PairTable.sparse((2, 3), [0, 5], [0.5, 0.9], rest=0.0)
    >>> scores.at([0, 1], [1, 2]).tolist(), scores.map(lambda score: score > 0).count(1).tolist()
    ([0.0, 0.9], [1, 1])
    """

    shape: tuple[int, int]

    # Makes NumPy hand `array & table` over to this class.
    __array_ufunc__ = None

    @staticmethod
    def of(table: PairTable | ArrayLike, dtype: type) -> PairTable:
        """An array as a table, without a copy if its type fits. A table is returned as it is."""
        return table if isinstance(table, PairTable) else DenseTable(read_only(table, dtype))

    @staticmethod
    def sparse(shape: tuple[int, int], pairs: ArrayLike, entries: ArrayLike, rest: float | bool) -> PairTable:
        """An entry for each of these strictly ascending pairs, and `rest` for all others."""
        listed, kind = read_only(pairs, np.int64), np.bool_ if isinstance(rest, bool | np.bool_) else np.float64
        if listed.size and not (0 <= listed[0] <= listed[-1] < shape[0] * shape[1] and (np.diff(listed) > 0).all()):
            raise ValueError("the pairs must lie in the table, and ascend strictly")
        given: NDArray[Any] = np.broadcast_to(np.asarray(entries, kind), listed.shape)
        return SparseTable(Listing(shape, listed), given, np.full(shape[0], rest, kind))

    @staticmethod
    def marking(shape: tuple[int, int], agents: ArrayLike = (), items: ArrayLike = ()) -> PairTable:
        """The table of marks in which only these pairs are true."""
        pairs = np.asarray(agents, np.int64) * shape[1] + np.asarray(items, np.int64)
        return PairTable.sparse(shape, union(pairs), True, False)

    @property
    def size(self) -> int:
        """The number of cells, n × m."""
        return self.shape[0] * self.shape[1]

    @property
    @abstractmethod
    def stored(self) -> int:
        """The number of entries that it holds, which is what a pass over it costs."""

    @property
    def _is_large(self) -> bool:
        """Whether the draw does without a copy of it."""
        return self.stored > (_LARGE_SPARSE if isinstance(self, SparseTable) else _LARGE_DENSE)

    @property
    def too_large(self) -> str | None:
        """Why `dense` cannot be built, if it cannot."""
        if self.stored == self.size or self.size <= MAX_CELLS:
            return None
        n, m = self.shape
        return f"it needs the whole table, and {n:,} × {m:,} is over the limit of {MAX_CELLS:,} cells"

    @property
    @abstractmethod
    def dense(self) -> NDArray[Any]:
        """The whole array, which a sparse table builds on first use. Past the limit it raises InputError."""

    @abstractmethod
    def take(self, pairs: IntArray) -> NDArray[Any]:
        """The entries of pairs that are given as flat indexes."""

    def at(self, agents: ArrayLike, items: ArrayLike) -> NDArray[Any]:
        """The entries of parallel agents and items, or of one agent and its bundle."""
        return self.take(np.asarray(agents, np.int64) * self.shape[1] + np.asarray(items, np.int64))

    @abstractmethod
    def row(self, agent: int) -> NDArray[Any]:
        """One agent's entry for every item."""

    @abstractmethod
    def rows(self, agents: IntArray) -> PairTable:
        """The table with a row for each of these agents, who may repeat."""

    @abstractmethod
    def transposed(self) -> PairTable:
        """The table of items by agents."""

    def map(self, function: Callable[..., Any], *others: PairTable | NDArray[Any]) -> PairTable:
        """A function of arrays, applied cell by cell. Each further argument is a table or has an entry an agent."""
        operands = (self, *others)
        listings = [operand.listing for operand in operands if isinstance(operand, SparseTable)]
        if any(isinstance(operand, DenseTable) for operand in operands):
            whole = function(*(_broadcastable(operand) for operand in operands))
            return DenseTable(np.broadcast_to(whole, self.shape))
        listing = Listing.joined(listings)
        entries = (one.on(listing) if isinstance(one, SparseTable) else one[listing.agents] for one in operands)  # type: ignore[index]
        rests = (one.rest if isinstance(one, SparseTable) else one for one in operands)
        return SparseTable(listing, function(*entries), function(*rests))

    @property
    @abstractmethod
    def scale(self) -> float | None:
        """The least power of ten that makes every entry whole, or None if they have too many digits."""

    @abstractmethod
    def distinct(self) -> Iterator[FloatArray]:
        """Arrays that between them hold every entry that occurs, and no other."""

    @abstractmethod
    def max(self, where: PairTable | None = None) -> float:
        """The highest entry, perhaps among marked pairs: −∞ if there is none, and NaN if one is a blank."""

    @abstractmethod
    def min(self, where: PairTable | None = None) -> float:
        """The lowest entry, as for `max`."""

    @abstractmethod
    def item_maxima(self, where: PairTable) -> FloatArray:
        """Each item's highest entry among the marked pairs, or −∞."""

    @abstractmethod
    def candidates(self, agents: IntArray, most: IntArray, where: PairTable) -> Iterator[FloatArray]:
        """For each of the agents, entries of its marked pairs, which include the `most[agent]` highest."""

    @abstractmethod
    def count(self, axis: int, among: BoolArray | None = None) -> IntArray:
        """The marks of each item (axis 0) or agent (axis 1), perhaps only among some agents or items."""

    @property
    @abstractmethod
    def marked(self) -> int:
        """The number of marks."""

    @abstractmethod
    def pairs(self) -> IntArray:
        """The marked pairs, in ascending order."""

    @abstractmethod
    def partners(self, agent: int) -> IntArray:
        """The items that are marked for one agent."""

    def first(self) -> tuple[int, int]:
        """The agent and item of the first mark, in a table that has one."""
        agent = int(np.flatnonzero(self.count(1))[0])
        return agent, int(self.partners(agent)[0])

    def any(self) -> bool:
        return self.marked > 0

    def all(self) -> bool:
        return self.marked == self.size

    def __invert__(self) -> PairTable:
        return self.map(np.logical_not)

    def __and__(self, marks: PairTable | BoolArray) -> PairTable:
        return self._combine(np.logical_and, marks, neutral=True)

    def __or__(self, marks: PairTable | BoolArray) -> PairTable:
        return self._combine(np.logical_or, marks, neutral=False)

    __rand__, __ror__ = __and__, __or__

    def _combine(self, function: np.ufunc, marks: PairTable | BoolArray, neutral: bool) -> PairTable:
        other = marks if isinstance(marks, PairTable) else PairTable.of(np.broadcast_to(marks, self.shape), np.bool_)
        for uniform, varied in ((self, other), (other, self)):
            if isinstance(uniform, SparseTable) and uniform.marked in (0, uniform.size):
                return varied if uniform.any() == neutral else uniform
        return self.map(function, other)

    def __repr__(self) -> str:
        return f"<PairTable of {self.shape[0]} × {self.shape[1]}, with {self.stored} entries>"


def _broadcastable(operand: PairTable | NDArray[Any]) -> NDArray[Any]:
    if not isinstance(operand, PairTable):
        return operand[:, None]
    return operand.rest[:, None] if isinstance(operand, SparseTable) and not operand.stored else operand.dense


class DenseTable(PairTable):
    """Every cell, in one array."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array = read_only(array, array.dtype.type)
        self.shape = self._array.shape

    @property
    def stored(self) -> int:
        return self._array.size

    @property
    def dense(self) -> NDArray[Any]:
        return self._array

    def take(self, pairs: IntArray) -> NDArray[Any]:
        return self._array.take(pairs)

    def at(self, agents: ArrayLike, items: ArrayLike) -> NDArray[Any]:
        return self._array[agents, items]  # type: ignore[index]

    def row(self, agent: int) -> NDArray[Any]:
        return self._array[agent]  # type: ignore[no-any-return]

    def rows(self, agents: IntArray) -> PairTable:
        return DenseTable(self._array[agents])

    def transposed(self) -> PairTable:
        return DenseTable(self._array.T)

    @cached_property
    def scale(self) -> float | None:
        return decimal_scale(self._array)

    def distinct(self) -> Iterator[FloatArray]:
        step = max(1, _BLOCK_CELLS // self.shape[1])
        return (np.unique(self._array[top : top + step]) for top in range(0, self.shape[0], step))

    def max(self, where: PairTable | None = None) -> float:
        return float(self._array.max(where=_mask(where), initial=-np.inf))

    def min(self, where: PairTable | None = None) -> float:
        return float(self._array.min(where=_mask(where), initial=np.inf))

    def item_maxima(self, where: PairTable) -> FloatArray:
        return self._array.max(0, where=_mask(where), initial=-np.inf)  # type: ignore[no-any-return]

    def candidates(self, agents: IntArray, most: IntArray, where: PairTable) -> Iterator[FloatArray]:
        everywhere = where.all()
        return (self._array[agent] if everywhere else self._array[agent][where.row(agent)] for agent in agents.tolist())

    def count(self, axis: int, among: BoolArray | None = None) -> IntArray:
        marks = self._array if among is None else self._array & among if axis else self._array[among]
        # Summing bytes into a narrow type is several times faster than count_nonzero along an axis.
        narrow = np.uint16 if marks.shape[axis] < 1 << 16 else np.uint32
        counts: IntArray = marks.view(np.uint8).sum(axis, dtype=narrow).astype(np.int64)
        return counts

    @cached_property
    def marked(self) -> int:
        return int(np.count_nonzero(self._array))

    def pairs(self) -> IntArray:
        return np.flatnonzero(self._array) if self.marked else np.zeros(0, np.int64)

    def partners(self, agent: int) -> IntArray:
        return np.flatnonzero(self._array[agent])


def _mask(where: PairTable | None) -> Any:
    """NumPy's reductions are much faster with a plain True than with an array of them."""
    return True if where is None or where.all() else where.dense


class SparseTable(PairTable):
    """The entries of the listed pairs, and for each agent one entry, `rest`, that all its other pairs share."""

    def __init__(self, listing: Listing, entries: NDArray[Any], rest: NDArray[Any]) -> None:
        self.shape, self.listing = listing.shape, listing
        self.entries, self.rest = read_only(entries, entries.dtype.type), read_only(rest, entries.dtype.type)

    @property
    def stored(self) -> int:
        return len(self.entries)

    @cached_property
    def dense(self) -> NDArray[Any]:
        if reason := self.too_large:
            raise TooLargeError(reason)
        # Fresh zeros cost no memory until they are written to.
        whole = np.zeros(self.shape, self.entries.dtype)
        if self.rest.any():
            whole[:] = self.rest[:, None]
        whole.put(self.listing.pairs, self.entries)
        return read_only(whole, whole.dtype.type)

    def on(self, listing: Listing) -> NDArray[Any]:
        """The entries of the pairs of a listing that includes its own."""
        if len(listing.pairs) == self.stored:
            return self.entries
        entries = np.repeat(self.rest, np.diff(listing.starts))
        entries[listing.pairs.searchsorted(self.listing.pairs)] = self.entries
        return entries

    def take(self, pairs: IntArray) -> NDArray[Any]:
        rest = self.rest[pairs // self.shape[1]]
        if not self.stored:
            return rest
        positions = self.listing.find(pairs)
        return np.where(positions >= 0, self.entries[positions], rest)

    def _span(self, agent: int) -> slice:
        return slice(*self.listing.starts[agent : agent + 2].tolist())

    def row(self, agent: int) -> NDArray[Any]:
        row, span = np.full(self.shape[1], self.rest[agent]), self._span(agent)
        row[self.listing.items[span]] = self.entries[span]
        return row

    def rows(self, agents: IntArray) -> PairTable:
        starts, counts = self.listing.starts[agents], np.diff(self.listing.starts)[agents]
        kept = np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        pairs = np.repeat(np.arange(len(agents)), counts) * self.shape[1] + self.listing.items[kept]
        return SparseTable(Listing((len(agents), self.shape[1]), pairs), self.entries[kept], self.rest[agents])

    def transposed(self) -> PairTable:
        n, m = self.shape
        if len(np.unique(self.rest)) > 1:
            return DenseTable(self.dense.T)
        pairs = self.listing.pairs % m * n + self.listing.pairs // m
        order = np.argsort(pairs)
        return SparseTable(Listing((m, n), pairs[order]), self.entries[order], np.full(m, self.rest[0]))

    def _present(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The entries, and the rests of those agents who have a pair that is not listed."""
        return self.entries, self.rest[self.listing.unlisted > 0]

    @cached_property
    def scale(self) -> float | None:
        return decimal_scale(np.concatenate(self._present()))

    def distinct(self) -> Iterator[FloatArray]:
        return map(np.unique, self._present())

    def _only(self, where: PairTable | None, otherwise: float) -> PairTable:
        if where is None or where.all():
            return self
        return self.map(lambda entries, marks: np.where(marks, entries, otherwise), where)

    def max(self, where: PairTable | None = None) -> float:
        if not isinstance(table := self._only(where, -np.inf), SparseTable):
            return table.max()
        return float(np.max([part.max(initial=-np.inf) for part in table._present()]))

    def min(self, where: PairTable | None = None) -> float:
        if not isinstance(table := self._only(where, np.inf), SparseTable):
            return table.min()
        return float(np.min([part.min(initial=np.inf) for part in table._present()]))

    def item_maxima(self, where: PairTable) -> FloatArray:
        if not isinstance(table := self._only(where, -np.inf), SparseTable):
            return table.item_maxima(where)
        n, m = self.shape
        # With the agents in descending order of rest, an item gets the rest of the first one that does not list it.
        order = np.argsort(-table.rest, kind="stable")
        if table.rest.min() == table.rest.max():
            first_unlisted = np.where(np.bincount(table.listing.items, minlength=m) < n, 0, n)
        else:
            cells = np.sort(table.listing.pairs % m * n + np.argsort(order)[table.listing.agents])
            items, ranks = np.divmod(cells, n)
            unbroken = ranks == np.arange(len(cells)) - np.searchsorted(items, np.arange(m))[items]
            first_unlisted = np.bincount(items[unbroken], minlength=m)
        highest: FloatArray = np.append(table.rest[order], -np.inf)[first_unlisted]
        np.maximum.at(highest, table.listing.items, table.entries)
        return highest

    def candidates(self, agents: IntArray, most: IntArray, where: PairTable) -> Iterator[FloatArray]:
        if not isinstance(table := self._only(where, -np.inf), SparseTable):
            yield from table.candidates(agents, most, where)
            return
        repeats = np.where(table.rest > -np.inf, np.minimum(most, table.listing.unlisted), 0).tolist()
        for agent in agents.tolist():
            listed = table.entries[table._span(agent)]
            yield np.concatenate([listed[listed > -np.inf], [table.rest[agent]] * repeats[agent]])

    def count(self, axis: int, among: BoolArray | None = None) -> IntArray:
        listing, (n, m) = self.listing, self.shape
        among = np.ones(self.shape[axis], np.bool_) if among is None else among
        # Count as if no pair were listed, and correct that where an entry differs from its agent's rest.
        counts: IntArray = (
            self.rest * np.count_nonzero(among) if axis else np.full(m, np.count_nonzero(self.rest & among))
        )
        if not self.stored:
            return counts
        counted, other = (listing.agents, listing.items) if axis else (listing.items, listing.agents)
        differing = self._differing[among[other[self._differing]]]
        corrections = np.bincount(counted[differing], np.where(self.entries[differing], 1, -1), n if axis else m)
        return counts + corrections.astype(np.int64)

    @cached_property
    def _differing(self) -> IntArray:
        return np.flatnonzero(self.entries != self.rest[self.listing.agents])

    @cached_property
    def marked(self) -> int:
        if not self.stored:
            return int(np.count_nonzero(self.rest)) * self.shape[1]
        return int(np.count_nonzero(self.entries) + self.listing.unlisted[self.rest].sum())

    def pairs(self) -> IntArray:
        if self.marked in (0, self.size):
            return np.arange(self.marked)
        full_rows = [agent * self.shape[1] + self.partners(agent) for agent in np.flatnonzero(self.rest).tolist()]
        listed = self.listing.pairs[self.entries]
        return union(listed, *full_rows) if full_rows else listed

    def partners(self, agent: int) -> IntArray:
        if self.rest[agent]:
            return np.flatnonzero(self.row(agent))
        span = self._span(agent)
        items: IntArray = self.listing.items[span][self.entries[span]].astype(np.int64)
        return items
