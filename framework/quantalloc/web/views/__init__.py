"""The screens, as HTML. Each step has a template, and a function here that gathers what it shows."""

from collections.abc import Callable
from typing import Any

from quantalloc.reports import summary
from quantalloc.reports.pages import environment_for, printable
from quantalloc.reports.terms import Nouns, Terms
from quantalloc.web import downloads, messages
from quantalloc.web.examples import EXAMPLES
from quantalloc.web.forms import Form
from quantalloc.web.uploads import MAX_UPLOAD_BYTES
from quantalloc.web.views import board, data, settings
from quantalloc.web.workspace import Workspace

STEPS: dict[str, Callable[[Workspace, Form], dict[str, Any]]] = {
    "data": data.data_step,
    "goal": settings.goal_step,
    "rules": settings.rules_step,
    "result": board.result_step,
    "download": lambda workspace, _: {"downloads": downloads},
}


def page(workspace: Workspace, form: Form) -> str:
    return _render("frame.html", workspace, _step(workspace, form))


def screen(workspace: Workspace, form: Form) -> str:
    """The part of the page that changes."""
    return _render("screen.html", workspace, _step(workspace, form))


def pair_dialog(workspace: Workspace, form: Form) -> str:
    return _render("pair.html", workspace, board.pair_dialog(workspace, form))


def plain_message(workspace: Workspace, message: str) -> str:
    return printable(_messages(workspace).plain(message))


def _messages(workspace: Workspace) -> messages.Messages:
    source = workspace.setup.source
    return messages.Messages(
        messages.controls(workspace.registry), workspace.without_folders, source.name if source else None
    )


def _step(workspace: Workspace, form: Form) -> dict[str, Any]:
    """The step that was asked for, if the work has come so far."""
    step = form.text("step")
    if workspace.job is not None:
        return {"step": "result", "template": "searching.html"}
    if workspace.setup.source is None or step == "start":
        return {"step": "start", "template": "start.html", "examples": EXAMPLES}
    if workspace.stated.instance is None:
        step = "data"
    elif step not in STEPS:
        step = "data" if workspace.board is None else "result"
    return {"step": step, "template": f"{step}.html", **STEPS[step](workspace, form)}


def _render(template: str, workspace: Workspace, context: dict[str, Any]) -> str:
    stated, worded = workspace.job.stated if workspace.job else workspace.stated, _messages(workspace)
    instance, problem = stated.instance, stated.problem
    nouns = instance and Nouns(instance, stated.options.get("chores") is True)
    common = {
        "workspace": workspace,
        "stated": stated,
        "instance": instance,
        "problem": problem,
        "terms": Terms.of(problem) if problem else nouns,
        "options": {**workspace.setup.options, **stated.options},
        "steps": list(STEPS),
        "words": summary,
        "controls": worded.controls,
        "linked": worded.linked,
        "linked_note": worded.linked_note,
        "doubts": list(filter(messages.is_doubt, stated.notes)),
        "max_upload": MAX_UPLOAD_BYTES,
    }
    return printable(environment_for("quantalloc.web").get_template(template).render(common | context))
