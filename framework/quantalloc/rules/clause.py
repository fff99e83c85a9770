"""What every clause can be asked."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence

from attrs import field, frozen

from quantalloc.model.groups import GroupLimit
from quantalloc.model.limits import Limits
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.model import Model
from quantalloc.model.violation import Violation
from quantalloc.rules.side import Side

Lists = Sequence[Collection[int]]
"""The items of each agent, or the holders of each item."""


def _distinct(members: Iterable[int]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(map(int, members)))


@frozen(eq=False, kw_only=True)
class Clause(ABC):
    """The smallest part of a rule that a user would recognise, such as one row of a file.

    Its methods take `partners`, the partners of each member, and `members`, the members of each partner. A new sort
    of clause needs only `violations` and `breach_rows`.
    """

    side: Side
    members: tuple[int, ...] = field(converter=_distinct)
    """Those whose pairs can change whether it holds, by index."""
    words: str
    """What it demands, as the user would say it."""

    @abstractmethod
    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]: ...

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        """The summed size of its violations. It may leave out those that concern none of the `changed` partners."""
        return sum(violation.size for violation in self.violations(partners, members))

    def breaches(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        """What counts when the rule is soft. By default it is the violations, by their sizes."""
        return self.violations(partners, members)

    def breach_size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        """As `size`, for `breaches`."""
        if type(self).breaches is Clause.breaches:
            return self.size(partners, members, changed)
        return sum(breach.size for breach in self.breaches(partners, members))

    @abstractmethod
    def breach_rows(self, model: Model, limits: Limits) -> Linear:
        """An expression of one entry that can fall to the number of breaches, and no lower. It requires nothing."""

    def rows(self, model: Model, limits: Limits) -> None:
        """Add the rows that make it hard, beyond what its `groups` say. By default they allow no breach.

        `limits` are the model's. In the search for a clash, they are looser than those of the clause's own problem.
        """
        if not self._is_groups():
            model.require(self.breach_rows(model, limits) <= 0)

    def groups(self) -> Sequence[GroupLimit]:
        """The limits that it implies."""
        return ()

    def violation(self, fact: str, members: Collection[int], partners: Collection[int], size: float = 1) -> Violation:
        """The sentence "WORDS, but FACT", about these members and partners."""
        items, agents = (members, partners) if self.side.of_items else (partners, members)
        return Violation(f"{self.words}, but {fact}", agents=agents, items=items, size=size)

    def _is_groups(self) -> bool:
        """Whether `groups` says all of it."""
        return False

    def _shortage(self, limits: Limits) -> str | None:
        """Why it cannot hold under these loads and copies, if counting shows that."""
        return None


def summed(expressions: Sequence[Linear]) -> Linear:
    """Their sum, taken by halves, since adding one at a time would copy the partial sum each time."""
    if len(expressions) < 2:
        return expressions[0] if expressions else Linear.of(0)
    half = len(expressions) // 2
    return summed(expressions[:half]) + summed(expressions[half:])
