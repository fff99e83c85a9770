"""Spend a limit on changes greedily, under an order statistic.

A *lift* raises one agent to one level. The lifts are ranked by what they do for the objective, and each is granted if
the nearest allocation with all lifts so far is near enough. That is one flow, which finds the cheapest cycles and
may rearrange the earlier ones. Runs of lifts are tried at once, so there are few flows. A second attempt ranks
them by what each was measured to cost alone.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from attrs import evolve, frozen

from quantalloc import Allocation, FloatArray, IntArray, Problem, Search
from quantalloc_plugins.algorithms.common.ceilings import values_alone
from quantalloc_plugins.algorithms.common.near import flows
from quantalloc_plugins.algorithms.common.near.fewest import Candidates
from quantalloc_plugins.algorithms.common.offers import Algorithms, share_of
from quantalloc_plugins.algorithms.common.welfare import Utility, agent_weights
from quantalloc_plugins.forms import Welfare, slacks, welfare

_MOST_LEVELS_PER_AGENT = 48
# After so many refusals with no lift granted, the limit is taken to be used up.
_MOST_REFUSALS = 15
# Under rules, one question may take this share of the time left.
_SHARE_FOR_A_QUESTION = 0.2
_MOST_MEASURED, _SHARE_FOR_MEASURING = 200, 0.5
# Until it is measured, replacing an item is taken to drop the two pairs of a swap. No lift counts as quite free.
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


def lifted(
    problem: Problem, start: Allocation, most: int, search: Search, algorithms: Algorithms
) -> Iterator[Allocation]:
    """Allocations with more and more lifts that drop at most so many pairs, as the start does."""
    values = problem.agent_values(start)
    # Under leximin, the better off may have to give way to the worse off, so their own values are lifts too.
    floors = np.full(problem.n, values.min()) if welfare(problem) is Welfare.LEXIMIN else values
    at_floors, lifts = Candidates(problem, floors, algorithms), _possible_lifts(problem, start, floors)
    yield from _granted(at_floors, lifts, start, most, search)
    lifts = _measured(problem, lifts, floors, start, share_of(search, _SHARE_FOR_MEASURING))
    yield from _granted(at_floors, lifts, start, most, search)


def _granted(
    at_floors: Candidates, lifts: _Lifts, start: Allocation, most: int, search: Search
) -> Iterator[Allocation]:
    problem, floors = at_floors.problem, at_floors.levels
    assert floors is not None
    order, reached = _ranking(problem, lifts, floors), problem.agent_values(start)
    agents, levels = lifts.agents[order], lifts.levels[order]
    run, refusals = 1, 0
    while agents.size and refusals < _MOST_REFUSALS and not search.expired():
        # The lifts at the front that the last allocation already has need no question.
        end = int(np.argmax(np.append(levels > reached[agents], True))) + run
        wanted = floors.copy()
        np.maximum.at(wanted, agents[:end], levels[:end])
        found = evolve(at_floors, levels=wanted).nearest(share_of(search, _SHARE_FOR_A_QUESTION), most=most).allocation
        if found is not None and problem.dropped(found) <= most:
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


def _measured(problem: Problem, lifts: _Lifts, floors: FloatArray, start: Allocation, search: Search) -> _Lifts:
    """With the costs of the first lifts from a flow for each. An agent's lifts of one estimate share a measurement."""
    costs, values, order = lifts.costs.copy(), problem.agent_values(start), _ranking(problem, lifts, floors)
    waiting = order[lifts.levels[order] > values[lifts.agents[order]]]
    with suppress(TimeoutError):
        for _ in range(_MOST_MEASURED):
            if search.expired() or not waiting.size:
                break
            agent, wanted = lifts.agents[waiting[0]], values.copy()
            wanted[agent] = lifts.levels[waiting[0]]
            alike = (lifts.agents[waiting] == agent) & (lifts.costs[waiting] == lifts.costs[waiting[0]])
            flow = flows.flow_at(problem, wanted, search.seed, start.loads)
            found = flow.find(search.deadline, start)
            if isinstance(found, Allocation) and (nearest := flows.nearest(problem, flow, found, search)).proven:
                costs[waiting[alike]] = problem.dropped(nearest.allocation) - problem.dropped(start)
            waiting = waiting[~alike]
    return evolve(lifts, costs=costs)
