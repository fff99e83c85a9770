"""The kinds that a column sorts the agents or items into, and how they are mixed in a bundle."""

from collections import Counter
from collections.abc import Iterable, Mapping

from attrs import frozen

from quantalloc.model.instance import Instance
from quantalloc.model.problem import Problem
from quantalloc.rules import Kinds, Side

_SETTINGS = ("quantile", "load", "copies", "min", "max")
_FEW_KINDS = 4
"""A column with no more kinds is worth showing even if no rule counts by it."""


@frozen(eq=False)
class KindColumn:
    """One column of the agents or the items."""

    side: str
    name: str
    kind_of: Mapping[int, str]
    """By index. A blank is of no kind."""
    sizes: Mapping[str, int]
    """How many there are of each kind."""

    @property
    def has_repeats(self) -> bool:
        """A column in which all differ, such as an address, sorts nobody into kinds."""
        return len(self.sizes) < len(self.kind_of)

    def mix(self, members: Iterable[int]) -> list[tuple[str, int]]:
        """How many of the members are of each kind. Of many kinds, only those that are present are given."""
        counts = Counter(self.kind_of[member] for member in members if member in self.kind_of)
        return [(kind, counts[kind]) for kind in sorted(self.sizes if len(self.sizes) <= _FEW_KINDS else counts)]


def kind_columns(instance: Instance) -> list[KindColumn]:
    """Every column that is not a setting."""
    sides = (Side(instance, of_items) for of_items in (True, False))
    return [_column(Kinds(side, name)) for side in sides for name in side.attributes if name not in _SETTINGS]


def _column(kinds: Kinds) -> KindColumn:
    kind_of = {member: kind for kind, members in kinds.members.items() for member in members}
    return KindColumn(*kinds.source, kind_of, Counter(kind_of.values()))


def mixed_columns(problem: Problem) -> list[KindColumn]:
    """The columns whose mix is worth showing: those that a rule counts by, and those with a few common kinds."""
    rules = (*problem.constraints, *problem.soft, *problem.wishes)
    ruled = {column for rule in rules for column in rule.kind_columns(problem)}
    return [
        column
        for column in kind_columns(problem.instance)
        if (column.side, column.name) in ruled or len(column.sizes) <= min(_FEW_KINDS, len(column.kind_of) / 2)
    ]
