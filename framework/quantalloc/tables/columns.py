"""Which columns of a list hold the agent, the item and the value."""

from typing import NamedTuple

from quantalloc.errors import InputError
from quantalloc.tables.cells import Cells
from quantalloc.tables.headers import AGENT_WORDS, ITEM_NOUNS, VALUE_WORDS, column_of, folded, is_heading, stem
from quantalloc.tables.source import Source
from quantalloc.tables.text import quoted
from quantalloc.wording import counted, listed, suggestion


class Columns(NamedTuple):
    """The positions, from 0, of a list's columns, and whether its first row is a header."""

    agent: int
    item: int
    value: int
    headed: bool = True


def header_columns(header: list[str]) -> tuple[int | None, int | None, int | None]:
    """The agent, item and value columns, as far as the header's words show them."""
    if sum(map(bool, header)) > 100:
        return None, None, None
    agent = column_of(header, AGENT_WORDS)
    same = [
        column for column, heading in enumerate(header) if agent is not None and stem(heading) == stem(header[agent])
    ]
    return agent, column_of(header, ITEM_NOUNS, same), column_of(header, VALUE_WORDS)


def find_columns(source: Source) -> Columns | None:
    """Those that `--columns` or the header names, or None if the table does not show itself to be a list."""
    table = source.table
    if (setting := source.option("columns")) is not None:
        return _chosen(source, setting)
    agent, item, value = header_columns(table.header)
    found = [agent, item, value]
    if found.count(None) == 1 and len(table.columns) == 3:
        found[found.index(None)] = next(column for column in table.columns if column not in found)
        # Two words could also head a matrix, where names never repeat and the other cells are values.
        names = [row[table.columns[0]] for row in table.head[1:]]
        if len(set(names)) == len(names) and len(text_columns(source)) < 2:
            if agent is None or item is None:
                return None
            raise InputError.at(
                table.place, "this may be a list or a matrix; give --columns or --format matrix", "columns"
            )
    agent, item, value = found
    if agent is None or item is None or value is None:
        return None
    rivals = [heading for heading in table.header if stem(heading) in VALUE_WORDS]
    if len(rivals) > 1 and list(map(stem, rivals)).count("value") != 1:
        choices = listed(map(quoted, rivals), joiner="or")
        raise InputError.at(
            table.place, f"the values may be in {choices}; choose with --columns AGENT,ITEM,VALUE", "columns"
        )
    for column in (agent, item):
        if list(map(folded, table.header)).count(folded(table.header[column])) > 1:
            raise InputError.at(
                table.cell(table.start, column), "this heading is repeated; choose with --columns", "columns"
            )
    return Columns(agent, item, value)


def text_columns(source: Source) -> list[int]:
    """The columns in which no cell below the first row is a value."""
    table, cells = source.table, Cells(source)
    body = table.head[1:] or table.head
    columns = (column for column in table.columns[:100] if folded(table.header[column]) != "quantile")
    return [column for column in columns if not any(cells.is_value(row[column]) for row in body)]


def _chosen(source: Source, setting: object) -> Columns:
    table = source.table
    wanted = list(setting) if isinstance(setting, list | tuple) else str(setting).split(",")
    if len(wanted) != 3:
        raise InputError.in_option("columns", f"name three columns, the agent, item and value, not {quoted(setting)}")
    headings = list(map(folded, table.header))
    found, by_name = [], False
    for choice in wanted:
        word = folded(str(choice))
        if word.isdecimal() and len(word) < 9:
            if int(word) - 1 not in table.columns:
                there = counted(len(table.columns), "column")
                raise InputError.in_option(
                    "columns", f"column {word} of {table.place} is empty or absent; it has {there}"
                )
            found.append(int(word) - 1)
        elif word and headings.count(word) == 1:
            found.append(headings.index(word))
            by_name = True
        elif word and word in headings:
            raise InputError.in_option("columns", f"{table.place} has two columns {quoted(choice)}; give a position")
        else:
            hint = suggestion(word, filter(None, table.header))
            raise InputError.in_option("columns", f"{table.place} has no column {quoted(choice)}{hint}")
    agent, item, value = found
    if len(set(found)) < 3:
        raise InputError.in_option("columns", f"{quoted(setting)} names one column twice")
    return Columns(agent, item, value, by_name or has_header(source, agent, item, value))


def has_header(source: Source, agent: int, item: int, value: int) -> bool:
    """Whether the first row of a list is a header, judged by its words."""
    table = source.table
    first = table.header[value]
    if stem(first) in VALUE_WORDS or (is_heading(table.header[agent]) and is_heading(table.header[item])):
        return True
    recurs = any(row[column] == table.header[column] for row in table.head[1:] for column in (agent, item, value))
    if recurs or len(table.head) == 1 or Cells(source).is_value(first):
        return False
    source.note(f"row {table.start} is taken as a header, because {quoted(first)} is not a value")
    return True
