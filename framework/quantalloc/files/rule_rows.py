"""Rows of names of any length, below a title and a header if there are any."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from quantalloc.errors import InputError, Place
from quantalloc.files.frames import frame_table, is_frame
from quantalloc.files.rule_names import Sides, heading_words, is_collection
from quantalloc.tables import Source, Table, is_heading, is_number, quoted
from quantalloc.tables.headers import name_in
from quantalloc.wording import listed

_HEADING_WORDS = {"friend", "choice", "first", "second", "apart", "together", "from", "with", "partner", "child"}
_REMARK_WORDS = {"reason", "note", "comment", "remark", "why"}
_EMPTY_FILE_BYTES = b" \t\r\n\0,;\xef\xbb\xbf\xff\xfe"
_MOST_TITLE_ROWS = 5


class NameRow(NamedTuple):
    cells: list[object]
    """Without the empty ones."""
    place: str
    of_items: bool | None
    """Whose names they are, if a header says so."""
    lacks_first: bool = False


def file_rows(source: Source, sides: Sides) -> Iterator[NameRow]:
    if not source.data.strip(_EMPTY_FILE_BYTES):
        source.note("it is empty, so it adds no rule")
        return
    table = source.table
    # A short first row looks like a title to the table, but here it is a row like any other.
    source._withdraw_title_note()
    yield from _table_rows(table, sides, source.note)


def given_rows(setting: Any, place: str, sides: Sides, note: Callable[[str], None]) -> Iterator[NameRow]:
    if is_frame(setting):
        if not setting.empty:
            labelled = list(setting.columns) != list(range(setting.shape[1]))
            table = frame_table(setting, place, setting.index.name is not None, labelled)
            yield from _table_rows(table, sides, lambda message: note(place + ": " + message), labelled)
        return
    if not is_collection(setting):
        raise InputError.at(place, f"expected a file or a list of rows of names, not {quoted(setting)}")
    for number, row in enumerate(setting, 1):
        if not is_collection(row):
            raise InputError.at(place, f"{quoted(row)} is not a row of names; write [[name, name], …]")
        names = sorted(row, key=str) if isinstance(row, set | frozenset) else list(row)
        yield NameRow(names, Place(place).within(f"entry {number}"), None)


def _table_rows(table: Table, sides: Sides, note: Callable[[str], None], labelled: bool = False) -> Iterator[NameRow]:
    rows = [(number, cells) for number, row in table.every_row() if any(cells := list(map(name_in, row)))]
    top = _header_position([cells for _, cells in rows], sides, labelled)
    header = [] if top is None else rows[top][1]
    if top:
        note(f"the header is row {rows[top][0]}, and what is above it is taken as a title")
    rows = rows if top is None else rows[top + 1 :]
    unread = [at for at, heading in enumerate(header) if not _holds_names(heading, at, rows, sides)]
    if unread:
        note(f"nothing under {listed(quoted(header[at]) for at in unread)} is read")
    of_items = sides.named_by(heading for at, heading in enumerate(header) if at not in unread)
    first = min((at for _, cells in rows for at, cell in enumerate(cells) if cell and at not in unread), default=0)
    # Beside the columns of those asked for, the one other column is that of those who ask, wherever it stands.
    asked = [at for at, own in enumerate(header) if sides.option.type == "requests" and _has_role(own, sides)]
    others = [at for at, own in enumerate(header) if own and at not in unread and at not in asked]
    first = others[0] if len(others) == 1 and asked else first
    for number, cells in rows:
        order = sorted((at for at, cell in enumerate(cells) if cell and at not in unread), key=lambda at: at != first)
        names: list[object] = [cells[at] for at in order]
        yield NameRow(names, Place(table.place).at_row(number), of_items, lacks_first=first not in order)


def _header_position(rows: list[list[str]], sides: Sides, labelled: bool) -> int | None:
    """The last of the first rows that names nobody and has a heading's word. Only lone cells may be above it."""
    found = 0 if labelled and not any(map(sides.knows, rows[0])) else None
    for position, cells in enumerate(rows[: _MOST_TITLE_ROWS + 1]):
        if any(map(sides.knows, cells)):
            break
        if any(_is_name_heading(cell, sides) for cell in cells):
            found = position
        if sum(map(bool, cells)) > 1:
            break
    return found


def _is_name_heading(heading: str, sides: Sides) -> bool:
    has_word = any(is_heading(word) or word in _HEADING_WORDS for word in heading_words(heading))
    return has_word or _has_role(heading, sides) or sides.named_by([heading]) is not None


def _has_role(heading: str, sides: Sides) -> bool:
    return set(heading_words(sides.option.role or sides.option.name)) <= set(heading_words(heading))


def _holds_names(heading: str, column: int, rows: list[tuple[int, list[str]]], sides: Sides) -> bool:
    """Whether to read a column. Under an unknown heading, a number may be a priority and not a name."""
    if _REMARK_WORDS.intersection(heading_words(heading)):
        return False
    if not heading or _is_name_heading(heading, sides):
        return True
    cells = [cell for _, row in rows for cell in row[column : column + 1] if cell]
    return not cells or any(sides.knows(cell) and (column < 2 or not is_number(cell)) for cell in cells)
