"""Pairs of agent and item by name: conflicts, forced pairs and allocations."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from quantalloc.errors import InputError, Place
from quantalloc.model.instance import Instance
from quantalloc.tables.cells import is_number, plainly
from quantalloc.tables.columns import header_columns
from quantalloc.tables.headers import AGENT_NOUNS, ITEM_NOUNS, column_of, columns_of, folded, name_in, tidy, unshielded
from quantalloc.tables.source import Source
from quantalloc.tables.table import Table
from quantalloc.tables.text import quoted
from quantalloc.wording import counted, suggestion

_OFF = ("0", "n", "no", "false")
_ON = ("1", "-1", "y", "yes", "true")


class Pair(NamedTuple):
    """An agent and an item by name, and where they were given."""

    agent: object
    item: object
    place: str
    sign: str | None = None
    """The cell of a `constraint` column, if there is one."""


class Names:
    """Finds the agents or the items of an instance, whatever a table did to their spaces and accents."""

    def __init__(self, instance: Instance, side: str) -> None:
        agents = side == "agents"
        self._instance, self._side = instance, side
        self._index = instance.agent_index if agents else instance.item_index
        self._others = instance.items if agents else instance.agents
        self.noun = instance.agent_noun if agents else instance.item_noun

    @cached_property
    def _tidied(self) -> dict[str, int]:
        return {tidy(name): index for name, index in self._index.items()}

    def find(self, name: object) -> int | None:
        index = self._index.get(str(name))
        return self._tidied.get(tidy(str(name))) if index is None else index

    def likeliest(self, table: Table, columns: Sequence[int]) -> int:
        """The first of the columns that holds a known name, as where a table has both ids and names."""
        return max(columns, key=lambda at: any(self.find(name_in(row[at])) is not None for row in table.head[1:]))

    def index(self, name: object, place: str) -> int:
        if (index := self.find(name)) is not None:
            return index
        text, place = tidy(str(name)), Place(place).of_field(self._side)
        if not text:
            raise InputError.at(place, f"the {self.noun} is missing")
        hint = suggestion(text, self._index if len(self._index) <= 20_000 else ())
        if text in self._others:
            hint = "; it is on the other side, so are the columns swapped?"
        elif padded := [known for known in self._index if known.lstrip("0") == text]:
            hint = f"; did a spreadsheet drop the zeros of {padded[0]!r}?"
        elif self._instance.extensible:
            hint += f"{' If' if hint.endswith('?') else '; if'} it is in no row of the list, name it in --{self._side}"
        raise InputError.at(place, f"there is no {self.noun} {quoted(text)}{hint}")


def assumed_header(instance: Instance, columns: Sequence[int], nouns: Iterable[str]) -> list[str] | None:
    """The header that the instance's format implies for a side file that has none."""
    for header in instance.side_headers:
        if len(header) == len(columns) and {*nouns} == {*header} & {instance.agent_noun, instance.item_noun}:
            headings = dict(zip(columns, header, strict=True))
            return [headings.get(column, "") for column in range(columns[-1] + 1)]
    return None


def _pair_columns(header: list[str], instance: Instance) -> tuple[int, int] | None:
    """The instance's own nouns settle the sides, as they must after --transpose. The usual words fill the gaps."""
    agent = column_of(header, [instance.agent_noun, "agent"])
    item = column_of(header, [instance.item_noun, "item"], [agent])
    usual = [column for column in header_columns(header)[:2] if column not in (None, agent, item)]
    if instance.item_noun in AGENT_NOUNS and instance.item_noun not in ITEM_NOUNS:
        usual.reverse()
    gaps = iter(usual)
    agent, item = (next(gaps, None) if column is None else column for column in (agent, item))
    return None if agent is None or item is None else (agent, item)


def table_pairs(source: Source, instance: Instance, spare_columns: bool = False) -> Iterator[Pair]:
    """The pairs of a table whose header names the two columns, or which has just those two and no header."""
    if len(source.data) < 1000 and not source.data.strip(b" \t\r\n\0,;\xef\xbb\xbf\xff\xfe"):
        return iter(())
    return pairs_in(source.table, instance, None if spare_columns else source.note)


