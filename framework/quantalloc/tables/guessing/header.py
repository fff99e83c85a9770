"""Where a table's header is: below titles and bands, and perhaps in more than one row."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from quantalloc.tables.guessing.meanings import column_kind, rank_in
from quantalloc.tables.guessing.words import CHOICE, PREFACE_SHEET, SUB_HEADING, says, words_of
from quantalloc.tables.headers import VALUE_WORDS, column_of, is_heading
from quantalloc.tables.numbers import is_number

Row = list[str]

_TITLE_ROWS = 5
"""The most rows of several cells that may stand above a header which no known word marks."""
_PREAMBLE_ROWS = 15
"""The same, where known words do mark it."""
_COLUMNS_SEEN = _ROWS_SEEN = 100
_LEADING_COLUMNS = 3
_NAMING_KINDS = ("form", "full name", "first name", "surname", "email", "id")


class Header(NamedTuple):
    """The index of its first row, how many rows it takes, and the heading of each column."""

    first: int
    height: int
    headings: Row


def find_header(rows: list[Row]) -> Header:
    """From the first rows of a table that are not empty."""
    if qualtrics := _qualtrics(rows):
        return qualtrics
    first = _below_titles(rows)
    first = _below_bands(rows, first)
    if _continues(rows, first):
        return Header(first, 2, _merged(rows[first], rows[first + 1]))
    if first and _needs_band(rows[first - 1], rows[first]):
        return Header(first - 1, 2, _merged(rows[first - 1], rows[first]))
    return Header(first, 1, rows[first])


def is_preface(name: str, rows: Iterable[Sequence[object]], needs_columns: bool) -> bool:
    """Whether a workbook's sheet only explains the others: by its name, or by having no table in it."""
    widths = [sum(cell not in ("", None) for cell in row) for row in islice(rows, _ROWS_SEEN)]
    if says(PREFACE_SHEET, name):
        return sum(width > 2 for width in widths) <= len(widths) // 2
    return needs_columns and sum(width > 1 for width in widths) < 2


def indent(row: Row) -> int:
    """The first filled column."""
    return next(column for column, cell in enumerate(row) if cell)


def span(row: Row) -> int:
    """The number of columns up to the last filled one."""
    return len(row) - next((gap for gap, cell in enumerate(reversed(row)) if cell.strip()), len(row))


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _heads_names(cell: str) -> bool:
    return bool(cell) and (is_heading(cell) or column_kind(cell) in _NAMING_KINDS) and cell.lower() != "no"


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row[:_COLUMNS_SEEN]))


def _recurs(cells: Row, rows: list[Row]) -> bool:
    """Whether one of the cells comes again, which shows it to be data."""
    wanted = set(cells) - {""}
    return any(not wanted.isdisjoint(row) for row in rows if row != cells)


def _qualtrics(rows: list[Row]) -> Header | None:
    """Qualtrics writes a row of codes and a row of questions, and in CSV a third row of its own ids."""
    if len(rows) < 2:
        return None
    codes, questions = rows[:2]
    has_ids = len(rows) > 2 and rows[2][indent(rows[2])].replace("'", '"').startswith('{"ImportId"')
    marks = {("StartDate", "Start Date"), ("ResponseId", "Response ID"), ("V1", "ResponseID")}
    if not has_ids and marks.isdisjoint(zip(codes, questions, strict=False)):
        return None
    times = Counter(questions)
    pairs = zip_longest(codes, questions, fillvalue="")
    return Header(0, 2 + has_ids, [text if times[text] == 1 else f"{text} {code}".strip() for code, text in pairs])


def _below_titles(rows: list[Row]) -> int:
    """How many rows lie above the table: lone cells, and any short rows above a clear header."""
    if max(map(_filled, rows)) == 1:
        return next((index for index, row in enumerate(rows[:_TITLE_ROWS]) if is_heading(row[indent(row)])), 0)
    for index, row in enumerate(rows[: _TITLE_ROWS + 1]):
        seen = row[:_COLUMNS_SEEN]
        if sum(map(is_heading, seen)) >= 2 and column_of(seen, VALUE_WORDS) is not None:
            return index
    margin = min(indent(row) for row in rows if _filled(row) > 1)
    widest = max(span(row) for row in rows if _filled(row) > 1)

    def is_lone(row: Row) -> bool:
        names_the_only_item = indent(row) == margin + 1 == widest - 1
        return _filled(row) == 1 and not names_the_only_item

    first = next(index for index, row in enumerate(rows) if not is_lone(row))
    if _heads_names(rows[first][indent(rows[first])]):
        return first
    full = next(index for index, row in enumerate(rows) if span(row) == widest and not is_lone(row))
    cells = rows[full][margin:widest]
    all_words = not any(re.fullmatch(r"[\d.,+-]*", cell) for cell in cells[1:])
    over_numbers = any(re.search(r"^[+-]?\d", cell) for row in rows[full + 1 : full + 2] for cell in row[margin + 1 :])
    is_header = all(cells[1:]) and (not cells[0] or is_heading(cells[0]) or (all_words and over_numbers))
    return full if is_header and full <= first + _TITLE_ROWS else first


