"""Choosing and running a reader."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place, PluginError
from quantalloc.model.formats import Reader, Writer
from quantalloc.model.instance import Instance
from quantalloc.model.plugin import Plugin
from quantalloc.registry import Registry
from quantalloc.registry.lookup import relative_to
from quantalloc.registry.released import is_shipped, yields_its_name
from quantalloc.registry.side_files import with_sources
from quantalloc.tables import Source
from quantalloc.wording import listed


def formats(registry: Registry, kind: type[Reader] | type[Writer]) -> list[Any]:
    return [entry.plugin for entry in registry.of_kind(kind).values()]


def ending_named(format: object, registry: Registry, kind: type[Reader] | type[Writer]) -> str | None:
    """The file ending that stands for a format, as in `--format csv`, unless a plugin has that name."""
    if not isinstance(format, str) or format.lower() in registry.of_kind(kind):
        return None
    suffix = "." + format.lower().lstrip(".")
    return suffix if any(suffix in plugin.suffixes for plugin in formats(registry, kind)) else None


@contextmanager
def blaming(plugin: Plugin, noun: str, place: str) -> Iterator[None]:
    """Turn a plugin's crash into an error that names it."""
    try:
        yield
    except (InputError, PluginError, MemoryError, OSError):
        raise
    except Exception as error:
        raise PluginError(f"{noun} {plugin.name} failed on {place}: {type(error).__name__}: {error}") from error


def read_file(source: Source, format: object, registry: Registry) -> Instance:
    if not source.data:
        raise InputError.at(source.place, "the file is empty")
    reader = choose_reader(source, format, registry)
    with blaming(reader, "reader", source.place):
        instance = reader.read(source)
        if not isinstance(instance, Instance):
            raise TypeError(f"it returned {type(instance).__name__}, not an Instance")
    source.refuse_unused(f"{source.place}, which was read as {reader.name}")
    if instance.options:
        instance = evolve(instance, options=relative_to(source.path.parent, instance.options, registry))
    instance = with_sources(instance, reader)
    source._forget_contents()
    return instance if instance.place is source.place else evolve(instance, place=source.place)


def _readers(suffix: str, registry: Registry) -> list[Reader]:
    return [registry.create(Reader, plugin) for plugin in formats(registry, Reader) if suffix in plugin.suffixes]


def readers_that_recognise(source: Source, suffix: str, registry: Registry) -> list[Reader]:
    """The readers for an ending that know the content as their own."""
    sure = []
    for reader in _readers(suffix, registry):
        with blaming(reader, "reader", source.place):
            sure += [reader] * bool(reader.recognises(source))
    # An outside reader may have known this kind of file before we did, so it keeps it.
    entries = [entry for entry in registry.of_kind(Reader).values() if entry.plugin in map(type, sure)]
    if all(map(is_shipped, entries)):
        return sure
    newer = {entry.plugin for entry in entries if yields_its_name(entry)}
    return [reader for reader in sure if type(reader) not in newer]


def choose_reader(source: Source, format: object, registry: Registry) -> Reader:
    suffix = source.path.suffix.lower() if format is None else ending_named(format, registry, Reader)
    if suffix is None:
        return registry.create(Reader, format, place=Place.of_option("format"))
    chosen = readers_that_recognise(source, suffix, registry) or [
        one for one in _readers(suffix, registry) if one.by_suffix
    ]
    if len(chosen) != 1:
        names = listed([reader.name for reader in chosen] or registry.of_kind(Reader), most=20, joiner="or")
        raise InputError.at(source.place, "its name does not show how to read it; give " + Advice("format", names))
    return chosen[0]
