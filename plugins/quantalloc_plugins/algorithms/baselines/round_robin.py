"""Round-robin: the agents take turns, in input order, to pick their best remaining item.

It is the classical baseline for additive values, and runs under any valuation and objective. It promises no
factor. A pick is allowed only if the allocation can still be completed, so it never dead-ends under loads,
copies, conflicts and forced pairs: it keeps one completion, and an augmenting path adapts that to each pick.
An agent passes over an item of negative value if it has its least load and the item has its fewest copies.

>>> import quantalloc
>>> values = {"Ada": {"x": 9, "y": 5}, "Bo": {"x": 1, "y": 8}}
>>> quantalloc.solve(values, algorithm="round-robin", conflicts=[("Bo", "y")]).allocation
{'Ada': ['y'], 'Bo': ['x']}
"""

from collections import deque
from collections.abc import Iterator

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, Allocation, Decline, Guarantee, Outcome, Problem, Search, find_feasible
from quantalloc_plugins.algorithms.common.declines import unless_dense_fits, unless_only_limits
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles
from quantalloc_plugins.algorithms.common.moves.paths import Paths

_SECONDS_PER_ITEM, _SECONDS_PER_CELL = 1e-4, 3e-8


@frozen
class RoundRobin(Algorithm):
    """The baseline: agents take turns to pick their best remaining item, and never run into a dead end."""

    name = "round-robin"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        return (
            unless_only_limits(problem)
            or unless_dense_fits(problem)
            or Guarantee(seconds=_SECONDS_PER_ITEM * problem.m + _SECONDS_PER_CELL * problem.value_table.size)
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := search.best or find_feasible(problem, search.seed), str):
            return Outcome(infeasible=True, reason=start)
        draft = _Draft(problem, start)
        turns = deque(range(problem.n))
        while turns:
            if search.expired():
                note = "time ran out during round-robin, so the last picks were filled in arbitrarily"
                return Outcome(draft.bundles.allocation(), cut_short=True, notes=(note,) if search.best is None else ())
            if draft.pick(agent := turns.popleft()):
                turns.append(agent)
        return Outcome(Allocation.from_pairs(problem.n, *np.nonzero(draft.picked)))


class _Draft:
    """The picks so far, which are the locked pairs of a complete allocation."""

    def __init__(self, problem: Problem, completion: Allocation) -> None:
        limits = problem.limits
        self.bundles = Bundles(problem, completion)
        self.picked = limits.forced.copy()
        self._loads, self._copies = limits.forced.sum(1), limits.forced.sum(0)
        # A pick that cannot be completed now never can be, so each pair is tried once.
        self._untried = limits.allowed & ~limits.forced

    def pick(self, agent: int) -> bool:
        """Have the agent pick, if there is anything that it can and will take."""
        bundles = self.bundles
        if self._loads[agent] >= bundles.load_max[agent]:
            return False
        held = bundles.items[agent]
        paths = Paths(bundles, None, agent, held, len(held) < bundles.load_max[agent])
        for item in self._best_first(agent):
            self._untried[agent, item] = False
            trades = [] if not bundles.open[agent, item] else paths.taking_item(item) if paths.unseen[item] else None
            if trades is not None:
                bundles.apply(trades)
                bundles.locked.add((agent, item))
                self.picked[agent, item] = True
                self._loads[agent] += 1
                self._copies[item] += 1
                return True
        return False

    def _best_first(self, agent: int) -> Iterator[int]:
        """The items that the agent would take. Among equals the first in the input comes first."""
        problem = self.bundles.problem
        limits, row = problem.limits, problem.values[agent]
        wanted = self._untried[agent] & (self._copies < limits.copies_max)
        if self._loads[agent] >= limits.load_min[agent]:
            wanted &= (row >= 0) | (self._copies < limits.copies_min)
        items = wanted.nonzero()[0]
        if items.size:
            # The best is usually to be had, and then nothing needs sorting.
            yield int(items[row[items].argmax()])
            yield from items[np.argsort(-row[items], kind="stable")][1:].tolist()
