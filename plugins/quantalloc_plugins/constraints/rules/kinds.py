"""The kinds that a column of `--items` or `--agents` sorts its rows into."""

from collections.abc import Mapping

from attrs import evolve, frozen

from quantalloc import InputError, Problem
from quantalloc.tables import normalise_word
from quantalloc.wording import suggestion
from quantalloc_plugins.constraints.rules.clause import Side


@frozen(eq=False)
class Kinds:
    """The members of each kind. Letter case makes no new kind, and a row with a blank is of none."""

    side: Side
    column: str
    members: Mapping[str, tuple[int, ...]]

    @property
    def source(self) -> tuple[str, str]:
        return "items" if self.side.of_items else "agents", self.column

    def only(self, kind: str) -> "Kinds | None":
        members = {own: members for own, members in self.members.items() if normalise_word(own) == normalise_word(kind)}
        return evolve(self, members=members) if members else None


def find_kinds(problem: Problem, column: str, option: str, of: str | None = None) -> list[Kinds]:
    """The kinds by this column of the items, of the agents, or of both in that order."""
    sides = {"items": problem.instance.item_attributes, "agents": problem.instance.agent_attributes}
    columns = [(side, own) for side, attributes in sides.items() if of in (None, side) for own in attributes]
    found = [(side, own) for side, own in columns if normalise_word(own) == normalise_word(str(column))]
    if not found:
        where = "--items or --agents" if of is None else f"--{of}"
        hint = suggestion(str(column), [own for _, own in columns]) or "; give a table that has it"
        raise InputError.in_option(option, f"there is no column {column!r} in {where}{hint}")
    return [_kinds(Side(problem, side == "items"), own, sides[side][own]) for side, own in found]


def _kinds(side: Side, column: str, settings: Mapping[str, object]) -> Kinds:
    spelled: dict[str, str] = {}
    members: dict[str, list[int]] = {}
    for member, name in enumerate(side.names):
        if name in settings:
            kind = str(settings[name])
            members.setdefault(spelled.setdefault(normalise_word(kind), kind), []).append(member)
    return Kinds(side, column, {kind: tuple(own) for kind, own in members.items()})
