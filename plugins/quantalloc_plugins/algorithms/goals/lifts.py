"""Spend a limit on changes greedily, under an order statistic.

A *lift* raises one agent to one level. The lifts are ranked by what they do for the objective, and each is granted if
the nearest allocation with all lifts so far is near enough. That is one flow, which finds the cheapest cycles and
may rearrange the earlier ones. Runs of lifts are tried at once, so there are few flows.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from attrs import frozen

from quantalloc import Allocation, FloatArray, IntArray, Problem, Search
from quantalloc_plugins.algorithms.common.ceilings import values_alone
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.common.welfare import Utility, agent_weights
from quantalloc_plugins.algorithms.goals.held import Held
from quantalloc_plugins.algorithms.goals.sums import any_held
from quantalloc_plugins.forms import Welfare, slacks, welfare

_MOST_LEVELS_PER_AGENT = 48
# After so many refusals with no lift granted, the limit is taken to be used up.
_MOST_REFUSALS = 15
# Under rules, one question may take this share of the time left.
_SHARE_FOR_A_QUESTION = 0.2
# Replacing an item is taken to drop the two pairs of a swap. No lift counts as quite free.
_PAIRS_IN_A_SWAP, _LEAST_COST = 2, 0.5


@frozen(eq=False)
class _Lifts:
    """Parallel arrays, with an entry for each lift."""

    agents: IntArray
    levels: FloatArray
    below: FloatArray
    """The agent's next level down."""
    costs: FloatArray
    """About how many pairs it drops."""


def lifted(held: Held, start: Allocation, search: Search, algorithms: Algorithms) -> Iterator[Allocation]:
    """Held allocations with more and more lifts."""
    problem = held.whole
    reached = problem.agent_values(start)
    # Under leximin, the better off may have to give way to the worse off, so their own values are lifts too.
    floors = np.full(problem.n, reached.min()) if welfare(problem) is Welfare.LEXIMIN else reached
    lifts = _possible_lifts(problem, start, floors)
    order = _ranking(problem, lifts, floors)
    agents, levels = lifts.agents[order], lifts.levels[order]
    run, refusals = 1, 0
    while agents.size and refusals < _MOST_REFUSALS and not search.expired():
        # The lifts at the front that the last allocation already has need no question.
        end = int(np.argmax(np.append(levels > reached[agents], True))) + run
        wanted = floors.copy()
        np.maximum.at(wanted, agents[:end], levels[:end])
        found = None
        with suppress(TimeoutError):
            found = any_held(held.with_levels(wanted), share_of(search, _SHARE_FOR_A_QUESTION), algorithms)
        if found is not None:
            yield found
            floors, reached, run, refusals = wanted, problem.agent_values(found), 2 * run, 0
            left = levels > floors[agents]
        elif run > 1:
            run //= 2
            continue
        else:
            refused = min(end, len(agents)) - 1
            left, refusals = (agents != agents[refused]) | (levels < levels[refused]), refusals + 1
        agents, levels = agents[left], levels[left]


def _possible_lifts(problem: Problem, start: Allocation, floors: FloatArray) -> _Lifts:
    table, ceilings, values = problem.value_table, values_alone(problem), problem.agent_values(start)
    rows = table.candidates(np.arange(problem.n), problem.limits.load_max, problem.limits.allowed_table)
    slack, parts = slacks(problem, start.loads), []
    for agent, row in enumerate(rows):
        own = np.unique(row[(row > floors[agent]) & (row <= ceilings[agent])])[-_MOST_LEVELS_PER_AGENT:]
        if values[agent] > floors[agent]:
            own = np.union1d(own, values[agent])
        replaced = np.sort(table.at(agent, start.bundles[agent])).searchsorted(own) - slack[agent]
        parts.append(np.array([np.full(len(own), agent), own, np.append(floors[agent], own)[:-1], replaced]))
    agents, levels, below, replaced = np.concatenate(parts, axis=1)
    return _Lifts(agents.astype(np.int64), levels, below, _PAIRS_IN_A_SWAP * replaced)


def _ranking(problem: Problem, lifts: _Lifts, floors: FloatArray) -> IntArray:
    """Under leximin from the lowest value up, and otherwise by the gain for each pair dropped."""
    if welfare(problem) is Welfare.LEXIMIN:
        return np.lexsort((lifts.costs, lifts.below))
    utility = Utility(problem)
    gains = (utility(lifts.levels) - utility(floors[lifts.agents])) * agent_weights(problem)[lifts.agents]
    return np.argsort(-gains / np.maximum(lifts.costs, _LEAST_COST), kind="stable")
