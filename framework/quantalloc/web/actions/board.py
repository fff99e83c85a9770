"""Moving items on the board by hand."""

from collections.abc import Iterable

import numpy as np

from quantalloc.errors import InputError
from quantalloc.model.allocation import Allocation
from quantalloc.reports.board import Board
from quantalloc.reports.summary import breaches_made
from quantalloc.reports.terms import Terms
from quantalloc.web.cards import Facing, Pair, titled
from quantalloc.web.forms import Form, Reply
from quantalloc.web.workspace import Workspace, sorted_names
from quantalloc.wording import counted


def move(workspace: Workspace, form: Form) -> Reply:
    """Move a member from one card to another, perhaps in exchange for one of that card's. Either may be none."""
    before = workspace.need_board()
    facing = Facing(before, form.text("by") == "items")
    member, swap = form.index("member", facing.members), form.optional_index("swap", facing.members)
    origin, target = (form.optional_index(key, facing.cards) for key in ("origin", "target"))
    moves = [(member, origin, target)] + ([] if swap is None else [(swap, target, origin)])
    pairs = set(before.pairs)
    if origin == target:
        raise InputError(f"{facing.member_name(member)} is there already")
    for moved, source, destination in moves:
        if source is not None:
            if facing.pair(source, moved) not in pairs:
                raise InputError(f"{facing.member_name(moved)} is not with {facing.card_name(source)}")
            pairs.remove(facing.pair(source, moved))
        if destination is not None:
            if facing.pair(destination, moved) in pairs or swap == member:
                raise InputError(f"{facing.member_name(moved)} is with {facing.card_name(destination)} already")
            pairs.add(facing.pair(destination, moved))
    name = facing.member_name(member)
    if swap is not None:
        both = f"{name} and {facing.member_name(swap)}"
        action, done = f"swapping {both}", f"Swapped {both}."
    elif target is None:
        action, done = f"taking out {name}", f"Took out {name}."
    else:
        action, done = f"moving {name}", f"Moved {name} to {facing.card_name(target)}."
    return Reply(f"{done} {show_pairs(workspace, action, pairs)}")


def show_pairs(workspace: Workspace, action: str, pairs: Iterable[Pair]) -> str:
    """Put these pairs on the board, and say what that does to the values and the rules."""
    before = workspace.need_board()
    problem = before.problem
    allocation = Allocation.from_pairs(problem.n, *np.array(sorted(pairs), np.int64).reshape(-1, 2).T)
    order = workspace.draft.order or sorted_names(before)
    workspace.change(action, board=allocation.named(problem.agents, problem.items), order=order)
    return _effect(before, workspace.need_board())


def _effect(before: Board, after: Board) -> str:
    problem, terms = after.problem, Terms.of(after.problem)
    changes = [
        f"{titled(problem, problem.agents[agent], True)}: "
        f"{terms.worth(before.values[agent])} → {terms.worth(after.values[agent])}."
        for agent in np.flatnonzero(before.values != after.values)[:4]
    ]
    values = " ".join(changes) or f"No {terms.measure} changes."
    if not after.violations and (broken := breaches_made(problem, after.allocation)):
        return f"{values} Every hard rule is kept, with {broken}{_first_new(before.breaches, after.breaches)}."
    if not after.violations:
        return f"{values} Every rule is kept."
    broken = counted(len(after.violations), "rule")
    return f"{values} It breaks {broken}{_first_new(before.violations, after.violations)}."


def _first_new(before: Iterable[str], after: Iterable[str]) -> str:
    known = set(before)
    return next((f": {one}" for one in after if one not in known), "")


def sort(workspace: Workspace, _: Form) -> Reply:
    workspace.change("sorting the board", order=sorted_names(workspace.need_board()))
    return Reply("The worst off are first again.")