def pairs_in(table: Table, instance: Instance, note: Callable[[str], None] | None) -> Iterator[Pair]:
    """`note` is told of columns that are not read. Without it they are expected, as in an allocation."""
    spare_columns = note is None
    agents, items = Names(instance, "agents"), Names(instance, "items")
    for number, row in table.title:
        if agents.find(name_in("".join(row))) is not None:
            raise InputError.at(table.place.at_row(number), f"the {items.noun} is missing")
    if len(table.columns) < 2:
        raise InputError.at(table.place, f"it needs two columns, {agents.noun} and {items.noun}")
    header, first, second = table.header, *table.columns[:2]
    is_data = agents.find(name_in(header[first])) is not None and items.find(name_in(header[second])) is not None
    is_ours = [folded(header[column]) for column in table.columns] == ["agent", "item", "value"]
    found = None if is_data and not is_ours else _pair_columns(header, instance)
    headed = found is not None
    if found is None:
        header = assumed_header(instance, table.columns, (agents.noun, items.noun)) or []
        found = _pair_columns(header, instance)
    if found is None and len(table.columns) > 2 and not spare_columns:
        raise InputError.at(
            table.place,
            f"it has {counted(len(table.columns), 'column')} and no header that names "
            f"{agents.noun} and {items.noun}; add one, or give the --format that it belongs to",
        )
    agent, item = found or (first, second)
    if headed:
        agent = agents.likeliest(table, [at for at in columns_of(header, [header[agent]]) if at != item])
        item = items.likeliest(table, [at for at in columns_of(header, [header[item]]) if at != agent])
    elif found is None and agents.find(name_in(table.header[agent])) is items.find(name_in(table.header[item])) is None:
        names = f"{quoted(table.header[agent])} and {quoted(table.header[item])}"
        raise InputError.at(
            table.place.at_row(table.start),
            f"{names} are not a known {agents.noun} and {items.noun}, in that "
            f"order; a header should say {agents.noun},{items.noun}",
        )
    sign = column_of(header, ["constraint", "c"], [agent, item])
    unread = [column for column in table.columns if column not in (agent, item, sign)]
    if unread and headed and note:
        _refuse_switches(table, unread)
        note(f"every row counts, whatever it says under {', '.join(repr(header[column]) for column in unread)}")
    fields = {"agents": agent + 1, "items": item + 1} | ({} if sign is None else {"sign": sign + 1})
    for number, row in table.rows(headed):
        place = table.place.at_row(number, fields)
        for column in unread if spare_columns else ():
            if _is_second_item(items, row[column], header[column] if headed else "", len(unread)):
                raise InputError.at(place, f"it names more than one {items.noun}; write a row for each pair")
        yield Pair(unshielded(row[agent]), unshielded(row[item]), place, None if sign is None else tidy(row[sign]))


def _refuse_switches(table: Table, columns: list[int]) -> None:
    """Stop at a column which says that some rows do not count, or count the other way."""
    for column in columns:
        said = {folded(plainly(row[column])) for _, row in table.rows()} - {""}
        if said <= {*_OFF, *_ON} and (said & {*_OFF} or {"1", "-1"} <= said):
            raise InputError.at(
                table.cell(table.start, column),
                "this column seems to say which rows count; keep only those rows "
                "and delete it, or head it constraint if -1 is a conflict, 1 is forced and 0 is neither",
            )


def _is_second_item(items: Names, cell: str, heading: str, spare: int) -> bool:
    """One spare column of numbers may be the values, even where items are numbered."""
    if heading and not heading.rstrip("0123456789 ").casefold().endswith((items.noun, "item")):
        return False
    return items.find(name_in(cell)) is not None and (bool(heading) or spare > 1 or not is_number(cell))


def given_pairs(setting: Any, place: str) -> Iterator[Pair]:
    """The pairs of a list of pairs or a mapping `{agent: [item, …]}`."""
    if isinstance(setting, Mapping):
        for name, bundle in setting.items():
            if not _is_collection(bundle):
                raise InputError.at(place, f"{quoted(name)} needs a list of items, not {quoted(bundle)}")
            yield from (Pair(name, held, place) for held in bundle)
        return
    if not _is_collection(setting):
        raise InputError.at(place, f"expected a file, a list of pairs or a mapping, not {quoted(setting)}")
    for pair in setting:
        if not _is_collection(pair) or isinstance(pair, set | frozenset) or len(names := tuple(pair)) != 2:
            raise InputError.at(place, f"{quoted(pair)} is not a pair of an agent and an item")
        yield Pair(names[0], names[1], place)


def _is_collection(thing: object) -> bool:
    return isinstance(thing, Iterable) and not isinstance(thing, str | bytes | Mapping | os.PathLike)


def allocated_pairs(allocation: Any, place: str) -> Iterator[Pair]:
    """As `given_pairs`, or from a document that holds them under "allocation", as a result does."""
    if isinstance(allocation, Mapping) and isinstance(allocation.get("allocation", ()), Mapping | None):
        if allocation["allocation"] is None:
            raise InputError.at(place, f"it holds no allocation; its status is {quoted(allocation.get('status'))}")
        allocation = allocation["allocation"]
    return given_pairs(allocation, place)
