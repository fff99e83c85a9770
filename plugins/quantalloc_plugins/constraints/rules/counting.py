"""Rules that count a group's pairs, which flows can keep: `apart`, `groups` and `quota`."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Literal

import numpy as np
from attrs import field, frozen, validators

from quantalloc import GroupLimit, InputError, Limits, PluginOption, Problem, Rule, Violation
from quantalloc.wording import counted, plural, suggestion
from quantalloc_plugins.constraints.rules.clause import Clause, Lists, Relation, Side
from quantalloc_plugins.constraints.rules.kinds import Kinds, find_kinds
from quantalloc_plugins.constraints.rules.rule import ClauseRule, ListedRule, cited

# Above the number of pairs in any problem.
UNLIMITED = 2**40


@frozen(eq=False, kw_only=True)
class CountEach(Clause):
    """Each partner has so many of the members. A limit is one number, or one for each partner."""

    least: int | Sequence[int] = 0
    most: int | Sequence[int] = UNLIMITED

    @cached_property
    def _member_set(self) -> frozenset[int]:
        return frozenset(self.members)

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        counts = Counter(chain.from_iterable(map(partners.__getitem__, self.members)))
        if self.least == 0 and isinstance(self.most, int) and max(counts.values(), default=0) <= self.most:
            return
        for partner in range(len(members)) if self.least else sorted(counts):
            if excess := self._excess(partner, counts[partner]):
                held = sorted(self._member_set.intersection(members[partner]))
                other, shown = self.side.other, f" ({self.side.listed(held)})" if held else ""
                fact = f"{other.noun} {other.names[partner]} has {len(held) or 'none'}{shown}"
                yield self.violation(fact, held if excess > 0 else self.members, [partner], abs(excess))

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        own = self._member_set
        return sum(abs(self._excess(partner, len(own.intersection(members[partner])))) for partner in changed)

    def groups(self) -> Sequence[GroupLimit]:
        of_items = self.side.of_items
        return [GroupLimit(of_items=of_items, members=self.members, least=self.least, most=self.most, each=True)]

    def is_limits(self) -> bool:
        return True

    def shortage(self, limits: Limits) -> str | None:
        other = self.side.other
        least, most = (int(np.broadcast_to(end, len(other.names)).sum()) for end in (self.least, self.most))
        fewest, supply = (int(counts[list(self.members)].sum()) for counts in self.side.partner_counts(limits))
        partners, members = counted(len(other.names), other.noun), counted(len(self.members), self.side.noun)
        if supply < least:
            return f"{self.words}, which takes {least:,} assignments for {partners}, but the {members} allow {supply:,}"
        if fewest > most:
            return f"{self.words}, which leaves {most:,} places with {partners}, but the {members} need {fewest:,}"
        return None

    def _excess(self, partner: int, count: int) -> int:
        """How far the count is above its limits, or as a negative number below them."""
        least = self.least if isinstance(self.least, int) else self.least[partner]
        most = self.most if isinstance(self.most, int) else self.most[partner]
        return count - most if count > most else count - least if count < least else 0


@frozen(eq=False, kw_only=True)
class CountInAll(Clause):
    """The members have so many pairs in all."""

    least: int
    most: int

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        if size := self.size(partners, members, ()):
            yield self.violation(f"it has {self._count(partners)}", self.members, (), size)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        count = self._count(partners)
        return max(0, self.least - count, count - self.most)

    def groups(self) -> Sequence[GroupLimit]:
        return [GroupLimit(of_items=self.side.of_items, members=self.members, least=self.least, most=self.most)]

    def is_limits(self) -> bool:
        return True

    def shortage(self, limits: Limits) -> str | None:
        fewest, supply = (int(counts[list(self.members)].sum()) for counts in self.side.partner_counts(limits))
        if self.least > self.most:
            return f"{self.words}, so its minimum is above its maximum"
        if supply < self.least or fewest > self.most:
            ends = f"at most {supply:,}" if supply < self.least else f"at least {fewest:,}"
            return f"{self.words}, but the other limits give its {plural(self.side.noun)} {ends}"
        return None

    def _count(self, partners: Lists) -> int:
        return sum(len(partners[member]) for member in self.members)


def between(least: int, most: int, noun: str) -> str:
    """
    >>> between(1, UNLIMITED, "paper"), between(0, 2, "paper"), between(2, 3, "paper"), between(0, 0, "paper")
    ('at least 1 paper', 'at most 2 papers', '2 to 3 papers', 'no paper')
    """
    if most == UNLIMITED:
        return f"at least {counted(least, noun)}"
    if least > most:
        return f"at least {least} and at most {counted(most, noun)}"
    if least == most:
        return f"exactly {counted(most, noun)}" if most else f"no {noun}"
    return f"{f'{least} to' if least else 'at most'} {counted(most, noun)}"


def sets_of(problem: Problem, rules: Sequence[Rule]) -> str:
    """Such as "3 pairs of students"."""
    nouns = dict.fromkeys(plural(Side(problem, rule.of_items).noun) for rule in rules)
    unit = "pair" if all(len(rule.names) == 2 for rule in rules) else "set"
    return f"{counted(len(rules), unit)} of {' or '.join(nouns)}"


@frozen
class Apart(ListedRule):
    """No agent holds two items of a row of --apart, and no two agents of a row share an item."""

    name = "apart"
    quantalloc_options = (
        PluginOption(
            "apart",
            "sets",
            "Rows of items that no agent holds two of, or of agents who share no item.",
            label="Keep apart",
            hint="never in the same {bundle}",
            prompts=("Keep", "apart from", "and from"),
            role="apart",
        ),
    )

    def clause(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Clause:
        words = cited(f"{side.listed(members)} must be apart", rule)
        return CountEach(side=side, members=members, most=1, words=words, relation=Relation.APART)

    def describe(self, problem: Problem) -> str:
        return f"{sets_of(problem, self.rules(problem))} apart"


@frozen
class Groups(ListedRule):
    """Each group of items or of agents in --groups has a number of pairs within its limits."""

    name = "groups"
    quantalloc_options = (
        PluginOption(
            "groups",
            "limits",
            "A column of --items or --agents, with each group's min, max or capacity.",
            label="Limit a group",
            hint="such as all the projects of one supervisor",
        ),
    )

    def clause(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Clause:
        least, most = rule.least, UNLIMITED if rule.most is None else rule.most
        if rule.each:
            words = f"each {side.other.noun} must have {between(least, most, side.noun)} of {rule.group}"
            return CountEach(side=side, members=members, least=least, most=most, words=cited(words, rule))
        words = f"the group {rule.group} must have {between(least, most, 'assignment')} in all"
        return CountInAll(side=side, members=members, least=least, most=most, words=cited(words, rule))

    def describe(self, problem: Problem) -> str:
        return f"limits on {counted(len(self.rules(problem)), 'group')}"


_is_count = validators.optional(validators.and_(validators.ge(0), validators.lt(UNLIMITED)))


@frozen(kw_only=True)
class Quota(ClauseRule):
    """Each agent holds so many items of a kind, or each item goes to so many agents of a kind."""

    name = "quota"
    quantalloc_options = (
        PluginOption(
            "by", "column", label="Set a quota", hint="at least, or at most, so many of a kind", has_flag=False
        ),
        PluginOption("kind", "kind", prompts=("What to count",), has_flag=False),
        PluginOption("min", "number", prompts=("At least",), has_flag=False),
        PluginOption("max", "number", prompts=("At most",), has_flag=False),
    )

    by: str = field(metadata={"help": "the column of --items or --agents that gives the kinds"})
    kind: str | None = field(default=None, metadata={"help": "one kind; without it, the limits hold for each kind"})
    min: int | None = field(default=None, validator=_is_count, metadata={"help": "the fewest"})
    max: int | None = field(default=None, validator=_is_count, metadata={"help": "the most"})
    of: Literal["items", "agents"] | None = field(default=None, metadata={"help": "whose column, if both have it"})

    def __attrs_post_init__(self) -> None:
        if self.min is None and self.max is None:
            raise ValueError("it needs min=N, max=N or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"its minimum {self.min} is above its maximum {self.max}")

    def clauses(self, problem: Problem) -> list[Clause]:
        kinds, (least, most) = problem.derived(self._kinds), self._ends()
        return [
            CountEach(side=kinds.side, members=members, least=least, most=most, words=self._words(kinds, kind))
            for kind, members in kinds.members.items()
        ]

    def kind_columns(self, problem: Problem) -> Sequence[tuple[str, str]]:
        return [problem.derived(self._kinds).source]

    def describe(self, problem: Problem) -> str:
        kinds = problem.derived(self._kinds)
        return self._words(kinds, None if self.kind is None else next(iter(kinds.members)))

    def _ends(self) -> tuple[int, int]:
        return int(self.min or 0), UNLIMITED if self.max is None else int(self.max)

    def _words(self, kinds: Kinds, kind: str | None) -> str:
        which = f"of each {kinds.column}" if kind is None else f"with {kinds.column} {kind}"
        return f"each {kinds.side.other.noun} must have {between(*self._ends(), kinds.side.noun)} {which}"

    def _kinds(self, problem: Problem) -> Kinds:
        found = find_kinds(problem, self.by, "constraint", self.of)
        if len(found) > 1:
            cause = f"both --items and --agents have the column {self.by!r}; add of=items or of=agents to the quota"
            raise InputError.in_option("constraint", cause)
        if self.kind is None:
            return found[0]
        if (only := found[0].only(str(self.kind))) is None:
            hint = suggestion(str(self.kind), found[0].members)
            raise InputError.in_option("constraint", f"no {found[0].side.noun} has the {self.by} {self.kind!r}{hint}")
        return only
