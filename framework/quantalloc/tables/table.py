"""A table of text cells, found below any title and read in blocks."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from itertools import islice
from operator import itemgetter

from quantalloc.errors import InputError, Place
from quantalloc.tables.guessing.header import find_header, indent, span
from quantalloc.tables.headers import is_heading, tidy
from quantalloc.tables.text import quoted
from quantalloc.wording import counted

Row = list[str]

# A layout is recognised from the head: up to so many rows and cells, but never fewer than the least rows.
_HEAD_ROWS = 100
_HEAD_CELLS = 100_000
_LEAST_HEAD_ROWS = 8
_BLOCK_CELLS = 1536


class Table:
    """Rows of equal width, numbered as a spreadsheet shows them. Empty rows are left out."""

    def __init__(
        self, place: str, lines: Callable[[], Iterator[Row]], delimiter: str | None = None, size: int = 0
    ) -> None:
        self.place = Place(place)
        self.delimiter = delimiter
        """None if the cells did not come from text."""
        self.size = size
        """About how many cells there are, where that is known in advance."""
        self._lines = lines
        self._numbered = numbered = list(_first_rows(lines()))
        if not numbered:
            raise InputError.at(place, "the file is empty")
        first, height, headings = find_header([row for _, row in numbered])
        self.title = numbered[:first]
        """The numbered rows above the table."""
        self.start = numbered[first][0]
        """The number of the first row."""
        self.body = numbered[first + height - 1][0] + 1
        """The number of the row after the header, which may take several rows."""
        self._headline = [" ".join(row) for _, row in numbered[: first + height - 1]]
        rows = [headings, *(row for _, row in numbered[first + height :])]
        width = max(span(headings), min(len(headings), max(map(span, rows))))
        if len(rows) > 1 and width > span(headings) and is_heading(headings[indent(headings)]):
            width = max(span(headings), min(width, _usual_span(rows[1:])))
        self._padded_width = len(headings)
        self._frame(rows, width)

    def _frame(self, rows: list[Row], width: int) -> None:
        self.width = width
        self.head = [(row + [""] * width)[:width] for row in rows]
        """The first rows, tidied, by which to recognise a layout."""
        self.header = self.head[0]
        """The first row, which may turn out to be data."""
        self.columns = [column for column, cells in enumerate(zip(*self.head, strict=True)) if any(cells)]
        """The columns that are not empty."""

    def _without_header(self, start: int | None = None) -> "Table":
        """The same table under a blank header, so that its first row, or the one numbered `start`, is data."""
        table = copy(self)
        table.body = table.start = start or self.start
        table._frame([[], *(row for number, row in self._numbered if number >= table.start)], self.width)
        return table

    def _widened(self) -> "Table":
        """The same table, as wide as its longest row."""
        table = copy(self)
        rows = [self.header, *(row for number, row in self._numbered if number >= self.body)]
        # If the first rows are all of one width, the others are expected to be so too.
        is_even = all(len(row) == self.width for _, row in self._numbered)
        longer = () if is_even else (row for row in islice(self._lines(), self.body - 1, None) if len(row) > self.width)
        longest = max(longer, key=span, default=[])
        table._frame([*rows, list(map(tidy, longest))], max(self.width, span(longest)))
        del table.head[-1]
        return table

    def blocks(self, headed: bool = True, pad: bool = False) -> Iterator[tuple[Sequence[int], list[Row]]]:
        """Row numbers and their rows, a few hundred at a time, after the header if there is one.

        A short row is an error, unless the format allows it and asks to `pad` it.
        """
        return self._blocks(headed, pad)

    def _blocks(
        self, headed: bool, pad: bool = False, is_remark: Callable[[int, str], bool] | None = None
    ) -> Iterator[tuple[Sequence[int], list[Row]]]:
        """`is_remark` is shown the number and text of each row that has one cell, and may have it left out."""
        number = self.body if headed else self.start
        lines = islice(self._lines(), number - 1, None)
        # A block in which this column is filled throughout has no empty row, and no remark in the first column.
        probe = itemgetter(self.columns[:2][-1] if is_remark else self.columns[0])
        while rows := list(islice(lines, max(1, _BLOCK_CELLS // self.width))):
            numbers = range(number, number + len(rows))
            number += len(rows)
            if set(map(len, rows)) == {self.width} and all(map(str.strip, map(probe, rows))):
                yield numbers, rows
                continue
            kept = [
                (at, row)
                for at, row in zip(numbers, rows, strict=True)
                if (text := tidy("".join(row)))
                and not (is_remark and row.count("") == len(row) - 1 and is_remark(at, text))
            ]
            if kept:
                yield [at for at, _ in kept], [self._fitted(at, row + [""] * self.width * pad) for at, row in kept]

    def rows(self, headed: bool = True, pad: bool = False) -> Iterator[tuple[int, Row]]:
        for numbers, rows in self.blocks(headed, pad):
            yield from zip(numbers, rows, strict=True)

    def every_row(self) -> Iterator[tuple[int, Row]]:
        """The numbered rows as they are, of any length, with the title and the header."""
        return enumerate(self._lines(), 1)

    def _ragged_rows(self) -> Iterator[tuple[int, Row]]:
        """The numbered rows below the header that are not empty, of any length."""
        rows = islice(self.every_row(), self.body - 1, None)
        return ((number, row) for number, row in rows if row and (row[0][:1].isalnum() or tidy("".join(row))))

    def cell(self, row: int, column: int, headed: bool = True) -> Place:
        """A cell's place, for a message."""
        heading = self.header[column] if headed and column < self.width else ""
        return self.place.at_cell(row, column + 1, heading and quoted(heading))

    def _fitted(self, number: int, row: Row) -> Row:
        if len(row) < self.width or tidy("".join(row[self.width :])):
            raise InputError.at(
                self.place.at_row(number),
                f"it has {counted(max(span(row), min(len(row), self.width)), 'cell')}, "
                f"but row {self.start} has {self.width}",
            )
        return row[: self.width]


def _first_rows(lines: Iterator[Row]) -> Iterator[tuple[int, Row]]:
    rows = cells = 0
    for number, line in enumerate(lines, 1):
        if tidy("".join(line)):
            yield number, list(map(tidy, line))
            rows, cells = rows + 1, cells + len(line)
            if rows >= _HEAD_ROWS or (cells >= _HEAD_CELLS and rows >= _LEAST_HEAD_ROWS):
                return


def _usual_span(rows: list[Row]) -> int:
    counts = Counter(map(span, rows))
    return max(counts, key=lambda width: (counts[width], width))
