"""A table of text cells, found below any title and read in blocks."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from operator import itemgetter

from quantalloc.errors import InputError, Place
from quantalloc.tables.headers import VALUE_WORDS, column_of, is_heading, tidy
from quantalloc.tables.text import quoted
from quantalloc.wording import counted

Row = list[str]

_HEAD_ROWS = 100
_HEAD_CELLS = 100_000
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
        numbered = list(_first_rows(lines()))
        if not numbered:
            raise InputError.at(place, "the file is empty")
        rows = [row for _, row in numbered]
        titles = _title_rows(rows)
        self.title = numbered[:titles]
        """The numbered rows above the table."""
        self.start = numbered[titles][0]
        """The number of the first row."""
        rows = rows[titles:]
        self.width = max(_span(rows[0]), min(len(rows[0]), max(map(_span, rows))))
        if len(rows) > 1 and self.width > _span(rows[0]) and is_heading(rows[0][_indent(rows[0])]):
            self.width = max(_span(rows[0]), min(self.width, _usual_span(rows[1:])))
        self.head = [(row + [""] * self.width)[: self.width] for row in rows]
        """The first rows, tidied, by which to recognise a layout."""
        self.header = self.head[0]
        """The first row, which may turn out to be data."""
        self.columns = [column for column, cells in enumerate(zip(*self.head, strict=True)) if any(cells)]
        """The columns that are not empty."""

    def blocks(self, headed: bool = True, pad: bool = False) -> Iterator[tuple[Sequence[int], list[Row]]]:
        """Row numbers and their rows, a few hundred at a time, after the header if there is one.

        A short row is an error, unless the format allows it and asks to `pad` it.
        """
        number = self.start + headed
        lines = islice(self._lines(), number - 1, None)
        leading = itemgetter(self.columns[0])
        while rows := list(islice(lines, max(1, _BLOCK_CELLS // self.width))):
            numbers = range(number, number + len(rows))
            number += len(rows)
            if set(map(len, rows)) == {self.width} and all(map(str.strip, map(leading, rows))):
                yield numbers, rows
            elif kept := [(at, row) for at, row in zip(numbers, rows, strict=True) if tidy("".join(row))]:
                yield [at for at, _ in kept], [self._fitted(at, row + [""] * self.width * pad) for at, row in kept]

    def rows(self, headed: bool = True, pad: bool = False) -> Iterator[tuple[int, Row]]:
        for numbers, rows in self.blocks(headed, pad):
            yield from zip(numbers, rows, strict=True)

    def every_row(self) -> Iterator[tuple[int, Row]]:
        """The numbered rows as they are, of any length, with the title and the header."""
        return enumerate(self._lines(), 1)

    def cell(self, row: int, column: int, headed: bool = True) -> Place:
        """A cell's place, for a message."""
        heading = self.header[column] if headed else ""
        return self.place.at_cell(row, column + 1, heading and quoted(heading))

    def _fitted(self, number: int, row: Row) -> Row:
        if len(row) < self.width or tidy("".join(row[self.width :])):
            raise InputError.at(
                self.place.at_row(number),
                f"it has {counted(max(_span(row), min(len(row), self.width)), 'cell')}, "
                f"but row {self.start} has {self.width}",
            )
        return row[: self.width]


def _first_rows(lines: Iterator[Row]) -> Iterator[tuple[int, Row]]:
    rows = cells = 0
    for number, line in enumerate(lines, 1):
        if tidy("".join(line)):
            yield number, list(map(tidy, line))
            rows, cells = rows + 1, cells + len(line)
            if rows >= _HEAD_ROWS or (cells >= _HEAD_CELLS and rows >= 8):
                return


def _indent(row: Row) -> int:
    return next(column for column, cell in enumerate(row) if cell)


def _span(row: Row) -> int:
    return len(row) - next((gap for gap, cell in enumerate(reversed(row)) if cell.strip()), len(row))


def _usual_span(rows: list[Row]) -> int:
    counts = Counter(map(_span, rows))
    return max(counts, key=lambda span: (counts[span], span))


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _title_rows(rows: list[Row]) -> int:
    """How many rows lie above the table: lone cells, and any short rows above a clear header."""
    if max(map(_filled, rows)) == 1:
        return next((index for index, row in enumerate(rows[:5]) if is_heading(row[_indent(row)])), 0)
    for index, row in enumerate(rows[:6]):
        if sum(map(is_heading, row[:100])) >= 2 and column_of(row[:100], VALUE_WORDS) is not None:
            return index
    margin = min(_indent(row) for row in rows if _filled(row) > 1)
    widest = max(map(_span, rows))

    def is_lone(row: Row) -> bool:
        names_the_only_item = _indent(row) == margin + 1 == widest - 1
        return _filled(row) == 1 and not names_the_only_item

    first = next(index for index, row in enumerate(rows) if not is_lone(row))
    if is_heading(rows[first][_indent(rows[first])]):
        return first
    full = next(index for index, row in enumerate(rows) if _span(row) == widest and not is_lone(row))
    cells = rows[full][margin:widest]
    all_words = not any(re.fullmatch(r"[\d.,+-]*", cell) for cell in cells[1:])
    over_numbers = any(re.search(r"^[+-]?\d", cell) for row in rows[full + 1 : full + 2] for cell in row[margin + 1 :])
    is_header = all(cells[1:]) and (not cells[0] or is_heading(cells[0]) or (all_words and over_numbers))
    return full if is_header and full <= first + 5 else first
