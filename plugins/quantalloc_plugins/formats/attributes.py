"""The columns of a JSON instance that only describe agents or items, and are read exactly as they were written.

The core interprets the columns under "agents" and "items" as it does a side file's: "seats" is a capacity, and
"friend 1" is refused as a rule in the wrong place. A document exempts columns from that under "attributes".
"""

import json
from typing import Any

from attrs import evolve

from quantalloc import InputError, Instance
from quantalloc.tables import Source, is_limit_column, normalise_word

_SETTINGS = {"agents": ("quantile", "load", "min", "max"), "items": ("copies", "min", "max")}


def attribute_fields(instance: Instance) -> dict[str, Any]:
    """The fields "agents", "items" and "attributes", where there is something to put in them."""
    fields: dict[str, Any] = {}
    for side, attributes in (("agents", instance.agent_attributes), ("items", instance.item_attributes)):
        for column, settings in attributes.items():
            for name, setting in settings.items():
                fields.setdefault(side, {}).setdefault(name, {})[column] = str(setting)
            if settings and column not in _SETTINGS[side]:
                fields.setdefault("attributes", {}).setdefault(side, []).append(column)
    return fields


def with_attributes(source: Source, instance: Instance) -> Instance:
    """The instance with the exempt columns moved from its options to its attributes."""
    options = dict(instance.options)
    exempt = options.pop("attributes", None)
    if exempt is None:
        exempt = {side: _unlisted_attributes(source, instance, side) for side in _SETTINGS}
    if not isinstance(exempt, dict) or not exempt.keys() <= _SETTINGS.keys():
        raise InputError.at(source.place, 'attributes lists columns by side, as in {"agents": ["house"]}')
    moved: dict[str, dict[str, dict[str, str]]] = {side: {} for side in _SETTINGS}
    for side, columns in exempt.items():
        if not columns:
            continue
        if not (isinstance(columns, list) and _has_text_by_name(instance, side)):
            cause = f'it needs a list of columns, with "{side}" as {{name: {{column: text}}}} for names in "values"'
            raise InputError.at(source.place.within("attributes").within(side), cause)
        rows = options[side]
        moved[side] = {key: {name: row[key] for name, row in rows.items() if key in row} for key in map(str, columns)}
        options[side] = {name: {key: row[key] for key in row if key not in columns} for name, row in rows.items()}
    return evolve(instance, options=options, agent_attributes=moved["agents"], item_attributes=moved["items"])


def _has_text_by_name(instance: Instance, side: str) -> bool:
    rows = instance.options.get(side)
    return (
        isinstance(rows, dict)
        and "transpose" not in instance.options
        and rows.keys() <= set(getattr(instance, side))
        and all(isinstance(row, dict) and all(isinstance(cell, str) for cell in row.values()) for row in rows.values())
    )


def _unlisted_attributes(source: Source, instance: Instance, side: str) -> list[str]:
    """Earlier versions wrote no "attributes". In a file that a person wrote, a misspelt setting stays an error."""
    if not (_has_text_by_name(instance, side) and _is_as_written(source)):
        return []
    rows = instance.options[side].values()

    def is_setting(column: str) -> bool:
        is_own = column in ("capacity", *_SETTINGS["agents"], *_SETTINGS["items"])
        return is_own or is_limit_column(column, (row.get(column, "") for row in rows))

    columns = dict.fromkeys(column for row in rows for column in row)
    return [column for column in columns if column == normalise_word(column) and not is_setting(column)]


def _is_as_written(source: Source) -> bool:
    """Whether the file has the writer's own layout: the values last, and what precedes them spaced just so."""
    *keys, last = source.json
    head = json.dumps({key: source.json[key] for key in keys}, indent=2, ensure_ascii=False).removesuffix("\n}")
    text = source.text.replace("\r\n", "\n")
    return last == "values" and text.startswith(head + ',\n  "values": {\n') and text.endswith("}\n")
