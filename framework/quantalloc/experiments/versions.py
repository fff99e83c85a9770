"""Which plugins a run used, and whether they are still the same.

A run depends on exactly what it looks up. A portfolio lists all algorithms, so it depends on `algorithm:*`.
"""

from functools import lru_cache
from typing import Any

from attrs import field, frozen

from quantalloc.errors import InputError
from quantalloc.experiments.records import digest
from quantalloc.registry import Registry
from quantalloc.registry.discovery import Entry
from quantalloc.registry.hooks import KINDS, PROJECT
from quantalloc.version import __version__

EVERYTHING = frozenset({PROJECT, *(f"{noun}:*" for noun in KINDS.values())})
"""What a run is taken to have used if its worker died or timed out."""


@frozen(eq=False, repr=False)
class TrackingRegistry(Registry):
    """A registry that notes each look-up."""

    used: set[str] = field(factory=lambda: {PROJECT})

    def of_kind(self, kind: type[Any]) -> dict[str, Entry]:
        self.used.add(f"{KINDS[kind]}:*")
        return Registry.of_kind(self, kind)

    def entry(self, kind: type[Any], name: str, place: str | None = None) -> Entry:
        self.used.add(f"{KINDS[kind]}:{name}")
        return Registry(self.entries, self.faults).entry(kind, name, place)


@lru_cache(maxsize=1024)
def version(registry: Registry, used: str) -> str | None:
    """The version of `quantalloc`, `KIND:NAME` or `KIND:*`, or None if there is no such plugin."""
    if used == PROJECT:
        return __version__
    noun, _, name = used.partition(":")
    kind = next((kind for kind in KINDS if KINDS[kind] == noun), object)
    if name == "*":
        return digest({name: _version(entry) for name, entry in registry.of_kind(kind).items()})[:12]
    try:
        return _version(registry.entry(kind, name))
    except InputError:
        return None


def _version(entry: Entry) -> str:
    return "/".join(str(part) for part in (entry.origin.version, entry.plugin.version) if part is not None)


def first_change(registry: Registry, versions: dict[str, str | None]) -> str | None:
    """What is no longer as a run recorded it, if anything."""
    return next((used for used, then in versions.items() if version(registry, used) != then), None)
