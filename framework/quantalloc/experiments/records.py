"""What passes between an experiment's parts, and the format number of its files."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import frozen

from quantalloc.errors import InputError

FORMAT = 1
"""Of the config, the journal and the manifest."""

FAILURES = ("error", "crashed", "timeout")
STATUSES = ("optimal", "feasible", "infeasible", "unknown", "declined", *FAILURES)

Row = dict[str, Any]


def check_format(number: int, path: Path) -> None:
    if number > FORMAT:
        raise InputError(
            f"{path}: it has format {number}, but this quantalloc reads up to {FORMAT}; upgrade it", file=str(path)
        )


def digest(*parts: object) -> str:
    """A name for plain data that is the same on every machine and in every release."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:24]


@frozen
class InputFile:
    """A file that runs read. Workers get a copy, so they need no shared disk and a later edit does not reach them."""

    written: str
    """Its path as the user wrote it."""
    sha256: str
    identity: str
    """A digest of all that decides how it is read, the files that it names included."""
    name: str

    def under(self, folder: Path) -> Path:
        return folder / self.identity / self.name


@frozen(kw_only=True)
class SharedInputs:
    """What all runs of an experiment share."""

    files: Mapping[InputFile, bytes]
    plugins: tuple[InputFile, ...]
    side_files: tuple[InputFile, ...]
    """Those that the config gives as parameters of plugins."""
    score_under: tuple[str, ...]
    compare_with: tuple[str, ...]
    audits: tuple[str, ...]
    grace: float


@frozen(kw_only=True)
class Task:
    """One run, in terms that mean the same on any machine."""

    source: Any
    """An InputFile, or a generator and its further parameters."""
    instance_seed: int | None
    options: Mapping[str, Any]
    """Those that state the problem."""
    search: Mapping[str, Any]
    problem: str
    """A digest that runs share if they solve the same problem on the same instance."""
    only_check: bool = False
    """Whether to stop once the problem is stated."""


@frozen(kw_only=True)
class GridRun:
    """A task and its place in the grid."""

    key: str
    """A digest of all that the config says about it."""
    task: Task
    settings: Mapping[str, str]
    repetition: int
    place: str
