"""The three interfaces that state a problem. Each has one required method; the rest unlock algorithms.

Inside a problem, higher is always better: chores appear as negative values.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

from quantalloc.model.plugin import Plugin

if TYPE_CHECKING:
    from quantalloc.model.allocation import Allocation
    from quantalloc.model.arrays import FloatArray, IntArray
    from quantalloc.model.limits import Limits
    from quantalloc.model.problem import Problem


class ProblemPart(Plugin):
    """What valuations, objectives and constraints share."""

    def check(self, problem: Problem) -> None:
        """Raise InputError if this plugin makes no sense on the problem."""

    def describe(self, problem: Problem) -> str:
        """A phrase for the summary, in plain words."""
        return self.spec()


class Valuation(ProblemPart, ABC):
    """How an agent judges a bundle."""

    @abstractmethod
    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        """The agent's value for the items, which may be none. They are worth `problem.values[agent, bundle]`."""

    def deciding_item(self, problem: Problem, agent: int, bundle: IntArray) -> int | None:
        """The one item that sets the bundle's value, if the valuation has such a thing."""
        return None


class Objective(ProblemPart, ABC):
    """How the agents' values add up to one judgement."""

    @abstractmethod
    def score(self, values: FloatArray) -> Any:
        """A number, or a tuple compared from the left. Higher is better."""

    def value(self, values: FloatArray) -> float:
        """The number to report and to bound. It never falls as the score rises."""
        score = self.score(values)
        return float(score[0] if isinstance(score, tuple | list) else score)

    def value_decides(self, values: FloatArray) -> bool:
        """Whether a higher score than these values have needs a higher `value`.

        If so, a bound that meets the value proves optimality.
        """
        return isinstance(self.score(values), Real)


class Constraint(ProblemPart, ABC):
    """Which allocations are acceptable."""

    governs_loads: ClassVar[bool] = False
    """Whether naming it replaces the default rule on loads."""

    @abstractmethod
    def violations(self, problem: Problem, allocation: Allocation) -> Iterable[str]:
        """One sentence for each way in which the allocation breaks it, in the user's names."""

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        """The limits so far, with those that this constraint implies."""
        return limits

    def is_limits(self, problem: Problem) -> bool:
        """Whether `narrow` says all of it, so that an algorithm which keeps the limits cannot break it."""
        return False
