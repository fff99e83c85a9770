"""Changes to the table itself: swapping its sides, and marking pairs."""

import os
from collections.abc import Mapping
from typing import Any

from attrs import evolve

from quantalloc.errors import InputError
from quantalloc.files.frames import frame_pairs, is_frame
from quantalloc.files.opened import Files
from quantalloc.model.instance import Instance
from quantalloc.tables import given_pairs, quoted, table_pairs
from quantalloc.tables.cells import plainly
from quantalloc.tables.pairs import Names

_SWAPPED = {"load": "copies", "copies": "load"}
_SIGNS = {"-1": "conflicts", "1": "forced", "0": None}


def transposed(instance: Instance) -> Instance:
    def swapped(attributes: Mapping[str, Any]) -> dict[str, Any]:
        return {_SWAPPED.get(column, column): settings for column, settings in attributes.items()}

    return evolve(
        instance,
        agents=instance.items,
        items=instance.agents,
        values=instance.values.T,
        forbidden=instance.forbidden.T,
        forced=instance.forced.T,
        agent_attributes=swapped(instance.item_attributes),
        item_attributes=swapped(instance.agent_attributes),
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
    masks = {"conflicts": instance.forbidden.copy(), "forced": instance.forced.copy()}
    for pair in pairs:
        cell = agents.index(pair.agent, pair.place), items.index(pair.item, pair.place)
        sign = None if pair.sign is None else plainly(pair.sign)
        if sign is not None and sign not in _SIGNS:
            raise InputError(f"{pair.place}: a constraint is -1 (conflict), 1 (forced) or 0, not {quoted(pair.sign)}")
        if kind := option if sign is None else _SIGNS[sign]:
            masks[kind][cell] = True
        if masks["conflicts"][cell] and masks["forced"][cell]:
            raise InputError(
                f"{pair.place}: {agents.noun} {instance.agents[cell[0]]!r} and {items.noun} "
                f"{instance.items[cell[1]]!r} are both forced and forbidden"
            )
    return evolve(instance, forbidden=masks["conflicts"], forced=masks["forced"], notes=tuple(notes))
