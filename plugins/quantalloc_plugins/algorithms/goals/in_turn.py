"""Serial dictatorship: agents who are each a tier of their own get, in turn, the best that is still possible.

Where each agent takes one item at most, a turn is one breadth-first search for an augmenting path, backwards from the
agent's own item. It costs n × m steps on bytes at worst.
"""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from quantalloc import Allocation, FloatArray, IntArray, Limits, Outcome, Search
from quantalloc_plugins.algorithms.goals.criterion import Criterion, Turn
from quantalloc_plugins.algorithms.goals.held import Held
from quantalloc_plugins.forms import Welfare, has_one_each, welfare

_NOBODY = -1


@frozen(eq=False)
class InTurn(Criterion):
    """A run of tiers of one agent each, from this position on, where each agent takes one item at most."""

    agents: IntArray

    @staticmethod
    def suits(held: Held) -> bool:
        problem = held.whole
        is_plain = not (problem.beyond_limits or held.limits.groups or held.sums or held.others)
        return (
            is_plain
            and has_one_each(problem)
            and welfare(problem) not in (None, Welfare.WEIGHTED)
            and not problem.value_table.too_large
        )

    def improve(self, turn: Turn) -> Outcome:
        held, search, served = turn.held, turn.search, 0
        assert search.best is not None
        limits = held.limits
        if held.levels is not None:
            limits = limits.forbidding(held.values.map(np.less, held.levels)).with_loads(held.levels > 0, 1)
        turns = _OneEach(held.values.dense, limits, search.best)
        try:
            for agent in self.agents.tolist():
                if search.expired():
                    break
                turns.serve(agent)
                served += 1
        finally:
            search.report_goals(range(self.position, self.position + served), optimum=turns.allocation())
        return Outcome(optimal=served == len(self.agents))

    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        return held.with_levels(held.whole.agent_values(best)[self.agents], self.agents)


class _OneEach:
    """An allocation of one item at most to each agent. Having none counts as having a further item, worth 0."""

    def __init__(self, values: FloatArray, limits: Limits, start: Allocation) -> None:
        n, m = values.shape
        self._worth = np.column_stack([values, np.zeros(n)])
        may = np.column_stack([limits.allowed & (limits.load_max > 0)[:, None], limits.load_min == 0])
        is_forced = limits.forced.any(1)
        may[is_forced] = np.pad(limits.forced[is_forced], ((0, 0), (0, 1)))
        self._takers = np.ascontiguousarray(may.T)
        """For each item, the agents who would still accept it."""
        self._item = np.full(n, m)
        self._item[start.pairs[0]] = start.pairs[1]
        self._least, self._most = np.append(limits.copies_min, 0), np.append(limits.copies_max, n)

    def allocation(self) -> Allocation:
        agents = np.flatnonzero(self._item < len(self._takers) - 1)
        return Allocation.from_pairs(len(self._item), agents, self._item[agents])

    def serve(self, agent: int) -> None:
        """Give the agent the best item that the others can make way for, and hold it at that value."""
        worth, own = np.where(self._takers[:, agent], self._worth[agent], -np.inf), self._item.item(agent)
        mover, onward = np.full((2, len(worth)), _NOBODY)
        best, highest = own, worth.max()
        for free in self._made_free(agent, mover, onward) if worth[own] < highest else ():
            best = max(best, int(free[worth[free].argmax()]), key=worth.item)
            if worth[best] == highest:
                break
        self._item[agent] = item = best
        while item != own:
            if mover[item] != _NOBODY:
                self._item[mover[item]] = onward[item]
            item = int(onward[item])
        self._takers[:, agent] &= worth >= worth[best]

    def _made_free(self, agent: int, mover: IntArray, onward: IntArray) -> Iterator[IntArray]:
        """The items that can take one more agent once this one leaves its own, the nearest first.

        An item's `mover` makes room by going to its `onward` item. An item with a spare copy needs no mover, but then
        the onward item is left with one agent fewer.
        """
        copies = np.bincount(self._item, minlength=len(self._takers))
        reached = np.zeros(len(copies), np.bool_)
        frontier, may_use_spare = self._item[[agent]], True
        reached[frontier] = True
        while frontier.size:
            willing = np.flatnonzero(self._takers[frontier].any(0) & ~reached[self._item])
            new, first = np.unique(self._item[willing], return_index=True)
            mover[new] = willing[first]
            onward[new] = frontier[self._takers[np.ix_(frontier, mover[new])].argmax(0)]
            reached[new] = True
            if may_use_spare and (surplus := frontier[copies[frontier] > self._least[frontier]]).size:
                spare, may_use_spare = np.flatnonzero((copies < self._most) & ~reached), False
                onward[spare], reached[spare] = surplus[0], True
                new = np.append(new, spare)
            if (frontier := new).size:
                yield frontier
