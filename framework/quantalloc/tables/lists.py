"""A list: a row for each pair of agent and item."""

from array import array
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from quantalloc.errors import InputError
from quantalloc.model.arrays import FloatArray
from quantalloc.model.instance import Instance, check_size
from quantalloc.tables.cells import BLANK, Cells
from quantalloc.tables.columns import Columns
from quantalloc.tables.headers import column_of, folded, name_in, nouns, stem
from quantalloc.tables.nested import make_instance
from quantalloc.tables.source import Source
from quantalloc.tables.table import Row, Table
from quantalloc.tables.text import quoted
from quantalloc.wording import counted, listed

_NO_CONFLICT = ("", "-", "0", "n", "no", "none", "false", "na", "n/a", "no conflict")


class _Indexes(dict[str, int]):
    """Each spelling's index. Names are tidied once each, and numbered in order of appearance."""

    def __init__(self) -> None:
        self.names: dict[str, int] = {}

    def __missing__(self, cell: str) -> int:
        index = self[cell] = self.names.setdefault(name_in(cell), len(self.names))
        return index


def read_list(
    source: Source,
    columns: Columns,
    called: tuple[str, str] | None = None,
    value: Callable[[Row], str] | None = None,
) -> Instance:
    """The instance of a list. `called` gives its nouns, and `value` a row's value if it is not simply one cell.

    A further column headed conflict forbids the pairs that it marks.
    """
    table, headed = source.table, columns.headed
    value_of = value or itemgetter(columns.value)
    conflict = column_of(table.header, ["conflict"], columns[:3]) if headed else None
    if conflict is not None:
        value_of = partial(_unless_conflict, conflict, value_of)
    headings = [table.header[column] if headed else "" for column in columns[:3]]
    agent_noun, item_noun = called or nouns(*headings[:2])
    cells = Cells(source, lambda: (value_of(row) for _, row in table.rows(headed)), typed=table.delimiter is None)
    agents, items = _Indexes(), _Indexes()
    agent_codes, item_codes, worth = array("i"), array("i"), array("d")
    for numbers, rows in table.blocks(headed):
        for indexes, codes, column in ((agents, agent_codes, columns.agent), (items, item_codes, columns.item)):
            codes.fromlist(list(map(indexes.__getitem__, map(itemgetter(column), rows))))
            if "" in indexes.names:
                number = next(at for at, row in zip(numbers, rows, strict=True) if not name_in(row[column]))
                raise InputError(f"{table.cell(number, column, headed)}: the name is missing")
        check_size(len(agents.names), len(items.names), table.place)
        texts = list(map(value_of, rows))
        worth.frombytes(cells.read(texts, lambda at: table.cell(numbers[at], columns.value, headed)).tobytes())  # noqa: B023
    if not worth:
        raise InputError(f"{table.place}: there is no row below the header")
    cells.finish()
    if table.delimiter in (";", "\t"):
        cells.warn_of_points(map(value_of, table.head[headed:]))

    pairs = np.frombuffer(agent_codes, np.intc) * len(items.names) + np.frombuffer(item_codes, np.intc)
    del agent_codes, item_codes
    given = np.frombuffer(worth)
    values = np.full(len(agents.names) * len(items.names), BLANK)
    values[pairs] = given
    if clash := _clash(pairs, given, values):
        (first, row), (second, other) = _rows_at(table, headed, clash)
        raise InputError(
            f"{table.place}, rows {first} and {second}: {agent_noun} {quoted(name_in(row[columns.agent]))} and "
            f"{item_noun} {quoted(name_in(row[columns.item]))} are given twice, "
            f"as {quoted(value_of(row).strip())} and as {quoted(value_of(other).strip())}"
        )

    sizes = f"{counted(len(agents.names), agent_noun)} and {counted(len(items.names), item_noun)}"
    source.note(f"read {counted(len(given), 'row')}, which name {sizes}")
    if conflict is not None:
        source.note(f"the pairs that are marked under {quoted(table.header[conflict])} are forbidden")
    used = (*columns[:3], conflict)
    unread = [repr(table.header[at]) if headed else str(at + 1) for at in table.columns if at not in used]
    if unread and called is None:
        source.note(f"not read: the column{'s' * (len(unread) > 1)} {listed(unread)}")
    if (measure := stem(headings[2])) in ("cost", "rank", "ranking", "choice", "priority", "distance"):
        source.note(f"a lower {measure} counts as better only under --chores")
    return make_instance(
        source,
        agents.names,
        items.names,
        values.reshape(len(agents.names), -1),
        extensible=True,
        agent_noun=agent_noun,
        item_noun=item_noun,
    )


def _unless_conflict(column: int, value_of: Callable[[Row], str], row: Row) -> str:
    return value_of(row) if folded(row[column]) in _NO_CONFLICT else "conflict"


def _clash(pairs: NDArray[np.intc], given: FloatArray, kept: FloatArray) -> list[int]:
    """The indexes of two rows that give one pair different values, if there are such."""

    def differ(these: FloatArray, those: FloatArray) -> NDArray[np.bool_]:
        unequal: NDArray[np.bool_] = (these != those) & ~(np.isnan(these) & np.isnan(those))
        return unequal

    overwritten = differ(kept[pairs], given)
    if not overwritten.any():
        return []
    same_pair = np.flatnonzero(pairs == pairs[overwritten.argmax()])
    return [int(same_pair[0]), int(same_pair[differ(given[same_pair], given[same_pair[:1]]).argmax()])]


def _rows_at(table: Table, headed: bool, indexes: list[int]) -> Iterator[tuple[int, Row]]:
    return (next(islice(table.rows(headed), index, None)) for index in indexes)
