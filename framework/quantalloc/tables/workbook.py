"""A sheet of an xlsx, xls, ods or Excel XML workbook, as a table."""

import datetime
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from quantalloc.errors import InputError, Place
from quantalloc.tables.excel_xml import ExcelXml, is_excel_xml
from quantalloc.tables.guessing.header import is_preface
from quantalloc.tables.headers import normalise_word
from quantalloc.tables.table import Row, Table
from quantalloc.tables.text import quoted
from quantalloc.wording import listed, number, suggestion

_ZIP_MARK = b"PK\x03\x04"
_XLS_MARK = b"\xd0\xcf\x11\xe0"
_CAUSE_LETTERS = 100
"""How much of a library's own message an error repeats."""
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


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_MARK, _XLS_MARK)) or is_excel_xml(data)


def sheet_names(data: bytes, place: Place) -> list[str]:
    """The visible sheets, or none if this is not a workbook."""
    if not is_workbook(data):
        return []
    with _as_input_error(place):
        return list((ExcelXml(data, place) if is_excel_xml(data) else _Calamine(data, place)).visible)


def workbook_table(data: bytes, place: Place, sheet: object, usual: str, note: Callable[[str], None]) -> Table:
    """The sheet that was asked for, or else the one with the usual name, or else the first that holds a table."""
    with _as_input_error(place):
        book = ExcelXml(data, place) if is_excel_xml(data) else _Calamine(data, place)
        names = book.names
        if sheet is not None:
            candidates = [_named(names, sheet, place)]
        else:
            candidates = [name for name in names if normalise_word(name) == usual] or book.visible
        found = None
        for name in candidates:
            sheet_place = Place(place.within(f"sheet {quoted(name)}") if len(names) > 1 else place, sheet=name)
            if (rows := book.rows(name, sheet_place)) is not None:
                explains = len(candidates) > 1 and is_preface(name, rows(), needs_columns=usual == "values")
                found = found if found and explains else (name, sheet_place, rows)
                if not explains:
                    break
        if found is None:
            raise InputError.at(place, f"{'the workbook' if sheet is None else f'sheet {quoted(sheet)}'} is empty")
    name, sheet_place, cells = found
    if sheet is None and len(names) > 1 and normalise_word(name) != usual:
        note(f"read the sheet {name!r}, and not {listed(repr(other) for other in names if other != name)}")

    def lines() -> Iterator[Row]:
        return (list(map(cell_text, row)) for row in cells())

    return Table(sheet_place, lines)


class _Calamine:
    """An xlsx, xls or ods workbook."""

    def __init__(self, data: bytes, place: Place) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        from quantalloc.tables.archives import Archive

        self._archive = Archive(data, place) if data.startswith(_ZIP_MARK) else None
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names = self._book.sheet_names
        self.visible = [about.name for about in self._book.sheets_metadata if about.visible == SheetVisibleEnum.Visible]

    def rows(self, name: str, place: Place) -> Callable[[], Iterator[list[Any]]] | None:
        """A function that gives a sheet's rows, or None if the sheet is empty."""
        if self._archive is not None:
            self._archive.check_sheet(name, place)
        cells = self._book.get_sheet_by_name(name)
        if cells.start is None:
            return None
        # Calamine gives the empty rows above the first cell, but not the empty columns to its left.
        margin: list[Any] = [""] * cells.start[1]
        return lambda: (margin + row for row in cells.iter_rows())


def _named(names: list[str], sheet: object, place: str) -> str:
    wanted = str(sheet)
    positions = {str(position): name for position, name in enumerate(names, 1)}
    by_name = {normalise_word(name): name for name in names}
    found = positions.get(wanted) if isinstance(sheet, int) else None
    found = found or by_name.get(normalise_word(wanted)) or positions.get(wanted.strip())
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
        cause = " ".join(str(error).split())[:_CAUSE_LETTERS]
        raise InputError.at(place, f"this workbook is damaged or has a password ({cause})") from None
