"""`--agents` and `--items`: who exists, and their own settings."""

import os
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.files.frames import frame_table, has_named_rows, is_frame
from quantalloc.files.opened import Files
from quantalloc.files.options import Options
from quantalloc.files.roster_tables import COUNT, OWN_COLUMNS, Entry, column_meaning, table_entries, with_heading_noun
from quantalloc.model.instance import Instance
from quantalloc.model.settings import Range, is_even, parse_range
from quantalloc.registry import Registry
from quantalloc.tables import normalise_word, quoted, tidy
from quantalloc.tables.choices import likely_meant
from quantalloc.tables.names import Names
from quantalloc.tables.resizing import with_names
from quantalloc.tables.settings import NO_LIMIT, limit_settings, parse_setting
from quantalloc.wording import counted, listed

_ATTRIBUTES = {"agents": "agent_attributes", "items": "item_attributes"}
_MOST_CHECKED = 100
_PARSED = {"quantile": Fraction, "load": Range, "copies": Range, "min": int, "max": int}


def with_roster(instance: Instance, side: str, setting: Any, files: Files, registry: Registry, place: str) -> Instance:
    """Merge a file, a DataFrame, a list of names or a mapping `{name: {column: setting}}`."""
    entries: list[Entry]
    notes: list[str] = []
    if isinstance(setting, str | os.PathLike):
        source = files.open(setting, usual_sheet=side)
        entries = list(table_entries(source.table, instance, side, source.note))
        instance = with_heading_noun(instance, side, source.table)
    elif is_frame(setting):
        entries = list(
            table_entries(frame_table(setting, place, has_named_rows(setting)), instance, side, notes.append)
        )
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

    where = Place(os.fspath(setting), file=os.fspath(setting)) if isinstance(setting, str | os.PathLike) else place
    columns = _columns(entries, side, registry, where)
    _refuse_repeats(entries, Names(instance, side), where)
    if "choices" in (instance.layout.columns.values() if instance.layout else ()) and side == "items":
        notes += _unlisted_choices(instance, entries, where)
    if instance.extensible:
        instance = _extended(instance, side, [str(name) for name, _, _ in entries])

    def renamed(at: str) -> str:
        fields = Place(at).fields
        return Place(at, fields={columns.get(key, key): column for key, column in fields.items()}) if fields else at

    rows = [(name, {columns[key]: cell for key, cell in own.items()}, renamed(at)) for name, own, at in entries]
    return with_settings(
        evolve(instance, notes=(*instance.notes, *notes)), side, rows, declared_columns(registry, side)
    )


def declared_columns(registry: Registry, side: str) -> list[str]:
    """The columns of the agents or of the items that some plugin reads."""
    return [column for entry in registry.entries for column in getattr(entry.plugin, side[:-1] + "_columns")]


def _columns(entries: list[Entry], side: str, registry: Registry, where: str) -> dict[str, str]:
    """The attribute that each heading stands for."""
    known = {normalise_word(column): column for column in (*OWN_COLUMNS[side], *declared_columns(registry, side))}
    columns: dict[str, str] = {}
    for heading in dict.fromkeys(heading for _, own, _ in entries for heading in own):
        cells = [own.get(heading) for _, own, _ in entries]
        column = column_meaning(str(heading), cells, known, side, where, registry)
        rival = next((other for other, meaning in columns.items() if meaning == column), None)
        if rival is not None and any(rival in own and heading in own for _, own, _ in entries):
            raise InputError.at(where, f"both {quoted(rival)} and {quoted(heading)} give the {column}; keep one")
        columns[heading] = column
    return columns


def _refuse_repeats(entries: list[Entry], names: Names, where: str) -> None:
    places: dict[int | str, str] = {}
    for name, _, at in entries:
        key = str(name) if (index := names.find(name)) is None else index
        if key in places:
            first = places[key].removeprefix(where).lstrip(", ")
            raise InputError.at(at, f"the name {quoted(str(name))} is repeated{f' from {first}' if first else ''}")
        places[key] = at


