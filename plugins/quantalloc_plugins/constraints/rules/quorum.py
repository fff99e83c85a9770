"""An item runs with enough agents, or not at all."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from attrs import field, frozen, validators

from quantalloc import Limits, Problem, Violation
from quantalloc.engines.linear import Linear, Model
from quantalloc.rules import Clause, ClauseRule, Side
from quantalloc.wording import counted

Lists = Sequence[Collection[int]]


@frozen(eq=False, kw_only=True)
class NoneOrEnough(Clause):
    """Its one member has no partner, or at least so many. Too few is one breach, however many are lacking."""

    least: int

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        if size := self.size(partners, members, ()):
            yield self.violation(f"it goes to {len(partners[self.members[0]])}", self.members, (), size)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        count = len(partners[self.members[0]])
        return max(0, min(count, self.least - count))

    def breaches(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        holders = partners[self.members[0]]
        if 0 < len(holders) < self.least:
            yield self.violation(f"it goes only to {self.side.other.listed(holders)}", self.members, holders)

    def breach_size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        return int(0 < len(partners[self.members[0]]) < self.least)

    def rows(self, model: Model, limits: Limits) -> None:
        self._require(model, limits, too_few=Linear.of(0))

    def breach_rows(self, model: Model, limits: Limits) -> Linear:
        self._require(model, limits, too_few := model.integers(1))
        return too_few

    def _require(self, model: Model, limits: Limits, too_few: Linear) -> None:
        # Each pair implies that the item is in use, which gives a far tighter LP than one row for their sum.
        chosen, enough = self.side.held(model, self.members), model.integers(1)
        model.require(chosen[np.unique(chosen.places)] <= enough + too_few)
        model.require(chosen.sum() >= enough * self.least)
        most = self.side.partner_counts(limits)[1][self.members[0]]
        model.require(chosen.sum() <= enough * most + too_few * (self.least - 1))


@frozen
class Quorum(ClauseRule):
    """Each item goes to nobody, or to at least so many agents."""

    name = "quorum"
    ignores_positions = True

    min: int = field(validator=validators.ge(1), metadata={"help": "the fewest agents for an item that goes to any"})

    def clauses(self, problem: Problem) -> list[Clause]:
        side = Side(problem.instance, of_items=True)
        return [
            NoneOrEnough(side=side, members=(item,), least=self.min, words=self._words(side, f"{side.noun} {name}"))
            for item, name in enumerate(problem.items)
            if self.min > 1
        ]

    def describe(self, problem: Problem) -> str:
        return self._words(Side(problem.instance, of_items=True), f"each {problem.instance.item_noun}")

    def _words(self, side: Side, subject: str) -> str:
        return f"{subject} must go to nobody or to at least {counted(self.min, side.other.noun)}"
