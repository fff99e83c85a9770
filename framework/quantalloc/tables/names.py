"""Finding an instance's agents and items by the names that a side file gives them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.model.instance import Instance
from quantalloc.tables.guessing.meanings import column_kind, grid_parts
from quantalloc.tables.guessing.words import ROW_NUMBER, says
from quantalloc.tables.headers import caseless, name_in, tidy
from quantalloc.tables.table import Row, Table
from quantalloc.tables.text import quoted
from quantalloc.wording import suggestion

_MOST_SUGGESTED_FROM = 20_000


class Names:
    """Finds the agents or the items of an instance, whatever a table did to their spaces, accents and letter case."""

    def __init__(self, instance: Instance, side: str, may_be_gone: bool = False) -> None:
        agents = side == "agents"
        self._instance, self.side, self._may_be_gone = instance, side, may_be_gone
        self._index = instance.agent_index if agents else instance.item_index
        self._others = instance.item_index if agents else instance.agent_index
        self._attributes = instance.agent_attributes if agents else instance.item_attributes
        self.noun = instance.agent_noun if agents else instance.item_noun

    @cached_property
    def _tidied(self) -> dict[str, int]:
        return {tidy(name): index for name, index in self._index.items()}

    @cached_property
    def _aliases(self) -> dict[str, int]:
        """Other ways to name one: in another letter case, without a form's question, or by its id or email address."""
        aliases = {(caseless(name), index) for name, index in self._index.items()}
        if layout := self._instance.layout:
            aliases |= {(caseless(parts[1]), at) for name, at in self._index.items() if (parts := grid_parts(name))}
            for column in layout.attributes:
                if (
                    column_kind(column) in ("id", "email")
                    and not says(ROW_NUMBER, column)
                    and not self._is_counter(column)
                ):
                    own = self._attributes.get(column, {})
                    aliases |= {(caseless(str(own[name])), at) for name, at in self._index.items() if name in own}
        times = Counter(alias for alias, _ in aliases)
        return {alias: index for alias, index in aliases if times[alias] == 1}

    def _is_counter(self, column: str) -> bool:
        """Small numbers could be mistaken for those in any other column."""
        return any(len(str(own)) < 3 for own in self._attributes.get(column, {}).values())

    def find(self, name: object) -> int | None:
        index = self._index.get(str(name))
        if index is None:
            text = tidy(str(name))
            index = self._tidied.get(text)
            if index is None and text and text not in self._others:
                return self._aliases.get(caseless(text))
        return index

    def count_in(self, rows: Iterable[Row], column: int) -> int:
        """How many of a column's cells are known names."""
        return sum(self.find(name_in(row[column])) is not None for row in rows)

    def likeliest(self, table: Table, columns: Sequence[int]) -> int:
        """The first of the columns that holds a known name, as where a table has both ids and names."""
        return max(columns, key=lambda at: self.count_in(table.head[1:], at) > 0)

    def check(self, name: object, place: str) -> None:
        """Refuse an unknown name, unless the table is an old one, whose names may have gone."""
        if not self._may_be_gone:
            self.index(name, place)

    def index(self, name: object, place: str) -> int:
        if (index := self._index.get(str(name))) is not None or (index := self.find(name)) is not None:
            return index
        text, place = tidy(str(name)), Place(place).of_field(self.side)
        if not text:
            raise InputError.at(place, f"the {self.noun} is missing")
        hint = suggestion(text, self._index if len(self._index) <= _MOST_SUGGESTED_FROM else ())
        if text in self._others:
            hint = "; it is on the other side, so are the columns swapped?"
        elif padded := [known for known in self._index if known.lstrip("0") == text]:
            hint = f"; did a spreadsheet drop the zeros of {padded[0]!r}?"
        elif self._instance.extensible:
            hint += f"{' If' if hint.endswith('?') else '; if'} it is in no row of the list, name it in " + Advice(
                self.side
            )
        raise InputError.at(place, f"there is no {self.noun} {quoted(text)}" + hint)
