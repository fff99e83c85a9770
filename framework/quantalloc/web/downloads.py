"""The files that the page offers, and the command line that would make them."""

import json
import os
import shlex
import subprocess
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
from attrs import evolve

from quantalloc.advice import command_words
from quantalloc.analysis.given import given_result
from quantalloc.errors import InputError
from quantalloc.files.options import CORE_OPTIONS
from quantalloc.files.readers import blaming
from quantalloc.model.formats import Writer
from quantalloc.model.result import Result
from quantalloc.registry import as_list
from quantalloc.registry.parameters import spec_text
from quantalloc.web.edits import Edits
from quantalloc.web.setup import WHAT_IF_OPTIONS, guarded
from quantalloc.web.workspace import Solved, Workspace

PROBLEM = "problem.json"
EARLIER = "earlier.json"
"""The names under which the whole problem, and the board before the last search, are asked for."""

_MAIN_FORMATS = {
    "xlsx": ("Excel workbook", "A sheet by {agent}, a sheet by {item}, and a summary."),
    "html": ("Report", "To read, print and pass on. It works offline."),
    "csv": ("CSV table", "A row for each {agent} and {item} that are paired."),
}


class Offer(NamedTuple):
    name: str
    title: str
    about: str
    is_main: bool


def offers(workspace: Workspace) -> list[Offer]:
    """Every writer that takes a result and needs no parameter, the commonest first."""
    instance = workspace.need_instance()
    found = []
    for name, entry in workspace.registry.of_kind(Writer).items():
        writer: Any = entry.plugin
        if Result in writer.subjects and all(own.default is not attrs.NOTHING for own in writer.parameters().values()):
            title, about = _MAIN_FORMATS.get(name, (name, ""))
            about = about.format(agent=instance.agent_noun, item=instance.item_noun) or writer.summary()
            found.append(Offer(name, title, about, name in _MAIN_FORMATS))
    return sorted(found, key=lambda offer: [*_MAIN_FORMATS, offer.name].index(offer.name))


def file(workspace: Workspace, name: str) -> tuple[str, bytes]:
    """The name and content of a download: the problem, or the board in a writer's format."""
    subject: object
    if name == EARLIER and (solved := solved_near(workspace)):
        return _earlier_name(workspace), json.dumps(solved.near, indent=2).encode()
    if name == PROBLEM:
        writer = workspace.registry.create(Writer, "json")
        subject, file_name = (
            evolve(workspace.need_instance(), options=workspace.stated.saved_options),
            problem_name(workspace),
        )
    else:
        board = workspace.need_board()
        if name not in (offer.name for offer in offers(workspace)):
            raise InputError(f"there is no format {name!r}")
        writer = guarded(workspace.registry).create(Writer, name)
        subject = workspace.result or given_result(board.problem, board.allocation)
        kind = "allocation" if writer.by_suffix else name
        file_name = f"{_stem(workspace)}-{kind}{next(iter(writer.suffixes), '')}"
    # A real file, because a writer may close its stream.
    path = workspace.uploads.new_path(file_name)
    try:
        with blaming(writer, "writer", file_name), path.open("xb") as stream:
            writer.write(subject, stream)
        return file_name, path.read_bytes()
    finally:
        path.unlink(missing_ok=True)


def _stem(workspace: Workspace) -> str:
    source = workspace.setup.source
    return source.stem.removesuffix("-problem") if source else "quantalloc"


def problem_name(workspace: Workspace) -> str:
    return f"{_stem(workspace)}-{PROBLEM}"


def _earlier_name(workspace: Workspace) -> str:
    return f"{_stem(workspace)}-{EARLIER}"


def solved_near(workspace: Workspace) -> Solved | None:
    """The search that made the board, if it stayed near an earlier one."""
    solved = workspace.draft.solved
    return solved if workspace.result and solved and solved.near is not None else None


def needs_problem_file(workspace: Workspace) -> bool:
    """Whether the command line must read the downloaded problem, since no flags and files of the user's state it."""
    setup = workspace.setup
    # No flag takes back an option that came with the data.
    takes_back = None in setup.options.values() or setup.options.get("transpose") is False
    has_own_near = workspace.stated.near is not None and "near" not in setup.files
    return setup.is_example or setup.edits != Edits() or takes_back or has_own_near


def command_line(workspace: Workspace) -> str:
    setup = workspace.setup
    assert setup.source is not None
    if needs_problem_file(workspace):
        source, options = problem_name(workspace), setup.given(reading=False)
    else:
        files = {option: workspace.without_folders(str(path)) for option, path in setup.files.items()}
        source, options = workspace.without_folders(str(setup.source)), files | dict(setup.options)
    options = {key: setting for key, setting in options.items() if key not in WHAT_IF_OPTIONS}
    if solved := solved_near(workspace):
        options |= {"near": _earlier_name(workspace), "max_changes": solved.max_changes}
    words = ["quantalloc", "solve", source, *_flags(options | {"plugin": workspace.plugin_files})]
    words += ["--out", f"{_stem(workspace)}-allocation.xlsx"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    for key, setting in options.items():
        if key not in CORE_OPTIONS or not CORE_OPTIONS[key].is_switch:
            yield from command_words(key, list(map(spec_text, as_list(setting))))
        elif setting or (setting is False and key == "ranks"):
            yield from command_words(key, bool(setting))