def _unlisted_choices(instance: Instance, entries: list[Entry], where: str) -> list[str]:
    """People type their choices, so one that the list of items lacks may be a misspelling."""
    names, roster = Names(instance, "items"), [str(name) for name, _, _ in entries]
    found = set(map(names.find, roster))
    unlisted = [name for index, name in enumerate(instance.items) if index not in found]
    if len(unlisted) == len(instance.items):
        raise InputError.at(where, f"it names none of the choices, such as {listed(map(quoted, unlisted), most=3)}")
    for name in unlisted[:_MOST_CHECKED]:
        if near := likely_meant(name, roster):
            cause = f"{quoted(name)} is chosen, but {where} has only {quoted(near)}; correct it, or add it there"
            raise InputError.at(instance.place, cause, "items")
    return [f"chosen, but not in {where}, and so without limits of their own: {listed(unlisted)}"] * bool(unlisted)


def with_settings(instance: Instance, side: str, entries: Iterable[Entry], declared: Sequence[str] = ()) -> Instance:
    """Give known agents or items their own settings, which replace any that they had.

    A capacity becomes a range, unless a plugin has `declared` that column as its own.
    """
    names, known = Names(instance, side), getattr(instance, side)
    attributes = {column: dict(own) for column, own in getattr(instance, _ATTRIBUTES[side]).items()}
    count = COUNT[side]
    for name, settings, place in entries:
        owner = known[names.index(name, place)]
        given = {key: own for key, own in settings.items() if not _is_blank(own)}
        given = {
            key: str(own).strip()
            if key == "capacity" and key in declared
            else parse_setting(key, own, Place(place).of_field(key).within(f"{key} of {quoted(owner)}"))
            for key, own in given.items()
        }
        if "capacity" not in declared:
            given = limit_settings(given, count, place)
        limited = bool(given.keys() & {"min", "max"})
        if limited and count in given:
            raise InputError.at(place, f"give {quoted(owner)} either {count}, or min and max")
        for replaced in (count,) if limited else ("min", "max") if count in given else ():
            attributes.get(replaced, {}).pop(owner, None)
        for column, own in given.items():
            attributes.setdefault(column, {})[owner] = own
    return _with_attributes(instance, side, attributes)


def with_limits_as_ranges(instance: Instance, options: Options) -> Instance:
    """Parse the settings of a hand-made instance, and complete each `min` or `max` from the common range."""
    for side, count in COUNT.items():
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
        common = Range(0, most) if setting is None or is_even(setting) else parse_range(setting, Place.of_option(count))
        ranges = dict(attributes.get(count, {}))
        for name in {**lows, **highs}:
            least = lows[name] if name in lows else min(common.least, highs[name])
            high = highs.get(name, max(common.most, least))
            ends = least, max(most, least) if high == NO_LIMIT else high
            ranges[name] = parse_range(ends, Place.of_option(side).within(f"min and max of {name!r}"))
        instance = _with_attributes(instance, side, {**attributes, count: ranges})
    return instance


def _is_blank(setting: object) -> bool:
    is_nan = isinstance(setting, float | np.floating) and setting != setting
    return setting is None or is_nan or not tidy(str(setting))


def _with_attributes(instance: Instance, side: str, attributes: Mapping[str, Mapping[str, Any]]) -> Instance:
    change: dict[str, Any] = {_ATTRIBUTES[side]: {column: own for column, own in attributes.items() if own}}
    return evolve(instance, **change)


def _extended(instance: Instance, side: str, roster: list[str]) -> Instance:
    """A list's instance, with blank rows or columns for those whom no pair mentions."""
    names = Names(instance, side)
    new = [name for name in roster if names.find(name) is None]
    if not new:
        return instance
    extended = with_names(instance, **{side: [*getattr(instance, side), *new]})
    note = Advice(side) + f" adds {counted(len(new), names.noun)} with no value given: {listed(new)}"
    return evolve(extended, notes=(*instance.notes, note))
