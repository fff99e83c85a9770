"""`--agents` and `--items`: who exists, and their own settings."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import numpy as np
from attrs import evolve

from quantalloc.errors import InputError, Place
from quantalloc.files.frames import frame_table, has_named_rows, is_frame
from quantalloc.files.opened import Files
from quantalloc.files.options import Options
from quantalloc.model.instance import Instance
from quantalloc.model.settings import Range, parse_range
from quantalloc.registry import Registry
from quantalloc.tables import BLANK, Table, folded, is_heading, quoted, tidy
from quantalloc.tables.headers import AGENT_WORDS, ID_WORDS, ITEM_NOUNS, columns_of, name_in
from quantalloc.tables.pairs import Names, assumed_header
from quantalloc.tables.settings import parse_setting
from quantalloc.tables.sparse import padded
from quantalloc.wording import counted, listed

Entry = tuple[object, Mapping[str, object], str]
"""A name, its settings by column, and where they were given."""

_COUNT = {"agents": "load", "items": "copies"}
_OWN = {"agents": ("quantile", "load", "min", "max"), "items": ("copies", "min", "max")}
_ATTRIBUTES = {"agents": "agent_attributes", "items": "item_attributes"}
_PARSED = {"quantile": Fraction, "load": Range, "copies": Range, "min": int, "max": int}


def with_roster(instance: Instance, side: str, setting: Any, files: Files, registry: Registry, place: str) -> Instance:
    """Merge a file, a DataFrame, a list of names or a mapping `{name: {column: setting}}`."""
    entries: list[Entry]
    if isinstance(setting, str | os.PathLike):
        entries = list(_table_entries(files.open(setting, usual_sheet=side).table, instance, side))
    elif is_frame(setting):
        entries = list(_table_entries(frame_table(setting, place, has_named_rows(setting)), instance, side))
    elif isinstance(setting, Mapping) and all(isinstance(own, Mapping) for own in setting.values()):
        entries = [(name, own, place) for name, own in setting.items()]
    elif (isinstance(setting, Sequence) or getattr(setting, "ndim", 0) == 1) and all(
        isinstance(name, str | int | np.integer) for name in setting
    ):
        entries = [(name, {}, place) for name in setting]
    else:
        raise InputError.at(
            place, f"expected a file, a list of names or {{name: {{column: setting}}}}, not {quoted(setting)}"
        )

    wanted = [getattr(entry.plugin, side[:-1] + "_columns") for entry in registry.entries]
    known = {folded(column): column for columns in (_OWN[side], *wanted) for column in columns}
    where = Place(os.fspath(setting), file=os.fspath(setting)) if isinstance(setting, str | os.PathLike) else place
    headings = dict.fromkeys(heading for _, own, _ in entries for heading in own)
    columns = {heading: _column(str(heading), known, side, where) for heading in headings}
    places: dict[str, str] = {}
    for name, _, at in entries:
        if str(name) in places:
            first = places[str(name)].removeprefix(where).lstrip(", ")
            raise InputError.at(at, f"the name {quoted(str(name))} is repeated{f' from {first}' if first else ''}")
        places[str(name)] = at
    if instance.extensible:
        instance = _extended(instance, side, list(places))
    return with_settings(
        instance, side, [(name, {columns[key]: cell for key, cell in own.items()}, at) for name, own, at in entries]
    )


def with_settings(instance: Instance, side: str, entries: Iterable[Entry]) -> Instance:
    """Give known agents or items their own settings, which replace any that they had."""
    names, known = Names(instance, side), getattr(instance, side)
    attributes = {column: dict(own) for column, own in getattr(instance, _ATTRIBUTES[side]).items()}
    count = _COUNT[side]
    for name, settings, place in entries:
        owner = known[names.index(name, place)]
        given = {key: own for key, own in settings.items() if not _is_blank(own)}
        limited = bool(given.keys() & {"min", "max"})
        if limited and count in given:
            raise InputError.at(place, f"give {quoted(owner)} either {count}, or min and max")
        for replaced in (count,) if limited else ("min", "max") if count in given else ():
            attributes.get(replaced, {}).pop(owner, None)
        for column, own in given.items():
            attributes.setdefault(column, {})[owner] = parse_setting(
                column, own, Place(place).of_field(column).within(f"{column} of {quoted(owner)}")
            )
    return _with_attributes(instance, side, attributes)


def with_limits_as_ranges(instance: Instance, options: Options) -> Instance:
    """Parse the settings of a hand-made instance, and complete each `min` or `max` from the common range."""
    for side, count in _COUNT.items():
        attributes = getattr(instance, _ATTRIBUTES[side])
        known = instance.agent_index if side == "agents" and attributes else instance.item_index if attributes else {}
        raw = [
            (name, {column: own}, instance.place)
            for column in attributes.keys() & _PARSED.keys()
            for name, own in attributes[column].items()
            if type(own) is not _PARSED[column] or name not in known
        ]
        if raw:
            instance = with_settings(instance, side, raw)
        attributes = dict(getattr(instance, _ATTRIBUTES[side]))
        lows, highs = attributes.pop("min", {}), attributes.pop("max", {})
        if not lows and not highs:
            continue
        most = len(instance.items if side == "agents" else instance.agents)
        setting = options.setting(count)
        common = Range(0, most) if setting is None else parse_range(setting, Place.of_option(count))
        ranges = dict(attributes.get(count, {}))
        for name in {**lows, **highs}:
            least = lows[name] if name in lows else min(common.least, highs[name])
            ends = least, highs.get(name, max(common.most, least))
            ranges[name] = parse_range(ends, Place.of_option(side).within(f"min and max of {name!r}"))
        instance = _with_attributes(instance, side, {**attributes, count: ranges})
    return instance


def _is_blank(setting: object) -> bool:
    is_nan = isinstance(setting, float | np.floating) and setting != setting
    return setting is None or is_nan or not tidy(str(setting))


def _with_attributes(instance: Instance, side: str, attributes: Mapping[str, Mapping[str, Any]]) -> Instance:
    change: dict[str, Any] = {_ATTRIBUTES[side]: {column: own for column, own in attributes.items() if own}}
    return evolve(instance, **change)


def _column(heading: str, known: Mapping[str, str], side: str, place: str) -> str:
    word = folded(heading)
    if word in known:
        return known[word]
    other = "items" if side == "agents" else "agents"
    if word in _OWN[other]:
        raise InputError.at(place, f"the column {quoted(heading)} belongs in --{other}")
    near = get_close_matches(word, known, n=1, cutoff=0.75 if len(word) > 4 else 0.7)
    near += [part for part in word.replace("-", " ").split() if part in _OWN[side]]
    near += {"copy": ["copies"], "maximum": ["max"], "minimum": ["min"]}.get(word, [])
    if near:
        raise InputError.at(
            place, f"the column {quoted(heading)} is not read; did you mean {known.get(near[0], near[0])!r}?"
        )
    return word


def _table_entries(table: Table, instance: Instance, side: str) -> Iterator[Entry]:
    names, header, first = Names(instance, side), table.header, table.columns[0]
    words = (names.noun, side[:-1], *(AGENT_WORDS if side == "agents" else (*ITEM_NOUNS, "name")))
    starts_with_name = names.find(name_in(header[first])) is not None
    candidates = columns_of(header, words if starts_with_name else (*words, *ID_WORDS))
    column = names.likeliest(table, candidates) if candidates else None
    if column is None and not starts_with_name and any(folded(heading) in _OWN[side] for heading in header):
        column = first
    headed = column is not None
    if column is None:
        column, header = first, assumed_header(instance, table.columns, [names.noun]) or []
        if (len(table.columns) > 1 and not header) or (is_heading(table.header[first]) and not starts_with_name):
            raise InputError.at(
                table.place.at_row(table.start),
                f"it needs a header that names the column {side[:-1]} and any of {listed(_OWN[side])}",
            )
    for number, row in table.title:
        if names.find(name_in("".join(row))) is not None:
            raise InputError.at(table.place.at_row(number), f"it has 1 cell, but row {table.start} has {table.width}")
    read = [at for at, heading in enumerate(header) if heading and at != column]
    for at in read:
        if list(map(folded, header)).count(folded(header[at])) > 1:
            raise InputError.at(table.cell(table.start, at), "this heading is repeated")
    fields = {folded(header[at]): at + 1 for at in read} | {side: column + 1}
    explained = {column, *read} if headed else table.columns
    for number, row in table.rows(headed):
        if stray := [at for at, cell in enumerate(row) if at not in explained and tidy(cell)]:
            raise InputError.at(table.cell(number, stray[0], False), f"{quoted(row[stray[0]])} has no heading")
        if not name_in(row[column]):
            raise InputError.at(table.cell(number, column, headed), "the name is missing")
        yield name_in(row[column]), {header[at]: row[at] for at in read}, table.place.at_row(number, fields)


def _extended(instance: Instance, side: str, roster: list[str]) -> Instance:
    """A list's instance, with blank rows or columns for those whom no pair mentions."""
    names = Names(instance, side)
    new = [name for name in roster if names.find(name) is None]
    if not new:
        return instance
    agents, items = (new, []) if side == "agents" else ([], new)
    shape = len(instance.agents) + len(agents), len(instance.items) + len(items)
    return evolve(
        instance,
        agents=(*instance.agents, *agents),
        items=(*instance.items, *items),
        values=padded(instance.value_table, shape, BLANK),
        forbidden=padded(instance.forbidden_table, shape, False),
        forced=padded(instance.forced_table, shape, False),
        notes=(*instance.notes, f"--{side} adds {counted(len(new), names.noun)} with no value given: {listed(new)}"),
    )
