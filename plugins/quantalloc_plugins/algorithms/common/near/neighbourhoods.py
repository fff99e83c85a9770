"""Mend an allocation with few changes, by letting CP-SAT place a small part of it at a time.

Under rules such as friends, one move sets off others. A solver that sees the whole problem then ends far from the
old allocation, if it finds any. So this frees two of the agents at fault, and then more until the rules can be kept.
After that it frees the items that have moved, with a few agents or items more, and brings back as many as it can.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from quantalloc import Allocation, BoolArray, FloatArray, Problem, Search, Violation
from quantalloc.engines.cp_sat import propose
from quantalloc.engines.linear import Model, ModelError
from quantalloc_plugins.algorithms.common.near.flows import old_pairs
from quantalloc_plugins.algorithms.common.rules import has_all_rows, model_with_rules

# The solver's work on one neighbourhood, in its own units.
_EFFORT = 0.1
_FEWEST_AGENTS = 2.0
_GROWTH, _SHRINKAGE = 1.1, 0.92
# So many items that have not moved are freed with those that have.
_FURTHER_ITEMS = 40
# The odds of being freed, for an agent at fault in an invalid allocation and for one whose bundle has changed.
_ODDS_AT_FAULT, _ODDS_IF_CHANGED = 1e6, 3.0
_FRUITLESS_PER_AGENT, _MOST_FRUITLESS = 12, 100


def ever_nearer(problem: Problem, levels: FloatArray | None, start: Allocation, search: Search) -> Iterator[Allocation]:
    """Valid allocations at the levels, each nearer than the last. The start need only keep the limits."""
    can_reach = levels is None or problem.valuation.has_rows(problem)
    if not (can_reach and has_all_rows(problem)):
        return
    try:
        model = model_with_rules(problem, search.deadline)
        if levels is not None:
            model.require_values(problem, levels)
        yield from _Neighbourhoods(problem, levels, model, start, search).run()
    except (TimeoutError, ModelError):
        return


class _Neighbourhoods:
    def __init__(
        self, problem: Problem, levels: FloatArray | None, model: Model, start: Allocation, search: Search
    ) -> None:
        assert problem.near is not None
        self._problem, self._old, self._levels, self._model = problem, problem.near, levels, model
        self._search, self._rng = search, search.rng()
        self._kept = model.per_agent(old_pairs(problem)).sum()
        self._current, self._at_fault = start, self._agents_at_fault(start)
        self._size = _FEWEST_AGENTS

    def run(self) -> Iterator[Allocation]:
        problem, fruitless = self._problem, 0
        for turn in count():
            if self._search.expired() or fruitless >= min(_FRUITLESS_PER_AGENT * problem.n, _MOST_FRUITLESS):
                return
            was_valid, dropped = not self._at_fault.any(), problem.dropped(self._current)
            was_exhaustive = self._step(by_items=was_valid and turn % 2 == 1)
            fruitless += 1
            if not self._at_fault.any() and (not was_valid or problem.dropped(self._current) < dropped):
                fruitless = 0
                yield self._current
            if was_exhaustive:
                return

    def _step(self, by_items: bool) -> bool:
        """Solve one neighbourhood. Says whether that was the whole problem, solved to its end."""
        model, is_valid = self._model, not self._at_fault.any()
        free = self._free_items() if by_items else self._free_agents()
        start = model.start(self._current)
        with model.trial():
            if is_valid:
                model.require(self._kept >= self._old.loads.sum() - self._problem.dropped(self._current))
            seed = int(self._rng.integers(2**31))
            answer = propose(model, self._kept, start, model.chosen.columns[~free], _EFFORT, seed)
        finished = answer.status != "stopped"
        if not by_items:
            self._size = max(_FEWEST_AGENTS, self._size * (_GROWTH if finished else _SHRINKAGE))
        if answer.solution is not None:
            found = model.allocation(answer.solution)
            if not (at_fault := self._agents_at_fault(found)).any():
                self._current, self._at_fault = found, at_fault
        return finished and bool(free.all())

    def _agents_at_fault(self, allocation: Allocation) -> BoolArray:
        """Those below their levels or named by a violation. Where a violation names no one, all are."""
        problem, (agents, items) = self._problem, allocation.pairs
        at_fault = problem.agent_values(allocation) < (-np.inf if self._levels is None else self._levels)
        for violation in map(Violation.of, problem.violations(allocation)):
            named = [*violation.agents, *agents[np.isin(items, violation.items)]]
            at_fault[named or slice(None)] = True
        return at_fault

    def _moved_items(self) -> BoolArray:
        moved = np.zeros(self._problem.m, np.bool_)
        moved[self._old.without(self._current).pairs[1]] = moved[self._current.without(self._old).pairs[1]] = True
        return moved

    def _free_items(self) -> BoolArray:
        free = self._moved_items()
        free[self._rng.permutation(self._problem.m)[:_FURTHER_ITEMS]] = True
        return free[self._model.items]

    def _free_agents(self) -> BoolArray:
        """The pairs of a few agents with their items and the spare ones, and all pairs of the items that have moved."""
        problem, model, (agents, items) = self._problem, self._model, self._current.pairs
        odds = np.where(self._old.without(self._current).loads > 0, _ODDS_IF_CHANGED, 1.0)
        odds[self._at_fault] *= _ODDS_AT_FAULT
        size = min(problem.n, int(self._size + self._rng.random()))
        chosen = self._rng.choice(problem.n, size, replace=False, p=odds / odds.sum())
        in_play = self._current.copies(problem.m) < problem.limits.copies_max
        in_play[items[np.isin(agents, chosen)]] = True
        return (np.isin(model.agents, chosen) & in_play[model.items]) | self._moved_items()[model.items]
