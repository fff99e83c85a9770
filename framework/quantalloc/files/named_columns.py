"""The columns that options name. In the main sheet such a column is an attribute, and holds no scores."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from quantalloc.errors import InputError
from quantalloc.files.frames import is_frame
from quantalloc.files.opened import Files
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


def is_claimed(heading: str, options: Mapping[str, Any], transposed: bool, files: Files) -> bool:
    """Whether the tables of `agents` and `items` show that an option cannot mean the main sheet's column.

    They do if the rows' table has that column too, as with a grade in Art beside a wish for Art, or if the other
    table lists the heading as a name.
    """
    rows, columns = ("items", "agents") if transposed else ("agents", "items")
    words = *_words(options.get(rows), rows, files)[0], *_words(options.get(columns), columns, files)[1]
    return heading in {normalise_word(str(word)) for word in words}


def _words(table: Any, side: str, files: Files) -> tuple[list[object], list[object]]:
    """A table's headings, and the cells that may be its names. A faulty table is reported when it is merged."""
    with suppress(InputError):
        if isinstance(table, str | os.PathLike):
            read = files.open(table, usual_sheet=side).table
            return [*read.header], [cell for _, row in read.rows() for cell in row]
    if is_frame(table):
        return [*table.columns], [*table.index, *table.to_numpy().flat]
    if isinstance(table, Mapping):
        return [key for own in table.values() if isinstance(own, Mapping) for key in own], [*table]
    return [], [*table] if isinstance(table, list | tuple) else []
