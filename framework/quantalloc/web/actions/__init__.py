"""What the page's buttons and forms do. Each action checks its form and makes one new draft, or starts a search."""

from collections.abc import Callable

from quantalloc.web.actions import board, data, rules, searches, strengths
from quantalloc.web.forms import Form, Reply
from quantalloc.web.workspace import BusyError, Workspace

__all__ = ["ACTIONS", "data", "perform"]

ACTIONS: dict[str, Callable[[Workspace, Form], Reply]] = {
    "example": data.open_example,
    "options": data.set_options,
    "nouns": data.set_nouns,
    "role": data.set_role,
    "swap-sides": data.swap_sides,
    "remove-file": data.remove_file,
    "add-rule": rules.add_rule,
    "remove-rule": rules.remove_rule,
    "column": rules.set_column,
    "add-constraint": rules.add_constraint,
    "remove-constraint": rules.remove_constraint,
    "strength": strengths.set_strength,
    "move-up": strengths.move_up,
    "set-plugin": rules.set_plugin,
    "own-setting": rules.set_own,
    "judge": rules.set_judging,
    "leave-out": rules.leave_out,
    "bring-back": rules.bring_back,
    "mark": rules.mark_pair,
    "move": board.move,
    "sort": board.sort,
    "solve": searches.start_solve,
    "why-not": searches.ask_why_not,
    "take-answer": searches.take_answer,
    "drop-answer": searches.drop_answer,
    "stop": searches.stop,
    "undo": lambda workspace, _: Reply(f"Undone: {workspace.undo()}."),
    "redo": lambda workspace, _: Reply(f"Redone: {workspace.redo()}."),
}


def perform(workspace: Workspace, name: str, form: Form) -> Reply:
    if name != "stop":
        workspace.check_idle()
        if form.number("revision") not in (None, workspace.revision):
            raise BusyError("the page was out of date, and shows the present state now; please try again")
    return ACTIONS[name](workspace, form)
