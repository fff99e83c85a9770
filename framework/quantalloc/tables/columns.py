"""Which columns of a list hold the agent, the item and the value."""

from typing import NamedTuple

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.tables.cells import Cells
from quantalloc.tables.guessing.words import LIST_RANK, says
from quantalloc.tables.headers import AGENT_WORDS, ITEM_NOUNS, VALUE_WORDS, column_of, is_heading, normalise_word, stem
from quantalloc.tables.source import Source
from quantalloc.tables.text import quoted
from quantalloc.wording import counted, listed, suggestion

_WIDEST_LIST = 100
"""A table with more headings than this is no list."""
_POSITION_DIGITS = 8


class Columns(NamedTuple):
    """The positions, from 0, of a list's columns, and whether its first row is a header."""

    agent: int
    item: int
    value: int
    headed: bool = True


def header_columns(header: list[str]) -> tuple[int | None, int | None, int | None]:
    """The agent, item and value columns, as far as the header's words show them."""
    if sum(map(bool, header)) > _WIDEST_LIST:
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
    skipped = skip_option(source)[0] if source._peek("skip") is not None else []
    header = ["" if column in skipped else heading for column, heading in enumerate(table.header)]
    agent, item, value = header_columns(header)
    if value is None and (agent is not None or item is not None):
        value = _rank_column(source, header, is_sure=agent is not None and item is not None)
    found = [agent, item, value]
    if found.count(None) == 1 and len(table.columns) == 3:
        found[found.index(None)] = next(column for column in table.columns if column not in found)
        # Two words could also head a matrix, where names never repeat and the other cells are values.
        names = [row[table.columns[0]] for row in table.head[1:]]
        if len(set(names)) == len(names) and len(text_columns(source)) < 2:
            if agent is None or item is None:
                return None
            raise InputError.at(
                table.place,
                "this may be a list or a matrix; give " + Advice("columns") + " or " + Advice(format="matrix"),
            )
    agent, item, value = found
    if agent is None or item is None or value is None:
        return None
    rivals = [heading for heading in header if stem(heading) in VALUE_WORDS]
    if len(rivals) > 1 and list(map(stem, rivals)).count("value") != 1:
        choices = listed(map(quoted, rivals), joiner="or")
        raise InputError.at(
            table.place, f"the values may be in {choices}; choose with " + Advice("columns", "AGENT,ITEM,VALUE")
        )
    for column in (agent, item):
        if list(map(normalise_word, table.header)).count(normalise_word(table.header[column])) > 1:
            raise InputError.at(
                table.cell(table.start, column), "this heading is repeated; choose with " + Advice("columns")
            )
    return Columns(agent, item, value)


def _rank_column(source: Source, header: list[str], is_sure: bool) -> int | None:
    """A list's column of ranks. A class list may have a rank too, but there no name comes twice."""
    table = source.table
    found = [at for at, heading in enumerate(header) if says(LIST_RANK, heading)]
    rows = table.head[1:]
    repeats = any(len({row[at] for row in rows}) < len(rows) for at in header_columns(header)[:1] if at is not None)
    return found[0] if len(found) == 1 and (repeats or (is_sure and len(table.columns) == 3)) else None


def text_columns(source: Source) -> list[int]:
    """The columns in which no cell below the first row is a value."""
    table, cells = source.table, Cells(source)
    body = table.head[1:] or table.head
    columns = (column for column in table.columns[:_WIDEST_LIST] if normalise_word(table.header[column]) != "quantile")
    return [column for column in columns if not any(cells.is_value(row[column]) for row in body)]


def columns_named(source: Source, option: str, setting: object) -> list[int]:
    """The columns that an option names, by heading or by position from 1."""
    table = source.table
    headings = list(map(normalise_word, table.header))
    if isinstance(setting, list | tuple):
        wanted = list(setting)
    else:
        # A heading may itself hold a comma.
        wanted = [setting] if normalise_word(str(setting)) in filter(None, headings) else str(setting).split(",")
    found = []
    for choice in wanted if wanted != [""] else ():
        word = normalise_word(str(choice))
        is_position = word.isdecimal() and len(word) <= _POSITION_DIGITS
        if is_position and (int(word) - 1 in table.columns or word not in headings):
            if int(word) - 1 not in table.columns:
                there = counted(len(table.columns), "column")
                raise InputError.in_option(option, f"column {word} of {table.place} is empty or absent; it has {there}")
            found.append(int(word) - 1)
        elif word and headings.count(word) == 1:
            found.append(headings.index(word))
        elif word and word in headings:
            raise InputError.in_option(option, f"{table.place} has two columns {quoted(choice)}; give a position")
        else:
            hint = suggestion(word, filter(None, table.header))
            raise InputError.in_option(option, f"{table.place} has no column {quoted(choice)}{hint}")
    if len(set(found)) < len(found):
        raise InputError.in_option(option, f"{quoted(setting)} names one column twice")
    return found


def skip_option(source: Source) -> tuple[list[int], bool]:
    """The columns of --skip, and whether the reader may skip more by itself. The word none, first, forbids that."""
    if (setting := source.option("skip")) is None:
        return [], True
    parts = list(setting) if isinstance(setting, list | tuple) else str(setting).split(",")
    if parts and normalise_word(str(parts[0])) == "none" and "none" not in map(normalise_word, source.table.header):
        return columns_named(source, "skip", parts[1:]), False
    return columns_named(source, "skip", setting), True


def _chosen(source: Source, setting: object) -> Columns:
    wanted = list(setting) if isinstance(setting, list | tuple) else str(setting).split(",")
    if len(wanted) != 3:
        raise InputError.in_option("columns", f"name three columns, the agent, item and value, not {quoted(setting)}")
    agent, item, value = columns_named(source, "columns", wanted)
    by_name = not all(normalise_word(str(choice)).isdecimal() for choice in wanted)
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
