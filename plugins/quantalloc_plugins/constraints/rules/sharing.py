"""Rules on who shares with whom, which no flow can keep: `together`, `friends` and `quorum`."""

from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np
from attrs import field, frozen, validators

from quantalloc import Limits, PluginOption, Problem, Rule, Violation
from quantalloc.engines.linear import Model
from quantalloc.wording import counted
from quantalloc_plugins.constraints.rules.clause import Clause, Lists, Relation, Side
from quantalloc_plugins.constraints.rules.counting import sets_of
from quantalloc_plugins.constraints.rules.rule import ClauseRule, ListedRule, cited


def _whereabouts(side: Side, members: Collection[int], partners: Lists) -> str:
    """Such as "Ann is with Ms Lee and Ben is with Mr Roy"."""
    verb, nothing = ("is with", "nobody") if side.of_items else ("has", "nothing")
    return " and ".join(f"{side.names[own]} {verb} {side.other.listed(partners[own]) or nothing}" for own in members)


@frozen(eq=False, kw_only=True)
class SamePartners(Clause):
    """All the members have the same partners."""

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        if size := self.size(partners, members, ()):
            first = self.members[0]
            other = next(member for member in self.members if set(partners[member]) != set(partners[first]))
            concerned = sorted({partner for member in self.members for partner in partners[member]})
            yield self.violation(_whereabouts(self.side, (first, other), partners), self.members, concerned, size)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        # A move mends two pairs at once: it leaves one partner and joins another.
        counts = Counter(partner for member in self.members for partner in partners[member])
        return sum(min(count, len(self.members) - count) for count in counts.values()) / 2

    def rows(self, model: Model, limits: Limits) -> None:
        first = self.side.held(model, self.members[:1])
        for member in self.members[1:]:
            model.require(self.side.held(model, [member]) == first)


@frozen(eq=False, kw_only=True)
class WithAFriend(Clause):
    """The first member shares a partner with at least one of the others."""

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        if self.size(partners, members, ()):
            concerned = sorted({partner for member in self.members for partner in partners[member]})
            fact = "is not" if len(self.members) == 2 else "is with none of them"
            yield self.violation(fact, self.members, concerned, 1)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        for partner in partners[self.members[0]]:
            for friend in self.members[1:]:
                if partner in partners[friend]:
                    return 0
        return 1

    def rows(self, model: Model, limits: Limits) -> None:
        side, asker = self.side, self.members[0]
        own, friends = side.held(model, [asker]), side.held(model, self.members[1:])
        fewest, most = (counts[asker] for counts in side.partner_counts(limits))
        # With one partner at most, that is where the friend must be. Otherwise a variable says where.
        shared = own if most <= 1 else model.integers(len(own))
        model.require(shared <= friends)
        if most > 1:
            model.require(shared <= own)
        if most > 1 or fewest < 1:
            model.require(shared.sum() >= 1)


@frozen(eq=False, kw_only=True)
class NoneOrEnough(Clause):
    """Each member has no partner, or at least so many."""

    least: int

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        for member in self.members:
            if size := self._shortfall(len(partners[member])):
                yield self.violation(f"it goes to {len(partners[member])}", [member], (), size)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        return sum(self._shortfall(len(partners[member])) for member in self.members)

    def rows(self, model: Model, limits: Limits) -> None:
        # Each pair implies that the item is in use, which gives a far tighter LP than one row for their sum.
        chosen, in_use = self.side.held(model, self.members), model.integers(1)
        model.require(chosen[np.unique(chosen.places)] <= in_use)
        model.require(chosen.sum() >= in_use * self.least)
        most = self.side.partner_counts(limits)[1][self.members[0]]
        model.require(chosen.sum() <= in_use * most)

    def _shortfall(self, count: int) -> int:
        return max(0, min(count, self.least - count))


@frozen
class Together(ListedRule):
    """The items of a row of --together have the same holders, and the agents of a row the same bundle."""

    name = "together"
    quantalloc_options = (
        PluginOption(
            "together",
            "sets",
            "Rows of items with the same holders, or of agents with the same bundle.",
            label="Keep together",
            hint="always in the same {bundle}",
            prompts=("Keep", "together with", "and with"),
            role="together",
        ),
    )

    def clause(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Clause:
        words = f"{side.listed(members)} must be together"
        return SamePartners(side=side, members=members, relation=Relation.TOGETHER, words=cited(words, rule))

    def describe(self, problem: Problem) -> str:
        return f"{sets_of(problem, self.rules(problem))} together"


@frozen
class Friends(ListedRule):
    """The first item of a row of --friends shares a holder with at least one of the others."""

    name = "friends"
    quantalloc_options = (
        PluginOption(
            "friends",
            "requests",
            "Rows of an item and those it asks for. It is placed with at least one.",
            label="With a friend",
            hint="placed with at least one of those asked for",
            prompts=("Place", "with", "or with"),
            role="friend",
        ),
    )

    def clause(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Clause:
        words = f"{side.names[members[0]]} must be with {side.listed(members[1:], 'or')}"
        return WithAFriend(side=side, members=members, relation=Relation.FRIENDS, words=cited(words, rule))

    def describe(self, problem: Problem) -> str:
        rules = self.rules(problem)
        return f"a friend for {counted(len(rules), Side(problem, rules[0].of_items).noun)}"


@frozen
class Quorum(ClauseRule):
    """Each item goes to nobody, or to at least so many agents."""

    name = "quorum"

    min: int = field(validator=validators.ge(1), metadata={"help": "the fewest agents for an item that goes to any"})

    def clauses(self, problem: Problem) -> list[Clause]:
        side = Side(problem, of_items=True)
        return [
            NoneOrEnough(side=side, members=(item,), least=self.min, words=self._words(side, f"{side.noun} {name}"))
            for item, name in enumerate(problem.items)
            if self.min > 1
        ]

    def describe(self, problem: Problem) -> str:
        return self._words(Side(problem, of_items=True), f"each {problem.instance.item_noun}")

    def _words(self, side: Side, subject: str) -> str:
        return f"{subject} must go to nobody or to at least {counted(self.min, side.other.noun)}"
