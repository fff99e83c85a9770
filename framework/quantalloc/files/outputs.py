"""Writing files: whole or not at all, and never over an input."""

import json
import os
import secrets
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from quantalloc.advice import Advice, joined
from quantalloc.errors import InputError, Place, PluginError
from quantalloc.files.readers import blaming, ending_named, formats
from quantalloc.model.formats import Writer
from quantalloc.model.instance import Instance
from quantalloc.model.result import Result
from quantalloc.registry import Registry
from quantalloc.registry.side_files import side_files
from quantalloc.wording import listed

_DRAFT_NAME_LETTERS = 40
"""How much of a file's name its draft repeats, so that the draft's name is never too long."""


class Target(NamedTuple):
    path: Path
    writer: Writer


def write(subject: Any, out: Any, out_format: Any = None, registry: Registry | None = None) -> None:
    """Write a result, instance or comparison to one path or several. What a file cannot hold is a warning."""
    result = next(iter(subject.results.values())) if hasattr(subject, "results") else subject
    instance = (
        result.problem.instance if hasattr(result, "problem") else subject if isinstance(subject, Instance) else None
    )
    for note in write_all(plan(out, out_format, type(subject), instance, registry or Registry.installed()), subject):
        warnings.warn(note, stacklevel=2)


def plan(out: Any, out_format: Any, subject: type, instance: Instance | None, registry: Registry) -> list[Target]:
    """Check every output path and choose its writer, before any time is spent."""
    paths = [_path(given) for given in ([] if out is None else out if isinstance(out, list | tuple) else [out])]
    if not paths:
        if out_format is not None:
            raise InputError.in_option("out_format", "there is no " + Advice("out") + " to write")
        return []
    for index, path in enumerate(paths):
        try:
            _check(path, paths[:index], instance.sources if instance else ())
        except (OSError, RuntimeError) as error:
            raise InputError.in_option(
                "out", f"{path} cannot be written: {getattr(error, 'strerror', error)}"
            ) from None
    able = [plugin for plugin in formats(registry, Writer) if issubclass(subject, plugin.subjects)]

    def by_suffix(suffix: str, path: Path) -> Writer:
        fitting = [plugin for plugin in able if plugin.by_suffix and suffix in plugin.suffixes]
        if len(fitting) > 1:
            raise InputError.in_option(
                "out", f"{path} needs " + Advice("out_format", listed((one.name for one in fitting), joiner="or"))
            )
        if not fitting:
            endings = dict.fromkeys(ending for plugin in able if plugin.by_suffix for ending in plugin.suffixes)
            raise InputError.in_option(
                "out", f"{path} must end in {listed(endings, most=20, joiner='or')}, or give " + Advice("out_format")
            )
        return registry.create(Writer, fitting[0])

    if out_format is None:
        return [Target(path, by_suffix(path.suffix.lower(), path)) for path in paths]
    ending = ending_named(out_format, registry, Writer)
    named = (
        by_suffix(ending, paths[0])
        if ending
        else registry.create(Writer, out_format, place=Place.of_option("out_format"))
    )
    if own_files := tuple(file.path for file in side_files(named)):
        for path in paths:
            _check(path, [], own_files)
    if not issubclass(subject, named.subjects):
        raise InputError.in_option("out_format", f"{named.name} cannot write this {subject.__name__.lower()}")
    # The named writer takes its own endings and unknown ones, so that a report can be written beside its file.
    others = {suffix for plugin in able if plugin.by_suffix for suffix in plugin.suffixes} - {*named.suffixes}
    if all(path.suffix.lower() in others for path in paths):
        raise InputError.in_option(
            "out_format", f"{named.name} writes {listed(named.suffixes, joiner='or')}, not {paths[0]}"
        )
    return [Target(path, by_suffix(end, path) if (end := path.suffix.lower()) in others else named) for path in paths]


def write_all(targets: list[Target], subject: Any) -> list[str]:
    """Write the planned files, and return what the user should know about them.

    One failure does not stop the others, and a result that could not be written is saved elsewhere.
    """
    notes: list[str] = []
    failures: list[InputError | PluginError] = []
    for path, writer in targets:
        if writer.needs_allocation and isinstance(subject, Result) and subject.allocation is None:
            older = "; the file of that name is an older one, left as it was" if path.is_file() else ""
            notes.append(f"{path} was not written, because there is no allocation{older}")
            continue
        try:
            with blaming(writer, "writer", str(path)):
                _write_atomically(path, writer, subject)
                if omitted := writer.omits(subject):
                    notes.append(f"{path} cannot hold {listed(omitted, most=10)}; a .json file can")
        except OSError as error:
            failures.append(InputError.in_option("out", f"{path} could not be written: {error.strerror or error}"))
        except InputError as error:
            failures.append(InputError.in_option("out", f"{path} could not be written: {error}"))
        except PluginError as error:
            failures.append(error)
    if failures:
        raise type(failures[0])(joined("; ", failures) + _save_elsewhere(subject)) from failures[0].__cause__
    return notes


def _path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike) or not os.fspath(given) or "\0" in os.fspath(given):
        raise InputError.in_option("out", f"{given!r} is not a file name")
    return Path(os.path.expanduser(given))  # noqa: PTH111


def _is_stream(path: Path) -> bool:
    """A pipe or a device such as /dev/null, which is written to and never replaced."""
    return path.exists() and not path.is_file()


def _check(path: Path, earlier: list[Path], inputs: tuple[Path, ...]) -> None:
    if path.is_dir():
        raise InputError.in_option("out", f"{path} is a folder")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError.in_option("out", f"{path} is an input, and is never overwritten; choose another name")
    if any(path.resolve() == other.resolve() for other in earlier):
        raise InputError.in_option("out", f"{path} is given twice")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError.in_option("out", f"{path} is read-only")
    if not _is_stream(path):
        if not path.resolve().parent.is_dir():
            raise InputError.in_option("out", f"{path} cannot be written, because there is no folder {path.parent}")
        trial = _draft_path(path.resolve())
        trial.touch(exist_ok=False)
        trial.unlink()


def _draft_path(path: Path) -> Path:
    return path.with_name(f".{path.name[:_DRAFT_NAME_LETTERS]}.{secrets.token_hex(4)}.part")


def _write_atomically(path: Path, writer: Writer, subject: Any) -> None:
    if _is_stream(path):
        with path.open("wb") as stream:
            writer.write(subject, stream)
        return
    final = path.resolve()
    draft = _draft_path(final)
    try:
        with draft.open("xb") as stream:
            if final.exists():
                shutil.copymode(final, draft)
            writer.write(subject, stream)
        # Opened again, because a writer that wraps the stream in a text layer closes it.
        with draft.open("ab") as stream:
            os.fsync(stream.fileno())
        draft.replace(final)
    finally:
        draft.unlink(missing_ok=True)


def _save_elsewhere(subject: Any) -> str:
    if not hasattr(subject, "to_dict"):
        return ""
    try:
        with tempfile.NamedTemporaryFile("w", prefix="quantalloc-", suffix=".json", delete=False) as stream:
            json.dump(subject.to_dict(), stream, indent=2)
    except OSError:
        return ""
    return f"; the result is saved in {stream.name}"
