"""The options that plugins declare, and who keeps a name that is declared twice."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from quantalloc.advice import Advice
from quantalloc.model.interfaces import Constraint
from quantalloc.model.plugin_option import PluginOption
from quantalloc.registry.discovery import Entry
from quantalloc.registry.released import TAKEN_NAMES, is_shipped

if TYPE_CHECKING:
    from quantalloc.registry.lookup import Registry


class Declared(NamedTuple):
    """An option, and the first plugin that declares it. Others may share the declaration, to read the same rows."""

    option: PluginOption
    entry: Entry

    @property
    def repeats(self) -> bool:
        """Whether it may be given several times, each of which adds a constraint."""
        is_first = self.option is self.entry.plugin.quantalloc_options[0]
        return is_first and self.option.type == "column" and self.entry.kind is Constraint


def declared_options(registry: "Registry") -> Mapping[str, Declared]:
    """Those that have a flag, by name."""
    return _settled(registry.entries)[0]


def options_by_role(registry: "Registry") -> dict[str, str]:
    """For each role that a column may have, the option whose names it holds."""
    return {own.role.lower(): name for name, (own, _) in reversed(_settled(registry.entries)[0].items()) if own.role}


def option_clashes(registry: "Registry") -> tuple[str, ...]:
    """A warning for each option that is left out because its name is taken."""
    return _settled(registry.entries)[1]


@lru_cache(maxsize=16)
def _settled(entries: tuple[Entry, ...]) -> tuple[dict[str, Declared], tuple[str, ...]]:
    declared: dict[str, Declared] = {}
    clashes = []
    for entry in entries:
        for option in (option for option in entry.plugin.quantalloc_options if option.has_flag):
            first = declared.get(option.name)
            if first is not None and first.option is option:
                continue
            if not is_shipped(entry) and option.name in TAKEN_NAMES:
                owner = "quantalloc"
            elif first is not None and not is_shipped(first.entry):
                owner = first.entry.origin.name
            else:
                # An outside plugin takes over a name that we first shipped later, since it may have had it before.
                declared[option.name] = Declared(option, entry)
                continue
            clashes.append(
                f"{entry.origin.name}: {entry.name}'s option {Advice(option.name)} is left out, "
                f"because {owner} already uses that name"
            )
    return declared, tuple(clashes)
