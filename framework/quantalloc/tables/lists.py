"""A list: a row for each pair of agent and item."""

import re
from array import array
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.model.instance import Instance, Layout, check_pairs
from quantalloc.model.pair_table import MAX_PAIRS
from quantalloc.tables.cells import Cells
from quantalloc.tables.columns import Columns, skip_option
from quantalloc.tables.guessing.meanings import column_kind
from quantalloc.tables.guessing.remarks import is_plain_remark
from quantalloc.tables.headers import caseless, column_of, name_in, normalise_word, nouns, stem
from quantalloc.tables.nested import make_instance
from quantalloc.tables.ranks import with_ranks_read
from quantalloc.tables.remedies import WHICH_ROW_COUNTS
from quantalloc.tables.repeats import note_case, repeats_option
from quantalloc.tables.source import Source
from quantalloc.tables.sparse import RepeatedPair, table_of
from quantalloc.tables.table import Row
from quantalloc.tables.text import quoted
from quantalloc.wording import counted, listed

_LOWER_IS_BETTER = ("cost", "priority", "distance")
_DIGIT = re.compile(r"\d")
_NO_CONFLICT = ("", "-", "0", "n", "no", "none", "false", "na", "n/a", "no conflict")


class _Indexes(dict[str, int]):
    """Each spelling's index. Names are tidied once each, and numbered in order of appearance."""

    def __init__(self, ignores_case: bool) -> None:
        self.names: dict[str, int] = {}
        self.respelled: dict[str, str] = {}
        """The names that were taken for an earlier one in another letter case."""
        self._first_spelling: dict[str, str] | None = {} if ignores_case else None

    def __missing__(self, cell: str) -> int:
        name = name_in(cell)
        # In an id that has digits, the case may be meant.
        if self._first_spelling is not None and ("@" in name or not _DIGIT.search(name)):
            first = self._first_spelling.setdefault(caseless(name), name)
            if first != name:
                self.respelled[name], name = first, first
        index = self[cell] = self.names.setdefault(name, len(self.names))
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
    conflict = column_of(table.header, ["conflict"], [*columns[:3], *skip_option(source)[0]]) if headed else None
    if conflict is not None:
        value_of = partial(_unless_conflict, conflict, value_of)
    headings = [table.header[column] if headed else "" for column in columns[:3]]
    agent_noun, item_noun = called or nouns(*headings[:2])

    def every_value() -> Iterator[str]:
        return (value_of(row) for _, rows in table._blocks(headed, is_remark=is_remark) for row in rows)

    def is_remark(number: int, text: str) -> bool:
        if found := is_plain_remark(text, [row[columns.agent] for row in table.head[1:] if row[columns.item]]):
            source.note(f"row {number} is left out, as a remark: {quoted(text)}")
        return found

    cells = Cells(source, every_value, typed=table.delimiter is None, reads_ranks=True)
    agents, items = (_Indexes(_is_typed_by_people(heading)) for heading in headings[:2])
    agent_codes, item_codes, worth = array("i"), array("i"), array("d")
    for numbers, rows in table._blocks(headed, is_remark=is_remark):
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

    def row_at(index: int) -> tuple[int, Row]:
        blocks = table._blocks(headed, is_remark=is_remark)
        return next(islice((entry for block in blocks for entry in zip(*block, strict=True)), index, None))

    shape = len(agents.names), len(items.names)
    pairs = _flat_pairs(shape, agent_codes, item_codes)
    del agent_codes, item_codes
    try:
        values = table_of(shape, pairs, np.frombuffer(worth), repeats_option(source))
    except RepeatedPair as repeated:
        (first, row), (second, other) = map(row_at, repeated.args)
        raise InputError.at(
            table.place.within(f"rows {first} and {second}", row=second, column=columns.value + 1),
            f"{agent_noun} {quoted(name_in(row[columns.agent]))} and "
            f"{item_noun} {quoted(name_in(row[columns.item]))} are given twice, "
            f"as {quoted(value_of(row).strip())} and as {quoted(value_of(other).strip())}; " + WHICH_ROW_COUNTS,
        ) from None

    sizes = f"{counted(shape[0], agent_noun)} and {counted(shape[1], item_noun)}"
    source.note(f"read {counted(len(worth), 'row')}, which name {sizes}")
    _note_spellings(source, agents, items)
    instance = make_instance(
        source,
        agents.names,
        items.names,
        values,
        extensible=True,
        agent_noun=agent_noun,
        item_noun=item_noun,
        labels=cells.labels(),
        layout=_layout(source, columns, conflict, notes_unread=called is None),
    )
    if called is None:
        instance = with_ranks_read(
            source,
            instance,
            headings[2:],
            cells.saw_ranks,
            lambda agent, item: table.cell(row_at(int((pairs == agent * shape[1] + item).argmax()))[0], columns.value),
        )
    elif cells.saw_ranks:
        raise InputError.at(table.place, "its cells name ranks; give each a value with " + Advice("scores"))
    measure = stem(headings[2])
    if measure in _LOWER_IS_BETTER and instance.lowest_rank is None and not source._peek("chores"):
        source.note(f"a lower {measure} counts as better only under " + Advice("chores"))
    return instance


