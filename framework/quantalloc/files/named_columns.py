"""The columns that options name. In the main sheet such a column is an attribute, never a score."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from quantalloc.errors import InputError
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.registry import Registry, as_list
from quantalloc.registry.hooks import KINDS
from quantalloc.registry.lookup import plugin_named
from quantalloc.registry.options import declared_options
from quantalloc.tables import normalise_word


def named_columns(options: Mapping[str, Any], registry: Registry) -> frozenset[str]:
    """Their headings, normalised. A setting with commas may be one heading or several."""
    settings = [setting for setting in _settings(options, registry) if isinstance(setting, str)]
    return frozenset(normalise_word(column) for setting in settings for column in (setting, *setting.split(","))) - {""}


def _settings(options: Mapping[str, Any], registry: Registry) -> Iterator[object]:
    if isinstance(priority := options.get("priority"), str):
        yield from (priority, priority.rpartition(":")[0])
    for name, (option, _) in declared_options(registry).items():
        if option.type == "column":
            yield from as_list(options.get(name))
    for kind in (Valuation, Objective, Constraint):
        for spec in as_list(options.get(KINDS[kind])):
            # A faulty spec is reported when the plugin is made.
            with suppress(InputError):
                plugin, given = plugin_named(registry, kind, spec)
                yield from (given.get(own.parameter) for own in plugin.quantalloc_options if own.type == "column")
