"""What a comparison found, in the user's names and signs."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from attrs import asdict, field, frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import exact_sum, plain
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.solver.changes import comparable_values
from quantalloc.version import __version__

COMPARISON_FORMAT = 1


@frozen
class Change:
    """By how much each agent is better or worse off. Those who are neither are left out."""

    gains: dict[str, float]
    losses: dict[str, float]


@frozen
class Point:
    """An allocation on the frontier."""

    scores: dict[str, float | None]
    proven: bool
    """Whether it is proven that no allocation is better under one of the two valuations and as good under the other."""
    allocation: dict[str, list[str]]
    breaches: dict[str, float] = field(factory=dict)
    """Of each soft rule and wish."""


@frozen(eq=False, repr=False, kw_only=True)
class Comparison:
    """Results by the valuation that they were optimised for. The first valuation is set against the others."""

    results: dict[str, Result]
    tie_breaks: dict[str, Result]
    """For each other valuation, the best that the first can reach among its optima."""
    reverse_tie_breaks: dict[str, Result] = field(factory=dict)
    """For each other valuation, the best that it can reach among the first's optima."""
    frontier: tuple[Point, ...] = ()
    """The trade-off between the first two valuations, from the best under the first to the best under the second."""
    seconds: float
    interrupted: bool = False
    notes: tuple[str, ...] = ()

    @property
    def problems(self) -> dict[str, Problem]:
        return {name: result.problem for name, result in self.results.items()}

    @cached_property
    def scores(self) -> dict[str, dict[str, float | None]]:
        """{optimised for: {scored under: value}}. A result without an allocation scores None."""
        return {name: scored(self.problems, result.indexed) for name, result in self.results.items()}

    @cached_property
    def changes(self) -> dict[str, dict[str, Change]]:
        """{other: {scored under: change}}, on moving from the other valuation's allocation to the first's."""
        (_, first), *others = self.results.items()
        return {
            other: {name: _change(problem, result.indexed, first.indexed) for name, problem in self.problems.items()}
            for other, result in others
            if result.indexed is not None and first.indexed is not None
        }

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {
            "format": COMPARISON_FORMAT,
            "scores": {name: dict(row) for name, row in self.scores.items()},
            "results": {name: result.to_dict() for name, result in self.results.items()},
            "tie_breaks": self._with_scores(self.tie_breaks),
            "reverse_tie_breaks": self._with_scores(self.reverse_tie_breaks),
            "changes": {
                other: {name: asdict(change) for name, change in row.items()} for other, row in self.changes.items()
            },
            "frontier": [asdict(point) for point in self.frontier],
            "seconds": self.seconds,
            "interrupted": self.interrupted,
            "notes": list(map(str, self.notes)),
            "version": __version__,
        }

    def _with_scores(self, results: Mapping[str, Result]) -> dict[str, Any]:
        return {
            name: result.to_dict() | {"scores": scored(self.problems, result.indexed)}
            for name, result in results.items()
        }

    def __repr__(self) -> str:
        parts = (f"{name} {result.value} ({result.status})" for name, result in self.results.items())
        return f"<Comparison of {', '.join(parts)}>"


def scored(problems: Mapping[str, Problem], allocation: Allocation | None) -> dict[str, float | None]:
    """The objective's value under each valuation."""
    return {
        name: None if allocation is None else plain(problem.reported(problem.value(allocation)))
        for name, problem in problems.items()
    }


def tie_broken(comparison: Comparison, other: str) -> tuple[Result, Result]:
    """The first valuation's best and the other's, each with its ties broken in favour of the opposite one.

    These two show the true trade-off. Where a tie-break was not reached, the plain result stands in.
    """
    first = next(iter(comparison.results.values()))
    own, theirs = comparison.reverse_tie_breaks.get(other), comparison.tie_breaks.get(other)
    return (
        first if own is None or own.indexed is None else own,
        comparison.results[other] if theirs is None or theirs.indexed is None else theirs,
    )


def tie_broken_changes(comparison: Comparison) -> dict[str, dict[str, Change]]:
    """As `Comparison.changes`, but between the tie-broken allocations."""
    changes = {}
    for other in list(comparison.results)[1:]:
        after, before = (result.indexed for result in tie_broken(comparison, other))
        if before is not None and after is not None:
            changes[other] = {name: _change(problem, before, after) for name, problem in comparison.problems.items()}
    return changes


def _change(problem: Problem, before: Allocation, after: Allocation) -> Change:
    change = Change({}, {})
    values = (comparable_values(problem, allocation) for allocation in (before, after))
    for agent, old, new in zip(problem.agents, *values, strict=True):
        if new != old:
            (change.gains if new > old else change.losses)[agent] = plain(abs(exact_sum([new, -old])))
    return change
