"""The interfaces of file formats."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, BinaryIO, ClassVar

from quantalloc.model.instance import Instance
from quantalloc.model.plugin import Plugin
from quantalloc.model.result import Result


class Reader(Plugin, ABC):
    """Turns a file into an instance."""

    suffixes: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def read(self, path: Path) -> Instance:
        """The file's instance, or InputError."""


class Writer(Plugin, ABC):
    """Turns a result into a file. The core makes the write whole or not at all."""

    suffixes: ClassVar[tuple[str, ...]] = ()
    """The file endings that choose it, such as ".csv"."""
    subjects: ClassVar[tuple[type, ...]] = (Result,)
    """What it can write: results, instances, comparisons."""

    @abstractmethod
    def write(self, subject: Any, stream: BinaryIO) -> None:
        """Write one of its subjects."""
