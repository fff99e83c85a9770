"""Pareto optimality among the allocations that keep the constraints.

An improvement leaves no agent worse off and some agent better off. For quantile values with each load fixed to
within one, a threshold flow for each agent settles whether it can gain while the others keep their levels. For
other valuations, a few flows look for trades that suit everyone, and the best additive total is itself a proof.
What is left goes to `auto`: an improvement exists exactly if the sum of the values can rise while no value falls.

>>> import quantalloc
>>> values = {"Ada": {"x": 5, "y": 1}, "Bo": {"x": 3, "y": 3}}
>>> quantalloc.evaluate(values, {"Ada": ["y"], "Bo": ["x"]}).audits["pareto"].reason
'agent Ada can go from 1 to 5 with nobody worse off'
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from attrs import evolve, frozen

from quantalloc import (
    Algorithm,
    Allocation,
    Audit,
    Constraint,
    Finding,
    FloatArray,
    PairTable,
    Problem,
    Search,
    exact_sum,
)
from quantalloc.engines.assignment import Assignment
from quantalloc.engines.linear import Model
from quantalloc.wording import counted, number
from quantalloc_plugins.algorithms.common.levels import best_total, has_narrow_loads
from quantalloc_plugins.forms import is_additive, is_order_statistic, slacks
from quantalloc_plugins.objectives.utilitarian import Utilitarian

# Most improvements are easy to find, and then the search for the largest one is not worth the wait.
_FIRST_LOOK_SECONDS = 2.0
# Each round draws new thresholds, since a cycle of trades is missed if one agent's threshold is wrong for it.
_TRADING_ROUNDS = 8


class _Proof:
    """Yielded after the candidates to say: if none of them was an improvement, there is none."""


Attempts = Iterator[Allocation | _Proof]
"""Candidates for an improvement. A flow may relax some constraints, so each is checked before it is believed."""


@frozen
class Pareto(Audit):
    """No allocation that keeps the constraints is better for some agent and worse for none."""

    name = "pareto"

    def examine(self, problem: Problem, allocation: Allocation, search: Search) -> Finding:
        if not problem.is_feasible(allocation):
            return Finding(None, "only an allocation that keeps the rules is judged")
        present = _values(problem, allocation)
        quick = _by_levels if is_order_statistic(problem) else _by_trades
        for answer in chain(quick(problem, allocation, search), _by_search(problem, allocation, search)):
            if isinstance(answer, _Proof):
                return Finding(
                    True, f"it is proven that no {problem.instance.agent_noun} can gain unless another loses"
                )
            values = _values(problem, answer)
            if (values >= present).all() and (values > present).any() and problem.is_feasible(answer):
                return _improved(problem, present, answer)
        if not search.expired() and (too_large := problem.value_table.too_large):
            return Finding(None, f"flows found no improvement, and the full search cannot run: {too_large}")
        return Finding(None, "neither an improvement nor a proof was found within the time limit")


def _values(problem: Problem, allocation: Allocation) -> FloatArray:
    """The agents' values. Sums such as those of thirds are rounded to their unit, so that equal ones are equal."""
    values, unit = problem.agent_values(allocation), problem.unit
    return np.rint(values / unit) * unit if unit and is_additive(problem) else values


def _by_levels(problem: Problem, allocation: Allocation, search: Search) -> Attempts:
    """For each agent, a threshold flow that raises it. A load with a wide range stays as it is."""
    limits, present = problem.limits.with_wide_loads_at(allocation.loads), problem.agent_values(allocation)
    need = np.maximum(limits.load_min - slacks(problem, limits.load_min), present >= 0)
    better_items = (problem.value_table.map(np.greater, present) & limits.allowed_table).count(1)
    candidates = np.flatnonzero(better_items >= need)
    nobody_gains = True
    for agent in candidates[np.argsort(present[candidates], kind="stable")]:
        if search.expired():
            return
        levels = present.copy()
        levels[agent] = np.nextafter(present[agent], np.inf)
        answer = Assignment.at_levels(problem, levels, limits, search.seed).find(search.deadline, hint=allocation)
        if isinstance(answer, Allocation):
            nobody_gains = False
            # The flow hands out at random the items that set no value, so first offer the best total at its levels.
            yield best_total(problem, answer, search)[0]
            yield answer
    if nobody_gains and has_narrow_loads(problem.limits):
        yield _Proof()


def _by_trades(problem: Problem, allocation: Allocation, search: Search) -> Attempts:
    """The best total where each agent gives up only items at or below a threshold, for items at or above it."""
    values, limits, (agents, items) = problem.value_table, problem.limits, allocation.pairs
    worth = values.at(agents, items)
    if is_additive(problem):
        best, finished = Assignment(values, limits, seed=search.seed).best(allocation, search.deadline)
        if finished and exact_sum(np.concatenate([values.at(*best.pairs), -worth])) <= 0:
            yield _Proof()
        yield best
    held, loads = PairTable.marking(values.shape, agents, items), allocation.loads
    limits, rng = limits.with_loads(loads, loads), search.rng()
    for _ in range(_TRADING_ROUNDS):
        if search.expired():
            return
        # Each agent's threshold is the value of one of its own items, drawn at random.
        drawn = np.cumsum(loads) - loads + rng.integers(np.maximum(loads, 1))
        thresholds = np.append(worth, 0.0)[drawn]
        kept = worth > thresholds[agents]
        trades = limits.forcing(PairTable.marking(values.shape, agents[kept], items[kept]))
        trades = trades.forbidding(~held & values.map(np.less, thresholds))
        yield Assignment(values, trades, seed=search.seed).best(allocation, search.deadline)[0]


def _by_search(problem: Problem, allocation: Allocation, search: Search) -> Attempts:
    """The highest sum of values at which no value falls."""
    if problem.value_table.too_large or "auto" not in search.registry.of_kind(Algorithm):
        return
    auto = search.registry.create(Algorithm, "auto")
    floor = _NoWorse(_values(problem, allocation))
    floored = evolve(problem, objective=Utilitarian(), constraints=(*problem.constraints, floor))
    inner = Search.begin(floored, search.remaining(), search.seed, search.registry)
    inner.report(allocation)
    for seconds in (_FIRST_LOOK_SECONDS, np.inf):
        inner.run(auto, seconds)
        yield inner.best or allocation
        if inner.settled:
            yield _Proof()


@frozen(eq=False)
class _NoWorse(Constraint):
    """Every agent keeps at least its present value."""

    name = "no-worse"

    floors: FloatArray

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[str]:
        for agent in np.flatnonzero(_values(problem, allocation) < self.floors):
            yield f"{problem.agents[agent]} is worse off than before"

    def rows(self, problem: Problem, model: Model) -> None:
        model.require_values(problem, self.floors)


def _improved(problem: Problem, present: FloatArray, better: Allocation) -> Finding:
    values, noun = _values(problem, better), problem.instance.agent_noun
    gaining = np.flatnonzero(values > present)
    first = gaining[present[gaining].argmin()]
    change = f"from {number(problem.reported(present[first]))} to {number(problem.reported(values[first]))}"
    others = f", and {counted(len(gaining) - 1, 'other')} can gain too," * (len(gaining) > 1)
    reason = f"{noun} {problem.agents[first]} can go {change}{others} with nobody worse off"
    return Finding(False, reason, better, {"gaining": [problem.agents[agent] for agent in gaining]})
