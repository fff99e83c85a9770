"""Side files that come from the same system as the data, and that its format knows how to read."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from quantalloc.errors import Place
from quantalloc.files.frames import frame_table, has_named_rows, is_frame
from quantalloc.files.opened import Files
from quantalloc.model.instance import Instance
from quantalloc.tables import Source

_ROSTERS = ("agents", "items")
_PAIRS = ("conflicts", "forced")


def adapted(instance: Instance, options: Mapping[str, Any], files: Files) -> tuple[Instance, dict[str, Any]]:
    """The instance and the options, after the format's adapter has seen the side files and changed what it must."""
    options = dict(options)
    if instance.side_file_adapter is None:
        return instance, options
    sources = {
        key: files.open(options[key], usual_sheet=key)
        for key in (*_ROSTERS, *_PAIRS)
        if isinstance(options.get(key), str | os.PathLike)
    }
    frames = {key: options[key] for key in _ROSTERS if is_frame(options.get(key)) and not options[key].empty}
    tables = {key: frame_table(frame, Place.of_option(key), has_named_rows(frame)) for key, frame in frames.items()}
    for key, table in tables.items():
        sources[key] = Source(Path(table.place))
        sources[key].table = table
    if sources:
        instance = instance.side_file_adapter(instance, sources)
    for key, frame in frames.items():
        files.notes += sources[key].notes
        if (table := sources[key].table) is not tables[key]:
            options[key] = type(frame)([row for _, row in table.rows()], columns=table.header)
    return instance, options
