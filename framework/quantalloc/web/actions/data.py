"""Opening files, and changing how they are read."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from attrs import evolve

from quantalloc.errors import InputError, Place
from quantalloc.files.near import read_near
from quantalloc.files.opened import Files
from quantalloc.files.readers import ending_named
from quantalloc.model.formats import Reader
from quantalloc.model.instance import Instance
from quantalloc.reports.board import Board
from quantalloc.web.edits import Edits
from quantalloc.web.examples import EXAMPLES
from quantalloc.web.forms import Form, Reply
from quantalloc.web.preview import ROLES, column_roles, options_for
from quantalloc.web.setup import NO_FILES, Setup, guarded
from quantalloc.web.strengths import GOALS, softens_another, still_given, with_rows
from quantalloc.web.workspace import Workspace, showing

_LONGEST_NOUN = 30


def upload_roles(workspace: Workspace) -> list[str]:
    side_files = [name for name, info in workspace.known_options.items() if info.is_file and name != "near"]
    return ["data", "allocation", *side_files]


def use_upload(workspace: Workspace, role: str, path: Path) -> Reply:
    """Take a file as the data, as the board, or as the side file of an option."""
    workspace.check_idle()
    setup = workspace.setup
    if role == "allocation":
        problem = workspace.need_problem()
        files = Files(None)
        board = Board(problem, read_near(path, problem.instance, files, guarded(workspace.registry)))
        workspace.change(f"opening {path.name}", **showing(board))
        notes = files.recorded_in(evolve(problem.instance, notes=())).notes
        return Reply("; ".join([f"The board now shows {path.name}", *map(_without_place, notes)]) + ".", "result")
    if role != "data":
        workspace.need_instance()
        options = {key: setting for key, setting in setup.options.items() if key != role}
        setup = evolve(setup, files={**setup.files, role: path}, options=options)
        if error := workspace.state(setup).reading.error:
            raise error
        workspace.change(f"adding {path.name}", setup=setup)
        return Reply(f"Added {path.name}.")
    # A saved problem has settings of its own, and an example's do not belong to the user's file of the same name.
    is_mended = setup.source is not None and setup.source.name == path.name and not setup.is_example
    if is_mended and path.suffix.lower() != ".json":
        workspace.change(f"opening {path.name} again", setup=evolve(setup, source=path, is_upload=True))
        return Reply(f"Read {path.name} again. Your settings and rules are kept.", "data")
    # Options that were typed without a file are meant for the one that is uploaded.
    typed = workspace.first_setup if workspace.first_setup.source is None else Setup()
    return _open(workspace, evolve(typed, source=path, is_upload=True), path.name)


def _without_place(note: str) -> str:
    return note.removeprefix(Place.of_option("near") + ": ")


def open_example(workspace: Workspace, form: Form) -> Reply:
    example = EXAMPLES[form.choice("name", EXAMPLES)]
    return _open(workspace, example.setup, "an example")


def _open(workspace: Workspace, setup: Setup, name: str) -> Reply:
    had_work = workspace.draft.board is not None or workspace.setup.edits != Edits()
    workspace.change(f"opening {name}", setup=setup, **showing(None))
    return Reply(f"Opened {name}. Undo brings back your earlier work." if had_work else "", "data")


def remove_file(workspace: Workspace, form: Form) -> Reply:
    files = dict(workspace.setup.files)
    name = files.pop(form.choice("option", files)).name
    workspace.change(f"removing {name}", setup=without_stale_names(workspace, evolve(workspace.setup, files=files)))
    return Reply(f"Removed {name}.")


def set_options(workspace: Workspace, form: Form) -> Reply:
    """Change options of the command line. A wrong setting is kept and shown with its error, to be mended."""
    change_options(workspace, options_in(workspace, form))
    return Reply()


def options_in(workspace: Workspace, form: Form) -> dict[str, Any]:
    return {key: _setting(workspace, key, setting) for key, setting in form.mapping("options").items()}


def change_options(workspace: Workspace, changes: dict[str, Any], action: str = "a change of settings") -> None:
    if (setup := with_changes(workspace, changes)) != workspace.setup:
        workspace.change(action, setup=setup if changes.keys() & GOALS else without_stale_names(workspace, setup))


def without_stale_names(workspace: Workspace, setup: Setup) -> Setup:
    """The setup, no longer naming as soft, as a wish or as a constraint a rule that this change has removed."""
    before = workspace.stated.problem
    if before is None or (stated := workspace.state(setup)).instance is None:
        return setup
    if stated.problem is not None and not softens_another(before, stated.problem):
        return setup
    with suppress(InputError):
        constraints = with_rows(stated.options.get("constraint"), stated.instance, workspace.registry) or None
        hard = workspace.state(setup.with_options(soft=None, wish=None, constraint=constraints)).need_request().problem
        registry = guarded(workspace.registry)
        goals = {key: [*still_given(stated.options.get(key), before, hard, registry)] or None for key in GOALS}
        return with_changes(workspace, {**goals, "constraint": constraints}, setup)
    return setup


def with_changes(workspace: Workspace, changes: dict[str, Any], setup: Setup | None = None) -> Setup:
    setup = setup or workspace.setup
    own = workspace.stated.reading.instance.options if workspace.stated.reading.instance else {}
    options = {**setup.options, **changes}
    # A None is needed only to clear one of the data's own options.
    kept = {key: setting for key, setting in options.items() if setting is not None or key in own}
    return evolve(setup, options=kept)


def _setting(workspace: Workspace, key: str, setting: object) -> object:
    if (info := workspace.known_options.get(key)) is None:
        raise InputError(f"there is no option {key!r}")
    if info.is_file and setting is not None:
        raise InputError.in_option(key, NO_FILES)
    if isinstance(setting, bool) and info.is_switch:
        return setting
    form = Form({key: setting})
    if info.many:
        return form.texts(key) or None
    text = form.text(key)
    # The data of the command line is read with a registry that opens files, so its reader is checked here.
    if key == "format" and text and not ending_named(text, workspace.registry, Reader):
        guarded(workspace.registry).create(Reader, text, place=Place.of_option("format"))
    return text or None


def set_nouns(workspace: Workspace, form: Form) -> Reply:
    nouns = dict(workspace.setup.nouns)
    for key in ("agent_noun", "item_noun"):
        if key in form.fields:
            nouns[key] = form.text(key) or key.removesuffix("_noun")
            if not nouns[key].isprintable() or len(nouns[key]) > _LONGEST_NOUN:
                raise InputError("give one word, such as teacher or student")
    workspace.change("a change of words", setup=evolve(workspace.setup, nouns=nouns))
    return Reply()


def swap_sides(workspace: Workspace, _: Form) -> Reply:
    before, instance = workspace.setup, workspace.stated.instance
    other = {"agents": "items", "items": "agents"}
    files = {other.get(option, option): path for option, path in before.files.items()}
    options = {key: setting for key, setting in before.options.items() if key != "transpose"}
    setup = evolve(before, options=options, files=files, nouns=_swapped_nouns(instance) if instance else {})
    if before.options.get("transpose") is None:
        setup = setup.with_options(transpose=True)
        after = workspace.state(setup).instance
        # A JSON instance that transposes itself is swapped by telling it not to.
        if instance and after and after.agents == instance.agents != instance.items:
            setup = setup.with_options(transpose=False)
    workspace.change("swapping the sides", setup=setup)
    return Reply("Swapped who receives and what is shared out.")


def _swapped_nouns(instance: Instance) -> dict[str, str]:
    agent, item = instance.item_noun, instance.agent_noun
    unnamed = "teacher" if item in ("student", "pupil") else "agent"
    return {"agent_noun": unnamed if agent == "item" else agent, "item_noun": "item" if item == "agent" else item}


def set_role(workspace: Workspace, form: Form) -> Reply:
    column, role = form.number("column"), form.choice("role", ROLES)
    if not column:
        raise InputError("column: columns count from 1")
    changes = options_for(column_roles(workspace), column, role)
    after = workspace.state(with_changes(workspace, changes)).reading
    layout = after.instance.layout if after.instance else None
    if role == "scores" and after.attributes and layout and layout.columns.get(column) == "skipped":
        raise InputError("a rule or the priority goes by this column; remove that first")
    change_options(workspace, changes, "a change of a column's role")
    return Reply()
