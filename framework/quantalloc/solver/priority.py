"""`--priority`: the agents in tiers, by a column of numbers."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from quantalloc.errors import InputError, Place
from quantalloc.model.arrays import IntArray, read_only
from quantalloc.model.instance import Instance
from quantalloc.rules import find_kinds
from quantalloc.tables import Source, is_number, normalise_word, quoted, tidy
from quantalloc.tables.numbers import AMBIGUOUS, SPELLINGS, normalise_number, parse_number
from quantalloc.wording import plural

_SIGNS = {"low": 1, "high": -1}


def priority_column(instance: Instance, setting: object) -> tuple[str, int]:
    """The agents' column that `COLUMN`, `COLUMN:low` or `COLUMN:high` names, and −1 if the highest goes first."""
    if not (isinstance(setting, str) and setting.strip()):
        raise InputError.in_option("priority", f"{setting!r} is not the name of one column")
    headings = set(map(normalise_word, instance.agent_attributes))
    column, colon, order = map(normalise_word, setting.rpartition(":"))
    if not colon or normalise_word(setting) in headings or not (order in _SIGNS or column in headings):
        column, order = setting, "low"
    if order not in _SIGNS:
        raise InputError.in_option("priority", f"write {column}:high or {column}:low, not {setting!r}")
    if (word := normalise_word(column)) not in headings and word in map(normalise_word, instance.item_attributes):
        agents, items = plural(instance.agent_noun), plural(instance.item_noun)
        raise InputError.in_option("priority", f"{word!r} is a column of the {items}, but only {agents} take turns")
    return find_kinds(instance, column, "priority", of="agents")[0].column, _SIGNS[order]


def tiers_by(instance: Instance, setting: object) -> tuple[IntArray, ...]:
    """The agents of each tier, from the first to the last. Those with a blank come last."""
    if setting is None:
        return ()
    column, sign = priority_column(instance, setting)
    cells = {agent: cell for agent, cell in instance.agent_attributes[column].items() if tidy(str(cell))}
    ranks = [_ranks(instance, column, cells, mark, sign) for mark in _decimal_marks(cells)]
    if not np.array_equal(ranks[0], ranks[-1]):
        agent, cell = next(own for own in cells.items() if _is_in_doubt(normalise_number(str(own[1]))))
        readings = f"{cell.replace(',', '.')} or {cell.replace(',', '')}"
        raise _fault(instance, column, agent, f"{quoted(cell)} may be {readings}; write one of those")
    order = read_only(np.argsort(ranks[0], kind="stable"), np.int64)
    return tuple(np.split(order, np.cumsum(np.bincount(ranks[0]))[:-1]))


def _is_in_doubt(text: str) -> bool:
    return "," in text and AMBIGUOUS.fullmatch(text) is not None


def _decimal_marks(cells: Mapping[str, Any]) -> str:
    """What the comma in 1,234 may be, by the numbers that leave no doubt: "," if a decimal mark, and "." if not."""
    texts = [normalise_number(cell) for cell in cells.values() if isinstance(cell, str)]
    if not any(map(_is_in_doubt, texts)):
        return "."
    clear = [text for text in texts if {".", ","} & set(text) and not AMBIGUOUS.fullmatch(text)]
    return "".join(mark for mark in ".," if any(map(SPELLINGS[mark].fullmatch, clear))) or ".,"


def _ranks(instance: Instance, column: str, cells: Mapping[str, Any], mark: str, sign: int) -> IntArray:
    """Each agent's tier, from 0."""
    numbers = np.full(len(instance.agents), np.inf)
    for agent, cell in cells.items():
        try:
            numbers[instance.agent_index[agent]] = sign * _number(cell, mark)
        except ValueError as error:
            raise _fault(instance, column, agent, str(error)) from None
    return np.unique(numbers, return_inverse=True)[1]


def _number(cell: object, mark: str) -> float:
    text = normalise_number(str(float(cell) if isinstance(cell, Real) else cell))
    if is_number(text):
        for own in (mark,) if _is_in_doubt(text) else ".,":
            if (number := parse_number(text, own)) is not None:
                return number
    raise ValueError(f"{quoted(str(cell))} is not a number; a blank would put them last")


def _fault(instance: Instance, column: str, agent: str, cause: str) -> InputError:
    place = _cell_of(instance, column, agent) or Place.of_option("priority")
    return InputError.at(place, f"the {column} of {instance.agent_noun} {quoted(agent)}: {cause}", "priority")


def _cell_of(instance: Instance, column: str, agent: str) -> Place | None:
    """An instance does not keep its settings' places, so the files that were read are searched for the cell."""
    text = str(instance.agent_attributes[column][agent])
    for path in reversed(instance.sources):
        with suppress(InputError):
            shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
            table = Source(shown, usual_sheet="agents").table
            for at in (
                at for at, heading in enumerate(table.header) if normalise_word(heading) == normalise_word(column)
            ):
                # The name may be spread over several cells.
                for number, row in table.rows(pad=True):
                    if tidy(row[at]) == text and set(agent.split()) <= set(" ".join(row).split()):
                        return table.cell(number, at)
    return None
