"""The rules that a declared option gives: rows of names, from a file or from Python."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.files.groups import group_rules
from quantalloc.files.opened import Files
from quantalloc.files.rule_names import SIDES, Sides, brief, is_collection
from quantalloc.files.rule_rows import NameRow, file_rows, given_rows
from quantalloc.model.instance import Instance
from quantalloc.model.plugin_option import PluginOption
from quantalloc.model.rule import Rule
from quantalloc.registry import Registry
from quantalloc.registry.options import options_by_role
from quantalloc.tables import quoted
from quantalloc.wording import counted, listed, plural

_LIST_IN_A_CELL = re.compile(r"[,;\n]")
# For pairs that name two of one side, the role of the option that was probably meant.
_MEANT_ROLES = {"conflicts": "apart", "forced": "together"}


def with_rules(instance: Instance, option: PluginOption, setting: Any, files: Files, place: str) -> Instance:
    """The instance with the rules of one option added to those that it has."""
    notes: list[str] = []
    sides = Sides(instance, option)
    if option.type == "limits":
        rules = list(group_rules(setting, sides, files, place, notes.append))
    elif option.type == "sets":
        rules = [_set(row, sides) for row in _rows(setting, sides, files, place, notes)]
    else:
        rules = _requests(_rows(setting, sides, files, place, notes), sides, notes)
        # One row for each who asks, so that a second file cannot be taken for a second demand.
        askers = {(rule.of_items, rule.names[0]) for rule in instance.rules if rule.option == option.name}
        for rule in rules:
            if (rule.of_items, rule.names[0]) in askers:
                cause = f"the data already has {option.name} for {quoted(rule.names[0])}; give them once"
                raise InputError.at(place, cause)
    return evolve(instance, rules=(*instance.rules, *rules), notes=(*instance.notes, *notes))


def _rows(setting: Any, sides: Sides, files: Files, place: str, notes: list[str]) -> Iterator[NameRow]:
    are_requests = sides.option.type == "requests"
    if isinstance(setting, str | os.PathLike):
        source = files.open(setting, usual_sheet=sides.option.name)
        yield from (found := list(file_rows(source, sides)))
        if not (found or source.notes):
            source.note("it has only a header, so it adds no rule")
    elif _is_by_side(setting, are_requests):
        for side, own in setting.items():
            yield from (row._replace(of_items=SIDES[side]) for row in _rows(own, sides, files, place, notes))
    elif are_requests and isinstance(setting, Mapping):
        for name, asked in setting.items():
            yield NameRow([name, *(asked if is_collection(asked) else [asked])], place, None)
    else:
        yield from given_rows(setting, place, sides, notes.append)


def _is_by_side(setting: object, are_requests: bool) -> bool:
    """Whether it is `{"items": rules}` or `{"agents": rules}`, which says whose names they are."""
    if not (isinstance(setting, Mapping) and setting.keys() <= SIDES.keys()):
        return False
    return all(_is_rows(own) or (are_requests and isinstance(own, Mapping)) for own in setting.values())


def _is_rows(setting: object) -> bool:
    return isinstance(setting, list | tuple) and all(map(is_collection, setting))


def _names(row: NameRow, sides: Sides) -> list[object]:
    """The row's names. A form's answer may list several in one cell."""
    names: list[object] = []
    for cell in row.cells:
        parts = [part.strip() for part in _LIST_IN_A_CELL.split(cell)] if isinstance(cell, str) else [cell]
        is_list = not sides.knows(cell) and any(map(sides.knows, parts))
        names += [part for part in parts if part] if is_list else [cell]
    return names


def _set(row: NameRow, sides: Sides) -> Rule:
    of_items, names = sides.resolve(_names(row, sides), row.place, row.of_items)
    if len(names) < 2:
        raise InputError.at(row.place, f"it names only {quoted(names[0])}; a row needs two or more")
    if len(set(names)) < len(names):
        raise InputError.at(row.place, f"it names {quoted(max(names, key=names.count))} twice")
    return sides.rule(of_items=of_items, names=names, place=brief(row.place))


def _requests(rows: Iterable[NameRow], sides: Sides, notes: list[str]) -> list[Rule]:
    option, noun = sides.option.name, sides.option.role or "name"
    rules: dict[tuple[bool, str], Rule] = {}
    repeated: dict[str, None] = {}
    for row in rows:
        if row.lacks_first:
            raise InputError.at(row.place, f"the first cell is empty, so nobody asks for these {plural(noun)}")
        of_items, names = sides.resolve(_names(row, sides), row.place, row.of_items)
        first = rules.get((of_items, names[0]))
        if first is None:
            first = sides.rule(of_items=of_items, names=(), place=brief(row.place))
        else:
            repeated[names[0]] = None
        if names[0] in names[1:]:
            notes.append(
                f"{brief(row.place) or option}: {names[0]} is not counted as their own {sides.option.role or 'choice'}"
            )
        rules[of_items, names[0]] = evolve(first, names=tuple(dict.fromkeys((*first.names, *names))))
    if repeated:
        notes.append(
            f"{option}: {counted(len(repeated), 'name')} ({listed(repeated)}) with several rows, which are read as one"
        )
    return [rule for rule in rules.values() if len(rule.names) > 1]


def misplaced_rule(
    error: InputError, instance: Instance, option: str, setting: Any, files: Files, registry: Registry
) -> InputError:
    """For `conflicts` or `forced` that could not be read: a better error, if a row names two of the same side."""
    role = _MEANT_ROLES[option]
    if (remedy := options_by_role(registry).get(role)) is None:
        return error
    # As requests, the pairs may also be a mapping.
    sides = Sides(instance, PluginOption(option, "requests"))
    with suppress(InputError):
        for row in _rows(setting, sides, files, Place.of_option(option), []):
            for of_items in (True, False):
                own, other = sides.names(of_items), sides.names(not of_items)
                pair = row.cells[:2]
                # An error at one cell is explained only by that cell's row.
                number, faulty = Place(row.place).row or 0, error.row or 0
                explains = number == faulty or (error.column is None and number > faulty)
                if (
                    explains
                    and len(pair) == 2
                    and all(own.find(name) is not None and other.find(name) is None for name in pair)
                ):
                    cause = f"{quoted(str(pair[0]))} and {quoted(str(pair[1]))} are both {plural(own.noun)}"
                    return InputError.at(row.place, f"{cause}; to keep them {role}, use " + Advice(remedy), option)
    return error
