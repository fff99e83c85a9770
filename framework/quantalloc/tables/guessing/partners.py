"""Pairs that are not written one to a row: several partners in a row or a cell, a column for each agent, or a grid."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.meanings import column_kind, without_ordinals
from quantalloc.tables.guessing.words import says
from quantalloc.tables.headers import VALUE_WORDS, name_in, normalise_word, stem, unescape_formula
from quantalloc.tables.names import Names
from quantalloc.tables.numbers import is_number
from quantalloc.tables.table import Row, Table

MARKS = ("x", "1", "y", "yes", "true", "✓", "✔", "conflict", "forced")
NO_MARKS = ("", "0", "n", "no", "false", "-")
_SEPARATORS = (r"\n", ";", r"\|", ",", r"\s+(?:and|&|\+|/)\s+", "/", r"\s+")
_COLUMNS_SEEN = 200


class Partners(NamedTuple):
    """Each row names one agent or item, its owner, and any number of its partners on the other side."""

    owners: Names
    owner_columns: list[int]
    """Several columns are joined, as a first name and a surname are."""
    partner_columns: list[int]
    headed: bool


def names_in_cell(cell: str, names: Names) -> list[str]:
    """The one name that the cell is, or else the several that it lists."""
    if names.find(exact := unescape_formula(cell)) is not None:
        return [exact]
    whole = name_in(cell)
    if names.find(whole) is not None:
        return [whole]
    if says(words.NO_CHOICE, whole):
        return []
    bare = whole[1:-1] if whole.startswith("[") and whole.endswith("]") else whole
    best, most = [whole], 0
    for separator in _SEPARATORS:
        parts = [name for part in re.split(separator, bare) if (name := name_in(part).strip("'\""))]
        known = sum(names.find(part) is not None for part in parts)
        # Spaces and slashes are inside names too often to split at them on doubtful evidence.
        if known > most and (known == len(parts) or separator not in ("/", r"\s+")):
            best, most = parts, known
    return best


def _known(rows: Sequence[Row], column: int, names: Names) -> int:
    return sum(any(names.find(name) is not None for name in names_in_cell(row[column], names)) for row in rows)


def _is_mostly(rows: Sequence[Row], column: int, names: Names) -> bool:
    return 2 * _known(rows, column, names) > sum(not says(words.NO_CHOICE, row[column]) for row in rows)


def series_of(header: Sequence[str], column: int) -> list[int]:
    """The columns that go on from one, such as "paper 2" after "paper", or the unheaded ones beside it."""
    series = without_ordinals(header[column])
    found = [
        at for at, heading in enumerate(header) if at == column or (series and without_ordinals(heading) == series)
    ]
    while found[-1] + 1 < len(header) and not header[found[-1] + 1]:
        found.append(found[-1] + 1)
    return found


def named_columns(table: Table, owners: Names, others: Names) -> list[int]:
    """The columns, if there is one for each agent, or for each item, with its partners below."""
    columns, body = table.columns, table.head[1:]
    first = columns[0]
    is_numbering = all(row[first].rstrip(".").isdecimal() for row in body if row[first])
    if is_numbering and owners.find(name_in(table.header[first])) is None:
        columns = columns[1:]
    header = [name_in(table.header[at]) for at in columns]
    known = sum(owners.find(name) is not None for name in header)
    # In a row such as "1,2" of numbered agents and items, the second name is a partner.
    if len(header) < 2 or 2 * known < len(header) or others.find(header[1]) is not None or not all(header):
        return []
    # Where a heading is misspelt, the first column must show that the rows do not begin with an owner.
    telling = columns[:_COLUMNS_SEEN] if known == len(header) else columns[:1] * (owners.find(header[0]) is not None)
    return columns if any(_known(body, at, others) for at in telling) else []


def is_grid(table: Table, owners: Names, others: Names) -> bool:
    """Whether the rows are named for one side and the columns for the other, with a mark for each pair."""
    first, *columns = table.columns
    body, headed = table.head[1:], [at for at in columns if table.header[at]]
    if not headed or owners.find(name_in(table.header[first])) is not None or not _is_mostly(body, first, owners):
        return False
    are_named = 2 * sum(others.find(name_in(table.header[at])) is not None for at in headed) > len(headed)
    return are_named and all(normalise_word(row[at]) in (*MARKS, *NO_MARKS) for row in body for at in headed)


def find_partners(table: Table, agents: Names, items: Names) -> Partners | None:
    """By the cells alone, for a table whose header does not name both sides."""
    is_headed = not any(side.find(name_in(cell)) is not None for cell in table.header for side in (agents, items))
    rows = table.head[is_headed:]
    for owners, others, columns in _owner_candidates(table, rows, agents, items, is_headed):
        rest = [at for at in table.columns[:_COLUMNS_SEEN] if at not in columns]
        if partners := _partner_columns(table, rows, rest, others, is_headed):
            return Partners(owners, columns, partners, is_headed)
    return None


def _owner_candidates(
    table: Table, rows: Sequence[Row], agents: Names, items: Names, is_headed: bool
) -> Iterator[tuple[Names, Names, list[int]]]:
    header = table.header if is_headed else [""] * table.width
    if parts := name_part_columns(header):
        for owners, others in ((agents, items), (items, agents)):
            if any(owners.find(" ".join(row[at] for at in parts)) is not None for row in rows):
                yield owners, others, parts
    for at in table.columns[:_COLUMNS_SEEN]:
        sides = [(agents, items), (items, agents)]
        # Where both sides are numbered, only a heading can say that the items come first.
        if stem(without_ordinals(header[at])) in (items.noun, "item"):
            sides.reverse()
        for owners, others in sides:
            is_label = says(words.ROW_NUMBER, header[at]) and len(table.columns) > 2
            is_one_of_several = is_headed and sum(bool(header[one]) for one in series_of(header, at)) > 1
            if not (is_label or is_one_of_several) and 2 * owners.count_in(rows, at) >= max(
                1, sum(bool(row[at]) for row in rows)
            ):
                yield owners, others, [at]


def name_part_columns(header: Sequence[str]) -> list[int]:
    """The columns of the first name and the surname, if there are both."""
    kinds = list(map(column_kind, header[:_COLUMNS_SEEN]))
    return [kinds.index("first name"), kinds.index("surname")] if {"first name", "surname"} <= {*kinds} else []


def _partner_columns(
    table: Table, rows: Sequence[Row], columns: list[int], others: Names, is_headed: bool
) -> list[int]:
    found = [at for at in columns if _is_mostly(rows, at, others)]
    if not found and len(columns) == 1 and _known(rows, columns[0], others):
        found = columns
    if not is_headed:
        # One further column of numbers may be the values, even where the names are numbers.
        is_values = len(columns) == 2 and all(is_number(row[columns[1]]) for row in rows)
        return (columns[:1] if is_values else columns) if columns[:1] == found[:1] else []
    header = table.header
    describing = [
        at
        for at in found
        if stem(header[at]) in VALUE_WORDS
        or says(words.CHOICE, header[at])
        or says(words.NOT_ASSIGNED, header[at])
        or (column_kind(header[at]) and all(is_number(row[at]) for row in rows if row[at]))
    ]
    found = [at for at in found if at not in describing] or found[: len(columns) == 1]
    return sorted({at for column in found for at in series_of(header, column) if at in columns})
