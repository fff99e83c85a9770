"""An even mix: every agent gets its share of each kind of item."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve, field, frozen

from quantalloc import GroupLimit, Limits, PluginOption, Problem, Violation
from quantalloc.engines.linear import Model
from quantalloc.wording import plural
from quantalloc_plugins.constraints.balanced import Balanced
from quantalloc_plugins.constraints.counts import Copies, Load
from quantalloc_plugins.constraints.rules.clause import Clause, Lists
from quantalloc_plugins.constraints.rules.counting import CountEach
from quantalloc_plugins.constraints.rules.kinds import Kinds, find_kinds
from quantalloc_plugins.constraints.rules.rule import ClauseRule


@frozen(eq=False, kw_only=True)
class EvenCounts(Clause):
    """Spread for one kind, where the loads and copies leave open what the counts come to."""

    kind: frozenset[int]
    share: Fraction
    """The kind's share of all pairs."""
    sharers: list[int]
    """The partners whose counts differ by at most one."""
    proportional: list[int]
    """The partners with a load of their own, who get `share` of what they hold."""
    implied: Sequence[GroupLimit]

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        counts, names = self._counts(partners), self.side.other.names
        for partner in self.proportional:
            if miss := self._miss(counts[partner], len(members[partner])):
                fact = f"{names[partner]} has {counts[partner]} among {len(members[partner])}"
                yield self.violation(fact, sorted(self.kind), [partner], miss)
        if gap := self._gap(counts):
            most, fewest = max(self.sharers, key=counts.__getitem__), min(self.sharers, key=counts.__getitem__)
            fact = f"{names[most]} has {counts[most]} and {names[fewest]} has {counts[fewest]}"
            yield self.violation(fact, sorted(self.kind), [most, fewest], gap)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        counts = self._counts(partners)
        return self._gap(counts) + sum(self._miss(counts[own], len(members[own])) for own in self.proportional)

    def groups(self) -> Sequence[GroupLimit]:
        return self.implied

    def rows(self, model: Model, limits: Limits) -> None:
        counts = self.side.held(model, self.kind)
        if self.sharers:
            fewest = model.integers(1, 0, len(self.kind))
            model.require(counts[self.sharers] >= fewest)
            model.require(counts[self.sharers] <= fewest + 1)
        if self.proportional:
            top, bottom = self.share.as_integer_ratio()
            loads = self.side.held(model, range(len(self.side.names)))
            deviation = (counts * bottom - loads * top)[self.proportional]
            model.require(deviation <= bottom - 1)
            model.require(deviation >= 1 - bottom)

    def _counts(self, partners: Lists) -> Counter[int]:
        return Counter(partner for member in self.kind for partner in partners[member])

    def _miss(self, count: int, load: int) -> int:
        top, bottom = self.share.as_integer_ratio()
        return abs(count * bottom - load * top) // bottom

    def _gap(self, counts: Counter[int]) -> int:
        """How far the sharers' counts lie, in all, outside the two whole numbers around their mean."""
        own = [counts[partner] for partner in self.sharers]
        low = sum(own) // max(1, len(own))
        return sum(max(0, low - count, count - low - 1) for count in own)


@frozen
class Spread(ClauseRule):
    """The agents' counts of each kind of item differ by at most one. One with its own load gets its share."""

    name = "spread"
    quantalloc_options = (
        PluginOption(
            "spread",
            "column",
            "Mix the kinds in a column of --items evenly.",
            label="Mix evenly",
            hint="the same mix of each kind everywhere",
            parameter="by",
        ),
    )

    by: str = field(metadata={"help": "the column of --items, or else of --agents, that gives the kinds"})

    def clauses(self, problem: Problem) -> list[Clause]:
        kinds = problem.derived(self._kinds)
        counting = tuple(rule for rule in problem.constraints if isinstance(rule, Copies | Load | Balanced))
        limits = evolve(problem, constraints=counting).stated_limits
        return [_clause(kinds, kind, limits) for kind in kinds.members]

    def kind_columns(self, problem: Problem) -> Sequence[tuple[str, str]]:
        return [problem.derived(self._kinds).source]

    def describe(self, problem: Problem) -> str:
        return f"an even spread by {problem.derived(self._kinds).column}"

    def _kinds(self, problem: Problem) -> Kinds:
        return find_kinds(problem, self.by, "spread")[0]


def _clause(kinds: Kinds, kind: str, limits: Limits) -> Clause:
    """Limits on the counts where those say it all, since they are quicker to keep."""
    side, members, instance = kinds.side, kinds.members[kind], kinds.side.problem.instance
    own = instance.agent_attributes.get("load", {}) if side.of_items else instance.item_attributes.get("copies", {})
    has_own = np.array([name in own for name in side.other.names])
    fewest, most = side.partner_counts(limits)
    # Where the number of pairs is open, the kind's share is that of its members.
    is_fixed = bool((fewest == most).all() and most.any())
    weights = most if is_fixed else np.ones(len(most), np.int64)
    total = int(weights[list(members)].sum())
    share = Fraction(total, int(weights.sum()))
    words = f"the {plural(side.noun)} with {kinds.column} {kind} must be spread evenly"
    implied: Sequence[GroupLimit] = ()
    if is_fixed:
        lightest, heaviest = side.other.partner_counts(limits)
        low = np.array([math.floor(share * load) for load in lightest.tolist()])
        high = np.array([math.ceil(share * load) for load in heaviest.tolist()])
        if sharers := int((~has_own).sum()):
            low[~has_own] = max(0, total - high[has_own].sum()) // sharers
            high[~has_own] = -(-max(0, total - low[has_own].sum()) // sharers)
        is_exact = (lightest == heaviest)[has_own].all() and (sharers < 2 or (high - low)[~has_own].max() <= 1)
        if is_exact and not has_own.any():
            words += f" ({low[0]}{f' or {high[0]}' * (high[0] > low[0]).item()} for each {side.other.noun})"
        counts = CountEach(side=side, members=members, least=low.tolist(), most=high.tolist(), words=words)
        if is_exact:
            return counts
        implied = counts.groups()
    return EvenCounts(
        side=side,
        # A proportional share depends on the whole load, and so on every member.
        members=tuple(range(len(side.names))) if has_own.any() else members,
        words=words,
        kind=frozenset(members),
        share=share,
        sharers=np.flatnonzero(~has_own).tolist(),
        proportional=np.flatnonzero(has_own).tolist(),
        implied=implied,
    )
