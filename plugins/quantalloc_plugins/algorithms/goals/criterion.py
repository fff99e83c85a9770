"""What the loop asks of a goal, and the goals that are a sum over pairs."""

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
    """The same search with the time that this goal may borrow from the later ones, if it has nothing to hand on."""
    algorithms: Algorithms
    earlier_proven: bool

    def highest_sum(self, gains: PairTable, held: Held | None = None) -> Reached:
        """Solve for a sum, and report the allocation."""
        held = (held or self.held).without_sum(gains)
        question = HighestSum(held, gains, self.search, self.algorithms, looks_hard=not self.earlier_proven)
        reached = question.solve(self.search.best)
        self.search.report(reached.allocation)
        return reached


class Criterion(ABC):
    """A goal: a way to make it as good as it can be, and a way to hold it there."""

    @abstractmethod
    def improve(self, turn: Turn) -> Outcome:
        """Report better allocations. The outcome says whether the search's best is `optimal`, or why there is none."""

    @abstractmethod
    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        """The held allocations that are as good at this goal as the best one."""


class Changes(Criterion):
    """The fewest pairs dropped from the earlier allocation."""

    def improve(self, turn: Turn) -> Outcome:
        problem, best = turn.held.stated, turn.search.best
        assert problem.near is not None
        assert best is not None
        if problem.near in turn.held:
            turn.search.report(best := problem.near)
        return Outcome(optimal=not problem.dropped(best) or turn.highest_sum(turn.held.old_pairs).proven)

    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        return held.with_sum(held.old_pairs, sum_of(held.old_pairs, best))


class Total(Criterion):
    """The highest sum of the assigned pairs' values."""

    def improve(self, turn: Turn) -> Outcome:
        return Outcome(optimal=turn.highest_sum(turn.held.values).proven)

    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        return held
