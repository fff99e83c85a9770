"""The files that one load reads."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve

from quantalloc.errors import InputError
from quantalloc.model.instance import Instance
from quantalloc.tables import Source


class Files:
    """Opens files, and remembers them so that no output replaces one and no note is lost."""

    def __init__(self, encoding: object) -> None:
        self._shared = {} if encoding is None else {"encoding": encoding}
        self._sources: list[Source] = []

    def open(
        self, path: str | os.PathLike[str], options: Mapping[str, Any] | None = None, usual_sheet: str = "values"
    ) -> Source:
        if not os.fspath(path):
            raise InputError(f"the file name for the {usual_sheet} is empty")
        self._sources.append(Source(Path(os.path.expanduser(path)), options or self._shared, usual_sheet))  # noqa: PTH111
        return self._sources[-1]

    def recorded_in(self, instance: Instance) -> Instance:
        if self._shared and not any(source.honours("encoding") for source in self._sources):
            raise InputError.in_option("encoding", "it does not apply, because no text file is read")
        if not self._sources:
            return instance
        paths = dict.fromkeys((*instance.sources, *(source.path.absolute() for source in self._sources)))
        notes = dict.fromkeys((*(note for source in self._sources for note in source.notes), *instance.notes))
        return evolve(instance, sources=tuple(paths), notes=tuple(notes))