def _below_bands(rows: list[Row], first: int) -> int:
    """Pass over a band of merged cells, or a title with a date beside it, to the row that heads every column."""
    top = rows[first]
    for index in range(first + 1, min(first + _PREAMBLE_ROWS, len(rows) - 1)):
        row, above, below = rows[index], rows[first:index], rows[index + 1 :]
        if _filled(row) < 2:
            continue
        starts_names = _heads_names(row[indent(row)])
        if all(_has_gap(upper, row, below) for upper in above):
            seen = row[:_COLUMNS_SEEN]
            named = starts_names or any(map(_heads_names, seen[:_LEADING_COLUMNS])) or sum(map(_heads_names, seen)) > 1
            if named and not _recurs(list(filter(_heads_names, seen)), _data(row, below)):
                return index
            if not _heads_names(top[indent(top)]) and _is_text_over_numbers(row, below):
                return index
        elif index == first + 1 and starts_names and not any(map(_heads_names, top[:_COLUMNS_SEEN])):
            is_choices = says(CHOICE, row[span(row) - 1]) and not _recurs(row, below)
            return index if is_choices or _is_text_over_numbers(row, below) else first
    return first


def _data(header: Row, below: list[Row]) -> list[Row]:
    return [row for row in below if row != header]


def _has_gap(upper: Row, row: Row, below: list[Row]) -> bool:
    """Whether the upper row is the shorter, and leaves a column unheaded that the rows below use."""
    return _filled(upper) < _filled(row) and any(
        row[column] and not _cell(upper, column) and 2 * sum(bool(_cell(one, column)) for one in below) >= len(below)
        for column in range(indent(row) + 1, min(len(row), _COLUMNS_SEEN))
    )


def _is_text_over_numbers(row: Row, below: list[Row]) -> bool:
    if _has_numbers(row) or any(map(rank_in, row[:_COLUMNS_SEEN])) or _recurs(row, below):
        return False
    return any(_has_numbers(one[indent(row) + 1 :]) for one in below[:2])


def _continues(rows: list[Row], first: int) -> bool:
    """Whether the next row is the header's second: it has no name, and its cells are not like those below."""
    if len(rows) < first + 3:
        return False
    upper, lower, below = rows[first], rows[first + 1], rows[first + 2 :]
    corner = indent(upper)
    if words_of(_cell(lower, corner)) or not _cell(below[0], corner) or _filled(lower) < 2:
        return False
    # A name of signs alone, such as "?", still names a row if numbers or fractions follow it.
    if _cell(lower, corner) and not any(map(str.isalpha, "".join(lower))):
        return False
    if any(cell and not _cell(upper, column) and column > corner for column, cell in enumerate(lower)):
        return _filled(upper) > 1 and any(_cell(row, span(lower) - 1) for row in below)
    return _is_text_over_numbers(lower, below) and "conflict" not in map(str.lower, lower)


def _needs_band(band: Row, header: Row) -> bool:
    """Whether the row above tells repeated headings apart, or heads the names where the header does not."""
    headings = [cell for cell in header if cell]
    repeats = len(set(headings)) < len(headings)
    return _filled(band) > 1 and (repeats or (indent(band) < indent(header) and _heads_names(band[indent(band)])))


def _merged(upper: Row, lower: Row) -> Row:
    """One heading for each column. A merged cell of the upper row covers the blank cells to its right."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    tops = [top for top, bottom in pairs if top or bottom]
    if all(tops) and len(set(tops)) == len(tops):
        return [top for top, _ in pairs]
    bottoms = ["" if says(SUB_HEADING, bottom) else bottom for _, bottom in pairs]
    times = Counter(bottoms)
    headings, band = [], ""
    for (top, _), bottom in zip(pairs, bottoms, strict=True):
        band = top or band
        needs_band = times[bottom] > 1 or bool(rank_in(bottom))
        headings.append(f"{band} {bottom}".strip() if bottom and needs_band else bottom or top)
    return headings
