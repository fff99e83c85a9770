"""The board as cards: one for each agent with its items, or one for each item with its agents."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple
from unicodedata import combining, normalize

import numpy as np
from attrs import frozen

from quantalloc.model.problem import Problem
from quantalloc.model.violation import Violation
from quantalloc.reports.board import Board, Placement
from quantalloc.reports.kinds import KindColumn
from quantalloc.solver.changes import called

Pair = tuple[int, int]


def searchable(text: str) -> str:
    """
    >>> searchable("Zoë")
    'zoe'
    """
    return "".join(letter for letter in normalize("NFKD", text.casefold()) if not combining(letter))


def matching(names: Sequence[str], query: str) -> set[int]:
    """The names that hold the text. A number finds only itself, if it is a name, so 12 does not find 120."""
    wanted = searchable(query.strip())
    folded = list(map(searchable, names))
    if wanted.isdecimal() and wanted in folded:
        return {folded.index(wanted)}
    return {index for index, name in enumerate(folded) if wanted in name}


def titled(problem: Problem, name: str, is_agent: bool) -> str:
    """A name to begin a sentence with. A bare number gets its noun, as in "Paper 12"."""
    return name if (phrase := called(problem, name, is_agent)) == name else phrase.capitalize()


class Destination(NamedTuple):
    """Another card that a member could go to."""

    card: int
    value: float
    forbidden: bool


@frozen(eq=False, slots=False)
class Facing:
    """A board seen from one side. The cards are the agents and their members the items, or the other way round."""

    board: Board
    by_item: bool

    @property
    def cards(self) -> tuple[str, ...]:
        return self.board.problem.items if self.by_item else self.board.problem.agents

    @property
    def members(self) -> tuple[str, ...]:
        return self.board.problem.agents if self.by_item else self.board.problem.items

    @property
    def columns(self) -> list[KindColumn]:
        return self.board.columns("agents" if self.by_item else "items")

    def card_name(self, card: int, is_title: bool = False) -> str:
        return (titled if is_title else called)(self.board.problem, self.cards[card], not self.by_item)

    def member_name(self, member: int, is_title: bool = False) -> str:
        return (titled if is_title else called)(self.board.problem, self.members[member], self.by_item)

    def facts(self, member: int) -> str:
        """A member's kinds, such as "gender: girl, support: no"."""
        return ", ".join(f"{one.name}: {one.kind_of[member]}" for one in self.columns if member in one.kind_of)

    def pair(self, card: int, member: int) -> Pair:
        return (member, card) if self.by_item else (card, member)

    def on(self, card: int) -> list[tuple[int, Placement]]:
        """A card's members, from the worst placed."""
        if self.by_item:
            return [(placement.agent, placement) for placement in self.board.of_item(card)]
        return [(placement.item, placement) for placement in self.board.of_agent(card)]

    def cards_of(self, member: int) -> list[int]:
        return list(self.board.allocation.bundles[member].tolist()) if self.by_item else self.board.holders[member]

    @cached_property
    def unplaced(self) -> list[int]:
        """The members that are on no card, or on fewer than they must be."""
        return [member for member in range(len(self.members)) if not self.cards_of(member) or self.is_short(member)]

    def is_short(self, member: int) -> bool:
        limits = self.board.problem.stated_limits
        return bool(len(self.cards_of(member)) < (limits.load_min if self.by_item else limits.copies_min)[member])

    def order(self, agents: Sequence[str]) -> list[int]:
        """The agents in the given order, or the items from the one that is worst placed."""
        problem = self.board.problem
        if not self.by_item:
            rank = {name: position for position, name in enumerate(agents)}
            return sorted(self.board.order, key=lambda agent: rank.get(problem.agents[agent], -1))
        holders, items = self.board.allocation.pairs
        lowest = np.full(problem.m, np.inf)
        np.minimum.at(lowest, items, problem.value_table.at(holders, items))
        return list(np.argsort(lowest, kind="stable").tolist())

    @cached_property
    def broken(self) -> dict[int, list[str]]:
        """The broken rules by the cards that they concern."""
        return self._by_card(self.board.violations)

    @cached_property
    def bearing(self) -> dict[int, list[str]]:
        """The breaches of soft rules and wishes by the cards that bear them."""
        return self._by_card(self.board.breaches)

    def _by_card(self, violations: Sequence[Violation]) -> dict[int, list[str]]:
        by_card = defaultdict(list)
        for violation in violations:
            for card in dict.fromkeys(violation.items if self.by_item else violation.agents):
                by_card[card].append(str(violation))
        return dict(by_card)

    def destinations(self, member: int) -> list[Destination]:
        """The cards that lack the member, the best suited and then the emptiest first, and the forbidden last."""
        allocation = self.board.allocation
        sizes = allocation.copies(len(self.cards)) if self.by_item else allocation.loads
        problem = self.board.problem
        cards = np.setdiff1d(np.arange(len(self.cards)), self.cards_of(member))
        pairs = (member, cards) if self.by_item else (cards, member)
        values, forbidden = problem.value_table.at(*pairs), problem.instance.forbidden_table.at(*pairs)
        return [
            Destination(int(cards[at]), problem.reported(float(values[at])), bool(forbidden[at]))
            for at in np.lexsort((sizes[cards], -values, forbidden))
        ]
