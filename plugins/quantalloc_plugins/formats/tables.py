"""Matrices and lists, in delimited text or a workbook."""

from itertools import pairwise

from attrs import field, frozen

from quantalloc import InputError, Instance, Reader
from quantalloc.tables import (
    Cells,
    Columns,
    Source,
    find_columns,
    has_header,
    is_heading,
    is_number,
    names_column,
    read_list,
    read_matrix,
    text_columns,
)

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


@frozen
class MatrixOrList(Reader):
    """A matrix or a list in CSV, TSV, xlsx, xls or ods, told apart by its header."""

    name = "table"
    suffixes = TABLE_SUFFIXES

    def read(self, source: Source) -> Instance:
        if columns := find_columns(source):
            return read_list(source, columns)
        _refuse_doubt(source)
        return read_matrix(source)


@frozen
class Matrix(Reader):
    """A row for each agent and a column for each item, with names in the first row and column."""

    name = "matrix"

    names: bool = field(default=True, metadata={"help": "false if every cell is a value"})

    def read(self, source: Source) -> Instance:
        return read_matrix(source, self.names)


@frozen
class List(Reader):
    """A row for each pair. Three columns that no header names are the agent, item and value, in that order."""

    name = "list"

    def read(self, source: Source) -> Instance:
        table = source.table
        if columns := find_columns(source):
            return read_list(source, columns)
        if len(table.columns) != 3:
            raise InputError.at(
                table.place, "its header does not name the agent, item and value; give --columns", "columns"
            )
        agent, item, value = table.columns
        return read_list(source, Columns(agent, item, value, has_header(source, agent, item, value)))


def _refuse_doubt(source: Source) -> None:
    """Stop unless the table can only be a matrix under a header."""
    table, cells = source.table, Cells(source)
    corner, *items = (table.header[column] for column in table.columns)
    if not items or names_column(source) != table.columns[0]:
        return
    marked = not corner or any(map(is_heading, corner.replace("\\", "/").split("/")))
    if len(items) == 1 and is_heading(corner) and is_heading(items[0]):
        raise InputError.at(
            table.place,
            f"it has pairs but no column of values; add one, or give --format matrix if {items[0]!r} is the only item",
            "format",
        )
    three = len(items) == 2
    if three and not marked and items[1] and cells.is_value(items[1]):
        raise InputError.at(
            table.place,
            "it has three columns and no header; give --columns 1,2,3 if they are agent, item and "
            "value, or --format openreview, easychair or matrix",
            "columns",
        )
    body = table.head[1:]
    names = [column for column in text_columns(source) if column != table.columns[0]] if body else []
    firsts = [row[table.columns[0]] for row in body]
    if (
        len(items) > 1
        and 0 < len(names) < len(items)
        and (len(set(firsts)) < len(firsts) or names == table.columns[1:2])
    ):
        # A word in every row of a column may also be a matrix's own fault, so the first one is named.
        cause = f"{body[0][names[0]]!r} is not a number; if this is a list, name its agent, item and value columns"
        raise InputError.at(table.cell(table.start + 1, names[0]), f"{cause} with --columns", "columns")
    if not marked and all(map(cells.is_value, items)):
        ascending = all(item.isdecimal() and len(item) < 20 for item in items) and all(
            int(this) < int(that) for this, that in pairwise(items)
        )
        if is_number(corner) or len(items) == 1 or not ascending:
            raise InputError.at(
                table.place.at_row(table.start),
                "this looks like values, not the names of items; add a header, "
                "or give --format matrix if it is one, or --format matrix:names=false if nothing is named",
                "format",
            )
        source.note(f"row {table.start} is taken as the names of the items")
