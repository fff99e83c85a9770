"""The files of an experiment, each read once, for the workers and for the keys of its runs."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.experiments.config import Config
from quantalloc.experiments.records import InputFile, digest
from quantalloc.files.opened import Files
from quantalloc.files.readers import read_file
from quantalloc.registry import Registry, as_list, with_file_access
from quantalloc.tables.text import read_bytes


class Packer:
    """Reads and hashes the files that a config names."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.contents: dict[InputFile, bytes] = {}
        self.read: dict[Path, bytes] = {}
        self.side_files: dict[str, InputFile] = {}
        """Those that are parameters of plugins, by their names as written."""

    def locate_data(self, written: str) -> Path:
        return self._config.locate(written, self._config.data)

    def pack_data(self, written: str, place: str, named_files: Sequence[Path] = ()) -> InputFile:
        """Add a data file or a side file."""
        path = self.locate_data(written)
        try:
            return self.pack(path, written, place, named_files)
        except InputError as error:
            if self._config.data is not None or os.path.exists(path) or Path(written).is_absolute():  # noqa: PTH110
                raise
            advice = "if the config's data lies in another folder, name that with " + Advice("data")
            raise InputError(f"{error}; " + advice, option="data", file=str(path)) from error

    def plugin(self, registry: Registry, *arguments: Any, name: str | None = None, **keywords: Any) -> object:
        """Check a plugin, given as to `Registry.create`, and add its side files.

        Returns its identity: `name` or else its spec, with the contents of those files.
        """
        contents: list[str] = []

        def locate(written: str) -> Path:
            file = self.side_files[written] = self.pack_data(written, "")
            contents.append(file.identity)
            return self.locate_data(written)

        plugin = with_file_access(registry, locate=locate).create(*arguments, **keywords)
        identity = name or plugin.spec()
        return [identity, *sorted(contents)] if contents else identity

    def pack(self, path: Path, written: str, place: str, named_files: Sequence[Path] = ()) -> InputFile:
        """Add a file, and the files that it names. Their copies keep their places relative to each other."""
        paths = [path, *named_files]
        for each in paths:
            if each not in self.read:
                try:
                    self.read[each] = read_bytes(each)
                except InputError as error:
                    raise InputError(f"{place}: {error}" if place else str(error), file=str(each)) from error
        hashes = [hashlib.sha256(self.read[each]).hexdigest() for each in paths]
        # The ending chooses the reader. The rest of the name may change without a new run.
        identity = digest(hashes, path.suffix.lower())
        plain = [Path(os.path.normpath(each.absolute())) for each in paths]
        root = os.path.commonpath([each.parent for each in plain])
        names = [
            written,
            *((Path(written).parent / os.path.relpath(each, plain[0].parent)).as_posix() for each in plain[1:]),
        ]
        files = [
            InputFile(name, sha256, identity, each.relative_to(root).as_posix())
            for name, sha256, each in zip(names, hashes, plain, strict=True)
        ]
        self.contents.update(zip(files, map(self.read.__getitem__, paths), strict=True))
        return files[0]


def named_files(path: Path, format: object, registry: Registry) -> list[Path]:
    """The side files that a data file names in options of its own."""
    try:
        options = read_file(Files(None).open(path), format, registry).options
    except Exception:
        # Reading it may need the config's options. If the file is at fault, the check on a worker says so.
        return []
    specs = [spec for setting in options.values() for spec in as_list(setting) if isinstance(spec, Mapping)]
    parameters = [setting for spec in specs for setting in spec.values()]
    return [setting for setting in (*options.values(), *parameters) if isinstance(setting, Path)]
