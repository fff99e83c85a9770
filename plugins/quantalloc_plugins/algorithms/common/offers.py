"""The registered algorithms, known only by what they declare for a problem: factor, effort and estimated seconds."""

import math
import time
from collections.abc import Container, Iterator
from contextlib import contextmanager
from typing import Self

from attrs import define, evolve, field, frozen

from quantalloc import (
    Algorithm,
    Allocation,
    DeclinedError,
    Effort,
    Guarantee,
    InputError,
    Outcome,
    PluginError,
    Problem,
    Registry,
    Search,
)

# The shipped algorithms get so many seconds to beat an outside one's optimum, and at most this share of the time left.
_SECONDS_TO_CHECK, _SHARE_TO_CHECK = 3.0, 0.5
_WITHOUT_IT = "the search went on without it"


@frozen
class Offer:
    """An algorithm that accepts a problem."""

    algorithm: Algorithm
    guarantee: Guarantee
    problem: Problem

    @property
    def seconds(self) -> float:
        """Its estimate. Without one, a polynomial algorithm is taken to be quick and any other to take a second."""
        if self.guarantee.seconds is not None:
            return self.guarantee.seconds
        return 0.0 if self.guarantee.effort is Effort.POLYNOMIAL else 1.0

    @property
    def is_shipped(self) -> bool:
        return type(self.algorithm).__module__.partition(".")[0] == __name__.partition(".")[0]


@frozen(eq=False)
class _Claim(Algorithm):
    """What an outside algorithm found in a search of its own. Running it hands that to another search."""

    offer: Offer
    trial: Search
    outcome: Outcome
    checked_by: float
    """When the shipped algorithms stop trying to refute it."""

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.offer.algorithm.name

    def guarantee(self, problem: Problem) -> Guarantee:
        return self.offer.guarantee

    def solve(self, problem: Problem, search: Search) -> Outcome:
        return evolve(self.outcome, bound=self.trial.bound)

    def check(self, allocation: Allocation | None) -> None:
        """Raise PluginError if this valid allocation refutes it."""
        if self.outcome.infeasible and allocation is not None:
            raise PluginError(f"algorithm {self.name} called the problem infeasible, but there is an allocation")
        # The core holds the claims of that search against each allocation that it is shown.
        self.trial.report(allocation)


@define
class Algorithms:
    """Those that have not failed so far. One that fails is named in a note, and is not asked again.

    An outside algorithm's allocations count at once. Its bounds and proofs wait for `believe`, so a false one ends
    no search.
    """

    working: list[Algorithm]
    notes: list[str] = field(factory=list)
    _proven_totals: list[tuple[Problem, Allocation | None]] = field(factory=list)
    _claims: list[_Claim] = field(factory=list)
    _believed: list[_Claim] = field(factory=list)

    @classmethod
    def of(cls, registry: Registry, without: Container[str] = ()) -> Self:
        algorithms = []
        # Ties go to the algorithm registered last, so that an installed one is preferred to a shipped one.
        for entry in reversed(registry.of_kind(Algorithm).values()):
            try:
                algorithms.append(registry.create(Algorithm, entry.plugin))
            except InputError:
                continue  # It has a parameter with no default, so it runs only when it is named.
        return cls([algorithm for algorithm in algorithms if algorithm.name not in without])

    def offers(self, problem: Problem) -> list[Offer]:
        """Of those that accept the problem, the quickest first."""
        offers = []
        for algorithm in list(self.working):
            try:
                guarantee = algorithm.guarantee(problem)
            except Exception as error:
                # To ask for the whole of a table that is too large is to decline, and no fault.
                if str(error) != problem.value_table.too_large:
                    self._drop(algorithm, f"algorithm {algorithm.name} was left out: {type(error).__name__}: {error}")
            else:
                if isinstance(guarantee, Guarantee):
                    offers.append(Offer(algorithm, guarantee, problem))
        return sorted(offers, key=lambda offer: offer.seconds)

    def run(self, offer: Offer, search: Search, share: float = 1.0, seed: int | None = None) -> None:
        """Give one algorithm a share of the time left, unless the search is over."""
        checked_by = min((claim.checked_by for claim in self._unrefuted(offer.problem, search)), default=math.inf)
        seconds = min(search.remaining() * share, checked_by - time.monotonic())
        if search.settled or seconds < 0 or not any(offer.algorithm is algorithm for algorithm in self.working):
            return
        with self._noting_faults(offer.algorithm):
            if offer.is_shipped:
                if (outcome := search.run(offer.algorithm, seconds, seed)).total_proven:
                    self._proven_totals.append((offer.problem, outcome.allocation))
                return
            trial = search.within(offer.problem)
            trial.report(search.best, search.bound)
            outcome = trial.run(offer.algorithm, seconds, seed)
            is_optimum = trial.settled and trial.best is not None
            to_check = min(_SECONDS_TO_CHECK, _SHARE_TO_CHECK * search.remaining()) if is_optimum else math.inf
            self._claims.append(_Claim(offer, trial, outcome, time.monotonic() + to_check))

    def believe(self, problem: Problem, search: Search) -> None:
        """At the end of a search: take in the outside algorithms' claims that nothing has refuted."""
        for claim in self._unrefuted(problem, search):
            self._claims.remove(claim)
            with self._noting_faults(claim.offer.algorithm):
                search.run(claim)
                self._believed.append(claim)

    def refuted_by(self, allocation: Allocation | None) -> dict[str, str]:
        """A note for each algorithm, by name, whose claim was believed although this allocation refutes it."""
        notes = {}
        for claim in self._believed:
            if allocation is not None and claim.offer.problem.is_feasible(allocation):
                try:
                    claim.check(allocation)
                except PluginError as error:
                    notes[claim.name] = f"{error}; {_WITHOUT_IT}"
        return notes

    def has_proven_total(self, problem: Problem, allocation: Allocation | None) -> bool:
        """Whether a step on this very problem has proven that the allocation's item total is the best."""
        return any(own is problem and best == allocation for own, best in self._proven_totals)

    def _unrefuted(self, problem: Problem, search: Search) -> list[_Claim]:
        standing = []
        for claim in [claim for claim in self._claims if claim.offer.problem is problem]:
            with self._noting_faults(claim.offer.algorithm):
                claim.check(search.best)
                standing.append(claim)
        return standing

    @contextmanager
    def _noting_faults(self, algorithm: Algorithm) -> Iterator[None]:
        try:
            yield
        except DeclinedError:
            # It met a limit only once it had begun, such as a table too large to hold whole. That is no fault.
            pass
        except (PluginError, InputError) as error:
            self._drop(algorithm, f"{error}; {_WITHOUT_IT}")

    def _drop(self, failed: Algorithm, note: str) -> None:
        self.working = [algorithm for algorithm in self.working if algorithm is not failed]
        self._claims = [claim for claim in self._claims if claim.offer.algorithm is not failed]
        self.notes.append(note)
