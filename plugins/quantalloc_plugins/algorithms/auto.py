"""The portfolio: the best answer that the registered algorithms can give in the time.

It knows them only by what they declare (factor, effort and estimated seconds), so an installed algorithm takes
part with no change here. Each step starts from the best allocation and bound so far, and the search ends when
they meet. A step that fails is named in a note, and the others go on.

>>> import quantalloc
>>> result = quantalloc.solve([[5, 1, 3], [4, 4, 0]], quantile=0)
>>> result.status, result.value, result.found_by
('optimal', 3, 'threshold-flow')
"""

import math

from attrs import define, evolve, field, frozen

from quantalloc import (
    Algorithm,
    Allocation,
    Effort,
    Guarantee,
    InputError,
    Outcome,
    PluginError,
    Problem,
    Search,
    hookimpl,
)
from quantalloc_plugins.algorithms.common.levels import best_total, has_narrow_loads
from quantalloc_plugins.algorithms.common.starts import any_start, flow_seconds
from quantalloc_plugins.forms import (
    Welfare,
    is_order_statistic,
    welfare,
)

# A complete search this short is quicker than loading a solver.
_INSTANT_SECONDS = 0.1
# One this short often ends before local search would.
_BRIEF_SECONDS = 0.5
_FRUITLESS_RESTARTS = 3


@frozen
class Auto(Algorithm):
    """Choose and combine the registered algorithms, until the answer is proven or time is up."""

    name = "auto"

    def guarantee(self, problem: Problem) -> Guarantee:
        # The result carries the best factor among the steps that finish.
        return Guarantee(effort=Effort.PORTFOLIO)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        portfolio = _Portfolio(problem, search)
        portfolio.collect_offers()
        for offer in portfolio.offers(Effort.POLYNOMIAL):
            if offer.guarantee.factor == 1:
                portfolio.run(offer)
        if not search.settled:
            if isinstance(start := any_start(problem, search), Outcome):
                return start
            portfolio.close_the_gap()
        if not search.settled and problem.value_table.too_large:
            portfolio.notes.append("the table is too large to hold whole, so only the algorithms for sparse ones ran")
        return Outcome(portfolio.polished(), notes=tuple(portfolio.notes))


@frozen
class _Offer:
    algorithm: Algorithm
    guarantee: Guarantee

    @property
    def seconds(self) -> float:
        """Its estimate. Without one, a polynomial algorithm is taken to be quick and any other to take a second."""
        if self.guarantee.seconds is not None:
            return self.guarantee.seconds
        return 0.0 if self.guarantee.effort is Effort.POLYNOMIAL else 1.0


@define
class _Portfolio:
    problem: Problem
    search: Search
    notes: list[str] = field(factory=list)
    _offers: list[_Offer] = field(factory=list)

    def collect_offers(self) -> None:
        registry = self.search.registry
        # Ties go to the algorithm registered last, so that an installed one is preferred to a shipped one.
        for name, entry in reversed(registry.of_kind(Algorithm).items()):
            try:
                algorithm = registry.create(Algorithm, entry.plugin)
            except InputError:
                continue  # It has a parameter with no default, so it runs only when it is named.
            try:
                guarantee = algorithm.guarantee(self.problem)
            except Exception as error:
                # To ask for the whole of a table that is too large is to decline, and no fault.
                if str(error) != self.problem.value_table.too_large:
                    self.notes.append(f"algorithm {name} was left out: {type(error).__name__}: {error}")
            else:
                if isinstance(guarantee, Guarantee):
                    self._offers.append(_Offer(algorithm, guarantee))

    def offers(self, effort: Effort) -> list[_Offer]:
        """Those of one effort, the quickest first."""
        return sorted((offer for offer in self._offers if offer.guarantee.effort is effort), key=lambda o: o.seconds)

    def run(self, offer: _Offer, share: float = 1.0, seed: int | None = None) -> None:
        """Give one step a share of the time left."""
        if self.search.settled or offer not in self._offers:
            return
        try:
            self.search.run(offer.algorithm, self.search.remaining() * share, seed)
        except (PluginError, InputError) as error:
            self.notes.append(f"{error}; the search went on without it")
            self._offers.remove(offer)

    def close_the_gap(self) -> None:
        whole = self.search
        if is_order_statistic(self.problem):
            polish = min(0.05 + 1.25 * flow_seconds(self.problem), 0.15 * whole.remaining())
            self.search = evolve(whole, deadline=whole.deadline - polish)
        try:
            self._steps()
        finally:
            self.search = whole

    def _steps(self) -> None:
        relaxations, complete, improvers = map(self.offers, (Effort.RELAXATION, Effort.COMPLETE, Effort.IMPROVEMENT))
        self._share([offer for offer in complete if offer.seconds <= _INSTANT_SECONDS][:1], 0.5)
        # These run even when time is up, until there is a first bound. Each stops itself if it must.
        for offer in sorted(self.offers(Effort.POLYNOMIAL), key=lambda offer: offer.guarantee.factor is None):
            if offer.guarantee.factor != 1 and (self.search.bound is None or not self.search.expired()):
                self.run(offer, 1.0 if offer.guarantee.factor else 0.3)
        promising = any(offer.seconds <= self.search.remaining() for offer in complete)
        self._share(relaxations, 0.6 if promising else 0.85)
        self._share([offer for offer in complete if _INSTANT_SECONDS < offer.seconds <= _BRIEF_SECONDS][:1], 0.15)
        self._share(improvers, 0.25 if promising else 0.6 if complete else 1.0)
        self._share(complete, 1.0)
        self._restart(improvers)

    def _share(self, offers: list[_Offer], share: float) -> None:
        """Run the offers in turn within a share of the time left. The quickest-looking gets most of it."""
        whole = self.search.remaining()
        spare = whole * (1 - share) if math.isfinite(whole) else 0.0
        for position, offer in enumerate(offers):
            remaining = self.search.remaining()
            if remaining > spare:
                self.run(offer, (1 - spare / remaining) * (1.0 if position == len(offers) - 1 else 0.75))

    def _restart(self, improvers: list[_Offer]) -> None:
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

    def polished(self) -> Allocation | None:
        """The best total that leaves no agent worse off, or that of all egalitarian optima if loads are narrow."""
        problem, best = self.problem, self.search.best
        if best is None or not is_order_statistic(problem):
            return None
        common = welfare(problem) is Welfare.EGALITARIAN and has_narrow_loads(problem.limits)
        polished, finished = best_total(problem, best, self.search, self.search.value if common else None)
        if not finished and self.search.settled:
            self.notes.append("the value is proven, but time ran out before the best item total was")
        return polished if not problem.beyond_limits or problem.is_feasible(polished) else None


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [Auto]
