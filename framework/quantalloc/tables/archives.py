"""Checks on a zipped workbook, xlsx or ods, before Calamine opens it.

Calamine allocates the whole rectangle between a sheet's outermost cells, so a tiny file could exhaust memory.
It also returns a failed formula as a blank, and a formula that was never calculated as a blank or as 0.
"""

import io
import re
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from quantalloc.errors import InputError, Place
from quantalloc.tables.excel_xml import FAILED_FORMULA, UNSAVED_FORMULA
from quantalloc.tables.extent import Extent
from quantalloc.tables.text import check_bytes, quoted

MAX_UNPACKED_BYTES = 1_000_000_000

# Parts of patterns. Any tag may have a namespace prefix. In xlsx, c is a cell, f its formula and v its saved value.
_CELL = rb"<(?:\w+:)?c\s"
_ADDRESS = rb"""[^>]*?\br=["']([A-Za-z]+)(\d+)["']"""
_NOT_TEXT = rb"""(?![^>]*\bt=["'](?:str|inlineStr)["'])"""
_FORMULA = rb"[^>]*>\s*<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</[^>]*>)\s*"

_FILLED_CELL = re.compile(_CELL + _ADDRESS + rb"[^>]*(?<!/)>(?!\s*</)")
_UNADDRESSED_CELL = re.compile(rb"<(?:\w+:)?c(?:>|\s(?![^>]*\br=))")
_ERROR_CELL = re.compile(_CELL + rb"""[^>]*?\bt=["']e["'][^>]*(?<!/)>""")
# A formula whose result is empty text has the type str, and is not a fault.
_UNSAVED_CELL = re.compile(_CELL + _NOT_TEXT + _FORMULA + rb"(?:<(?:\w+:)?v\s*(?:/>|></[^>]*>)\s*)?</(?:\w+:)?c>")
_PLACEHOLDER_CELL = re.compile(_CELL + _FORMULA + rb"<(?:\w+:)?v>0(?:\.0)?</")
_ERROR_TEXT = re.compile(r"#[A-ZÀ-Ý/0]+[!?]|#N/A|Err:\d+")


class Archive:
    """A workbook that is safe to open. `check_sheet` says whether one of its sheets is safe to read."""

    def __init__(self, data: bytes, place: Place) -> None:
        self._zip = ZipFile(io.BytesIO(data))
        unpacked = sum(member.file_size for member in self._zip.infolist())
        check_bytes(unpacked, MAX_UNPACKED_BYTES, place.within("unpacked"))
        # Calamine loads every sheet of an ods file at once, so all are measured now.
        self._ods = _OdsScan(self._zip, place) if "content.xml" in self._zip.namelist() else None

    def check_sheet(self, name: str, place: Place) -> None:
        if self._ods is None:
            self._check_xlsx_sheet(name, place)
        elif name in self._ods.failed_cells:
            raise InputError.at(place.at_cell(*self._ods.failed_cells[name]), FAILED_FORMULA)

    def _check_xlsx_sheet(self, name: str, place: Place) -> None:
        members = {member.lower(): member for member in self._zip.namelist()}
        book = ElementTree.fromstring(self._zip.read(members["xl/workbook.xml"]))
        links = ElementTree.fromstring(self._zip.read(members["xl/_rels/workbook.xml.rels"]))
        sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        xml = self._zip.read(members["xl/" + target.lower().lstrip("/").removeprefix("xl/")])

        _xlsx_extent(xml, place).check()
        if b't="e"' in xml or b"t='e'" in xml:
            _refuse_any(_ERROR_CELL, xml, place, FAILED_FORMULA)
        if b"f>" in xml:
            _refuse_any(_UNSAVED_CELL, xml, place, UNSAVED_FORMULA)
            # Libraries that cannot calculate save 0, and ask the spreadsheet program to calculate on loading.
            if any(settings.get("fullCalcOnLoad") in ("1", "true") for settings in book.iterfind("{*}calcPr")):
                _refuse_any(_PLACEHOLDER_CELL, xml, place, UNSAVED_FORMULA)


def _refuse_any(pattern: re.Pattern[bytes], xml: bytes, place: Place, fault: str) -> None:
    if cell := pattern.search(xml):
        if address := re.match(_CELL + _ADDRESS, cell[0]):
            letters, digits = address[1].decode(), address[2].decode()
            place = place.within(f"cell {letters}{digits}", row=int(digits), column=_column_number(letters))
        raise InputError.at(place, fault)


def _column_number(letters: str) -> int:
    """
    >>> _column_number("B"), _column_number("aa")
    (2, 27)
    """
    return sum((ord(letter) - ord("@")) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _xlsx_extent(xml: bytes, place: Place) -> Extent:
    """Found by a pattern, which is several times as fast as parsing, if every cell gives its address."""
    if _UNADDRESSED_CELL.search(xml):
        return _parsed_xlsx_extent(xml, place)
    letters, digits, filled = set(), set(), 0
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        digits.add(cell[2])
        filled += 1
    extent = Extent(place)
    extent.add_scattered(set(map(int, digits)), {_column_number(column.decode()) for column in letters}, filled)
    return extent


def _parsed_xlsx_extent(xml: bytes, place: Place) -> Extent:
    """A row or cell without an address follows the one before it."""
    extent, row, column = Extent(place), 0, 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        tag, address = tag.rpartition(":")[2], attributes.get("r", "")
        if tag == "row":
            row, column = int(address or row + 1), 0
        elif tag == "c" and address:
            letters = address.rstrip("0123456789")
            row, column = int(address.removeprefix(letters)), _column_number(letters)
        elif tag == "c":
            column += 1
        elif tag in ("v", "is"):
            extent.add(row, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    parser.Parse(xml, True)
    return extent


class _OdsScan:
    """One pass over an ods file, which checks each sheet's extent and finds its first failed formula."""

    def __init__(self, archive: ZipFile, place: Place) -> None:
        self.failed_cells: dict[str, tuple[int, int]] = {}
        self._place, self._extent = place, Extent(place)
        self._sheet, self._row, self._height, self._column = "", 0, 1, 0
        self._in_formula = False
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.CharacterDataHandler = self._opened, self._shown
        with archive.open("content.xml") as content:
            parser.ParseFile(content)
        self._extent.check()

    def _opened(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._extent.check()
            self._sheet, self._row = attributes.get("table:name", ""), 0
            self._extent = Extent(self._place.within(f"sheet {quoted(self._sheet)}", sheet=self._sheet))
        elif tag == "table:table-row":
            self._height = int(attributes.get("table:number-rows-repeated", 1))
            self._row, self._column = self._row + self._height, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            width = int(attributes.get("table:number-columns-repeated", 1))
            self._column += width
            self._in_formula = "table:formula" in attributes
            if any(key.startswith("office:") for key in attributes):
                self._extent.add(self._row, self._column, self._height, width)
            if "error" in (attributes.get("calcext:value-type"), attributes.get("office:value-type")):
                self._mark_failed()

    def _shown(self, text: str) -> None:
        # Some programs save a failed formula as the number 0, and only its text tells.
        if self._in_formula and _ERROR_TEXT.fullmatch(text):
            self._mark_failed()

    def _mark_failed(self) -> None:
        self.failed_cells.setdefault(self._sheet, (self._row, self._column))
