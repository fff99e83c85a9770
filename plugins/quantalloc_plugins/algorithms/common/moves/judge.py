"""What a move does to the constraints that say more than the limits."""

from collections.abc import Iterable, Sequence

from quantalloc import Violation
from quantalloc_plugins.algorithms.common.moves.bundles import NOTHING, Bundles, Trade


class Judge:
    """Makes moves on the bundles, and says how they change the summed size of all violations.

    A constraint that can judge a move looks only at the pairs that change. Any other is checked in full.
    """

    def __init__(self, bundles: Bundles) -> None:
        self.bundles, problem = bundles, bundles.problem
        self._local = [constraint for constraint in problem.beyond_limits if constraint.judges_moves()]
        self._rechecked = [constraint for constraint in problem.beyond_limits if not constraint.judges_moves()]
        self._rechecked_size = self._size_before_move = self._recheck()

    @property
    def is_quick(self) -> bool:
        """Whether no constraint needs a full check."""
        return not self._rechecked

    def violations(self) -> list[Violation]:
        problem, allocation = self.bundles.problem, self.bundles.allocation()
        return [Violation.of(found) for rule in problem.beyond_limits for found in rule.violations(problem, allocation)]

    def may_remain(self, violation: Violation) -> bool:
        """False if later moves are sure to have ended a violation that was listed earlier."""
        bundles = self.bundles
        held = [(agent, item) for agent in violation.agents for item in bundles.items[agent]]
        held += [(agent, item) for item in violation.items for agent in bundles.holders[item]]
        named = [(agent, item) for agent in violation.agents for item in violation.items]
        return not self.is_quick or not (held or named) or self._size_near(named or held) > 0

    def apply(self, trades: list[Trade]) -> float:
        """Make the trades, and return how much the violations grew."""
        pairs = changed_pairs(trades)
        before = self._size_near(pairs)
        self.bundles.apply(trades)
        self._size_before_move, self._rechecked_size = self._rechecked_size, self._recheck()
        return self._size_near(pairs) - before + self._rechecked_size - self._size_before_move

    def undo(self, trades: list[Trade]) -> None:
        """Take back the last `apply`."""
        self.bundles.undo(trades)
        self._rechecked_size = self._size_before_move

    def attempt(self, trades: list[Trade]) -> bool:
        """On a valid allocation: make the trades, unless they break a constraint."""
        self.bundles.apply(trades)
        if self.is_still_valid(trades):
            return True
        self.bundles.undo(trades)
        return False

    def is_still_valid(self, trades: list[Trade]) -> bool:
        """Whether an allocation that was valid before these trades, which have been made, is valid now."""
        bundles = self.bundles
        if self._local:
            pairs = changed_pairs(trades)
            if any(rule.violation_size(bundles.problem, bundles.items, bundles.holders, pairs) for rule in self._local):
                return False
        if not self._rechecked:
            return True
        allocation = bundles.allocation()
        return not any(True for rule in self._rechecked for _ in rule.violations(bundles.problem, allocation))

    def _size_near(self, pairs: Sequence[tuple[int, int]]) -> float:
        bundles = self.bundles
        return sum(rule.violation_size(bundles.problem, bundles.items, bundles.holders, pairs) for rule in self._local)

    def _recheck(self) -> float:
        if not self._rechecked:
            return 0.0
        problem, allocation = self.bundles.problem, self.bundles.allocation()
        return summed_size(found for rule in self._rechecked for found in rule.violations(problem, allocation))


def summed_size(violations: Iterable[str]) -> float:
    return sum(violation.size if isinstance(violation, Violation) else 1.0 for violation in violations)


def changed_pairs(trades: list[Trade]) -> list[tuple[int, int]]:
    return [(agent, item) for agent, *items in trades for item in items if item != NOTHING]
