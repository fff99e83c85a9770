"""The interfaces of file formats."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, BinaryIO, ClassVar

from quantalloc.model.instance import Instance
from quantalloc.model.plugin import Plugin
from quantalloc.model.result import Result

if TYPE_CHECKING:
    from quantalloc.tables import Pair, Source


class Reader(Plugin, ABC):
    """Turns a file into an instance. `quantalloc.tables` has the parts to build one from."""

    suffixes: ClassVar[tuple[str, ...]] = ()
    """The endings of its files, such as ".csv"."""
    by_suffix: ClassVar[bool] = True
    """False where the ending is shared, so that only `recognises` or `--format` chooses it."""

    def recognises(self, source: "Source") -> bool:
        """Whether a file with one of its endings is plainly in this format. That beats the ending alone."""
        return False

    @abstractmethod
    def read(self, source: "Source") -> Instance:
        """The file's instance, with NaN for blanks, or InputError."""


class Writer(Plugin, ABC):
    """Turns a result into a file. The core makes the write whole or not at all."""

    suffixes: ClassVar[tuple[str, ...]] = ()
    """The endings of its files, such as ".csv"."""
    by_suffix: ClassVar[bool] = True
    """False where the ending is shared, so that only `--out-format` chooses it."""
    subjects: ClassVar[tuple[type, ...]] = (Result,)
    """What it can write: results, instances, comparisons."""
    needs_allocation: ClassVar[bool] = False
    """True if its file cannot say that there is no allocation. The file is then left as it is."""

    @abstractmethod
    def write(self, subject: Any, stream: BinaryIO) -> None:
        """Write one of its subjects."""

    def omits(self, subject: Any) -> list[str]:
        """What reading the file back would not restore, such as "forced pairs". The user is told."""
        return []

    def read_back(self, source: "Source", instance: Instance, chosen: bool) -> "Iterable[Pair] | None":
        """The assigned pairs in a file such as it writes, or None if this is not one.

        `chosen` says that the user named this format, so the file need not show it.
        """
        return None
