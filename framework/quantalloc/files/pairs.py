"""Changes to the table itself: swapping its sides, and marking pairs."""

import os
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any

import numpy as np
from attrs import evolve

from quantalloc.errors import InputError, Place
from quantalloc.files.frames import frame_pairs, is_frame
from quantalloc.files.opened import Files
from quantalloc.model.instance import Instance
from quantalloc.model.pair_table import PairTable
from quantalloc.model.settings import is_even
from quantalloc.tables import Pair, given_pairs, quoted, table_pairs
from quantalloc.tables.names import Names
from quantalloc.tables.numbers import simplest_spelling
from quantalloc.tables.sparse import transposed_together

_SWAPPED = {"load": "copies", "copies": "load"}
_SIGNS = {"-1": "conflicts", "1": "forced", "0": None}


def transposed(instance: Instance) -> Instance:
    def swapped(attributes: Mapping[str, Any]) -> dict[str, Any]:
        return {_SWAPPED.get(column, column): settings for column, settings in attributes.items()}

    options = instance.options
    if is_even(options.get("copies")):
        # Sharing evenly is what agents do by default.
        options = {_SWAPPED.get(key, key): setting for key, setting in options.items() if key != "copies"}
    values, forbidden = transposed_together(instance.value_table, instance.forbidden_table)
    return evolve(
        instance,
        options=options,
        agents=instance.items,
        items=instance.agents,
        values=values,
        forbidden=forbidden,
        forced=instance.forced_table.transposed(),
        agent_attributes=swapped(instance.item_attributes),
        item_attributes=swapped(instance.agent_attributes),
        rules=tuple(evolve(rule, of_items=not rule.of_items) for rule in instance.rules),
        agent_noun="agent" if instance.item_noun == "item" else instance.item_noun,
        item_noun="item" if instance.agent_noun == "agent" else instance.agent_noun,
    )


def with_pairs(instance: Instance, option: str, setting: object, files: Files, place: str) -> Instance:
    """The instance with more `conflicts` or `forced` pairs. A file's `constraint` column may give both."""
    notes = list(instance.notes)
    if isinstance(setting, str | os.PathLike):
        pairs = table_pairs(files.open(setting, usual_sheet=option), instance)
    elif is_frame(setting):
        pairs = frame_pairs(setting, place, instance, notes.append)
    else:
        pairs = given_pairs(setting, place)
    agents, items = Names(instance, "agents"), Names(instance, "items")
    conflicts: list[int] = []
    forced: dict[int, str] = {}
    already_forced = set(instance.forced_table.pairs().tolist())

    def contradiction(cell: int, place: str) -> InputError:
        agent, item = divmod(cell, len(instance.items))
        both = f"{agents.noun} {instance.agents[agent]!r} and {items.noun} {instance.items[item]!r}"
        return InputError.at(place, f"{both} are both forced and forbidden")

    for pair in pairs:
        cell = agents.index(pair.agent, pair.place) * len(instance.items) + items.index(pair.item, pair.place)
        kind = option if pair.sign is None else _kind_of(pair)
        if kind == "forced":
            forced.setdefault(cell, pair.place)
        elif kind == "conflicts":
            if cell in forced or cell in already_forced:
                raise contradiction(cell, pair.place)
            conflicts.append(cell)
    forbidden = _with_marks(instance.forbidden_table, conflicts)
    if clashing := list(compress(forced, forbidden.take(np.fromiter(forced, np.int64)))):
        raise contradiction(clashing[0], forced[clashing[0]])
    return evolve(instance, forbidden=forbidden, forced=_with_marks(instance.forced_table, forced), notes=tuple(notes))


def _kind_of(pair: Pair) -> str | None:
    """What the row's `constraint` cell makes of it."""
    if (sign := simplest_spelling(pair.sign or "")) not in _SIGNS:
        cause = f"a constraint is -1 (conflict), 1 (forced) or 0, not {quoted(pair.sign)}"
        raise InputError.at(Place(pair.place).of_field("sign"), cause)
    return _SIGNS[sign]


def _with_marks(table: PairTable, pairs: Iterable[int]) -> PairTable:
    return table | PairTable.marking(table.shape, *np.divmod(np.fromiter(pairs, np.int64), table.shape[1]))
