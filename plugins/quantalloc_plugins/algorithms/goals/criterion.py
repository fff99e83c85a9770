"""What the loop asks of a goal, and the last goal, the total."""

from abc import ABC, abstractmethod

from attrs import frozen

from quantalloc import Allocation, Outcome, PairTable, Search
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.goals.held import Held
from quantalloc_plugins.algorithms.goals.holds import sum_of
from quantalloc_plugins.algorithms.goals.sums import HighestSum, Reached


@frozen(eq=False)
class Turn:
    """One goal's turn in the loop."""

    held: Held
    search: Search
    """The whole problem's search, which ends when this goal's time does."""
    overtime: Search
    """The same search with the later goals' time too. A goal may use that while there is no allocation at all."""
    algorithms: Algorithms
    earlier_proven: bool

    def highest_sum(self, gains: PairTable, held: Held | None = None, by_flows: bool = False) -> Reached:
        """Solve for a sum, and report the allocation."""
        held = (held or self.held).without_sum(gains)
        question = HighestSum(held, gains, self.search, self.algorithms, looks_hard=not self.earlier_proven)
        reached = question.solve(self.search.best, by_flows=by_flows)
        self.search.report(reached.allocation)
        return reached


@frozen(eq=False)
class Criterion(ABC):
    """A goal: a way to make it as good as it can be, and a way to hold it there."""

    position: int
    """Its place in `Problem.rank`."""
    weight: float
    """Its claim on the time that is left, against those of the goals to come."""

    @abstractmethod
    def improve(self, turn: Turn) -> Outcome:
        """Report better allocations. The outcome says whether the search's best is `optimal`, or why there is none."""

    @abstractmethod
    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        """The held allocations that are as good at this goal as the best one."""


class Total(Criterion):
    """The highest sum of the assigned pairs' values."""

    def improve(self, turn: Turn) -> Outcome:
        values = turn.held.values
        reached, best = turn.highest_sum(values), turn.search.best
        # An objective may score higher values lower, and then the search has turned the highest total down.
        return Outcome(optimal=reached.proven and best is not None and sum_of(values, best) >= reached.bound)

    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        return held
