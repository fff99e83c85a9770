"""The trade-off between two valuations, by the ε-constraint method.

Starting from its two ends, the widest gap between neighbours is split: find the best under the first valuation
that reaches the gap's middle under the second, then the best under the second that loses nothing under the first.
Where that finds nothing new, any gain at all under the second is asked for. So the points are spread evenly,
those off the convex hull are found too, and enough points and time give the whole frontier.
"""

import math
from itertools import pairwise

from attrs import define, field

from quantalloc.analysis.comparing.archive import Candidate, Floor
from quantalloc.analysis.comparing.searches import Searches
from quantalloc.model.deadline import deadline_in, seconds_left

# The time left is shared among the searches to come, but never in more than so many shares.
_MOST_SHARES = 20
_SHARE_BEFORE_WISHES = 0.7
_ROUNDING_MARGIN = 1e-6


@define
class Frontier:
    """Up to `count` allocations, of which none is dominated by any allocation found."""

    searches: Searches
    first: str
    second: str
    count: int
    _splits: list[Candidate] = field(factory=list)
    _deadline: float = 0.0

    def trace(self, seconds: float) -> None:
        """Find the points, then spend the time that is left on those that are not proven."""
        first, second = self.first, self.second
        has_wishes, end = bool(self.searches.problems[first].wishes), deadline_in(seconds)
        self._deadline = deadline_in(seconds * (_SHARE_BEFORE_WISHES if has_wishes else 1))
        # The tie-breaks held the wishes. Here those come after both valuations, so the ends may lie further out.
        for name, other in ((first, second), (second, first)) if has_wishes else ():
            if (best := self.searches.archive.best_known(other).best) is not None:
                self._improve(name, Floor(other, best), self.count + 2)
        self._split_gaps()
        unproven = [search for point in self.points() for search in self._missing_proofs(point)]
        for position, (name, floor) in enumerate(unproven):
            self._improve(name, floor, len(unproven) - position)
        wanting = [point for point in self.points() if any(point.wishes)]
        for position, point in enumerate(wanting):
            self.searches.grant_wishes(
                first, Floor(second, point), point, seconds_left(end) / (len(wanting) - position)
            )

    def points(self) -> list[Candidate]:
        """From the best under the first valuation to the best under the second."""
        first, second = self.first, self.second
        undominated: list[Candidate] = []
        valid = (found for found in self.searches.archive.found.values() if {first, second} <= found.valid)
        for found in sorted(
            valid, key=lambda found: (found.scores[first], found.scores[second], found.wishes), reverse=True
        ):
            if not undominated or found.scores[second] > undominated[-1].scores[second]:
                undominated.append(found)
        # If a later search dominated a point that split a gap, the dominating allocation takes its place.
        successors = (next(filter(Floor(second, split).met_by, undominated), None) for split in self._splits)
        chosen = list(dict.fromkeys([*undominated[:1], *undominated[-1:], *filter(None, successors)]))[: self.count]
        return [found for found in undominated if found in chosen]

    def is_proven(self, point: Candidate) -> bool:
        return not self._missing_proofs(point)

    def _split_gaps(self) -> None:
        """Once time is up, the gaps are still split by the allocations that are known."""
        first, second = self.first, self.second
        halved: set[tuple[Candidate, Candidate]] = set()
        closed: set[Candidate] = set()
        while len(points := self.points()) < self.count:
            gaps = [(left, right) for left, right in pairwise(points) if left not in closed]
            if not gaps:
                return
            left, right = max(gaps, key=lambda gap: gap[1].values[second] - gap[0].values[second])
            if (left, right) not in halved and (middle := self._middle(left, right)) is not None:
                halved.add((left, right))
                self.searches.sweep(first, left, second, right, seconds_left(self._deadline) / 2)
                floor = Floor(second, middle)
            else:
                closed.add(left)
                floor = Floor(second, left, strict=True)
            searches_left = 2 * (self.count - len(points))
            found = self._improve(first, floor, searches_left + 1)
            if found is not None and found is not right:
                self._splits.append(found)
                self._improve(second, Floor(first, found), searches_left)

    def _middle(self, left: Candidate, right: Candidate) -> float | None:
        """The value halfway between two points under the second valuation, unless they have the same."""
        low, high = left.values[self.second], right.values[self.second]
        if math.isclose(low, high):
            return None
        # Tied sums of thirds differ in their last digit, and the floor must not fall between them.
        margin = 0 if self.searches.problems[self.second].unit is None else _ROUNDING_MARGIN * (high - low)
        return float((low + high) / 2 - margin)

    def _improve(self, name: str, floor: Floor, shares: int) -> Candidate | None:
        if (seconds := seconds_left(self._deadline)) > 0:
            self.searches.improve(name, floor, seconds / min(shares, _MOST_SHARES))
        return self.searches.archive.best_known(name, floor).best

    def _missing_proofs(self, point: Candidate) -> list[tuple[str, Floor]]:
        """The searches that would prove the point: for a gain under each valuation at no loss under the other."""
        searches = ((self.first, Floor(self.second, point)), (self.second, Floor(self.first, point)))
        return [search for search in searches if not self.searches.archive.best_known(*search).optimal]
