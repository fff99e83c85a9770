"""Data and options in, a complete instance out."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

from attrs import evolve

from quantalloc.errors import InputError, Place
from quantalloc.files.adapting import adapted
from quantalloc.files.blanks import fill_blanks
from quantalloc.files.defaults import with_corner_note, with_even_copies, with_shortage_note
from quantalloc.files.frames import is_frame, read_frame
from quantalloc.files.keywords import Keywords, shows_keywords
from quantalloc.files.named_columns import is_claimed, named_columns
from quantalloc.files.near import read_near
from quantalloc.files.opened import Files
from quantalloc.files.options import Options, all_options
from quantalloc.files.pairs import transposed, with_pairs
from quantalloc.files.readers import read_file
from quantalloc.files.rosters import declared_columns, with_limits_as_ranges, with_roster, with_settings
from quantalloc.files.rules import misplaced_rule, with_rules
from quantalloc.model.instance import IN_MEMORY, Instance
from quantalloc.registry import Registry, registry_for, with_file_access
from quantalloc.registry.options import declared_options, options_by_role
from quantalloc.registry.side_files import SideFile
from quantalloc.tables import Source, normalise_word, read_nested
from quantalloc.tables.ranks import as_costs, from_ranks

_READING = ("columns", "names", "skip", "repeats", "scores", "sheet", "decimal", "encoding")
_BY_NAME = (("quantile", "agents"), ("load", "agents"), ("copies", "items"))
_APPLIED = {*_READING, "format", "ranks", "transpose", "agents", "items", "conflicts", "forced"}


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
    return read_instance(data, Options.of(options), registry_for(plugins, registry))


def read_instance(data: Any, options: Options, registry: Registry, attributes: Iterable[str] = ()) -> Instance:
    """As `read`. `attributes` are the columns that options which come later will name, as `named_columns` has them."""
    instance, left = _gather(data, options, registry, attributes)
    return evolve(instance, options={**instance.options, **left})


def load(data: Any, options: Options, registry: Registry) -> tuple[Instance, Options]:
    """The instance with side files merged and blanks filled, and the options that are left to apply.

    Settings by name become attributes, so `quantile`, `load` and `copies` come back as one setting or None.
    Loading the two again changes nothing.
    """
    instance, left = _gather(data, options, registry)
    options = Options.of({**instance.options, **left})
    if options.switch("chores"):
        instance = as_costs(instance)
    instance = with_limits_as_ranges(instance, options)
    options = with_even_copies(instance, options)
    return fill_blanks(with_shortage_note(instance, options), options), options


def _gather(
    data: Any, options: Options, registry: Registry, attributes: Iterable[str] = ()
) -> tuple[Instance, dict[str, Any]]:
    given = options.checked(registry).given()
    files, registry = Files(options.encoding), with_file_access(registry, encoding=options.encoding)
    flip = Options(transpose=given.get("transpose")).switch("transpose")
    named = named_columns(given, registry).union(attributes)
    instance = _main(data, given, registry, files, lambda one: one in named and not is_claimed(one, given, flip, files))
    if "transpose" not in given and not isinstance(data, Instance):
        instance = with_corner_note(instance)
    if instance.options:
        # The data's own settings are about its own rows and columns, so they are merged before the caller's.
        own = Options.of(instance.options).checked(registry, instance.place).given()
        if late := own.keys() & {*_READING, "format"}:
            raise InputError.at(instance.place, f"{min(late)} cannot be set from inside the data")
        if refusal := registry._files.refusal:
            for key, info in all_options(registry).items():
                is_named = isinstance(own.get(key), str | os.PathLike) and not isinstance(own[key], SideFile)
                if info.is_file and is_named:
                    raise InputError.at(instance.place, f"its {key!r} names a file; {refusal}")
        flipped = Options(transpose=own.get("transpose")).switch("transpose")
        flip = "transpose" in given and flip != flipped
        if "ranks" not in given and Options(ranks=own.get("ranks", False)).switch("ranks"):
            instance = from_ranks(instance)
        instance, left = _apply(instance, own, flipped, files, registry, Place(instance.place))
        instance = evolve(instance, options=left)
        if flip and "near" in left:
            old = read_near(left["near"], instance, files, registry).named(instance.agents, instance.items)
            swapped = [(item, agent) for agent, bundle in old.items() for item in bundle]
            instance = evolve(instance, options=left | {"near": swapped})
    instance, left = _apply(instance, given, flip, files, registry, None)
    # It is read last, since any side file may bring more names.
    if (near := left.get("near", instance.options.get("near"))) is not None:
        left["near"] = read_near(near, instance, files, registry).named(instance.agents, instance.items)
    return files.recorded_in(instance), left


def _main(
    data: Any, given: dict[str, Any], registry: Registry, files: Files, is_attribute: Callable[[str], bool]
) -> Instance:
    reading = {key: given[key] for key in _READING if key in given}
    reading |= {key: Options(**{key: given[key]}).switch(key) for key in ("ranks", "chores") if key in given}
    is_file = isinstance(data, str | os.PathLike)
    source = files.open(data, reading) if is_file else Source(Path(IN_MEMORY), reading)
    source._is_attribute, source._options_by_role = is_attribute, options_by_role(registry)
    if is_file:
        instance = read_file(source, given.get("format"), registry)
    else:
        instance = _in_memory(source, data, given, registry)
    if reading.get("ranks") and not source.honours("ranks") and instance.lowest_rank is None:
        if instance.labels:
            raise InputError.in_option("ranks", f"it applies to numbers, and {instance.place} holds words")
        instance = from_ranks(instance)
    elif reading.get("ranks") is False and instance.lowest_rank is not None:
        raise InputError.in_option("ranks", "the ranks are already read as values; give it to quantalloc.read")
    return _with_declared_spellings(instance, registry)


def _with_declared_spellings(instance: Instance, registry: Registry) -> Instance:
    """Give the attributes that came from skipped columns the spellings under which plugins read them."""
    if instance.layout is None or not instance.layout.attributes:
        return instance
    spelled = {
        normalise_word(column): column for side in ("agents", "items") for column in declared_columns(registry, side)
    }
    attributes = {spelled.get(column, column): own for column, own in instance.agent_attributes.items()}
    return evolve(instance, agent_attributes=attributes)


def _in_memory(source: Source, data: Any, given: dict[str, Any], registry: Registry) -> Instance:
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
                raise misplaced_rule(error, instance, key, options[key], files, registry) from None
    for key, (option, _) in declared_options(registry).items():
        if key in options and option.has_rows:
            instance = with_rules(instance, option, left.pop(key), files, place(key))
        elif key in options and option.type == "file":
            left[key] = _opened(options[key], registry, place(key))
    return instance, left


def _opened(setting: object, registry: Registry, place: Place) -> SideFile:
    """A plugin's own side file. It is read at once, so that the instance keeps it wherever that is saved."""
    try:
        file = registry._files.open(setting)
    except InputError as error:
        raise (error if error.file else InputError.at(place, str(error))) from None
    if file is not setting:
        # The name becomes part of a goal's name, which must not depend on a worker's or an upload's folder.
        file._name = file.path.name
    return file
