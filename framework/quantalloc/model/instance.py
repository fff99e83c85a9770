"""The data of a problem: who, what, and the number for each pair."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from attrs import Factory, field, frozen
from numpy.typing import ArrayLike

from quantalloc.errors import InputError
from quantalloc.model.arrays import BoolArray, FloatArray
from quantalloc.model.pair_table import MAX_CELLS, MAX_PAIRS, PairTable
from quantalloc.model.rule import Rule
from quantalloc.wording import number

IN_MEMORY = "values"

_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


def check_size(agents: int, items: int, place: str) -> None:
    """Refuse a table that is too large, before it is allocated."""
    if agents * items > MAX_CELLS:
        raise InputError.at(place, f"{agents:,} agents × {items:,} items is over the limit of {MAX_CELLS:,} cells")


def check_pairs(pairs: int, place: str) -> None:
    """Refuse a list of pairs that is too long, before it is allocated."""
    if pairs > MAX_PAIRS:
        raise InputError.at(place, f"{pairs:,} pairs is over the limit of {MAX_PAIRS:,}")


def _names(names: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, names))


def _numbers(values: PairTable | ArrayLike) -> PairTable:
    return PairTable.of(values, np.float64)


def _marks(marks: PairTable | ArrayLike) -> PairTable:
    return PairTable.of(marks, np.bool_)


def _no_pairs(instance: "Instance") -> PairTable:
    return PairTable.marking((len(instance.agents), len(instance.items)))


@frozen(kw_only=True)
class Layout:
    """How a table's rows and columns were read. They count from 1, as in the file and before any transposing."""

    header_row: int | None = None
    columns: Mapping[int, str] = field(factory=dict)
    """Each column's role: "names", "scores", "choices", "quantile", "skipped", or a list's "agents" and "items"."""
    skipped_rows: tuple[int, ...] = ()
    """Titles, further header rows, footnotes and the like."""
    attributes: tuple[str, ...] = ()
    """The attributes that the skipped columns became."""


@frozen(eq=False, repr=False, kw_only=True)
class Instance:
    """A table of agents by items, with the numbers as the user gave them. NaN is a blank.

    `values`, `forbidden` and `forced` are each given as an array or a `PairTable`, which may be sparse.
    """

    agents: tuple[str, ...] = field(converter=_names)
    items: tuple[str, ...] = field(converter=_names)
    value_table: PairTable = field(alias="values", converter=_numbers)
    forbidden_table: PairTable = field(alias="forbidden", converter=_marks, default=Factory(_no_pairs, takes_self=True))
    forced_table: PairTable = field(alias="forced", converter=_marks, default=Factory(_no_pairs, takes_self=True))
    agent_attributes: Mapping[str, Mapping[str, Any]] = field(factory=dict)
    """{column: {agent: setting}}, such as each agent's own quantile or load."""
    item_attributes: Mapping[str, Mapping[str, Any]] = field(factory=dict)
    """{column: {item: setting}}, such as copies, or a category that a plugin reads."""
    options: Mapping[str, Any] = field(factory=dict)
    """Problem options that came with the data. Those of the caller win."""
    extensible: bool = False
    """True for a list of pairs, where side files may name agents and items that no pair mentions."""
    side_headers: tuple[tuple[str, ...], ...] = ()
    """The headers that its format implies for side files that have none, such as ("reviewer", "max")."""
    side_file_adapter: "Callable[[Instance, Mapping[str, Any]], Instance] | None" = None
    """Its format's own reading of side files. Before they are merged, it gets the instance and a `tables.Source` for
    each of the options agents, items, conflicts and forced. It may replace their tables, and returns the instance."""
    place: str = IN_MEMORY
    """How messages refer to this data."""
    agent_noun: str = "agent"
    item_noun: str = "item"
    sources: tuple[Path, ...] = ()
    """The files that were read, which no output may replace."""
    rules: tuple[Rule, ...] = ()
    """The rows of the rules' side files, such as that of `--apart`."""
    notes: tuple[str, ...] = ()
    """What the user should know about how the data was read."""
    labels: Mapping[float, str] = field(factory=dict)
    """The user's own words for values, such as {3: "yes"} or {7: "2nd choice"}."""
    lowest_rank: float | None = None
    """R, if the values were ranks or choices, of which the r-th is now worth R + 1 − r."""
    layout: Layout | None = None
    """How its rows and columns were read, if it came from a table."""

    def __attrs_post_init__(self) -> None:
        shape = (len(self.agents), len(self.items))
        for table in (self.value_table, self.forbidden_table, self.forced_table):
            if table.shape != shape:
                raise InputError.at(self.place, f"a table of shape {table.shape} does not fit {shape} names")
        for noun, names in ((self.agent_noun, self.agents), (self.item_noun, self.items)):
            if not names:
                raise InputError.at(self.place, f"there is no {noun}")
            if len(set(names)) < len(names):
                repeated = Counter(names).most_common(1)[0][0]
                raise InputError.at(self.place, f"the {noun} name {repeated!r} is repeated")
            if not all(map(str.strip, names)):
                raise InputError.at(self.place, f"one {noun}'s name is empty")
            if broken := _HALF_CHARACTER.search("".join(names)):
                raise InputError.at(self.place, f"one {noun}'s name holds {broken[0]!a}, which is not a character")

    @property
    def values(self) -> FloatArray:
        return self.value_table.dense

    @property
    def forbidden(self) -> BoolArray:
        return self.forbidden_table.dense

    @property
    def forced(self) -> BoolArray:
        return self.forced_table.dense

    def label(self, value: float) -> str:
        """One pair's value in the user's terms: its label, or else the number. A sum of values has no label."""
        return self.labels.get(value) or number(value)

    @property
    def file_name(self) -> str | None:
        """The name of the file that held the values, if one did."""
        return None if self.place == IN_MEMORY else Path(self.place).name

    @cached_property
    def agent_index(self) -> Mapping[str, int]:
        return {name: index for index, name in enumerate(self.agents)}

    @cached_property
    def item_index(self) -> Mapping[str, int]:
        return {name: index for index, name in enumerate(self.items)}

    def __repr__(self) -> str:
        return f"<Instance of {len(self.agents)} agents × {len(self.items)} items from {self.place}>"
