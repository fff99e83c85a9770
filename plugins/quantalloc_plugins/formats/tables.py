"""Matrices, lists and choices, in delimited text or a workbook."""

from attrs import field, frozen

from quantalloc import Advice, InputError, Instance, Reader
from quantalloc.tables import (
    Columns,
    Source,
    find_columns,
    has_header,
    read_choices,
    read_list,
    read_matrix,
    read_table,
)

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


@frozen
class MatrixOrList(Reader):
    """A matrix, a list or choices in CSV, TSV, xlsx, xls or ods, told apart by its header."""

    name = "table"
    suffixes = TABLE_SUFFIXES

    def read(self, source: Source) -> Instance:
        return read_table(source)


@frozen
class Matrix(Reader):
    """A row for each agent and a column for each item, with names in the first row and column."""

    name = "matrix"

    names: bool = field(default=True, metadata={"help": "false if every cell is a value"})

    def read(self, source: Source) -> Instance:
        return read_matrix(source, self.names)


@frozen
class Choices(Reader):
    """A row for each agent, whose cells name items, best first: in columns, or as a list in one cell."""

    name = "choices"

    def read(self, source: Source) -> Instance:
        return read_choices(source)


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
                table.place, "its header does not name the agent, item and value; give " + Advice("columns")
            )
        agent, item, value = table.columns
        return read_list(source, Columns(agent, item, value, has_header(source, agent, item, value)))
