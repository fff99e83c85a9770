"""The rules of an option of type "limits": limits on the pairs that a group of items, or of agents, has in all."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.files.frames import frame_table, has_named_rows, is_frame
from quantalloc.files.opened import Files
from quantalloc.files.rule_names import SIDES, Sides, brief, is_collection
from quantalloc.model.rule import Rule
from quantalloc.model.settings import parse_range
from quantalloc.tables import Table, normalise_word, quoted, tidy
from quantalloc.tables.guessing.meanings import limit_kind
from quantalloc.tables.headers import name_in
from quantalloc.tables.settings import is_unlimited
from quantalloc.wording import listed, suggestion

_LIMITS = {"min": "min", "max": "max", "capacity": "max"}
_KEYS = ("members", *SIDES, "min", "max", "capacity", "each")


def group_rules(setting: Any, sides: Sides, files: Files, place: str, note: Callable[[str], None]) -> Iterator[Rule]:
    if isinstance(setting, str | os.PathLike):
        source = files.open(setting, usual_sheet=sides.option.name)
        return _table_groups(source.table, sides, source.note)
    if is_frame(setting):
        table = frame_table(setting, place, has_named_rows(setting))
        return _table_groups(table, sides, lambda message: note(place + ": " + message))
    if isinstance(setting, Mapping):
        return (_given_group(str(name), own, sides, place) for name, own in setting.items())
    raise InputError.at(place, f'expected a file or {{group: {{"members": […], "max": N}}}}, not {quoted(setting)}')


def _given_group(name: str, own: object, sides: Sides, option_place: str) -> Rule:
    place = Place(option_place).within(f"group {quoted(name)}")
    if not isinstance(own, Mapping):
        raise InputError.at(place, f'expected {{"members": […], "min": N, "max": N}}, not {quoted(own)}')
    for key in own.keys() - set(_KEYS):
        raise InputError.at(place, f"there is no key {quoted(key)}{suggestion(str(key), _KEYS)}")
    lists = [key for key in ("members", *SIDES) if key in own]
    if len(lists) != 1 or not is_collection(own[lists[0]]):
        raise InputError.at(place, 'it needs one list of "members"')
    if {"max", "capacity"} <= own.keys():
        raise InputError.at(place, "give either max or capacity")
    if not isinstance(each := own.get("each", False), bool):
        raise InputError.at(place, f"each is true or false, not {quoted(each)}")
    limits = {_LIMITS[key]: own[key] for key in own if key in _LIMITS and own[key] is not None}
    if not limits:
        raise InputError.at(place, "it needs a min or a max")
    of_items, names = sides.resolve(list(own[lists[0]]), place, SIDES.get(lists[0]))
    least, most = _ends(limits, place)
    members = tuple(dict.fromkeys(names))
    return sides.rule(of_items=of_items, names=members, group=name, least=least, most=most, each=each)


def _ends(limits: Mapping[str, object], place: str) -> tuple[int, int | None]:
    limits = {key: setting for key, setting in limits.items() if key == "min" or not is_unlimited(str(setting))}
    counts = {key: parse_range(setting, Place(place).within(key)) for key, setting in limits.items()}
    for key, count in counts.items():
        if count.least != count.most:
            raise InputError.at(place, f"its {key} is one number, not {count}")
    least, most = counts["min"].least if "min" in counts else 0, counts["max"].most if "max" in counts else None
    return least, most


def _table_groups(table: Table, sides: Sides, note: Callable[[str], None]) -> Iterator[Rule]:
    first = next((at for at in table.columns if limit_kind(table.header[at]) is None), table.columns[0])
    limits = _limit_columns(table, first, note)
    of_items, column, settings = _members_column(table, first, sides)
    members: dict[str, list[str]] = defaultdict(list)
    for name, group in settings.items():
        members[normalise_word(str(group))].append(name)
    spelled = {normalise_word(str(group)): str(group) for group in settings.values()}
    seen: dict[str, int] = {}
    for number, row in table.rows(pad=True):
        place, group = Place(table.place).at_row(number), name_in(row[first])
        key = normalise_word(group)
        if not group:
            raise InputError.at(place, f"the {column} is missing")
        if key in seen:
            raise InputError.at(place, f"{quoted(group)} is repeated from row {seen[key]}")
        if key not in members:
            noun = sides.names(of_items).noun
            raise InputError.at(
                place, f"no {noun} has the {column} {quoted(group)}{suggestion(group, spelled.values())}"
            )
        seen[key] = number
        least, most = _ends({limit: row[at] for limit, at in limits.items() if tidy(row[at])}, place)
        # In a table this is a slip. Limits that a program worked out are left to be reported as infeasible.
        if most is not None and least > most:
            raise InputError.at(place, f"its minimum {least} is above its maximum {most}")
        if least or most is not None:
            yield sides.rule(
                of_items=of_items,
                names=tuple(members[key]),
                place=brief(place),
                group=group,
                least=least,
                most=most,
                column=column,
            )
    if unlisted := [group for key, group in spelled.items() if key not in seen]:
        note(f"there is no row, and so no limit, for {listed(unlisted)}")


def _limit_columns(table: Table, first: int, note: Callable[[str], None]) -> dict[str, int]:
    limits: dict[str, int] = {}
    for at in (at for at in table.columns if at != first):
        heading = table.header[at]
        if (kind := limit_kind(heading)) is None:
            if (hint := suggestion(heading, _LIMITS)).endswith("?") or not heading:
                raise InputError.at(table.cell(table.start, at), f"this column is not read{hint}")
            note(f"nothing under {quoted(heading)} is read")
        elif limits.setdefault(limit := _LIMITS[kind], at) != at:
            raise InputError.at(table.cell(table.start, at), f"an earlier column already gives the {limit}")
    if not limits:
        place = Place(table.place).at_row(table.start)
        raise InputError.at(place, "it needs a header: the column that gives the members, then min, max or capacity")
    return limits


def _members_column(table: Table, first: int, sides: Sides) -> tuple[bool, str, Mapping[str, Any]]:
    """The side, name and settings of the column of `--items` or `--agents` that the groups' heading names."""
    instance = sides.instance
    heading, place = table.header[first], table.cell(table.start, first)
    columns = [
        (of_items, column, settings)
        for of_items, attributes in ((True, instance.item_attributes), (False, instance.agent_attributes))
        for column, settings in attributes.items()
    ]
    found = [own for own in columns if normalise_word(own[1]) == normalise_word(heading)]
    if not found:
        hint = suggestion(heading, [column for _, column, _ in columns])
        neither = "neither " + Advice("items") + " nor " + Advice("agents")
        raise InputError.at(place, neither + f" has this column, which should give the members{hint}")
    if len(found) > 1:
        both = "both " + Advice("items") + " and " + Advice("agents")
        raise InputError.at(place, both + " have this column; rename it in one of them")
    return found[0]
