"""The portfolio: the best answer that the registered algorithms can give in the time.

It knows them only by what they declare (factor, effort and estimated seconds), so an installed algorithm takes
part with no change here. Each step starts from the best allocation and bound so far, and the search ends when
they meet. A step that fails is named in a note, and the others go on. Last, it takes the best item total,
or if the problem has an earlier allocation to stay near, the nearest optimum.

>>> import quantalloc
>>> result = quantalloc.solve([[5, 1, 3], [4, 4, 0]], quantile=0)
>>> result.status, result.value, result.found_by
('optimal', 3, 'threshold-flow')
"""

import math
import time

from attrs import evolve, field, frozen

from quantalloc import (
    Algorithm,
    Allocation,
    Effort,
    Guarantee,
    Outcome,
    Problem,
    Search,
    hookimpl,
)
from quantalloc_plugins.algorithms.common.near.few_changes import FewChanges
from quantalloc_plugins.algorithms.common.near.tie_break import nearest_optimum
from quantalloc_plugins.algorithms.common.offers import Algorithms, Offer
from quantalloc_plugins.algorithms.common.rules import cost_of_rules, rules_of
from quantalloc_plugins.algorithms.common.starts import any_start
from quantalloc_plugins.algorithms.common.total import before_the_total, highest_total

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


@frozen
class Auto(Algorithm):
    """Choose and combine the registered algorithms, until the answer is proven or time is up."""

    name = "auto"
    keeps_goals = True

    def guarantee(self, problem: Problem) -> Guarantee:
        # The result carries the best factor among the steps that finish.
        return Guarantee(effort=Effort.PORTFOLIO)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        algorithms, began = Algorithms.of(search.registry), time.monotonic()
        portfolio = _Portfolio(problem, search, algorithms, algorithms.offers(problem))
        for offer in portfolio.offers(Effort.POLYNOMIAL):
            if offer.guarantee.factor == 1:
                portfolio.run(offer)
        opening = Outcome()
        if not search.settled:
            if isinstance(start := any_start(problem, search), Outcome):
                return start
            before_ties = before_the_total(problem, search)
            if problem.near is not None:
                opening = before_ties.run(FewChanges(algorithms))
            evolve(portfolio, search=before_ties).close_the_gap()
            if problem.near is not None and search.best is None and not (search.settled or search.expired()):
                # There are no ties to break, so the time that was kept for them is free.
                opening = search.run(FewChanges(algorithms), seed=search.seed + 1)
            elif search.best is None and not search.expired():
                # Likewise there is no total yet, so its time goes to finding an allocation.
                for offer in portfolio.offers(Effort.IMPROVEMENT)[:1]:
                    portfolio.run(offer, seed=search.seed + _LAST_SEED_OFFSET)
        if search.best is None:
            return evolve(_without_allocation(opening, search), notes=tuple(algorithms.notes))
        cost = cost_of_rules(problem, search, time.monotonic() - began)
        if problem.near is not None:
            outcome = nearest_optimum(problem, search, algorithms)
        elif search.best in portfolio.with_proven_total:
            outcome = Outcome(search.best, total_proven=True)
        else:
            best, total_proven = highest_total(problem, search, algorithms)
            outcome = Outcome(best, total_proven=total_proven)
        notes = algorithms.notes + ([cost] if cost else [])
        if not search.settled and problem.value_table.too_large:
            notes.append("the table is too large to hold whole, so only the algorithms for sparse ones ran")
        if search.settled and not outcome.total_proven:
            notes.append(f"the value is proven, but {_unproven(problem, outcome, search.expired())}")
        return evolve(outcome, notes=tuple(notes))


def _without_allocation(opening: Outcome, search: Search) -> Outcome:
    """Why there is no allocation. Only the opening step can tell that the limit on changes is the cause."""
    if opening.reason is not None and search.settled and not opening.infeasible:
        return Outcome(infeasible=True, reason="no allocation keeps the rules with so few changes; raise --max-changes")
    return Outcome(reason=opening.reason)


def _unproven(problem: Problem, outcome: Outcome, out_of_time: bool) -> str:
    if problem.near is not None and not outcome.changes_proven:
        return "an allocation as good may need fewer changes" + "; raise --time-limit" * out_of_time
    return "time ran out before the best item total was" if out_of_time else "the item total is not"


@frozen
class _Portfolio:
    problem: Problem
    search: Search
    algorithms: Algorithms
    _offers: list[Offer]
    with_proven_total: list[Allocation | None] = field(factory=list)
    """The allocations whose item total a step has already proven to be the best."""

    def offers(self, effort: Effort) -> list[Offer]:
        """Those of one effort, the quickest first."""
        return [offer for offer in self._offers if offer.guarantee.effort is effort]

    def run(self, offer: Offer, share: float = 1.0, seed: int | None = None) -> None:
        if (outcome := self.algorithms.run(offer, self.search, share, seed)).total_proven:
            self.with_proven_total.append(outcome.allocation)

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


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [Auto]
