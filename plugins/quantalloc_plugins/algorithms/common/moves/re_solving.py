"""The one large-neighbourhood search: free the pairs of a few agents or items, and let CP-SAT place them again.

A neighbourhood grows while the solver finishes it, and shrinks when it does not. Each costs a fixed amount of the
solver's work, so a seed repeats.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
from attrs import frozen

from quantalloc import Allocation, BoolArray, FloatArray, Problem, Search, Violation
from quantalloc.engines.cp_sat import propose
from quantalloc.engines.linear import Linear, Model, ModelError
from quantalloc_plugins.algorithms.common.rules import model_with_rules

MOST_PAIRS = 200_000
"""Beyond this, handing a neighbourhood to the solver takes too long."""

# The solver's work on one neighbourhood, in its own units. One that also frees the moved items needs more.
_EFFORT, _EFFORT_NEAR_HOME = 0.03, 0.1
_FIRST_AGENTS, _FIRST_ITEMS = 2.5, 30.0
_GROWTH, _SHRINKAGE = 1.05, 0.9
# Every so many neighbourhoods, one frees items instead of agents.
_ITEMS_EVERY, _ITEMS_EVERY_NEAR_HOME = 4, 2
# How many times as likely to be freed an agent is if it is behind, and if it breaks a constraint.
_ODDS_IF_BEHIND, _ODDS_AT_FAULT = 3.0, 1e6


@frozen(eq=False)
class Aim:
    """What one neighbourhood maximises, and the agents who have the most to gain."""

    goal: Linear
    behind: BoolArray
    shortfall: tuple[Linear, FloatArray] | None = None
    """Variables of the goal with their present values. A lower sum of them is progress, even at the same score."""


def re_solved(
    problem: Problem,
    start: Allocation,
    search: Search,
    aims: Callable[[Model], Callable[[Allocation], Aim]],
    score: Callable[[Allocation], Any],
    patience: int,
    home: Allocation | None = None,
) -> Iterator[Allocation]:
    """Valid allocations whose score never falls, until `patience` neighbourhoods in a row bring nothing.

    `aims` adds its lasting rows to the model, and returns what gives each step's aim. The start need only keep the
    limits: the agents at fault are then freed first. Items that are not where `home` has them are always free.
    """
    with suppress(TimeoutError, ModelError):
        model = model_with_rules(problem, search.deadline)
        aim_at, parts = aims(model), _Neighbourhoods(problem, model, search.rng(), home)
        current, at_fault, fruitless = start, agents_named(problem, start, list(problem.violations(start))), 0
        for turn in count(1):
            if search.expired() or fruitless >= patience:
                return
            by_items = not at_fault.any() and turn % (_ITEMS_EVERY_NEAR_HOME if home else _ITEMS_EVERY) == 0
            with model.trial():
                aim = aim_at(current)
                odds = np.where(at_fault, _ODDS_AT_FAULT, np.where(aim.behind, _ODDS_IF_BEHIND, 1.0))
                solution, was_everything = parts.solve(current, aim, None if by_items else odds)
            fruitless += 1
            if solution is not None and (found := model.allocation(solution)) != current:
                now, before = score(found), score(current)
                if (at_fault.any() or now >= before) and problem.is_feasible(found):
                    closer = aim.shortfall is not None and aim.shortfall[0].at(solution).sum() < aim.shortfall[1].sum()
                    fruitless = 0 if at_fault.any() or now > before or closer else fruitless
                    current, at_fault = found, np.zeros_like(at_fault)
                    yield found
            if was_everything and fruitless:
                return


def agents_named(problem: Problem, allocation: Allocation, violations: list[Any]) -> BoolArray:
    """The agents that these violations name, or whose items they name. A violation that names none stands for all."""
    (agents, items), named = allocation.pairs, np.zeros(problem.n, np.bool_)
    for violation in map(Violation.of, violations):
        named[[*violation.agents, *agents[np.isin(items, violation.items)]] or slice(None)] = True
    return named


class _Neighbourhoods:
    def __init__(self, problem: Problem, model: Model, rng: np.random.Generator, home: Allocation | None) -> None:
        self._problem, self._model, self._rng, self._home = problem, model, rng, home
        self._sizes = {True: _FIRST_ITEMS, False: _FIRST_AGENTS}
        """How many items, and how many agents, a neighbourhood frees."""

    def solve(self, current: Allocation, aim: Aim, odds: FloatArray | None) -> tuple[FloatArray | None, bool]:
        """Free agents by these odds, or else items. Also says whether that solved the whole problem to its end."""
        problem, model, by_items = self._problem, self._model, odds is None
        start, most = model.start(current), problem.m if by_items else problem.n
        if aim.shortfall is not None:
            start[aim.shortfall[0].columns] = aim.shortfall[1]
        size = min(most, int(self._sizes[by_items] + self._rng.random()))
        chosen = self._rng.choice(most, size, replace=False, p=None if odds is None else odds / odds.sum())
        free = np.isin(model.items, chosen) if by_items else self._pairs_of(chosen, current)
        if (home := self._home) is not None:
            free |= np.isin(model.items, np.append(home.without(current).pairs[1], current.without(home).pairs[1]))
        effort, seed = _EFFORT_NEAR_HOME if home else _EFFORT, int(self._rng.integers(2**31))
        answer = propose(model, aim.goal, start, model.chosen.columns[~free], effort, seed)
        finished = answer.status != "stopped"
        self._sizes[by_items] = min(max(2.0, self._sizes[by_items] * (_GROWTH if finished else _SHRINKAGE)), most)
        return answer.solution, finished and bool(free.all())

    def _pairs_of(self, chosen: Any, current: Allocation) -> BoolArray:
        """The pairs of a few agents with the items that they hold, and with those that have a copy to spare."""
        problem, model, (agents, items) = self._problem, self._model, current.pairs
        in_play = current.copies(problem.m) < problem.limits.copies_max
        in_play[items[np.isin(agents, chosen)]] = True
        return np.isin(model.agents, chosen) & in_play[model.items]
