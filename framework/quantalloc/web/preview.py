"""The first cells of the user's table with the role of each column, and the options that change a role."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from quantalloc.errors import InputError
from quantalloc.model.formats import Reader
from quantalloc.registry import Registry
from quantalloc.tables import Source
from quantalloc.tables.workbook import sheet_names
from quantalloc.web.setup import Reading
from quantalloc.web.workspace import Workspace

LIST_ROLES = ("agents", "items", "value")
ROLES = ("names", "more names", "scores", "skipped", *LIST_ROLES)
COLUMNS_AT_ONCE = 12
_FIRST_ROWS = 8
_ROWS_AROUND = 1


class Roles(NamedTuple):
    """Each column's role, from 1. If the reading failed, only those that the user chose are known."""

    of: Mapping[int, str]
    are_complete: bool

    @property
    def is_list(self) -> bool:
        return "agents" in self.of.values()

    def having(self, role: str) -> list[int]:
        return [column for column, own in self.of.items() if own == role]


class Preview(NamedTuple):
    """Some rows by their number, which include those around an error."""

    rows: dict[int, list[str]]
    width: int
    sheet: str | None
    sheets: list[str]


def letters(column: int) -> str:
    """A column as a spreadsheet heads it.

    >>> letters(1), letters(27)
    ('A', 'AA')
    """
    return (letters((column - 1) // 26) if column > 26 else "") + chr(ord("A") + (column - 1) % 26)


def error_cell(reading: Reading) -> tuple[int | None, int | None]:
    """The row and column of the main file that a reading error points at."""
    error = reading.error
    if isinstance(error, InputError) and error.file == str(reading.setup.source):
        return error.row, error.column
    return None, None


@lru_cache(maxsize=1)
def preview_of(reading: Reading, registry: Registry) -> Preview | None:
    """None if the file is not a table."""
    path, layout = reading.setup.source, reading.instance and reading.instance.layout
    if path is None or not (layout or path.suffix.lower() in registry.create(Reader, "table").suffixes):
        return None
    source = Source(path, {key: own for key, own in reading.setup.options.items() if key in ("sheet", "encoding")})
    try:
        sheets = sheet_names(source.data, source.place)
    except InputError:
        return None
    rows: dict[int, list[str]] = {}
    sheet, (faulty, _) = None, error_cell(reading)
    try:
        table = source.table
        sheet, last_first = table.place.sheet, table.start + _FIRST_ROWS - 1
        for number, row in enumerate(islice(table._lines(), max(last_first, (faulty or 0) + _ROWS_AROUND)), 1):
            if any(row) and (number <= last_first or abs(number - (faulty or 0)) <= _ROWS_AROUND):
                rows[number] = list(row)
    except InputError:
        # The reading's own error says the same, and the rows before it are still worth showing.
        pass
    filled = (column for row in rows.values() for column, cell in enumerate(row, 1) if cell)
    return Preview(rows, max(filled, default=0), sheet, sheets)


def column_roles(workspace: Workspace) -> Roles:
    instance, options = workspace.stated.reading.instance, workspace.setup.options
    if instance is not None and instance.layout is not None:
        roles = dict(instance.layout.columns)
        if "agents" in roles.values():
            roles = {column: "value" if role == "scores" else role for column, role in roles.items()}
        return Roles(roles, True)

    def chosen(option: str) -> list[int]:
        return [int(part) for part in str(options.get(option)).split(",") if part.strip().isdecimal()]

    roles = dict.fromkeys(chosen("skip"), "skipped") | dict.fromkeys(chosen("names"), "names")
    return Roles(roles | dict(zip(chosen("columns"), LIST_ROLES, strict=False)), False)


def options_for(roles: Roles, column: int, role: str) -> dict[str, str | None]:
    """The changes to --names, --skip and --columns that give one column a role.

    >>> options_for(Roles({1: "names", 2: "skipped", 3: "scores"}, True), 2, "names")
    {'columns': None, 'names': '2', 'skip': 'none,1'}
    >>> options_for(Roles({1: "agents", 2: "items", 3: "value"}, True), 3, "items")
    {'columns': '1,3,2', 'names': None, 'skip': None}
    """
    if role in LIST_ROLES:
        columns = [next(iter(roles.having(own)), usual) for usual, own in enumerate(LIST_ROLES, 1)]
        position = LIST_ROLES.index(role)
        columns = [columns[position] if other == column else other for other in columns]
        columns[position] = column
        return {"columns": _joined(columns), "names": None, "skip": None}
    names, skipped = ({*roles.having(own)} - {column} for own in ("names", "skipped"))
    if role == "names":
        names, skipped = {column}, skipped | names
    elif role == "more names":
        names.add(column)
    elif role == "skipped":
        skipped.add(column)
    # "none" stops the reader from skipping a column by its own guess.
    exactly = ["none"] * (roles.are_complete or role == "scores")
    return {"columns": None, "names": _joined(sorted(names)), "skip": _joined([*exactly, *sorted(skipped)])}


def _joined(columns: Iterable[object]) -> str | None:
    return ",".join(map(str, columns)) or None
