"""The algorithm interface: first promise or decline, then solve."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import IntEnum
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar

from attrs import field, frozen, validators

from quantalloc.model.allocation import Allocation
from quantalloc.model.plugin import Plugin

if TYPE_CHECKING:
    from quantalloc.model.problem import Problem
    from quantalloc.solver.search import Search


class Effort(IntEnum):
    """How an algorithm spends its time. A portfolio runs them in this order."""

    POLYNOMIAL = 0
    """It runs to its end in polynomial time."""
    RELAXATION = 1
    """It works on a bound, and on allocations near it, for as long as it is given."""
    COMPLETE = 2
    """It ends in a proof, but may take exponential time."""
    IMPROVEMENT = 3
    """It improves an allocation for as long as it is given."""
    PORTFOLIO = 4
    """It runs other algorithms, so no portfolio runs it."""


def _factor(factor: Fraction | float | None) -> Fraction | float | None:
    return factor if factor is None or isinstance(factor, Fraction | int) else float(factor)


@frozen
class Guarantee:
    """An algorithm's acceptance of a problem, with what it promises if it is not cut short."""

    factor: Fraction | float | None = field(
        default=None, converter=_factor, validator=validators.optional(validators.ge(1))
    )
    """The worst-case ratio to the optimum: 1 is exact, and None promises nothing."""
    effort: Effort = Effort.POLYNOMIAL
    seconds: float | None = None
    """A rough estimate of its running time here, if it has one. It orders a portfolio's steps."""


@frozen
class Decline:
    """An algorithm's refusal of a problem, with a reason that a user can act on."""

    reason: str


@frozen
class Outcome:
    """What an algorithm found. The core checks the allocation and works out its value."""

    allocation: Allocation | None = None
    bound: float | None = None
    """A proven upper limit on `problem.value` over all valid allocations."""
    optimal: bool = False
    """Proven that no allocation scores higher than the best one returned or reported."""
    infeasible: bool = False
    """Proven that no allocation is valid."""
    cut_short: bool = False
    """It stopped early, so its guarantee does not apply."""
    reason: str | None = None
    """Why there is no allocation."""
    bottleneck: str | None = None
    """What stops the value from being higher, in the user's names."""
    notes: tuple[str, ...] = ()
    total_proven: bool = False
    """Proven that its item total is the best: among egalitarian optima, or else with no agent worse off."""
    changes_proven: bool = False
    """Proven that no optimum drops fewer pairs of `problem.near`. The total is then the best among the nearest."""


class Algorithm(Plugin, ABC):
    """A way to find an allocation."""

    keeps_goals: ClassVar[bool] = False
    """Whether it takes soft rules, wishes and tiers in their order. For any other, the core declines them."""

    @abstractmethod
    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        """Accept the problem with a promise, or decline whatever is not understood. It must be quick."""

    @abstractmethod
    def solve(self, problem: Problem, search: Search) -> Allocation | Outcome:
        """Solve an accepted problem, and return by `search.deadline`."""
