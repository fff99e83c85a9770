"""An allocation that was made elsewhere."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from quantalloc.errors import InputError, Place
from quantalloc.files.frames import frame_pairs, is_frame
from quantalloc.files.opened import Files
from quantalloc.files.readers import blaming, ending_named, formats
from quantalloc.model.allocation import Allocation
from quantalloc.model.formats import Writer
from quantalloc.model.instance import Instance
from quantalloc.model.result import Result
from quantalloc.registry import Registry
from quantalloc.tables import Pair, Source, allocated_pairs, table_pairs
from quantalloc.tables.names import Names


def read_allocation(
    source: Any,
    instance: Instance,
    format: Any = None,
    registry: Registry | None = None,
    note: Callable[[str], object] | None = None,
) -> Allocation:
    """An Allocation from a file, a Result or its document, a mapping `{agent: [item, …]}` or a list of pairs.

    `format` names the writer whose kind of file it is, where the file does not show that.
    `note` is told whatever was assumed or left out in reading a file.
    """
    if isinstance(source, str | os.PathLike):
        source = Files(None).open(source, usual_sheet="by agent")
    elif format is not None:
        raise InputError.in_option("allocation_format", "it does not apply to an allocation that is already in memory")
    elif isinstance(source, Allocation):
        return source
    pairs = list(allocation_pairs(source, instance, format, registry, "allocation"))
    if note is not None and isinstance(source, Source):
        for message in source.notes:
            note(message)
    agents, items = Names(instance, "agents"), Names(instance, "items")
    bundles: list[list[int]] = [[] for _ in instance.agents]
    for pair in pairs:
        bundles[agents.index(pair.agent, pair.place)].append(items.index(pair.item, pair.place))
    return Allocation(bundles)


def allocation_pairs(
    source: Any, instance: Instance, format: object, registry: Registry | None, place: str
) -> Iterable[Pair]:
    """The pairs by name, from an open file or from data in memory, which errors call `place`."""
    if isinstance(source, Source):
        return _file_pairs(source, instance, format, registry or Registry.installed())
    if is_frame(source):
        return frame_pairs(source, place, instance, None)
    return allocated_pairs(source.to_dict() if isinstance(source, Result) else source, place)


def _file_pairs(source: Source, instance: Instance, format: object, registry: Registry) -> Iterable[Pair]:
    if not source.data:
        raise InputError.at(source.place, "the file is empty")
    suffix = source.path.suffix.lower() if format is None else ending_named(format, registry, Writer)
    if suffix is None:
        writers = [registry.create(Writer, format, place=Place.of_option("allocation_format"))]
    else:
        plugins = [plugin for plugin in formats(registry, Writer) if suffix in plugin.suffixes]
        writers = [registry.create(Writer, plugin) for plugin in sorted(plugins, key=lambda plugin: plugin.by_suffix)]
    for writer in writers:
        with blaming(writer, "writer", source.place):
            if (pairs := writer.read_back(source, instance, chosen=suffix is None)) is not None:
                return list(pairs)
    if writers:
        raise InputError.at(source.place, f"an allocation cannot be read from {writers[-1].name}")
    return table_pairs(source, instance, spare_columns=True)
