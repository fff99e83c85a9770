"""An experiment's folder: one process uses it at a time, and only an experiment's own files are replaced."""

import json
import os
import platform
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.experiments.journal import parse_line
from quantalloc.experiments.plan import Plan
from quantalloc.experiments.records import FORMAT, check_format

JOURNAL, RESULTS, MANIFEST, REPORT, FIGURES = "runs.jsonl", "results.csv", "manifest.json", "report.html", "figures"
_OURS = (JOURNAL, RESULTS, MANIFEST, REPORT, FIGURES)
_LOCK = ".quantalloc.lock"
_KIND = "quantalloc experiment"


def _refusal(folder: Path, cause: str) -> InputError:
    return InputError(Advice("out", str(folder)) + f": {cause}", option="out")


def inspect(folder: Path, inputs: Iterable[Path]) -> dict[str, Any]:
    """The folder's manifest, or nothing if it is new. A folder that we must not write to is refused."""
    if folder.exists() and not folder.is_dir():
        raise _refusal(folder, "this is a file; name a folder")
    present = [folder / name for name in _OURS if os.path.lexists(folder / name)]
    for path in inputs:
        if any(ours.exists() and ours.samefile(at) for ours in present for at in (path, path.resolve().parent)):
            raise _refusal(folder, f"the input {path} would be overwritten; name another folder")
    manifest = _read_manifest(folder / MANIFEST)
    if present and not manifest and not _has_our_journal(folder):
        raise _refusal(folder, f"its {present[0].name} is not from an experiment; name another folder")
    return manifest


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    if not (isinstance(manifest, dict) and manifest.get("kind") == _KIND and type(manifest.get("format")) is int):
        return {}
    check_format(manifest["format"], path)
    return manifest


def _has_our_journal(folder: Path) -> bool:
    """Whether there are runs to save, although the manifest was lost."""
    with suppress(OSError), (folder / JOURNAL).open("rb") as lines:
        return parse_line(lines.readline(1 << 20), folder / JOURNAL) is not None
    return False


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder. The system frees the lock however this process ends. If no run starts, nothing is left."""
    from filelock import FileLock, Timeout

    made = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise _refusal(folder, "another experiment is running in this folder") from None
    try:
        yield
    finally:
        lock.release()
        if not (folder / MANIFEST).exists():
            with suppress(OSError):
                (folder / _LOCK).unlink(missing_ok=True)
                for path in made:
                    path.rmdir()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a file whole or not at all. The folder is locked, so no other process uses the draft's name."""
    draft = path.with_name(f".quantalloc-{path.name}.part")
    try:
        with draft.open("wb") as stream:
            yield stream
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    with replacing(folder / MANIFEST) as stream:
        stream.write(json.dumps(manifest, indent=2).encode() + b"\n")


def new_manifest(plan: Plan, earlier: dict[str, Any]) -> dict[str, Any]:
    """What it takes to repeat the experiment."""
    config = plan.config
    plugin_packages = {entry.origin.name: entry.origin.version for entry in plan.registry.entries}
    return {
        "format": FORMAT,
        "kind": _KIND,
        "title": config.title,
        "config": {"name": config.path.name, "text": config.text},
        "runs": plan.count(),
        "files": {file.written: {"sha256": file.sha256} for file in plan.shared.files},
        "packages": dict(sorted((_libraries() | plugin_packages).items())),
        "machine": {
            "platform": platform.platform(),
            "processor": _processor(),
            "cores": os.cpu_count(),
            "python": f"{platform.python_implementation()} {platform.python_version()}",
        },
        "sittings": earlier.get("sittings", []),
        "finished": False,
        "figures": earlier.get("figures", []),
    }


def add_sitting(manifest: dict[str, Any], **how: object) -> None:
    """Record this start or resumption, since each may be on another machine or with other libraries."""
    started = datetime.now(UTC).isoformat(timespec="seconds")
    manifest["sittings"].append({"started": started, **how, **{key: manifest[key] for key in ("machine", "packages")}})


def _libraries() -> dict[str, str | None]:
    versions: dict[str, str | None] = {}
    for name in ("numpy", "scipy", "ortools", "highspy", "networkx", "matplotlib", "distributed"):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(errors="replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
