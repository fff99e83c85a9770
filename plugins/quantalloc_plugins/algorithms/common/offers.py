"""The registered algorithms, known only by what they declare for a problem: factor, effort and estimated seconds."""

import math
import time
from typing import Self

from attrs import define, evolve, field, frozen

from quantalloc import (
    Algorithm,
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


def share_of(search: Search, share: float) -> Search:
    """The same search, for a share of the time that is left."""
    return evolve(search, deadline=time.monotonic() + share * search.remaining())


def sooner(search: Search, seconds: float) -> Search:
    """The same search, ending so much earlier. Without a time limit, no time needs to be kept."""
    return evolve(search, deadline=search.deadline - seconds) if math.isfinite(seconds) else search


@frozen
class Offer:
    """An algorithm that accepts a problem."""

    algorithm: Algorithm
    guarantee: Guarantee

    @property
    def seconds(self) -> float:
        """Its estimate. Without one, a polynomial algorithm is taken to be quick and any other to take a second."""
        if self.guarantee.seconds is not None:
            return self.guarantee.seconds
        return 0.0 if self.guarantee.effort is Effort.POLYNOMIAL else 1.0


@define
class Algorithms:
    """Those that have not failed so far. One that fails is named in a note, and is not asked again."""

    working: list[Algorithm]
    notes: list[str] = field(factory=list)

    @classmethod
    def of(cls, registry: Registry) -> Self:
        algorithms = []
        # Ties go to the algorithm registered last, so that an installed one is preferred to a shipped one.
        for entry in reversed(registry.of_kind(Algorithm).values()):
            try:
                algorithms.append(registry.create(Algorithm, entry.plugin))
            except InputError:
                continue  # It has a parameter with no default, so it runs only when it is named.
        return cls(algorithms)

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
                    offers.append(Offer(algorithm, guarantee))
        return sorted(offers, key=lambda offer: offer.seconds)

    def run(self, offer: Offer, search: Search, share: float = 1.0, seed: int | None = None) -> Outcome:
        """Give one algorithm a share of the time left. The outcome is empty if the search is over or the step fails."""
        if search.settled or not any(offer.algorithm is algorithm for algorithm in self.working):
            return Outcome()
        try:
            return search.run(offer.algorithm, search.remaining() * share, seed)
        except DeclinedError:
            # It met a limit only once it had begun, such as a table too large to hold whole. That is no fault.
            return Outcome()
        except (PluginError, InputError) as error:
            self._drop(offer.algorithm, f"{error}; the search went on without it")
            return Outcome()

    def _drop(self, failed: Algorithm, note: str) -> None:
        self.working = [algorithm for algorithm in self.working if algorithm is not failed]
        self.notes.append(note)
