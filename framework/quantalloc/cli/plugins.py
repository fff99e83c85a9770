"""`quantalloc plugins`."""

from collections.abc import Iterator
from typing import Any

import attrs

from quantalloc.advice import Advice
from quantalloc.cli.options import Json, PluginFiles
from quantalloc.cli.terminal import show, show_json, stdout_reserved, wrapped
from quantalloc.files.options import all_options
from quantalloc.registry import Registry, registry_for
from quantalloc.registry.discovery import Entry
from quantalloc.registry.hooks import KINDS
from quantalloc.registry.options import declared_options
from quantalloc.registry.parameters import file_parameters
from quantalloc.wording import plural

LISTING_FORMAT = 1


def command(as_json: Json = False, plugins: PluginFiles = None) -> None:
    """List the plugins, with their origins, parameters and options."""
    with stdout_reserved():
        registry = registry_for(plugins, None)
    described = [_described(entry, registry) for kind in KINDS for entry in registry.of_kind(kind).values()]
    if as_json:
        show_json({"format": LISTING_FORMAT, "plugins": described, "faults": list(registry.faults)})
    else:
        show(list(_listing(described))[1:])


def _described(entry: Entry, registry: Registry) -> dict[str, Any]:
    plugin, infos = entry.plugin, all_options(registry)
    options = [own for own, _ in declared_options(registry).values() if own in plugin.quantalloc_options]
    return {
        "kind": KINDS[entry.kind],
        "name": entry.name,
        "summary": plugin.summary(),
        "origin": entry.origin.name,
        "version": plugin.version or entry.origin.version,
        "suffixes": list(getattr(plugin, "suffixes", ())),
        "parameters": [
            {
                "name": name,
                "required": parameter.default is attrs.NOTHING,
                "default": _default(parameter.default),
                "help": parameter.metadata.get("help"),
                **({"file": True} if name in file_parameters(plugin) else {}),
            }
            for name, parameter in plugin.parameters().items()
        ],
        "options": [
            {
                "name": own.name,
                "type": own.type,
                "usage": str(Advice(own.name, infos[own.name].metavar or "")),
                "help": infos[own.name].help,
                "role": own.role,
            }
            for own in options
        ],
    }


def _default(default: Any) -> str | None:
    """A default as it would be typed, if it is a fixed one."""
    if default is None or default is attrs.NOTHING or hasattr(default, "factory"):
        return None
    return str(default).lower() if isinstance(default, bool) else str(default)


def _listing(described: list[dict[str, Any]]) -> Iterator[str]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for plugin in described:
        groups.setdefault(f"{plural(plugin['kind']).title()} from {plugin['origin']}", []).append(plugin)
    for title, members in groups.items():
        indent = 4 + max(len(plugin["name"]) for plugin in members)
        yield from ("", f"{title}:")
        for plugin in members:
            endings = f" ({' '.join(plugin['suffixes'])})" if plugin["suffixes"] else ""
            yield from wrapped(f"  {plugin['name']}".ljust(indent), plugin["summary"] + endings)
            for parameter in plugin["parameters"]:
                shown = parameter["default"] or ("FILE" if "file" in parameter else "…")
                setting = f"{parameter['name']}={shown}{' (required)' * parameter['required']}"
                yield from wrapped(" " * (indent + 2), ": ".join(filter(None, (setting, parameter["help"]))))
            for option in plugin["options"]:
                yield from wrapped(" " * (indent + 2), f"{option['usage']}: {option['help']}")
