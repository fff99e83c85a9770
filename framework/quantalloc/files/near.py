"""The earlier allocation of --near, which may name agents and items that have since gone."""

import os
from typing import Any

import numpy as np

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.files.allocations import allocation_pairs
from quantalloc.files.opened import Files
from quantalloc.model.allocation import Allocation
from quantalloc.model.instance import Instance
from quantalloc.registry import Registry
from quantalloc.tables.headers import tidy
from quantalloc.tables.names import Names
from quantalloc.wording import counted, listed, named


def read_near(setting: Any, instance: Instance, files: Files, registry: Registry) -> Allocation:
    """Anything that `evaluate` reads. Pairs with an unknown name are left out, with a note in `files`."""
    if isinstance(setting, Allocation):
        if (
            len(setting.bundles) != len(instance.agents)
            or not np.isin(setting.pairs[1], range(len(instance.items))).all()
        ):
            raise InputError.in_option("near", "its indexes do not fit this problem; give the allocation by names")
        return Allocation(map(np.unique, setting.bundles))
    if isinstance(setting, str | os.PathLike):
        setting = files.open(setting, usual_sheet="by agent")
        setting._is_outdated = True
    pairs = list(allocation_pairs(setting, instance, None, registry, Place.of_option("near")))
    agents, items = Names(instance, "agents"), Names(instance, "items")
    gone: dict[Names, dict[str, None]] = {agents: {}, items: {}}

    def find(names: Names, name: object, place: str) -> int | None:
        if not tidy(str(name)):
            return names.index(name, place)
        if (index := names.find(name)) is None:
            gone[names][str(name)] = None
        return index

    found = [(find(agents, pair.agent, pair.place), find(items, pair.item, pair.place)) for pair in pairs]
    known = [(agent, item) for agent, item in found if agent is not None and item is not None]
    for pair in pairs[: not known]:
        # With no pair left it is the wrong file, or its sides are swapped. One of these raises the error that says so.
        agents.index(pair.agent, pair.place)
        items.index(pair.item, pair.place)
    if lost := len(pairs) - len(known):
        who = listed(named(names.noun, list(unknown)) for names, unknown in gone.items() if unknown)
        verb = "is" if sum(map(len, gone.values())) == 1 else "are"
        files.notes.append(
            Advice("near") + f": {who} {verb} not in the data, so {counted(lost, 'old pair')} "
            f"{'is' if lost == 1 else 'are'} left out and not counted as changed"
        )
    return Allocation.from_pairs(len(instance.agents), *np.array(list(set(known)), np.int64).reshape(-1, 2).T)
