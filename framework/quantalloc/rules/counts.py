"""Clauses that count a group's pairs, which flows can keep. A breach is each unit outside the limits."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from attrs import field, frozen

from quantalloc.model.groups import NO_LIMIT, GroupLimit
from quantalloc.model.limits import Limits
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.model import Model
from quantalloc.model.violation import Violation
from quantalloc.rules.clause import Clause, Lists
from quantalloc.wording import counted, plural

Limit = int | tuple[int, ...]


def _limit(limit: int | Iterable[int]) -> Limit:
    return tuple(map(int, limit)) if isinstance(limit, Iterable) else int(limit)


def _upper_limit(limit: int | Iterable[int] | None) -> Limit:
    return NO_LIMIT if limit is None else _limit(limit)


def _upper_number(limit: int | None) -> int:
    return NO_LIMIT if limit is None else int(limit)


def _outside(model: Model, counts: Linear, least: Limit, most: Limit) -> Linear:
    """An expression that can fall to how far the counts are outside their limits, in all."""
    fewest, reach = model.span(counts)
    low, high = (np.broadcast_to(end, len(counts)) for end in (least, most))
    under, over = low - fewest, reach - high
    open_ = np.flatnonzero((under > 0) | (over > 0))
    distance, counts = model.integers(len(open_), 0, np.maximum(under, over)[open_]), counts[open_]
    model.require((distance + counts - low[open_])[under[open_] > 0] >= 0)
    model.require((distance - counts + np.minimum(high, reach)[open_])[over[open_] > 0] >= 0)
    return distance.sum()


@frozen(eq=False, kw_only=True)
class CountEach(Clause):
    """Each partner has so many of the members. A limit is one number, or one for each partner."""

    least: Limit = field(default=0, converter=_limit)
    most: Limit = field(default=None, converter=_upper_limit)

    @cached_property
    def _member_set(self) -> frozenset[int]:
        return frozenset(self.members)

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        return self._missed(partners, members, self._excess)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        own = self._member_set
        return sum(abs(self._excess(partner, len(own.intersection(members[partner])))) for partner in changed)

    def breaches(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        return self._missed(partners, members, self._greater_excess)

    def breach_size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        own = self._member_set
        return sum(abs(self._greater_excess(partner, len(own.intersection(members[partner])))) for partner in changed)

    def breach_rows(self, model: Model, limits: Limits) -> Linear:
        return _outside(model, self.side.held(model, self.members), self.least, self.most)

    def groups(self) -> Sequence[GroupLimit]:
        of_items = self.side.of_items
        return [GroupLimit(of_items=of_items, members=self.members, least=self.least, most=self.most, each=True)]

    def _is_groups(self) -> bool:
        return True

    def _shortage(self, limits: Limits) -> str | None:
        other = self.side.other
        least, most = (end * len(other.names) if isinstance(end, int) else sum(end) for end in (self.least, self.most))
        fewest, supply = (int(counts[list(self.members)].sum()) for counts in self.side.partner_counts(limits))
        partners, members = counted(len(other.names), other.noun), counted(len(self.members), self.side.noun)
        if supply < least:
            return f"{self.words}, which takes {least:,} assignments for {partners}, but the {members} allow {supply:,}"
        if fewest > most:
            return f"{self.words}, which leaves {most:,} places with {partners}, but the {members} need {fewest:,}"
        return None

    def _missed(self, partners: Lists, members: Lists, measure: Callable[[int, int], int]) -> Iterator[Violation]:
        counts = Counter(chain.from_iterable(map(partners.__getitem__, self.members)))
        if self.least == 0 and isinstance(self.most, int) and max(counts.values(), default=0) <= self.most:
            return
        for partner in range(len(members)) if self.least else sorted(counts):
            if excess := measure(partner, counts[partner]):
                held = sorted(self._member_set.intersection(members[partner]))
                other, shown = self.side.other, f" ({self.side.listed(held)})" if held else ""
                fact = f"{other.noun} {other.names[partner]} has {len(held) or 'none'}{shown}"
                yield self.violation(fact, held if excess > 0 else self.members, [partner], abs(excess))

    def _excess(self, partner: int, count: int) -> int:
        """How far the count is above its limits, or as a negative number below them."""
        least = self.least if isinstance(self.least, int) else self.least[partner]
        most = self.most if isinstance(self.most, int) else self.most[partner]
        return count - most if count > most else count - least if count < least else 0

    def _greater_excess(self, partner: int, count: int) -> int:
        """The same, but from the further limit where the minimum is above the maximum, as linear rows measure it."""
        below = count - (self.least if isinstance(self.least, int) else self.least[partner])
        return below if -below > (excess := self._excess(partner, count)) > 0 else excess


@frozen(eq=False, kw_only=True)
class CountInAll(Clause):
    """The members have so many pairs in all."""

    least: int = 0
    most: int = field(default=None, converter=_upper_number)

    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]:
        if size := self.size(partners, members, ()):
            yield self.violation(f"it has {self._count(partners)}", self.members, (), size)

    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        count = self._count(partners)
        return max(0, self.least - count, count - self.most)

    def breach_rows(self, model: Model, limits: Limits) -> Linear:
        return _outside(model, self.side.held(model, self.members).sum(), self.least, self.most)

    def groups(self) -> Sequence[GroupLimit]:
        return [GroupLimit(of_items=self.side.of_items, members=self.members, least=self.least, most=self.most)]

    def _is_groups(self) -> bool:
        return True

    def _shortage(self, limits: Limits) -> str | None:
        fewest, supply = (int(counts[list(self.members)].sum()) for counts in self.side.partner_counts(limits))
        if self.least > self.most:
            return f"{self.words}, so its minimum is above its maximum"
        if supply < self.least or fewest > self.most:
            ends = f"at most {supply:,}" if supply < self.least else f"at least {fewest:,}"
            return f"{self.words}, but the other limits give its {plural(self.side.noun)} {ends}"
        return None

    def _count(self, partners: Lists) -> int:
        return sum(len(partners[member]) for member in self.members)
