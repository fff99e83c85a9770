"""The one search by swaps: the agents take turns at their best swap that keeps every constraint."""

import heapq
from collections.abc import Callable, Iterator

import numpy as np

from quantalloc import Allocation, FloatArray, IntArray, Problem, Search
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles, Trade
from quantalloc_plugins.algorithms.common.moves.judge import Judge
from quantalloc_plugins.algorithms.common.moves.swaps import Swaps
from quantalloc_plugins.margins import SAFETY_MARGIN

# How many of an agent's best swaps are tried in one turn, where moves are judged quickly and where they are not.
_QUICK_TRIES, _SLOW_TRIES = 300, 40

Rate = Callable[[Swaps, IntArray, IntArray], FloatArray]
"""What each swap of one agent's offers with others' is worth. Only those above 0 are made."""


def swapped(bundles: Bundles, levels: FloatArray, rate: Rate, search: Search, worst_first: bool) -> Iterator[None]:
    """Yield after each swap, until no agent has one that is worth making and keeps all agents at their levels.

    The worst-off agent has the next turn, or else the one whose best swap last looked the best.
    """
    judge, rng, values = Judge(bundles), search.rng(), bundles.value
    most_tries = _QUICK_TRIES if judge.is_quick else _SLOW_TRIES

    def make(trades: list[Trade]) -> bool:
        if (is_made := judge.attempt(trades)) and (values < levels).any():
            bundles.undo(trades)
            return False
        return is_made

    turns = [(values.item(agent) if worst_first else -np.inf, agent) for agent in range(len(values))]
    heapq.heapify(turns)
    while turns and not search.expired():
        agent, swaps = heapq.heappop(turns)[1], Swaps(bundles, levels)
        ones, others = swaps.possible(*swaps.pairings(swaps.agents == agent, swaps.agents != agent, rng))
        rates = rate(swaps, ones, others)
        best = np.argsort(-rates, kind="stable")[: min(np.count_nonzero(rates > 0), most_tries)]
        if not best.size:
            continue
        place = values.item(agent) if worst_first else -rates.item(best[0])
        if turns and place > turns[0][0]:
            # Another agent's claim to the turn now looks the better.
            heapq.heappush(turns, (place, agent))
        elif any(make(swaps.trades(ones[swap], others[swap])) for swap in best):
            yield
            heapq.heappush(turns, (values.item(agent) if worst_first else place, agent))


def raise_total(problem: Problem, start: Allocation, levels: FloatArray, search: Search) -> None:
    """Report a higher item total at which every agent keeps its level. The valuation must declare a form."""
    bundles = Bundles(problem, start)
    least_gain = SAFETY_MARGIN * float(np.abs(problem.values[start.pairs]).max(initial=0))

    def gain(swaps: Swaps, ones: IntArray, others: IntArray) -> FloatArray:
        harm, gains = swaps.effects(ones, others)
        return np.where(harm > 0, 0, gains - least_gain)

    # A swap can give an agent whose turns are over a new one, so the rounds go on until one makes none.
    while sum(1 for _ in swapped(bundles, levels, gain, search, worst_first=False)):
        search.report(bundles.allocation())
