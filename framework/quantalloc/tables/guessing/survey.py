"""What the first rows of a sheet show about each of its columns."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from operator import itemgetter

from quantalloc.tables.cells import Cells
from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.meanings import column_kind
from quantalloc.tables.guessing.words import says
from quantalloc.tables.headers import corner_words, is_heading
from quantalloc.tables.numbers import is_number
from quantalloc.tables.table import Table

_EDGE_COLUMNS = 100
"""In a wide table only so many columns at each end are examined. Those between them hold scores."""
_MOSTLY = 0.6
"""The share of rows in which a column of names is filled, and in which its cells differ."""
_LONGEST_INTEGER = 19
_OWN_CORNER = re.compile(r"agent|[a-z ]+/[a-z ]+")
RATING_TOP = 10
"""Scores up to this are taken for a rating scale, which has no room for far larger numbers."""
PERCENT_TOP = 100
_LEEWAY = 2
"""A column is like the scores if it stays within so many times the highest of them."""
_LEAST_SERIAL = 4
"""Fewer scores than this may count upwards by chance."""
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,19}(?:[.,][0-9]+)?")
_MOMENT = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}(?:[ T,].*)?")


def plain_numbers(cells: Iterable[str]) -> list[float]:
    """Those of the cells that are plain numbers, with either decimal mark."""
    return [float(cell.replace(",", ".")) for cell in cells if _PLAIN_NUMBER.fullmatch(cell)]


class Column:
    """One column's heading, and its filled cells among the first rows."""

    def __init__(self, index: int, heading: str, rows: Sequence[Sequence[str]], cells: Cells) -> None:
        self.index, self.heading, self.height = index, heading, len(rows)
        self.texts = list(filter(None, map(itemgetter(index), rows)))
        self.kind = column_kind(heading)
        self._cells = cells

    @cached_property
    def is_text(self) -> bool:
        """Whether it has cells, and none is a value."""
        return bool(self.texts) and not any(map(self._cells.is_value, self.texts))

    @cached_property
    def is_values(self) -> bool:
        return bool(self.texts) and all(map(self._cells.is_value, set(self.texts)))

    @cached_property
    def has_numbers(self) -> bool:
        return any(map(is_number, set(self.texts)))

    @cached_property
    def whole_numbers(self) -> list[int]:
        """Its cells as numbers, or nothing unless they are all whole."""
        # pandas writes 1001.0 in a column that has a blank.
        digits = [text.removesuffix(".0") for text in self.texts]
        are_whole = all(text.isdecimal() and len(text) <= _LONGEST_INTEGER for text in digits)
        return list(map(int, digits)) if are_whole else []

    @cached_property
    def numbers(self) -> list[float]:
        return plain_numbers(self.texts)

    @property
    def is_distinct(self) -> bool:
        return len(set(self.texts)) == len(self.texts)

    @property
    def is_full(self) -> bool:
        return bool(self.texts) and len(self.texts) >= _MOSTLY * self.height

    @property
    def is_varied(self) -> bool:
        return self.is_full and len(set(self.texts)) >= _MOSTLY * len(self.texts)

    @property
    def is_serial(self) -> bool:
        numbers = self.whole_numbers
        return len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))

    @property
    def is_answers(self) -> bool:
        """Whether its words are such as people give in place of a score."""
        return all(says(words.SCORE_LIKE, text) or says(words.MISSING, text) for text in self.texts)

    @cached_property
    def is_dates(self) -> bool:
        return bool(self.texts) and all(map(_MOMENT.fullmatch, self.texts))


class Survey:
    """What the first rows of a sheet show about its columns."""

    def __init__(self, table: Table, cells: Cells) -> None:
        self.table, self.cells = table, cells
        used = table.columns
        edges = used if len(used) <= 2 * _EDGE_COLUMNS else used[:_EDGE_COLUMNS] + used[-_EDGE_COLUMNS:]
        self.rows = [row for row in table.head[1:] if row != table.header and not _is_aside(row)]
        """The first rows that look like data."""
        rows = self.rows or table.head[1:]
        self.columns = [Column(index, table.header[index], rows, cells) for index in edges]
        if not any(column.kind == "surname" for column in self.columns):
            for column in self.columns:
                # Without "Last" beside it, "First" is a choice.
                column.kind = None if words.words_of(column.heading) == "first" else column.kind
        self.is_form = any(column.kind == "form" and not column.is_values for column in self.columns)
        corner, *others = self.columns
        is_declared = bool(_OWN_CORNER.fullmatch(corner.heading)) or all(map(is_heading, corner_words(corner.heading)))
        self.is_plain = is_declared and not any(column.kind and column.is_text for column in others)
        """Whether the corner declares a matrix, as quantalloc writes it. An item may then have any name."""

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds and column.is_full]

    def is_id(self, column: Column) -> bool:
        """Whether it is headed as ids or as serial numbers, and its cells agree."""
        if says(words.ROW_NUMBER, column.heading):
            return column is self.columns[0] or (column.is_serial and not self.is_plain)
        if column.kind != "id" or not column.is_values:
            return column.kind == "id"
        if says(words.PERSON_ID, column.heading) or column is self.columns[0]:
            return not self.is_plain or (bool(column.whole_numbers) and column.is_varied)
        # "Digital ID" may be a project, so here the numbers must look like ids.
        if self.is_like_scores(column):
            return column.is_serial and len(column.texts) >= _LEAST_SERIAL
        is_large = min(column.whole_numbers, default=0) > RATING_TOP
        return column.is_distinct and (is_large or column.is_serial)

    def is_like_scores(self, column: Column) -> bool:
        """Whether its numbers are about as large as those under the headings that mean nothing here."""
        others = [one for one in self.columns[1:] if one is not column and one.kind is None]
        top = max((number for one in others for number in one.numbers), default=None)
        if top is None or not column.numbers:
            return False
        low, high = min(column.numbers), max(column.numbers)
        return high <= RATING_TOP or (high <= _LEEWAY * top and low <= max(top, PERCENT_TOP))

    def is_counter(self, column: Column) -> bool:
        """Whether it numbers the rows or a form's responses, so that one person may have several numbers."""
        return says(words.ROW_NUMBER, column.heading) or (self.is_form and says(words.RESPONSE_ID, column.heading))


def _is_aside(row: Sequence[str]) -> bool:
    """Whether it may be a section's label or a footnote, which say nothing about the columns."""
    first = next(filter(None, row), "")
    return len(row) - row.count("") < 2 or first.endswith(":") or first.startswith("*")
