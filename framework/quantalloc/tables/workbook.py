"""A sheet of an xlsx, xls or ods workbook, as a table."""

import datetime
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from quantalloc.errors import InputError, Place
from quantalloc.tables.headers import folded
from quantalloc.tables.table import Row, Table
from quantalloc.tables.text import quoted
from quantalloc.wording import listed, number, suggestion

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"
_DOTTED = re.compile(r"\s*[+−-]?[1-9]\d{0,2}\.\d{3}\s*%?\s*")


class Dotted(str):
    """A cell such as 1.200 that was stored as text, so that its point may mark thousands."""


def cell_text(cell: object) -> str:
    """
    >>> cell_text(7.0), cell_text(None), cell_text(datetime.datetime(2024, 1, 2))
    ('7', '', '2024-01-02')
    """
    if isinstance(cell, float):
        return "" if cell != cell else number(cell)
    if isinstance(cell, str):
        return Dotted(cell) if "." in cell and _DOTTED.fullmatch(cell) else cell
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)


def workbook_table(data: bytes, place: Place, sheet: object, usual: str, note: Callable[[str], None]) -> Table:
    """The sheet that was asked for, or else the one with the usual name, or else the first that holds anything."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    from quantalloc.tables.archives import check_archive, check_sheet

    zipped = data.startswith(ZIP_MARK)
    with _as_input_error(place):
        if zipped:
            check_archive(data, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is not None:
            candidates = [_named(names, sheet, place)]
        else:
            visible = [about.name for about in book.sheets_metadata if about.visible == SheetVisibleEnum.Visible]
            candidates = [name for name in names if folded(name) == usual] or visible
        for name in candidates:
            sheet_place = Place(place.within(f"sheet {quoted(name)}") if len(names) > 1 else place, sheet=name)
            if zipped:
                check_sheet(data, name, sheet_place)
            if (cells := book.get_sheet_by_name(name)).start is not None:
                break
        else:
            raise InputError.at(place, f"{'the workbook' if sheet is None else f'sheet {quoted(sheet)}'} is empty")
    if sheet is None and len(names) > 1 and folded(name) != usual:
        note(f"read the sheet {name!r}, and not {listed(repr(other) for other in names if other != name)}")

    # Calamine gives the empty rows above the first cell, but not the empty columns to its left.
    margin = [""] * cells.start[1]

    def lines() -> Iterator[Row]:
        row: Any
        for row in cells.iter_rows():
            yield margin + list(map(cell_text, row))

    return Table(sheet_place, lines)


def _named(names: list[str], sheet: object, place: str) -> str:
    wanted = str(sheet)
    positions = {str(position): name for position, name in enumerate(names, 1)}
    by_name = {folded(name): name for name in names}
    found = positions.get(wanted) if isinstance(sheet, int) else None
    found = found or by_name.get(folded(wanted)) or positions.get(wanted.strip())
    if found is None:
        raise InputError.in_option("sheet", f"{place} has no sheet {quoted(sheet)}{suggestion(wanted, names)}")
    return found


@contextmanager
def _as_input_error(place: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A damaged file can end in a Rust panic, which is not an Exception.
        cause = " ".join(str(error).split())[:100]
        raise InputError.at(place, f"this workbook is damaged or has a password ({cause})") from None
