"""`--apart`, `--together` and `--friends`: rows of names, from a file or from Python."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from attrs import evolve

from quantalloc.errors import InputError, Place
from quantalloc.files.groups import group_rules
from quantalloc.files.opened import Files
from quantalloc.files.rule_names import SIDES, Sides, brief, is_collection
from quantalloc.files.rule_rows import NameRow, file_rows, given_rows
from quantalloc.model.instance import Instance
from quantalloc.model.rule import Rule
from quantalloc.tables import quoted
from quantalloc.wording import counted, listed, plural

RULE_OPTIONS = ("apart", "together", "friends", "groups")

_LIST_IN_A_CELL = re.compile(r"[,;\n]")


def with_rules(instance: Instance, option: str, setting: Any, files: Files, place: str) -> Instance:
    """The instance with the rules of one option added to those that it has."""
    notes: list[str] = []
    sides = Sides(instance)
    if option == "groups":
        rules = list(group_rules(setting, sides, files, place, notes.append))
    else:
        rows = _rows(option, setting, sides, files, place, notes)
        rules = _friends(rows, sides, notes) if option == "friends" else [_set(option, row, sides) for row in rows]
    if option == "friends":
        # One row for each who asks, so that a second file cannot be taken for a second demand.
        askers = {(rule.of_items, rule.names[0]) for rule in instance.rules if rule.option == option}
        for rule in rules:
            if (rule.of_items, rule.names[0]) in askers:
                raise InputError.at(place, f"the data already has friends for {quoted(rule.names[0])}; give them once")
    return evolve(instance, rules=(*instance.rules, *rules), notes=(*instance.notes, *notes))


def _rows(option: str, setting: Any, sides: Sides, files: Files, place: str, notes: list[str]) -> Iterator[NameRow]:
    if isinstance(setting, str | os.PathLike):
        yield from file_rows(files.open(setting, usual_sheet=option), sides)
    elif _is_by_side(option, setting):
        for side, own in setting.items():
            rows = _rows(option, own, sides, files, place, notes)
            yield from (row._replace(of_items=SIDES[side]) for row in rows)
    elif option == "friends" and isinstance(setting, Mapping):
        for name, asked in setting.items():
            yield NameRow([name, *(asked if is_collection(asked) else [asked])], place, None)
    else:
        yield from given_rows(setting, place, sides, notes.append)


def _is_by_side(option: str, setting: object) -> bool:
    """Whether it is `{"items": rules}` or `{"agents": rules}`, which says whose names they are."""
    if not (isinstance(setting, Mapping) and setting.keys() <= SIDES.keys()):
        return False
    return all(_is_rows(own) or (option == "friends" and isinstance(own, Mapping)) for own in setting.values())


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


def _set(option: str, row: NameRow, sides: Sides) -> Rule:
    of_items, names = sides.resolve(_names(row, sides), row.place, row.of_items)
    if len(names) < 2:
        raise InputError.at(row.place, f"it names only {quoted(names[0])}; a row needs two or more")
    if len(set(names)) < len(names):
        raise InputError.at(row.place, f"it names {quoted(max(names, key=names.count))} twice")
    return Rule(option=option, of_items=of_items, names=names, place=brief(row.place))


def _friends(rows: Iterable[NameRow], sides: Sides, notes: list[str]) -> list[Rule]:
    rules: dict[tuple[bool, str], Rule] = {}
    repeated: dict[str, None] = {}
    for row in rows:
        if row.lacks_first:
            raise InputError.at(row.place, "the first cell is empty, so nobody asks for these friends")
        of_items, names = sides.resolve(_names(row, sides), row.place, row.of_items)
        first = rules.get((of_items, names[0]))
        if first is None:
            first = Rule(option="friends", of_items=of_items, names=(), place=brief(row.place))
        else:
            repeated[names[0]] = None
        if names[0] in names[1:]:
            notes.append(f"{brief(row.place) or 'friends'}: {names[0]} is not counted as their own friend")
        rules[of_items, names[0]] = evolve(first, names=tuple(dict.fromkeys((*first.names, *names))))
    if repeated:
        notes.append(
            f"friends: {counted(len(repeated), 'name')} ({listed(repeated)}) with several rows, "
            "of which one friend in all is enough"
        )
    return [rule for rule in rules.values() if len(rule.names) > 1]


def misplaced_rule(error: InputError, instance: Instance, option: str, setting: Any, files: Files) -> InputError:
    """For `conflicts` or `forced` that could not be read: a better error, if a row names two of the same side."""
    sides, remedy = Sides(instance), "apart" if option == "conflicts" else "together"
    place = Place.of_option(option)
    with suppress(InputError):
        for row in _rows("friends", setting, sides, files, place, []):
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
                    return InputError.at(row.place, f"{cause}; to keep them {remedy}, use --{remedy}", option)
    return error
