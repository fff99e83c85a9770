"""Data and options in, a complete instance out."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

from attrs import evolve

from quantalloc.errors import InputError, Place
from quantalloc.files.adapting import adapted
from quantalloc.files.blanks import filled
from quantalloc.files.frames import is_frame, read_frame
from quantalloc.files.keywords import Keywords, shows_keywords
from quantalloc.files.opened import Files
from quantalloc.files.options import Options
from quantalloc.files.pairs import transposed, with_pairs
from quantalloc.files.readers import read_file
from quantalloc.files.rosters import with_limits_as_ranges, with_roster, with_settings
from quantalloc.files.rules import RULE_OPTIONS, misplaced_rule, with_rules
from quantalloc.model.instance import IN_MEMORY, Instance
from quantalloc.registry import Registry, registry_for
from quantalloc.tables import Source, read_nested

_READING = ("columns", "scores", "sheet", "decimal", "encoding")
_BY_NAME = (("quantile", "agents"), ("load", "agents"), ("copies", "items"))
_APPLIED = {*_READING, "format", "transpose", "agents", "items", "conflicts", "forced", *RULE_OPTIONS}


@shows_keywords
def read(
    data: Any, *, plugins: Iterable[object] = (), registry: Registry | None = None, **options: Unpack[Keywords]
) -> Instance:
    """The instance in a file, or in anything else that `solve` takes, with its side files merged.

    Blanks stay NaN. The options that do not concern reading are kept in `instance.options` for `solve`.

    >>> instance = read({"Ada": {"x": 5}, "Bo": {"y": "conflict"}}, objective="nash")
    >>> instance.values.tolist(), instance.forbidden.tolist(), instance.options
    ([[5.0, nan], [nan, 0.0]], [[False, False], [False, True]], {'objective': 'nash'})
    """
    instance, left = _gather(data, Options.of(options).given(), registry_for(plugins, registry))
    return evolve(instance, options={**instance.options, **left})


def load(data: Any, options: Options, registry: Registry) -> tuple[Instance, Options]:
    """The instance with side files merged and blanks filled, and the options that are left to apply.

    Settings by name become attributes, so `quantile`, `load` and `copies` come back as one setting or None.
    Loading the two again changes nothing.
    """
    instance, left = _gather(data, options.given(), registry)
    options = Options(**{**instance.options, **left})
    return filled(with_limits_as_ranges(instance, options), options), options


def _gather(data: Any, given: dict[str, Any], registry: Registry) -> tuple[Instance, dict[str, Any]]:
    files = Files(given.get("encoding"))
    instance = _main(data, given, registry, files)
    flip = Options(transpose=given.get("transpose")).switch("transpose")
    if instance.options:
        # The data's own settings are about its own rows and columns, so they are merged before the caller's.
        own = Options.of(instance.options, instance.place).given()
        if late := own.keys() & {*_READING, "format"}:
            raise InputError.at(instance.place, f"{min(late)} cannot be set from inside the data")
        flipped = Options(transpose=own.get("transpose")).switch("transpose")
        flip = "transpose" in given and flip != flipped
        instance, left = _apply(instance, own, flipped, files, registry, Place(instance.place))
        instance = instance if left.keys() == instance.options.keys() else evolve(instance, options=left)
    instance, left = _apply(instance, given, flip, files, registry, None)
    return files.recorded_in(instance), left


def _main(data: Any, given: dict[str, Any], registry: Registry, files: Files) -> Instance:
    reading = {key: given[key] for key in _READING if key in given}
    if isinstance(data, str | os.PathLike):
        return read_file(files.open(data, reading), given.get("format"), registry)
    source = Source(Path(IN_MEMORY), reading)
    if is_frame(data):
        instance = read_frame(source, data, given.get("format"), registry)
    elif "format" in given:
        raise InputError.in_option("format", "it does not apply to values that are already in memory")
    else:
        instance = data if isinstance(data, Instance) else read_nested(source, data)
    read_already = "an instance that is already read; give it to quantalloc.read"
    source.refuse_unused(read_already if isinstance(data, Instance) else "these values")
    return evolve(instance, notes=tuple(source.notes)) if source.notes else instance


def _apply(
    instance: Instance, options: dict[str, Any], flip: bool, files: Files, registry: Registry, document: Place | None
) -> tuple[Instance, dict[str, Any]]:
    """Merge what the options say about particular agents and items, and return the rest.

    `document` is the file that gave the options, if the caller did not.
    """

    def place(key: str) -> Place:
        return Place.of_option(key) if document is None else document.within(key, option=key)

    if flip:
        instance = transposed(instance)
    instance, options = adapted(instance, options, files)
    left = {key: setting for key, setting in options.items() if key not in _APPLIED}
    for side in ("agents", "items"):
        if side in options:
            instance = with_roster(instance, side, options[side], files, registry, place(side))
    for key, side in _BY_NAME:
        if isinstance(left.get(key), Mapping) or hasattr(left.get(key), "to_dict"):
            rows = [(name, {key: own}, place(key)) for name, own in left.pop(key).items()]
            instance = with_settings(instance, side, rows)
    for key in ("conflicts", "forced"):
        if key in options:
            try:
                instance = with_pairs(instance, key, options[key], files, place(key))
            except InputError as error:
                raise misplaced_rule(error, instance, key, options[key], files) from None
    for key in RULE_OPTIONS:
        if key in options:
            instance = with_rules(instance, key, options[key], files, place(key))
    return instance, left
