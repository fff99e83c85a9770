"""Cells that list values, such as "en; fr" or "3-5", and which agents and items have a value in common."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from quantalloc import BoolArray, InputError, IntArray, PairTable
from quantalloc.rules import Kinds
from quantalloc.tables import MAX_PAIRS, normalise_word

Values = list[str | range]

_SEPARATORS = re.compile(r"[,;\n]")
# A workbook may hold 3 as 3.0.
_NUMBERS = re.compile(r"(\d{1,18})(?:\.0+)?(?: ?(?:[-–—]|to) ?(\d{1,18}))?")
_PYTHON_LIST = re.compile(r"\[.*\]|\(.*,.*\)|\{.*\}", re.DOTALL)
# A listed pair takes about as much memory as so many cells of a dense table of marks.
_CELLS_PER_PAIR = 16


def values_in(cell: str) -> Values:
    """Whole numbers as ranges, and other values in one letter case. A list from Python arrives as its text.

    >>> values_in("EN; fr"), values_in("3-5, 07"), values_in("['a', 2]"), values_in("2024-25")
    (['en', 'fr'], [range(3, 6), range(7, 8)], ['a', range(2, 3)], ['2024-25'])
    """
    parts = _SEPARATORS.split(cell)
    if _PYTHON_LIST.fullmatch(cell):
        parts = [part.strip(" '\"") for part in _SEPARATORS.split(cell[1:-1])]
    return [_whole_numbers(word) or word for word in map(normalise_word, parts) if word]


def _whole_numbers(word: str) -> range | None:
    found = _NUMBERS.fullmatch(word)
    return range(int(found[1]), int(found[2] or found[1]) + 1) if found else None


class _Column:
    """The different cells of a column, of which the first is the blank, and which one each row has."""

    def __init__(self, kinds: Kinds) -> None:
        self.heading, self.cells = kinds.column, ["", *kinds.members]
        self.of = np.zeros(len(kinds.side.names), np.int64)
        for number, members in enumerate(kinds.members.values(), 1):
            self.of[list(members)] = number

    def cell(self, row: int) -> str:
        return " ".join(self.cells[self.of[row]].split()) or "blank"


class Overlap:
    """Which pairs have a value in common. It compares the different cells, which are far fewer than the pairs."""

    def __init__(self, agents: Kinds, items: Kinds, blank_item_fits: bool) -> None:
        self.agents, self.items = _Column(agents), _Column(items)
        self._values = items.side.instance.value_table
        own, theirs = (list(map(values_in, column.cells)) for column in (self.agents, self.items))
        if blank_item_fits:
            # Every agent is given the empty value, and so are the items that have no other.
            own, theirs = [[*values, ""] for values in own], [values or [""] for values in theirs]
        self._cells = _sharing(own, theirs)
        self._cell_table = PairTable.marking(self._cells.shape, *self._cells.nonzero())

    def at(self, agents: IntArray, items: IntArray) -> BoolArray:
        return self._cell_table.at(self.agents.of[agents], self.items.of[items])

    def has(self, agent: int, item: int) -> bool:
        """As `at`, but quick for one pair."""
        return self.items.of.item(item) in self._cell_sets[self.agents.of.item(agent)]

    def where(self, shares: bool, among: PairTable) -> PairTable:
        """The pairs that do, or do not, share a value. If `among` marks few pairs, no others are looked at."""
        if among.marked * _CELLS_PER_PAIR > among.size:
            return self._table if shares else ~self._table
        pairs = among.pairs()
        return PairTable.sparse(among.shape, pairs[self.at(*np.divmod(pairs, among.shape[1])) == shares], True, False)

    @cached_property
    def _cell_sets(self) -> list[frozenset[int]]:
        return [frozenset(self._cells.indices[start:end].tolist()) for start, end in pairwise(self._cells.indptr)]

    @cached_property
    def _table(self) -> PairTable:
        """Beside sparse values, each agent lists the items that it shares with or the others, whichever are fewer."""
        values, m = self._values, len(self.items.of)
        counts = self._cells @ np.bincount(self.items.of, minlength=len(self.items.cells))
        listed = int(np.minimum(counts, m - counts)[self.agents.of].sum())
        if values.stored == values.size or (listed * _CELLS_PER_PAIR > values.size and not values.too_large):
            return PairTable.of(self._cells.toarray()[:, self.items.of][self.agents.of], np.bool_)
        if listed > MAX_PAIRS:
            cause = f"matching by {self.agents.heading!r} needs {listed:,} pairs, over the limit of {MAX_PAIRS:,}"
            raise InputError.in_option("constraint", cause)
        by_item, shares_most = self._cells[:, self.items.of], 2 * counts > m
        rows = [np.sort(by_item.indices[start:end]).astype(np.int64) for start, end in pairwise(by_item.indptr)]
        for cell in np.flatnonzero(shares_most):
            rows[cell] = np.setdiff1d(np.arange(m), rows[cell], assume_unique=True)
        pairs = np.concatenate([agent * m + rows[cell] for agent, cell in enumerate(self.agents.of.tolist())])
        return PairTable.sparse(values.shape, pairs, True, False).map(np.logical_xor, shares_most[self.agents.of])


def _sharing(left: Sequence[Values], right: Sequence[Values]) -> Any:
    """A sparse array of the left cells by the right ones, which marks those that share a value."""
    from scipy.sparse import csr_array

    values = [value for cell in (*left, *right) for value in cell]
    # Two ranges meet only if one holds the other's start, so no other number is needed, however long they are.
    starts = np.unique(np.array([value.start for value in values if isinstance(value, range)], np.int64))
    words = dict.fromkeys(value for value in values if isinstance(value, str))
    numbers = {word: number for number, word in enumerate(words, len(starts))}

    def columns(value: str | range) -> Sequence[int]:
        return [numbers[value]] if isinstance(value, str) else range(*starts.searchsorted([value.start, value.stop]))

    def marks(cells: Sequence[Values]) -> Any:
        held = [(row, column) for row, cell in enumerate(cells) for value in cell for column in columns(value)]
        places = tuple(np.array(held, np.int64).reshape(-1, 2).T)
        return csr_array((np.ones(len(held), np.bool_), places), (len(cells), len(starts) + len(numbers)))

    return csr_array(marks(left) @ marks(right).T)
