"""Clauses on who shares a partner with whom."""

from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, product

from attrs import evolve, field, frozen

from quantalloc.model.limits import Limits
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.model import Model
from quantalloc.model.violation import Violation
from quantalloc.rules.clause import Clause, Lists
from quantalloc.rules.counts import CountEach, Limit

TwoMembers = tuple[int, int]
"""In ascending order."""


# Without slots, so that it can be mixed with a clause that has some.
@frozen(eq=False, kw_only=True, slots=False)
class _Pairwise(Clause):
    """A clause that says the same of any two of its members. A breach is two members who break it."""

    _repeats: set[TwoMembers] = field(init=False, factory=set)
    """Each two members whom an earlier clause of the rule lists too, and so counts already."""

    @abstractmethod
    def _broken(self, partners: Lists) -> Iterable[TwoMembers]: ...

    @abstractmethod
    def _breach(self, two: TwoMembers, partners: Lists) -> Violation: ...

    @abstractmethod
    def _signs_of_breach(self, first: Linear, second: Linear) -> list[Linear]:
        """Given two members' pairs: expressions of which some entry is 1 if they break it, and otherwise none is."""

    def breaches(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        return (self._breach(two, partners) for two in self._broken(partners) if two not in self._repeats)

    def breach_size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        return sum(two not in self._repeats for two in self._broken(partners))

    def breach_rows(self, model: Model, limits: Limits) -> Linear:
        held = {member: self.side.held(model, [member]) for member in self.members}
        counted = [two for two in combinations(sorted(self.members), 2) if two not in self._repeats]
        broken = model.integers(len(counted))
        for at, (first, second) in enumerate(counted):
            for signs in self._signs_of_breach(held[first], held[second]):
                model.require(Linear.on(broken.columns[at : at + 1]) >= signs[model.span(signs)[1] > 0])
        return broken.sum()


def without_repeats(clauses: Iterable[Clause]) -> Iterator[Clause]:
    """The same clauses, among which two members who are listed together twice count as one breach."""
    listings: dict[tuple[type, bool], dict[int, set[int]]] = defaultdict(dict)
    for number, clause in enumerate(clauses):
        if not isinstance(clause, _Pairwise):
            yield clause
            continue
        listed_in, copy = listings[type(clause), clause.side.of_items], evolve(clause)
        known = combinations(sorted(member for member in clause.members if member in listed_in), 2)
        copy._repeats.update(two for two in known if not listed_in[two[0]].isdisjoint(listed_in[two[1]]))
        for member in clause.members:
            listed_in.setdefault(member, set()).add(number)
        yield copy


@frozen(eq=False, kw_only=True)
class NoneShare(_Pairwise, CountEach):
    """No two of the members share a partner."""

    least: Limit = field(default=0, init=False)
    most: Limit = field(default=1, init=False)

    def breach_size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        sharing = _sharing(self._member_set.intersection(members[partner]) for partner in changed) - self._repeats
        # Two members who also share an unchanged partner are a breach both before and after, so they are left out.
        return sum(
            all(partner in changed for partner in partners[first] if partner in partners[second])
            for first, second in sharing
        )

    def breach_rows(self, model: Model, limits: Limits) -> Linear:
        broken = _Pairwise.breach_rows(self, model, limits)
        fewest, most = (counts[list(self.members)] for counts in self.side.partner_counts(limits))
        if len(self.members) > 2 and not self._repeats and most.max() <= 1:
            # The LP relaxation can split each member over all partners and so avoid every breach. These rows cut that
            # off: c members with one partner make c(c - 1)/2 breaches, and each row is a chord of that curve.
            counts = self.side.held(model, self.members)
            met = model.integers(len(counts), 0, len(self.members) ** 2)
            for crowd in {1, max(1, int(fewest.sum()) // len(counts))}:
                model.require(met >= counts * crowd - crowd * (crowd + 1) // 2)
            model.require(broken >= met.sum())
        return broken

    def _broken(self, partners: Lists) -> Iterable[TwoMembers]:
        sharers: dict[int, list[int]] = defaultdict(list)
        for member in self.members:
            for partner in partners[member]:
                sharers[partner].append(member)
        return sorted(_sharing(sharers.values()))

    def _breach(self, two: TwoMembers, partners: Lists) -> Violation:
        shared = sorted(set(partners[two[0]]).intersection(partners[two[1]]))
        who = "both" if len(self.members) == 2 else f"both {self.side.listed(two)}"
        fact = f"{who} {'are with' if self.side.of_items else 'have'} {self.side.other.listed(shared)}"
        return self.violation(fact, two, shared)

    def _signs_of_breach(self, first: Linear, second: Linear) -> list[Linear]:
        return [first + second - 1]


def _sharing(crowds: Iterable[Collection[int]]) -> set[TwoMembers]:
    return {two for crowd in crowds if len(crowd) > 1 for two in combinations(sorted(crowd), 2)}


@frozen(eq=False, kw_only=True)
class AllShare(_Pairwise):
    """All the members have the same partners."""

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        if size := self.size(partners, members, ()):
            first = self.members[0]
            other = next(member for member in self.members if set(partners[member]) != set(partners[first]))
            fact = self._whereabouts((first, other), partners)
            yield self.violation(fact, self.members, _partners_of(self.members, partners), size)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        # A move mends two pairs at once: it leaves one partner and joins another.
        counts = Counter(partner for member in self.members for partner in partners[member])
        return sum(min(count, len(self.members) - count) for count in counts.values()) / 2

    def rows(self, model: Model, limits: Limits) -> None:
        first = self.side.held(model, self.members[:1])
        for member in self.members[1:]:
            model.require(self.side.held(model, [member]) == first)

    def _broken(self, partners: Lists) -> Iterable[TwoMembers]:
        alike: dict[frozenset[int], list[int]] = defaultdict(list)
        for member in self.members:
            alike[frozenset(partners[member])].append(member)
        return ((min(two), max(two)) for groups in combinations(alike.values(), 2) for two in product(*groups))

    def _breach(self, two: TwoMembers, partners: Lists) -> Violation:
        return self.violation(self._whereabouts(two, partners), two, _partners_of(two, partners))

    def _signs_of_breach(self, first: Linear, second: Linear) -> list[Linear]:
        return [first - second, second - first]

    def _whereabouts(self, members: Collection[int], partners: Lists) -> str:
        """Such as "Ann is with Ms Lee and Ben is with Mr Roy"."""
        side, (verb, nothing) = self.side, ("is with", "nobody") if self.side.of_items else ("has", "nothing")
        return " and ".join(
            f"{side.names[one]} {verb} {side.other.listed(partners[one]) or nothing}" for one in members
        )


@frozen(eq=False, kw_only=True)
class SharesWithAny(Clause):
    """The first member shares a partner with at least one of the others. If not, that is one breach."""

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        if self.size(partners, members, ()):
            fact = "is not" if len(self.members) == 2 else "is with none of them"
            yield self.violation(fact, self.members, _partners_of(self.members, partners))

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        for partner in partners[self.members[0]]:
            for other in self.members[1:]:
                if partner in partners[other]:
                    return 0
        return 1

    def rows(self, model: Model, limits: Limits) -> None:
        self._require(model, limits, unless=Linear.of(0))

    def breach_rows(self, model: Model, limits: Limits) -> Linear:
        self._require(model, limits, unless=(broken := model.integers(1)))
        return broken

    def _require(self, model: Model, limits: Limits, unless: Linear) -> None:
        side, first = self.side, self.members[0]
        own, others = side.held(model, [first]), side.held(model, self.members[1:])
        fewest, most = (counts[first] for counts in side.partner_counts(limits))
        # If the first member has one partner at most, that is the shared one. Otherwise variables choose it.
        if most <= 1:
            shared = own
            model.require(own <= others + unless)
        else:
            shared = model.integers(len(own))
            model.require(shared <= others)
            model.require(shared <= own)
        if most > 1 or fewest < 1:
            model.require(shared.sum() + unless >= 1)


def _partners_of(members: Iterable[int], partners: Lists) -> list[int]:
    return sorted({partner for member in members for partner in partners[member]})
