"""JSON: instances with their options, and results."""

import json
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from attrs import evolve, frozen

from quantalloc import Comparison, InputError, Instance, Reader, Result, SideFile, Writer
from quantalloc.tables import Pair, Source, allocated_pairs, normalise_word, quoted, read_nested
from quantalloc.wording import suggestion
from quantalloc_plugins.formats.attributes import attribute_fields, with_attributes
from quantalloc_plugins.formats.grids import is_sparse, listed_pairs, listed_rows, plain_number, value_rows
from quantalloc_plugins.formats.rule_settings import rule_settings

_SIDE_FILES = ("agents", "items", "conflicts", "forced", "near")
_NOUNS = ("agent_noun", "item_noun")


def fields_of(source: Source) -> dict[str, Any]:
    """The document's top level, with its keys in one spelling and without its nulls."""
    if not isinstance(document := source.json, dict):
        raise InputError.at(source.place, 'expected an object such as {"values": {agent: {item: number}}}')
    fields = {normalise_word(key).replace(" ", "_").replace("-", "_"): field for key, field in document.items()}
    if len(fields) < len(document):
        raise InputError.at(source.place, "a key is repeated in another spelling")
    return {key: field for key, field in fields.items() if field is not None}


def instance_with_options(source: Source, values: object, fields: dict[str, Any]) -> Instance:
    """The core checks the other fields as options, and none of those names code to run or a file to write."""
    for key in ("scores", "decimal"):
        source.offer(key, fields.pop(key, None))
    nouns = {key: fields.pop(key) for key in _NOUNS if key in fields}
    for key, noun in nouns.items():
        if not (isinstance(noun, str) and noun.strip() and noun.isprintable()):
            raise InputError.at(source.place, f"{key} is a word, not {quoted(noun)}")
    described = nouns | _labels(source, fields)
    for key in _SIDE_FILES:
        if isinstance(fields.get(key), str):
            fields[key] = source.path.parent / fields[key]
    return evolve(read_nested(source, values), options=fields, **described)


def _labels(source: Source, fields: dict[str, Any]) -> dict[str, Any]:
    """Take out the words for the values, and the lowest rank if the values came from ranks."""
    found: dict[str, Any] = {key: fields.pop(key) for key in ("labels", "lowest_rank") if key in fields}
    if not isinstance(lowest := found.get("lowest_rank", 1), int | float) or not 1 <= lowest < 2**53:
        raise InputError.at(source.place, f"lowest_rank is a number from 1, not {quoted(lowest)}")
    if "labels" in found:
        try:
            found["labels"] = {float(value): str(word) for value, word in found["labels"].items()}
        except (AttributeError, ValueError):
            raise InputError.at(source.place, 'labels maps numbers to words, as in {"3": "yes"}') from None
    return found


def dump(document: object, stream: BinaryIO) -> None:
    stream.write(json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False, default=_setting).encode() + b"\n")


@frozen
class JsonReader(Reader):
    """{"values": {agent: {item: number}}}, with any of the problem's options beside it."""

    name = "json"
    suffixes = (".json",)

    def read(self, source: Source) -> Instance:
        fields = fields_of(source)
        if "values" not in fields:
            near = [key for key in fields if suggestion(key, ["values"]).endswith("?")]
            hint = f", but there is {near[0]!r}" if near else '; write {"values": {agent: {item: number}}}'
            raise InputError.at(source.place, f'there is no "values"{hint}')
        return with_attributes(source, instance_with_options(source, fields.pop("values"), fields))


@frozen
class JsonWriter(Writer):
    """The document that --json prints, or an instance with all its settings."""

    name = "json"
    suffixes = (".json",)
    subjects = (Result, Instance, Comparison)

    def write(self, subject: Result | Instance | Comparison, stream: BinaryIO) -> None:
        dump(_instance_document(subject) if isinstance(subject, Instance) else subject.to_dict(), stream)

    def read_back(self, source: Source, instance: Instance, chosen: bool) -> Iterable[Pair]:
        return allocated_pairs(source.json, source.place)


def _instance_document(instance: Instance) -> dict[str, Any]:
    document = dict(instance.options) | rule_settings(instance)
    for key, usual in zip(_NOUNS, ("agent", "item"), strict=True):
        if getattr(instance, key) != usual:
            document[key] = getattr(instance, key)
    if instance.labels:
        document["labels"] = {str(plain_number(value)): word for value, word in instance.labels.items()}
    if instance.lowest_rank is not None:
        document["lowest_rank"] = plain_number(instance.lowest_rank)
    document |= attribute_fields(instance)
    # A forbidden pair that has a number keeps it.
    valued = instance.forbidden_table & instance.value_table.map(lambda value: value != 0)
    if is_sparse(instance):
        valued &= ~instance.value_table.map(np.isnan)
    for key, marks in (("conflicts", valued), ("forced", instance.forced_table)):
        if marks.any():
            indexes = (divmod(pair, len(instance.items)) for pair in marks.pairs().tolist())
            pairs = [[instance.agents[agent], instance.items[item]] for agent, item in indexes]
            document[key] = [*document.get(key, ()), *pairs]
    instance = evolve(instance, forbidden=instance.forbidden_table & ~valued)
    if is_sparse(instance):
        listed = listed_pairs(instance)
        if listed.missing is not None:
            document["missing"] = listed.missing
        return document | {"values": dict(listed_rows(instance, listed, blank=None))}
    rows = zip(instance.agents, value_rows(instance, blank=None), strict=True)
    return document | {"values": {agent: dict(zip(instance.items, row, strict=True)) for agent, row in rows}}


def _setting(setting: object) -> object:
    if isinstance(setting, Fraction | Path):
        return str(setting)
    if isinstance(setting, np.generic):
        return plain_number(setting.item())
    if isinstance(setting, Mapping):
        return dict(setting)
    if isinstance(setting, SideFile):
        return setting.embedded()
    if hasattr(setting, "spec"):
        return setting.spec()
    raise InputError(f"JSON cannot hold the setting {quoted(setting)}")
