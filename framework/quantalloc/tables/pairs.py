"""Pairs of agent and item by name: conflicts, forced pairs and allocations."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from quantalloc.errors import InputError
from quantalloc.tables.text import quoted


class Pair(NamedTuple):
    """An agent and an item by name, and where they were given."""

    agent: object
    item: object
    place: str
    sign: str | None = None
    """The cell of a `constraint` column, if there is one."""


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
