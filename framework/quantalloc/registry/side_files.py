"""Plugin parameters that name a file."""

import os
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from quantalloc.errors import InputError, Place
from quantalloc.model.instance import Instance
from quantalloc.model.plugin import Plugin
from quantalloc.tables import Source


def _as_typed(name: str) -> Path:
    return Path(os.path.expanduser(name))  # noqa: PTH111


class SideFile(Source):
    """The type of a plugin's parameter that names a file to read, by its `table`, `text`, `json` or `data`.

    No output replaces the file. An experiment finds it relative to the config, sends it to the workers, and repeats
    the runs that used it when it changes. The table's cells are as they were saved, so pass a name through
    `quantalloc.tables.tidy` before looking it up.
    """

    def __init__(self, name: str | os.PathLike[str], path: Path | None = None) -> None:
        """`name` is what the user wrote, and `path` is where the file was found, if that is elsewhere."""
        self._name = os.fspath(name)
        super().__init__(path or _as_typed(self._name))

    def embedded(self) -> dict[str, str]:
        """The file as a setting that JSON can hold, so that a saved problem needs no file beside it."""
        try:
            return {"name": self.path.name, "text": self.data.decode()}
        except UnicodeDecodeError:
            encoding = {"encoding": str(given)} if (given := self._peek("encoding")) else {}
            return {"name": self.path.name, "base64": b64encode(self.data).decode(), **encoding}

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return self._name

    def __repr__(self) -> str:
        return f"SideFile({self._name!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SideFile) and self.path == other.path

    def __hash__(self) -> int:
        return hash(self.path)


def _from_embedded(setting: Mapping[str, Any]) -> SideFile:
    try:
        name = Path(setting["name"]).name
        data = setting["text"].encode() if "text" in setting else b64decode(setting["base64"], validate=True)
    except (KeyError, AttributeError, TypeError, ValueError):
        raise InputError('write a file\'s name, or its contents as {"name": …, "text": …}') from None
    # Nothing can be opened at this path, so the name leads no plugin to a real file.
    file = SideFile(name, Path(os.devnull, name))
    file.place, file.data = Place(name, file=name), data
    file.offer("encoding", setting.get("encoding"))
    return file


@frozen
class FileAccess:
    """How a registry opens the files that parameters name."""

    locate: Callable[[str], Path] = _as_typed
    encoding: object = None
    refusal: str | None = None
    """Why no parameter may name a file, if none may."""

    def open(self, setting: object) -> SideFile:
        """The file, read at once, so that a wrong name is found before any search."""
        if isinstance(setting, SideFile):
            return setting
        if isinstance(setting, Mapping):
            file = _from_embedded(setting)
        elif isinstance(setting, str | os.PathLike) and (name := os.fspath(setting)):
            file = SideFile(name, self.locate(name))
        else:
            raise InputError(f"{setting!r} is not a file name")
        file.offer("encoding", self.encoding)
        if not file.data:
            raise InputError.at(file.place, "the file is empty")
        return file


def side_files(*plugins: Any) -> Iterator[SideFile]:
    """The side files of these plugins, and of the plugins that are their parameters."""
    for plugin in plugins:
        for parameter in plugin.parameters().values():
            setting = getattr(plugin, parameter.name, None)
            if isinstance(setting, SideFile):
                yield setting
            elif isinstance(setting, Plugin):
                yield from side_files(setting)


def with_sources(instance: Instance, *plugins: Plugin) -> Instance:
    """The instance, with the plugins' side files among the files that no output may replace."""
    paths = tuple(dict.fromkeys([*instance.sources, *(file.path.absolute() for file in side_files(*plugins))]))
    return instance if len(paths) == len(set(instance.sources)) else evolve(instance, sources=paths)
