"""Writing files: whole or not at all, and never over an input."""

from typing import Any

from quantalloc.model.instance import Instance
from quantalloc.registry import Registry


def plan(out: Any, out_format: Any, subject: type, instance: Instance | None, registry: Registry) -> list[Any]:
    """Check every output path and choose its writer, before any time is spent."""
    return []


def write_all(targets: list[Any], subject: Any) -> None:
    """Write the planned files."""


def write(subject: Any, out: Any, out_format: Any = None, registry: Registry | None = None) -> None:
    """Write a result, instance or comparison to one path or several."""
