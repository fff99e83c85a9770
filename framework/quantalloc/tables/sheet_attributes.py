"""What a sheet says of its agents besides their values: own settings, and the text of skipped columns."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from quantalloc.tables.headers import normalise_word
from quantalloc.tables.repeats import Entry
from quantalloc.tables.settings import OWN_SETTINGS, limit_settings, parse_setting
from quantalloc.tables.sheet import Sheet


def attribute_names(sheet: Sheet) -> dict[int, str]:
    """The attribute that each skipped column becomes. Its name must not be that of a setting."""
    headings = {at: normalise_word(sheet.table.header[at]) for at in sorted(sheet.skipped)}
    return {at: word if word and word not in OWN_SETTINGS else f"column {at + 1}" for at, word in headings.items()}


def row_attributes(sheet: Sheet, agents: Mapping[str, Entry]) -> dict[str, dict[str, Any]]:
    """{attribute: {agent: setting}}, from each agent's row."""
    attributes: dict[str, dict[str, Any]] = defaultdict(dict)
    keys = attribute_names(sheet)
    for name, entry in agents.items() if keys or sheet.settings else ():
        for at, key in keys.items():
            if text := entry.cells.get(at):
                attributes[key].setdefault(name, text)
        given = {kind: (text, at) for at, kind in sheet.settings.items() if (text := entry.cells[at])}
        own = {kind: parse_setting(kind, text, sheet.table.cell(entry.row, at)) for kind, (text, at) in given.items()}
        for key, setting in limit_settings(own, "load", sheet.table.place.at_row(entry.row)).items():
            attributes[key][name] = setting
    return dict(attributes)
