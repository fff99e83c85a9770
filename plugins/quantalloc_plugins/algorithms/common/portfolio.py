"""The best answer to one goal that the registered algorithms can give in the time.

It knows them only by what they declare (factor, effort and estimated seconds), so an installed algorithm takes
part with no change here. Each step starts from the best allocation and bound so far, and the search ends when
they meet.
"""

import math
from typing import Self

from attrs import frozen

from quantalloc import Algorithm, Allocation, Effort, Problem, Search
from quantalloc_plugins.algorithms.common.offers import Algorithms, Offer
from quantalloc_plugins.algorithms.common.rules import rules_of

# A complete search this short is quicker than loading a solver.
_INSTANT_SECONDS = 0.1
# One this short often ends before local search would.
_BRIEF_SECONDS = 0.5
_FRUITLESS_RESTARTS = 3
# Past the seeds that earlier steps and their restarts have used.
_LAST_SEED_OFFSET = 100


class _Share:
    """The most that a step gets of the time that is left when it begins."""

    INSTANT, BRIEF = 0.5, 0.15
    """For the complete searches of those two lengths."""
    HEURISTIC, HEURISTIC_IF_LAST = 0.3, 0.7
    """For a polynomial algorithm without a factor; and the same where no slower kind of algorithm takes part."""
    RELAXATION, RELAXATION_IF_NO_PROOF = 0.6, 0.85
    IMPROVEMENT, IMPROVEMENT_IF_NO_PROOF = 0.25, 0.6
    """The second of each is for problems that no complete search is expected to finish."""
    FIRST_UNDER_RULES = 0.8
    """For the quickest relaxation, which runs first if the problem has rules."""
    QUICKEST = 0.75
    """Of its kind's share, for each algorithm but the last."""


def solved(problem: Problem, seconds: float, search: Search, start: Allocation | None = None) -> Search:
    """The finished search of `auto` on another problem."""
    inner = Search.begin(problem, seconds, search.seed, search.registry)
    inner.report(start)
    inner.run(search.registry.create(Algorithm, "auto"))
    return inner


@frozen
class Portfolio:
    """The algorithms that accept a problem, at work on its search."""

    problem: Problem
    search: Search
    algorithms: Algorithms
    _offers: list[Offer]

    @classmethod
    def of(cls, problem: Problem, search: Search, algorithms: Algorithms) -> Self:
        return cls(problem, search, algorithms, algorithms.offers(problem))

    def offers(self, effort: Effort) -> list[Offer]:
        """Those of one effort, the quickest first."""
        return [offer for offer in self._offers if offer.guarantee.effort is effort]

    def run(self, offer: Offer, share: float = 1.0, seed: int | None = None) -> None:
        self.algorithms.run(offer, self.search, share, seed)

    def run_exact(self) -> None:
        """The exact polynomial algorithms, of which one is enough."""
        for offer in self.offers(Effort.POLYNOMIAL):
            if offer.guarantee.factor == 1:
                self.run(offer)

    def find_any(self) -> None:
        """The last try for an allocation, where the other steps found none."""
        for offer in self.offers(Effort.IMPROVEMENT)[:1]:
            self.run(offer, seed=self.search.seed + _LAST_SEED_OFFSET)

    def close_the_gap(self) -> None:
        relaxations, complete, improvers = map(self.offers, (Effort.RELAXATION, Effort.COMPLETE, Effort.IMPROVEMENT))
        self._share([offer for offer in complete if offer.seconds <= _INSTANT_SECONDS][:1], _Share.INSTANT)
        for_heuristic = _Share.HEURISTIC if relaxations or complete or improvers else _Share.HEURISTIC_IF_LAST
        if rules_of(self.problem):
            # Under rules, the quickest relaxation gives a start and a bound that the other steps then build on.
            self._share(relaxations[:1], _Share.FIRST_UNDER_RULES)
            relaxations = relaxations[1:]
        # These run even when time is up, until there is a first bound. Each stops itself if it must.
        for offer in sorted(self.offers(Effort.POLYNOMIAL), key=lambda offer: offer.guarantee.factor is None):
            if offer.guarantee.factor != 1 and (self.search.bound is None or not self.search.expired()):
                self.run(offer, 1.0 if offer.guarantee.factor else for_heuristic)
        promising = any(offer.seconds <= self.search.remaining() for offer in complete)
        self._share(relaxations, _Share.RELAXATION if promising else _Share.RELAXATION_IF_NO_PROOF)
        self._share(
            [offer for offer in complete if _INSTANT_SECONDS < offer.seconds <= _BRIEF_SECONDS][:1], _Share.BRIEF
        )
        for_improvers = _Share.IMPROVEMENT if promising else _Share.IMPROVEMENT_IF_NO_PROOF
        self._share(improvers, for_improvers if complete else 1.0)
        self._share(complete, 1.0)
        self._restart(improvers)

    def _share(self, offers: list[Offer], share: float) -> None:
        """Run the offers in turn within a share of the time left. The quickest-looking gets most of it."""
        whole = self.search.remaining()
        spare = whole * (1 - share) if math.isfinite(whole) else 0.0
        for position, offer in enumerate(offers):
            remaining = self.search.remaining()
            if remaining > spare:
                self.run(offer, (1 - spare / remaining) * (1.0 if position == len(offers) - 1 else _Share.QUICKEST))

    def _restart(self, improvers: list[Offer]) -> None:
        """Spend what is left on improvement from new seeds, while that pays."""
        search = self.search
        seed, fruitless = search.seed, 0
        while improvers and fruitless < _FRUITLESS_RESTARTS and not (search.settled or search.expired()):
            seed, before = seed + 1, search.best
            for offer in improvers:
                self.run(offer, seed=seed)
            after = search.best
            gained = after is not None and (before is None or self.problem.score(after) > self.problem.score(before))
            fruitless = 0 if gained else fruitless + 1
