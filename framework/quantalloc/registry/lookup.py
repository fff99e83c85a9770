"""Look-up of plugins by kind and name."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar, cast

from attrs import evolve, field, frozen

from quantalloc.errors import InputError, Place, PluginError, PluginWarning
from quantalloc.model.plugin import Plugin
from quantalloc.registry import discovery
from quantalloc.registry.discovery import Entry, Origin
from quantalloc.registry.hooks import KINDS
from quantalloc.registry.options import declared_options, option_clashes
from quantalloc.registry.parameters import build, side_file_parameters, split_spec
from quantalloc.registry.released import PREFIX, is_shipped, qualified, yields_its_name
from quantalloc.registry.side_files import FileAccess
from quantalloc.wording import suggestion

P = TypeVar("P", bound=Plugin)


@frozen(eq=False, repr=False)
class Registry:
    """An immutable set of plugins. `Registry()` is empty, and `Registry.installed()` has all that is installed."""

    entries: tuple[Entry, ...] = ()
    faults: tuple[str, ...] = ()
    """Why some installed plugins were left out."""
    _files: FileAccess = field(factory=FileAccess, kw_only=True)

    @classmethod
    def discover(cls) -> Self:
        """Search the installed packages now. Each fault is also a PluginWarning."""
        registry = cls()._adding(discovery.installed())
        for fault in (*registry.faults, *option_clashes(registry)):
            warnings.warn(fault, PluginWarning, stacklevel=2)
        return registry

    @staticmethod
    @cache
    def installed() -> "Registry":
        """The first discovery of this process."""
        return Registry.discover()

    def with_plugins(self, *providers: object) -> Self:
        """A new registry with more: plugin classes, modules with hooks, or paths of Python files."""
        registry = self._adding(found for provider in providers for found in _offered(provider))
        if faults := registry.faults[len(self.faults) :]:
            raise PluginError("; ".join(faults))
        for clash in option_clashes(registry)[len(option_clashes(self)) :]:
            warnings.warn(clash, PluginWarning, stacklevel=2)
        return registry

    def _adding(self, offered: Iterable[Entry | str]) -> Self:
        entries = {(entry.kind, entry.name): entry for entry in self.entries}
        faults = list(self.faults)
        for found in offered:
            if isinstance(found, str):
                faults.append(found)
            elif (first := entries.setdefault((found.kind, found.name), found)).plugin is found.plugin:
                continue
            elif yields_its_name(first) and not is_shipped(found):
                entries[found.kind, qualified(found.name)] = evolve(first, alias=qualified(found.name))
                # The outside plugin stays the later one, which wins ties.
                del entries[found.kind, found.name]
                entries[found.kind, found.name] = found
            else:
                faults.append(
                    f"{found.origin.name}: its {KINDS[found.kind]} {found.name!r} is left out, "
                    f"because {first.origin.name} already has one of that name"
                )
        return evolve(self, entries=tuple(entries.values()), faults=tuple(faults))

    def of_kind(self, kind: type[Any]) -> dict[str, Entry]:
        """The entries of one interface, such as `Algorithm`, by name."""
        return {entry.name: entry for entry in self.entries if entry.kind is kind}

    def entry(self, kind: type[Any], name: str, place: str | None = None) -> Entry:
        """The entry of that name, in any letter case. An unknown name suggests the nearest ones."""
        entries = self.of_kind(kind)
        found = entries.get(name) or entries.get(name.lower().replace("_", "-"))
        if found is None and (own := entries.get(name.removeprefix(PREFIX))) and is_shipped(own):
            return own
        if found is None:
            broken = f" (not loaded: {'; '.join(self.faults)})" if self.faults else ""
            cause = f"there is no {KINDS[kind]} {name!r}{suggestion(name, entries)}{broken}"
            raise InputError.at(place, cause) if place else InputError(cause)
        return found

    def create(
        self,
        kind: type[P],
        spec: object,
        settings: Mapping[str, object] | None = None,
        place: str | None = None,
    ) -> P:
        """A plugin object from `"NAME:key=value"`, `{"name": NAME, key: value}`, a class or an object.

        `settings` are further parameters.
        """
        place = place or Place.of_option(KINDS[kind])
        if isinstance(spec, kind):
            return spec
        if isinstance(spec, type) and issubclass(spec, kind):
            return build(spec, settings or {}, place, self.create, self._files)
        name, given = _name_and_settings(kind, spec, place)
        plugin = cast(type[P], self.entry(kind, name, place).plugin)
        if twice := given.keys() & (settings or {}).keys():
            raise InputError.at(place, f"{name}'s {min(twice)} is given twice")
        return build(plugin, {**given, **(settings or {})}, place, self.create, self._files)

    def __repr__(self) -> str:
        return f"<Registry of {len(self.entries)} plugins>"


def _name_and_settings(kind: type[Plugin], spec: object, place: str) -> tuple[str, Mapping[str, object]]:
    if isinstance(spec, str):
        return split_spec(spec, place)
    if isinstance(spec, Mapping) and isinstance(spec.get("name"), str):
        return spec["name"], {key: value for key, value in spec.items() if key != "name"}
    raise InputError.at(place, f"{spec!r} does not name one {KINDS[kind]}")


def _offered(provider: object) -> Iterator[Entry | str]:
    if isinstance(provider, type) and (kinds := [kind for kind in KINDS if issubclass(provider, kind)]):
        yield discovery.checked(kinds[0], provider, Origin(provider.__module__))
        return
    if isinstance(provider, str | os.PathLike):
        provider, origin = discovery.load_file(Path(provider))
    else:
        origin = Origin(getattr(provider, "__name__", type(provider).__name__))
    offered = list(discovery.provided(provider, origin))
    yield from offered or [f"{origin.name} registers nothing; {discovery.missing_hooks(provider)}"]


def registry_for(plugins: Any, registry: Registry | None) -> Registry:
    """The given or installed registry, with one more plugin or a list of them."""
    registry = registry or Registry.installed()
    providers = as_list(plugins)
    return registry.with_plugins(*providers) if providers else registry


def with_file_access(registry: Registry, **changes: Any) -> Registry:
    """The registry with changes to its `FileAccess`. With `refusal="why"`, no parameter may name a file."""
    files = evolve(registry._files, **{key: change for key, change in changes.items() if change is not None})
    return registry if files == registry._files else evolve(registry, files=files)


def plugin_named(registry: Registry, kind: type[Any], spec: object) -> tuple[type[Plugin], Mapping[str, Any]]:
    """The class and the settings of a plugin as `Registry.create` takes it, without making it."""
    if isinstance(spec, kind):
        return type(spec), {key: getattr(spec, field.name) for key, field in spec.parameters().items()}
    if isinstance(spec, type) and issubclass(spec, kind):
        return spec, {}
    place = Place.of_option(KINDS[kind])
    name, given = _name_and_settings(kind, spec, place)
    return registry.entry(kind, name, place).plugin, {key.replace("-", "_"): own for key, own in given.items()}


def relative_to(folder: Path, options: Mapping[str, Any], registry: Registry) -> dict[str, Any]:
    """A data file's own options, with the side files of plugins found from its folder."""
    kinds, declared = {noun: kind for kind, noun in KINDS.items()}, declared_options(registry)

    def located(key: str, setting: object) -> object:
        if key in declared and declared[key].option.names_a_file and isinstance(setting, str):
            return folder / setting
        if key in kinds and isinstance(setting, list):
            return [located(key, part) for part in setting]
        if key in kinds and isinstance(setting, str | Mapping):
            # A faulty spec is reported when the plugin is made, unless the caller's options replace it first.
            with suppress(InputError):
                name, given = _name_and_settings(kinds[key], setting, "")
                files = side_file_parameters(registry.entry(kinds[key], name).plugin) if given else ()
                paths = {
                    parameter: folder / os.path.expanduser(own)  # noqa: PTH111
                    for parameter, own in given.items()
                    if parameter.replace("-", "_") in files and isinstance(own, str) and own
                }
                if paths:
                    return {"name": name, **given, **paths}
        return setting

    return {key: located(key, setting) for key, setting in options.items()}


def as_list(setting: Any) -> list[Any]:
    """An option that may repeat, as a list."""
    return [] if setting is None else list(setting) if isinstance(setting, list | tuple) else [setting]
