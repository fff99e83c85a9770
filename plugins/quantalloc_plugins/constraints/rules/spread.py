"""An even mix: every agent gets its share of each kind of item."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve, field, frozen

from quantalloc import GroupLimit, Limits, PluginOption, Problem, Violation
from quantalloc.engines.linear import Linear, Model
from quantalloc.rules import Clause, ClauseRule, CountEach, Kinds, find_kinds
from quantalloc.wording import plural

Lists = Sequence[Collection[int]]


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
        yield from self._out_of_proportion(counts, members)
        if gap := self._gap(counts):
            most, fewest = max(self.sharers, key=counts.__getitem__), min(self.sharers, key=counts.__getitem__)
            fact = f"{names[most]} has {counts[most]} and {names[fewest]} has {counts[fewest]}"
            yield self.violation(fact, sorted(self.kind), [most, fewest], gap)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        counts = self._counts(partners)
        return self._gap(counts) + sum(self._miss(counts[own], len(members[own])) for own in self.proportional)

    def breaches(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        counts, names = self._counts(partners), self.side.other.names
        yield from self._out_of_proportion(counts, members)
        low, high = self._mean(counts)
        for partner in self.sharers:
            if miss := max(0, low - counts[partner], counts[partner] - high):
                fact = f"{names[partner]} has {counts[partner]}, and its share is {_either(low, high)}"
                yield self.violation(fact, sorted(self.kind), [partner], miss)

    def breach_size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        counts = self._counts(partners)
        low, high = self._mean(counts)
        misses = sum(self._miss(counts[own], len(members[own])) for own in self.proportional)
        return misses + sum(max(0, low - counts[own], counts[own] - high) for own in self.sharers)

    def breach_rows(self, model: Model, limits: Limits) -> Linear:
        counts = self.side.held(model, self.kind)
        misses = model.integers(len(counts), 0, len(self.side.names))
        if sharers := self.sharers:
            low, high = model.integers(1, 0, len(self.kind)), model.integers(1, 0, len(self.kind))
            model.require(low * len(sharers) >= counts[sharers].sum() - (len(sharers) - 1))
            model.require(high * len(sharers) <= counts[sharers].sum() + (len(sharers) - 1))
            model.require(misses[sharers] >= low - counts[sharers])
            model.require(misses[sharers] >= counts[sharers] - high)
        if self.proportional:
            deviation, bottom = self._deviation(model, counts), self.share.denominator
            model.require(misses[self.proportional] * bottom >= deviation - (bottom - 1))
            model.require(misses[self.proportional] * bottom >= -deviation - (bottom - 1))
        return misses.sum()

    def groups(self) -> Sequence[GroupLimit]:
        return self.implied

    def rows(self, model: Model, limits: Limits) -> None:
        counts = self.side.held(model, self.kind)
        if self.sharers:
            fewest = model.integers(1, 0, len(self.kind))
            model.require(counts[self.sharers] >= fewest)
            model.require(counts[self.sharers] <= fewest + 1)
        if self.proportional:
            deviation, bottom = self._deviation(model, counts), self.share.denominator
            model.require(deviation <= bottom - 1)
            model.require(deviation >= 1 - bottom)

    def _deviation(self, model: Model, counts: Linear) -> Linear:
        """How far each proportional count is above its share, times the share's denominator."""
        loads = self.side.held(model, range(len(self.side.names)))
        return (counts * self.share.denominator - loads * self.share.numerator)[self.proportional]

    def _out_of_proportion(self, counts: Counter[int], members: Lists) -> Iterator[Violation]:
        for partner in self.proportional:
            if miss := self._miss(counts[partner], len(members[partner])):
                fact = f"{self.side.other.names[partner]} has {counts[partner]} among {len(members[partner])}"
                yield self.violation(fact, sorted(self.kind), [partner], miss)

    def _mean(self, counts: Counter[int]) -> tuple[int, int]:
        """The sharers' mean count, rounded down and up."""
        low, rest = divmod(sum(counts[partner] for partner in self.sharers), max(1, len(self.sharers)))
        return low, low + (rest > 0)

    def _counts(self, partners: Lists) -> Counter[int]:
        return Counter(partner for member in self.kind for partner in partners[member])

    def _miss(self, count: int, load: int) -> int:
        top, bottom = self.share.as_integer_ratio()
        return abs(count * bottom - load * top) // bottom

    def _gap(self, counts: Counter[int]) -> int:
        """How far the sharers' counts lie, in all, outside the two whole numbers around their mean."""
        low, _ = self._mean(counts)
        return sum(max(0, low - counts[own], counts[own] - low - 1) for own in self.sharers)


@frozen
class Spread(ClauseRule):
    """The agents' counts of each kind of item differ by at most one. One with its own load gets its share."""

    name = "spread"
    ignores_positions = True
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
        # A kind's share follows from the loads and copies alone, so it is the same whatever other rules hold.
        others = (rule for rule in problem.constraints if rule is not self)
        counting = tuple(rule for rule in others if rule.governs_loads or "copies" in rule.item_columns)
        limits = evolve(problem, constraints=counting).stated_limits
        return [_clause(kinds, kind, limits) for kind in kinds.members]

    def kind_columns(self, problem: Problem) -> Sequence[tuple[str, str]]:
        return [problem.derived(self._kinds).source]

    def describe(self, problem: Problem) -> str:
        return f"an even spread by {problem.derived(self._kinds).column}"

    def _kinds(self, problem: Problem) -> Kinds:
        return find_kinds(problem.instance, self.by, "spread")[0]


def _either(low: int, high: int) -> str:
    return f"{low} or {high}" if high > low else str(low)


def _clause(kinds: Kinds, kind: str, limits: Limits) -> Clause:
    """Limits on the counts where those say it all, since they are quicker to keep."""
    side, members = kinds.side, kinds.members[kind]
    own = side.other.attributes.get("load" if side.of_items else "copies", {})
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
            words += f" ({_either(low[0], high[0])} for each {side.other.noun})"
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
