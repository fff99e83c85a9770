"""Checks on a zipped workbook before Calamine opens it.

Calamine allocates the whole rectangle between a sheet's outermost cells, and returns an error such as #DIV/0!
as an empty cell. The first would let a tiny file exhaust memory, and the second would pass for a blank.
"""

import io
import re
from collections.abc import Callable
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from quantalloc.errors import InputError, Place
from quantalloc.model.pair_table import MAX_CELLS
from quantalloc.tables.text import check_bytes

MAX_UNPACKED_BYTES = 1_000_000_000

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\bt=["']e["'][^>]*(?<!/)>""")
# A formula that gives empty text has the type str.
_UNSAVED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?![^>]*\bt=["'](?:str|inlineStr)["'])[^>]*><(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</[^>]*>)"""
    rb"""(?:<(?:\w+:)?v\s*(?:/>|></[^>]*>))?</(?:\w+:)?c>"""
)
_ERROR_TEXT = re.compile(r"#[A-ZÀ-Ý/0]+[!?]|#N/A|Err:\d+")
_FAILED = "its formula ends in an error"
_UNSAVED = "its formula has no saved result; open the workbook in a spreadsheet program and save it"


def check_archive(data: bytes, place: Place) -> None:
    with ZipFile(io.BytesIO(data)) as archive:
        check_bytes(
            sum(member.file_size for member in archive.infolist()), MAX_UNPACKED_BYTES, place.within("unpacked")
        )
        if "content.xml" in archive.namelist():
            # Every sheet of an ods file is loaded at once.
            _walk_ods(archive, lambda _, rows, columns, __: _check_extent(rows, columns, place))


def check_sheet(data: bytes, name: str, place: Place) -> None:
    def check_ods_cell(sheet: str, row: int, column: int, fault: str | None) -> None:
        if fault and sheet == name:
            raise InputError.at(place.at_cell(row, column), fault)

    with ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            _walk_ods(archive, check_ods_cell)
        else:
            _check_xlsx_sheet(_sheet_xml(archive, name), place)


def _check_extent(rows: int, columns: int, place: Place) -> None:
    if (rows - 1) * (columns - 1) > MAX_CELLS or max(rows, columns) > MAX_CELLS:
        raise InputError.at(place, f"{rows:,} rows × {columns:,} columns is over the limit of {MAX_CELLS:,} cells")


def _sheet_xml(archive: ZipFile, name: str) -> bytes:
    members = {member.lower(): member for member in archive.namelist()}
    book = ElementTree.fromstring(archive.read(members["xl/workbook.xml"]))
    links = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    return archive.read(members["xl/" + target.lower().lstrip("/").removeprefix("xl/")])


def _check_xlsx_sheet(xml: bytes, place: Place) -> None:
    rows, last = 0, (0, b"")
    for cell in _FILLED_CELL.finditer(xml):
        rows, last = max(rows, int(cell[2])), max(last, (len(cell[1]), cell[1].upper()))
    _check_extent(rows, _column_number(last[1]), place)
    for signs, pattern, fault in (((b't="e"', b"t='e'"), _ERROR_CELL, _FAILED), ((b"f>",), _UNSAVED_CELL, _UNSAVED)):
        if any(sign in xml for sign in signs) and (faulty := pattern.search(xml)):
            address = _FILLED_CELL.match(faulty[0])
            if address:
                words = f"cell {(address[1] + address[2]).decode()}"
                place = place.within(words, row=int(address[2]), column=_column_number(address[1]))
            raise InputError.at(place, fault)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _walk_ods(archive: ZipFile, visit: Callable[[str, int, int, str | None], None]) -> None:
    """Visit each filled cell with its sheet, the rows so far and the columns so far, and its formula's fault."""
    sheet, row, column, widest = "", 0, 0, 0
    in_formula = False

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal sheet, row, column, widest, in_formula
        if tag == "table:table":
            sheet, row, widest = attributes.get("table:name", ""), 0, 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            in_formula = "table:formula" in attributes
            if any(key.startswith("office:") for key in attributes):
                widest = max(widest, column)
                visit(sheet, row, widest, None)
            if "error" in (attributes.get("calcext:value-type"), attributes.get("office:value-type")):
                visit(sheet, row, column, _FAILED)

    def shown(text: str) -> None:
        # Some programs save a failed formula as the number 0, and only its text tells.
        if in_formula and _ERROR_TEXT.fullmatch(text):
            visit(sheet, row, column, _FAILED)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler = opened, shown
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
