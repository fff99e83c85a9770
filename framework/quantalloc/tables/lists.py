"""A list: a row for each pair of agent and item."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantalloc.errors import InputError
from quantalloc.model.instance import Instance, check_pairs
from quantalloc.model.pair_table import MAX_PAIRS
from quantalloc.tables.cells import Cells
from quantalloc.tables.columns import Columns
from quantalloc.tables.headers import column_of, folded, name_in, nouns, stem
from quantalloc.tables.nested import make_instance
from quantalloc.tables.source import Source
from quantalloc.tables.sparse import RepeatedPair, table_of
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
    _refuse_too_long(source)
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
                raise InputError.at(table.cell(number, column, headed), "the name is missing")
        check_pairs(len(agent_codes), table.place)
        texts = list(map(value_of, rows))
        worth.frombytes(cells.read(texts, lambda at: table.cell(numbers[at], columns.value, headed)).tobytes())  # noqa: B023
    if not worth:
        raise InputError.at(table.place, "there is no row below the header")
    cells.finish()
    if table.delimiter in (";", "\t"):
        cells.warn_of_points(map(value_of, table.head[headed:]))

    shape = len(agents.names), len(items.names)
    kind = np.intc if shape[0] * shape[1] <= np.iinfo(np.intc).max else np.int64
    pairs: NDArray[Any] = np.frombuffer(agent_codes, np.intc).astype(kind, copy=False)
    pairs *= shape[1]
    pairs += np.frombuffer(item_codes, np.intc)
    del agent_codes, item_codes
    try:
        values = table_of(shape, pairs, np.frombuffer(worth))
    except RepeatedPair as repeated:
        (first, row), (second, other) = _rows_at(table, headed, repeated.args)
        raise InputError.at(
            table.place.within(f"rows {first} and {second}", row=second, column=columns.value + 1),
            f"{agent_noun} {quoted(name_in(row[columns.agent]))} and "
            f"{item_noun} {quoted(name_in(row[columns.item]))} are given twice, "
            f"as {quoted(value_of(row).strip())} and as {quoted(value_of(other).strip())}",
        ) from None

    sizes = f"{counted(len(agents.names), agent_noun)} and {counted(len(items.names), item_noun)}"
    source.note(f"read {counted(len(worth), 'row')}, which name {sizes}")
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
        values,
        extensible=True,
        agent_noun=agent_noun,
        item_noun=item_noun,
    )


def _unless_conflict(column: int, value_of: Callable[[Row], str], row: Row) -> str:
    return value_of(row) if folded(row[column]) in _NO_CONFLICT else "conflict"


def _refuse_too_long(source: Source) -> None:
    """Judge a text file by its number of lines, so that one past the limit is refused before it is parsed."""
    table = source.table
    if table.size > MAX_PAIRS * (table.width - 1):
        check_pairs(max(map(source.data.count, (b"\n", b"\r"))) - table.start, table.place)


def _rows_at(table: Table, headed: bool, indexes: Iterable[int]) -> Iterator[tuple[int, Row]]:
    return (next(islice(table.rows(headed), index, None)) for index in indexes)
