"""What the rules share. A rule reads the same for items as for agents, so its code speaks of neither.

A clause is about some *members*, which are items or agents. The *partners* of an item are its holders, and those of
an agent are its items.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import Enum

import numpy as np
from attrs import frozen

from quantalloc import GroupLimit, IntArray, Limits, Problem, Violation
from quantalloc.engines.linear import Linear, Model
from quantalloc.wording import listed

Lists = Sequence[Collection[int]]
"""The items of each agent, or the holders of each item."""


class Relation(Enum):
    """What a clause says about its members sharing a partner, for the search for contradictions."""

    APART = "no two do"
    TOGETHER = "all do"
    FRIENDS = "the first does with one of the others"


@frozen
class Side:
    """The items or the agents of a problem, as the members of a clause."""

    problem: Problem
    of_items: bool

    @property
    def other(self) -> "Side":
        return Side(self.problem, not self.of_items)

    @property
    def names(self) -> tuple[str, ...]:
        return self.problem.items if self.of_items else self.problem.agents

    @property
    def index(self) -> Mapping[str, int]:
        return self.problem.instance.item_index if self.of_items else self.problem.instance.agent_index

    @property
    def noun(self) -> str:
        return self.problem.instance.item_noun if self.of_items else self.problem.instance.agent_noun

    def listed(self, members: Collection[int], joiner: str = "and") -> str:
        return listed((self.names[member] for member in members), joiner=joiner)

    def partner_counts(self, limits: Limits) -> tuple[IntArray, IntArray]:
        """The fewest and the most partners that each may have."""
        return (limits.copies_min, limits.copies_max) if self.of_items else (limits.load_min, limits.load_max)

    def held(self, model: Model, members: Collection[int]) -> Linear:
        """For each partner, how many of these members it has."""
        own, partners = (model.items, model.agents) if self.of_items else (model.agents, model.items)
        pairs = np.flatnonzero(np.isin(own, list(members)))
        return Linear.on(model.chosen.columns[pairs]).sum_by(partners[pairs], len(self.other.names))


@frozen(eq=False, kw_only=True)
class Clause(ABC):
    """The smallest part of a rule that a user would recognise, such as one row of a file.

    Its methods take `partners`, the partners of each member, and `members`, the members of each partner.
    """

    side: Side
    members: tuple[int, ...]
    """Those whose pairs can change whether it holds."""
    words: str
    """What it demands, as the user would say it."""
    relation: Relation | None = None

    @abstractmethod
    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]: ...

    @abstractmethod
    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        """The summed size of its violations. It may leave out those that concern none of the `changed` partners."""

    def groups(self) -> Sequence[GroupLimit]:
        """The limits that it implies."""
        return ()

    def shortage(self, limits: Limits) -> str | None:
        """Why it cannot hold under these loads and copies, if counting shows that."""
        return None

    def is_limits(self) -> bool:
        return False

    def rows(self, model: Model, limits: Limits) -> None:  # noqa: B027
        """Require what its groups leave unsaid.

        `limits` are the model's. In the search for a clash, they are looser than those of the clause's own problem.
        """

    def violation(self, fact: str, members: Collection[int], partners: Collection[int], size: float) -> Violation:
        items, agents = (members, partners) if self.side.of_items else (partners, members)
        return Violation(f"{self.words}, but {fact}", agents=agents, items=items, size=size)