def _is_typed_by_people(heading: str) -> bool:
    """Whether a column's names may differ in letter case by accident. Programs head theirs agent and item, or id."""
    return heading not in ("", "agent", "item") and column_kind(heading) != "id"


def _flat_pairs(shape: tuple[int, int], agents: "array[int]", items: "array[int]") -> NDArray[Any]:
    """In the narrowest type that holds them, and if possible in the memory of `agents`."""
    kind = np.intc if shape[0] * shape[1] <= np.iinfo(np.intc).max else np.int64
    pairs: NDArray[Any] = np.frombuffer(agents, np.intc).astype(kind, copy=False)
    pairs *= shape[1]
    pairs += np.frombuffer(items, np.intc)
    return pairs


def _note_spellings(source: Source, *sides: _Indexes) -> None:
    for side in sides:
        if merged := [f"{quoted(name)} = {quoted(first)}" for name, first in side.respelled.items()]:
            source.note(f"read as one name: {listed(merged, most=3)}")
        note_case(source, list(side.names))


def _layout(source: Source, columns: Columns, conflict: int | None, notes_unread: bool) -> Layout:
    table, headed = source.table, columns.headed
    if conflict is not None:
        source.note(f"the pairs that are marked under {quoted(table.header[conflict])} are forbidden")
    skipped = skip_option(source)[0]
    if used := set(skipped) & set(columns[:3]):
        raise InputError.in_option("skip", f"column {min(used) + 1} of {table.place} is one of the list's three")
    unread = [at for at in table.columns if at not in (*columns[:3], conflict)]
    if notes_unread and (
        shown := [repr(table.header[at]) if headed else str(at + 1) for at in unread if at not in skipped]
    ):
        source.note(f"not read: the column{'s' * (len(shown) > 1)} {listed(shown)}")
    roles = dict.fromkeys(unread, "skipped") | dict(zip(columns[:3], ("agents", "items", "scores"), strict=True))
    return Layout(
        header_row=table.start if headed else None,
        columns={at + 1: roles[at] for at in sorted(roles)},
        skipped_rows=tuple(number for number, _ in table.title),
    )


def _unless_conflict(column: int, value_of: Callable[[Row], str], row: Row) -> str:
    return value_of(row) if normalise_word(row[column]) in _NO_CONFLICT else "conflict"


def _refuse_too_long(source: Source) -> None:
    """Judge a text file by its number of lines, so that one past the limit is refused before it is parsed."""
    table = source.table
    if table.size > MAX_PAIRS * (table.width - 1):
        check_pairs(max(map(source.data.count, (b"\n", b"\r"))) - table.start, table.place)
