"""The files of an experiment, each read once, for the workers and for the keys of its runs."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from quantalloc.errors import InputError
from quantalloc.experiments.records import InputFile, digest
from quantalloc.files.opened import Files
from quantalloc.files.readers import read_file
from quantalloc.registry import Registry, as_list
from quantalloc.tables.text import read_bytes


class Packer:
    def __init__(self) -> None:
        self.contents: dict[InputFile, bytes] = {}
        self.read: dict[Path, bytes] = {}

    def pack(self, path: Path, written: str, place: str, named_files: Sequence[Path] = ()) -> InputFile:
        """Add a file, and the files that it names. Their copies lie to each other as they do."""
        paths = [path, *named_files]
        for each in paths:
            if each not in self.read:
                try:
                    self.read[each] = read_bytes(each)
                except InputError as error:
                    raise InputError(f"{place}: {error}" if place else str(error)) from error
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
        # It may need the config's options. If it is at fault, the check on a worker says so.
        return []
    specs = [spec for setting in options.values() for spec in as_list(setting) if isinstance(spec, Mapping)]
    parameters = [setting for spec in specs for setting in spec.values()]
    return [setting for setting in (*options.values(), *parameters) if isinstance(setting, Path)]
