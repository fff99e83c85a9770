"""The result step: the board, and the dialog for one pair."""

from typing import Any

import numpy as np

from quantalloc.reports.terms import Terms
from quantalloc.solver.changes import moves
from quantalloc.web.cards import Facing, Pair, matching
from quantalloc.web.forms import Form
from quantalloc.web.workspace import Workspace

_CARDS_AT_ONCE = 48
_UNPLACED_AT_ONCE = 30
_DESTINATIONS_AT_ONCE = 12
_BREACHES_AT_ONCE = 50


def result_step(workspace: Workspace, form: Form) -> dict[str, Any]:
    board, draft = workspace.board, workspace.draft
    is_current = draft.unsolved and draft.unsolved.setup.of_problem == workspace.setup.of_problem
    context = {"board": board, "unsolved": draft.unsolved.result if draft.unsolved and is_current else None}
    if board is None:
        return context
    # Where each agent gets one of a few items, as with projects, the groups are the items'.
    is_grouped = Terms.of(board.problem).one_each and board.problem.n > board.problem.m
    by = form.text("by") or ("items" if is_grouped else "agents")
    facing, query = Facing(board, by == "items"), form.text("q")
    # The items' cards keep their order from before the user's moves, as the agents' do.
    order = Facing(workspace.before_moves or board, True).order(()) if facing.by_item else facing.order(draft.order)
    unplaced = facing.unplaced
    found = matching(facing.members, query) if query else set()
    if query:
        cards = matching(facing.cards, query).union(*map(facing.cards_of, found))
        order, unplaced = [card for card in order if card in cards], [one for one in unplaced if one in found]
    elif len(order) > _CARDS_AT_ONCE:
        # A card that breaks a rule must not be left on a later page.
        order.sort(key=lambda card: card not in facing.broken)
        unplaced = sorted(unplaced, key=lambda member: not facing.is_short(member))
    result, answer = workspace.result, workspace.answer
    shown = form.number("shown") or _CARDS_AT_ONCE
    shown_agents = np.array(Facing(board, False).order(draft.order))
    values = board.problem.agent_values(board.allocation)[shown_agents[np.isin(shown_agents, board.ranked)]]
    return context | {
        "facing": facing,
        "query": query,
        "found": found,
        "cards": order[:shown],
        "more_cards": max(0, len(order) - shown),
        "next_shown": shown + 2 * _CARDS_AT_ONCE,
        "unplaced": unplaced[:_UNPLACED_AT_ONCE],
        "more_unplaced": max(0, len(unplaced) - _UNPLACED_AT_ONCE),
        "is_sorted": facing.by_item or bool((np.diff(values) >= 0).all()),
        "result": result,
        "moves": moves(board.problem, result.changes) if result and result.changes else [],
        "proposed": moves(board.problem, answer["changes"]) if answer and answer["changes"] else [],
        "most_listed": _BREACHES_AT_ONCE,
        "changed": _changed_pairs(workspace),
        "is_short": any(facing.cards_of(member) for member in unplaced),
    }


def _changed_pairs(workspace: Workspace) -> set[Pair]:
    """The pairs that the user has moved, or else those that a search near the last board has."""
    result, instance = workspace.result, workspace.need_instance()
    if result is None or result.changes is None:
        return workspace.moved
    return {(instance.agent_index[agent], instance.item_index[item]) for agent, item in result.changes["added"]}


def pair_dialog(workspace: Workspace, form: Form) -> dict[str, Any]:
    """One member of a card: what can be done with the pair, and where else the member could go."""
    facing = Facing(workspace.need_board(), form.text("by") == "items")
    member, origin = form.index("member", facing.members), form.optional_index("origin", facing.cards)
    wanted = matching(facing.cards, form.text("q"))
    others = [other for other in facing.destinations(member) if other.card in wanted]
    return {
        "facing": facing,
        "board": facing.board,
        "member": member,
        "origin": origin,
        "query": form.text("q"),
        "others": others[:_DESTINATIONS_AT_ONCE],
        "more_others": max(0, len(others) - _DESTINATIONS_AT_ONCE),
        "can_filter": len(facing.cards) > _DESTINATIONS_AT_ONCE,
    }
