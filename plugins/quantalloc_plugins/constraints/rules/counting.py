"""Rules that count a group's pairs, which flows can keep: `apart`, `groups` and `quota`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from attrs import field, frozen, validators

from quantalloc import Advice, InputError, PluginOption, Problem, Rule
from quantalloc.rules import Clause, ClauseRule, CountEach, CountInAll, Kinds, ListedRule, NoneShare, Side, find_kinds
from quantalloc.tables import normalise_word
from quantalloc.wording import counted, plural, suggestion

# Above the number of pairs in any problem.
_TOO_MANY = 2**40


def between(least: int, most: int | None, noun: str) -> str:
    """
    >>> between(1, None, "paper"), between(0, 2, "paper"), between(2, 3, "paper"), between(0, 0, "paper")
    ('at least 1 paper', 'at most 2 papers', '2 to 3 papers', 'no paper')
    """
    if most is None:
        return f"at least {counted(least, noun)}"
    if least > most:
        return f"at least {least} and at most {counted(most, noun)}"
    if least == most:
        return f"exactly {counted(most, noun)}" if most else f"no {noun}"
    return f"{f'{least} to' if least else 'at most'} {counted(most, noun)}"


def sets_of(problem: Problem, rules: Sequence[Rule]) -> str:
    """Such as "3 pairs of students"."""
    nouns = dict.fromkeys(plural(Side(problem.instance, rule.of_items).noun) for rule in rules)
    unit = "pair" if all(len(rule.names) == 2 for rule in rules) else "set"
    return f"{counted(len(rules), unit)} of {' or '.join(nouns)}"


@frozen
class Apart(ListedRule):
    """No agent holds two items of a row of --apart, and no two agents of a row share an item."""

    name = "apart"
    ignores_positions = True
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

    def row_clauses(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Iterator[Clause]:
        yield NoneShare(side=side, members=members, words=f"{side.listed(members)} must be apart")

    def describe(self, problem: Problem) -> str:
        return f"{sets_of(problem, self.rules(problem))} apart"


@frozen
class Groups(ListedRule):
    """Each group of items or of agents in --groups has a number of pairs within its limits."""

    name = "groups"
    ignores_positions = True
    quantalloc_options = (
        PluginOption(
            "groups",
            "limits",
            "A column of --items or --agents, with each group's min, max or capacity.",
            label="Limit a group",
            hint="such as all the projects of one supervisor",
        ),
    )

    def row_clauses(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Iterator[Clause]:
        least, most = rule.least, rule.most
        if rule.each:
            words = f"each {side.other.noun} must have {between(least, most, side.noun)} of {rule.group}"
            yield CountEach(side=side, members=members, least=least, most=most, words=words)
        else:
            words = f"the group {rule.group} must have {between(least, most, 'assignment')} in all"
            yield CountInAll(side=side, members=members, least=least, most=most, words=words)

    def describe(self, problem: Problem) -> str:
        return f"limits on {counted(len(self.rules(problem)), 'group')}"


_is_count = validators.optional(validators.and_(validators.ge(0), validators.lt(_TOO_MANY)))


@frozen(kw_only=True)
class Quota(ClauseRule):
    """Each agent holds so many items of a kind, or each item goes to so many agents of a kind."""

    name = "quota"
    ignores_positions = True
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
            for kind, members in self._counted(kinds).items()
        ]

    def kind_columns(self, problem: Problem) -> Sequence[tuple[str, str]]:
        return [problem.derived(self._kinds).source]

    def describe(self, problem: Problem) -> str:
        kinds = problem.derived(self._kinds)
        return self._words(kinds, None if self.kind is None else next(iter(self._counted(kinds))))

    def _ends(self) -> tuple[int, int | None]:
        return int(self.min or 0), None if self.max is None else int(self.max)

    def _words(self, kinds: Kinds, kind: str | None) -> str:
        which = f"of each {kinds.column}" if kind is None else f"with {kinds.column} {kind}"
        return f"each {kinds.side.other.noun} must have {between(*self._ends(), kinds.side.noun)} {which}"

    def _kinds(self, problem: Problem) -> Kinds:
        found = find_kinds(problem.instance, self.by, of=self.of)
        if len(found) > 1:
            both = "both " + Advice("items") + " and " + Advice("agents")
            cause = both + f" have the column {self.by!r}; add of=items or of=agents to the quota"
            raise InputError.in_option("constraint", cause)
        return found[0]

    def _counted(self, kinds: Kinds) -> Mapping[str, tuple[int, ...]]:
        """The members of each kind that the quota is about."""
        if self.kind is None:
            return kinds.members
        for kind, members in kinds.members.items():
            if normalise_word(kind) == normalise_word(str(self.kind)):
                return {kind: members}
        hint = suggestion(str(self.kind), kinds.members)
        raise InputError.in_option("constraint", f"no {kinds.side.noun} has the {self.by} {self.kind!r}{hint}")
