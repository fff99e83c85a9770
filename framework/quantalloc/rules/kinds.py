"""The kinds that a column of the items or the agents sorts its rows into."""

from collections.abc import Mapping
from functools import cached_property

from attrs import frozen

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.model.instance import Instance
from quantalloc.rules.side import Side
from quantalloc.tables import normalise_word
from quantalloc.wording import listed, suggestion

_SIDES = {"items": True, "agents": False}


@frozen(eq=False)
class Kinds:
    """One column of a side, such as `gender`."""

    side: Side
    column: str

    @cached_property
    def members(self) -> Mapping[str, tuple[int, ...]]:
        """The members of each kind. Letter case makes no new kind, and a row with a blank is of none."""
        settings, spelled, kind_of = self.side.attributes[self.column], dict[str, str](), dict[str, str]()
        members: dict[str, list[int]] = {}
        for member, name in enumerate(self.side.names):
            if name in settings:
                if (text := str(settings[name])) not in kind_of:
                    kind_of[text] = spelled.setdefault(normalise_word(text), text)
                members.setdefault(kind_of[text], []).append(member)
        return {kind: tuple(own) for kind, own in members.items()}

    @property
    def source(self) -> tuple[str, str]:
        """As `Constraint.kind_columns` names it."""
        return "items" if self.side.of_items else "agents", self.column


def find_kinds(instance: Instance, column: str, option: str = "constraint", of: str | None = None) -> list[Kinds]:
    """This column of the items, of the agents, or of both in that order. `of` may be "items" or "agents".

    Letter case does not count. If no side has the column, that is an InputError in the option.
    """
    sides = {name: Side(instance, of_items) for name, of_items in _SIDES.items() if of in (None, name)}
    every = [Kinds(side, own) for side in sides.values() for own in side.attributes]
    if found := [kinds for kinds in every if normalise_word(kinds.column) == normalise_word(str(column))]:
        return found
    hint = suggestion(str(column), [kinds.column for kinds in every]) or "; give a table that has it"
    raise InputError.in_option(
        option, f"there is no column {column!r} in " + listed(map(Advice, sides), 2, "or") + hint
    )
