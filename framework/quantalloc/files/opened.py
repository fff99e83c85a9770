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
        self._side_files: dict[tuple[str, str], Source] = {}
        self.notes: list[str] = []
        """On side files that were given in memory."""

    def open(
        self, path: str | os.PathLike[str], options: Mapping[str, Any] | None = None, usual_sheet: str = "values"
    ) -> Source:
        """A side file that is opened again is the same source, with whatever its format has done to it."""
        if not os.fspath(path):
            raise InputError(f"the file name for the {usual_sheet} is empty")
        key = (os.fspath(path), usual_sheet)
        if options is None and key in self._side_files:
            return self._side_files[key]
        self._sources.append(Source(Path(os.path.expanduser(path)), options or self._shared, usual_sheet))  # noqa: PTH111
        if options is None:
            self._side_files[key] = self._sources[-1]
        return self._sources[-1]

    def recorded_in(self, instance: Instance) -> Instance:
        if self._shared and not any(source.honours("encoding") for source in self._sources):
            raise InputError.in_option("encoding", "it does not apply, because no text file is read")
        if not self._sources and not self.notes:
            return instance
        paths = dict.fromkeys((*instance.sources, *(source.path.absolute() for source in self._sources)))
        notes = dict.fromkeys(
            (*(note for source in self._sources for note in source.notes), *self.notes, *instance.notes)
        )
        return evolve(instance, sources=tuple(paths), notes=tuple(notes))
