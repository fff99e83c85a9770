"""The first step: how the file was read."""

import math
from typing import Any

import numpy as np

from quantalloc.model.formats import Reader
from quantalloc.model.instance import Instance
from quantalloc.reports.kinds import kind_columns
from quantalloc.reports.terms import Nouns
from quantalloc.web.forms import Form
from quantalloc.web.messages import is_doubt
from quantalloc.web.preview import COLUMNS_AT_ONCE, column_roles, error_cell, letters, preview_of
from quantalloc.web.workspace import Workspace

_SAMPLE_AGENTS = 6


def data_step(workspace: Workspace, form: Form) -> dict[str, Any]:
    stated = workspace.stated
    instance, preview = stated.instance, preview_of(stated.reading, workspace.registry)
    row, column = error_cell(stated.reading)
    # A wide table is shown a page at a time, beginning with the page that has the error.
    first = form.number("column") or 1 + ((column or 1) - 1) // COLUMNS_AT_ONCE * COLUMNS_AT_ONCE
    width = preview.width if preview else 0
    first = first if first <= width else 1
    # Only the notes on reading. The rules come later, so it is too early to say that a column is not used.
    read = stated.problem.instance if stated.problem else instance
    notes = [note for note in (read.notes if read else ()) if not is_doubt(note)]
    return {
        "preview": preview,
        "columns": range(first, min(first + COLUMNS_AT_ONCE, width + 1)),
        "columns_at_once": COLUMNS_AT_ONCE,
        "letters": letters,
        "roles": column_roles(workspace),
        "layout": instance and instance.layout,
        "error_row": row,
        "error_column": column,
        "sample": _sample(instance) if instance and not preview else None,
        "extremes": instance and _extremes(instance),
        "kinds": kind_columns(instance) if instance else [],
        "notes": notes,
        "readers": {name: entry.plugin.summary() for name, entry in workspace.registry.of_kind(Reader).items()},
    }


def _sample(instance: Instance) -> dict[str, list[str]]:
    """The first values, for a file that has no cells to show."""
    items, nouns = np.arange(min(len(instance.items), COLUMNS_AT_ONCE)), Nouns(instance)
    sample = {}
    for agent, name in enumerate(instance.agents[:_SAMPLE_AGENTS]):
        cells = zip(instance.value_table.at(agent, items), instance.forbidden_table.at(agent, items), strict=True)
        sample[name] = ["conflict" if bad else "" if math.isnan(value) else nouns.score(value) for value, bad in cells]
    return sample


def _extremes(instance: Instance) -> tuple[float, float] | None:
    given = ~(instance.value_table.map(np.isnan) | instance.forbidden_table)
    return (instance.value_table.min(given), instance.value_table.max(given)) if given.any() else None
