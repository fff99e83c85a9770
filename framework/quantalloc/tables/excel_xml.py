"""Excel 2003's XML workbook, which web sites such as CMT export under the ending .xls. Calamine does not read it."""

import codecs
from collections.abc import Callable, Iterator
from xml.parsers import expat

from quantalloc.errors import InputError, Place
from quantalloc.tables.extent import Extent

FAILED_FORMULA = "its formula ends in an error"
UNSAVED_FORMULA = "its formula has no saved result; open the workbook in a spreadsheet program, recalculate and save it"

_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_START_BYTES = 2048
"""The namespace is declared within this much of the file."""

Cell = str | float | bool


def is_excel_xml(data: bytes) -> bool:
    start = data[:_START_BYTES].removeprefix(codecs.BOM_UTF16_LE).removeprefix(codecs.BOM_UTF16_BE)
    start = start.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
    return start.lstrip().startswith(b"<") and _NAMESPACE.encode() in start


class _Sheet:
    def __init__(self) -> None:
        self.cells: dict[int, dict[int, Cell]] = {}
        """By row and column, from 1."""
        self.faults: list[tuple[int, int, str]] = []
        self.hidden = False


class ExcelXml:
    """The filled cells of every sheet."""

    def __init__(self, data: bytes, place: Place) -> None:
        self._sheets = _Parser(place).parse(data)
        self.names = list(self._sheets)
        self.visible = [name for name, sheet in self._sheets.items() if not sheet.hidden]

    def rows(self, name: str, place: Place) -> Callable[[], Iterator[list[Cell]]] | None:
        """A function that gives a sheet's rows, or None if the sheet is empty."""
        sheet, extent = self._sheets[name], Extent(place)
        if sheet.faults:
            row, column, fault = sheet.faults[0]
            raise InputError.at(place.at_cell(row, column), fault)
        if not sheet.cells:
            return None
        columns = set().union(*sheet.cells.values())
        extent.add_scattered(set(sheet.cells), columns, sum(map(len, sheet.cells.values())))
        extent.check()

        def rows() -> Iterator[list[Cell]]:
            every_column = range(1, max(columns) + 1)
            for number in range(1, max(sheet.cells) + 1):
                cells = sheet.cells.get(number, {})
                yield [cells.get(column, "") for column in every_column]

        return rows


class _Parser:
    """Follows the elements Worksheet, Row, Cell and Data. An `Index` skips the empty rows or cells before it."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self._sheets: dict[str, _Sheet] = {}
        self._sheet = _Sheet()
        self._row = self._column = self._next_row = self._next_column = 1
        self._kind: str | None = None
        self._text: list[str] = []
        self._awaits_result = self._in_comment = False

    def parse(self, data: bytes) -> dict[str, _Sheet]:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._opened, self._closed
        parser.CharacterDataHandler = self._text.append
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.Parse(data.lstrip(b" \t\r\n"), True)
        return self._sheets

    def _refuse_doctype(self, *_: object) -> None:
        # Its entities could blow a small file up.
        raise InputError.at(self._place, "it has a DOCTYPE, which no workbook needs")

    def _opened(self, tag: str, qualified: dict[str, str]) -> None:
        attributes = {key.rpartition(" ")[2]: value for key, value in qualified.items()}
        if self._kind is None:
            self._text.clear()
        match tag.removeprefix(_NAMESPACE + " "):
            case "Worksheet":
                self._sheet, self._next_row = _Sheet(), 1
                self._sheets[attributes["Name"]] = self._sheet
            case "Row":
                self._row, self._next_column = _position(attributes, self._next_row), 1
                self._next_row = self._row + 1 + int(attributes.get("Span", 0))
            case "Cell":
                self._column = _position(attributes, self._next_column)
                self._next_column = self._column + 1 + int(attributes.get("MergeAcross", 0))
                self._awaits_result = "Formula" in attributes
            case "Comment":
                self._in_comment = True
            case "Data" if not self._in_comment:
                self._kind, self._awaits_result = attributes.get("Type", "String"), False

    def _closed(self, tag: str) -> None:
        match tag.removeprefix(_NAMESPACE + " "):
            case "Comment":
                self._in_comment = False
            case "Data" if self._kind is not None:
                self._store(self._kind, "".join(self._text))
                self._kind = None
            case "Cell" if self._awaits_result:
                self._sheet.faults.append((self._row, self._column, UNSAVED_FORMULA))
            case "urn:schemas-microsoft-com:office:excel Visible":
                self._sheet.hidden = "Hidden" in "".join(self._text)

    def _store(self, kind: str, text: str) -> None:
        if kind == "Error":
            self._sheet.faults.append((self._row, self._column, FAILED_FORMULA))
        elif text.strip():
            self._sheet.cells.setdefault(self._row, {})[self._column] = _typed(kind, text)


def _position(attributes: dict[str, str], following: int) -> int:
    if (position := int(attributes.get("Index", following))) < following:
        raise ValueError(f"the index {position} is out of order")
    return position


def _typed(kind: str, text: str) -> Cell:
    if kind == "Number":
        return float(text)
    if kind == "Boolean":
        return text.strip() == "1"
    if kind == "DateTime":
        return text.removesuffix(".000").removesuffix("T00:00:00").replace("T", " ")
    return text
