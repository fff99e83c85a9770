"""Raise the item total by swaps that keep every constraint, and every agent at its level."""

from itertools import islice, takewhile

import numpy as np

from quantalloc import Allocation, FloatArray, Problem, Search
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles
from quantalloc_plugins.algorithms.common.moves.judge import TOLERANCE, Judge
from quantalloc_plugins.algorithms.common.moves.swaps import Swaps

# How many of an agent's best swaps are tried in one turn, where moves are judged quickly and where they are not.
_QUICK_TRIES, _SLOW_TRIES = 300, 40


def raise_total(problem: Problem, start: Allocation, levels: FloatArray, search: Search) -> None:
    """Give the agents turns at their most gainful valid swap until none has any. The valuation must declare a form."""
    bundles, rng = Bundles(problem, start), search.rng()
    judge, gained = Judge(bundles), True
    least_gain = TOLERANCE * float(np.abs(problem.values[start.pairs]).max(initial=0))

    def improve(agent: int) -> bool:
        swaps = Swaps(bundles, levels)
        ranked = swaps.ranked(*swaps.pairings(swaps.agents == agent, swaps.agents != agent, rng), rng)
        gainful = takewhile(lambda swap: swap[1] > least_gain, ranked)
        for trades, _ in islice(gainful, _QUICK_TRIES if judge.is_quick else _SLOW_TRIES):
            if judge.attempt(trades):
                if (bundles.value >= levels).all():
                    return True
                bundles.undo(trades)
        return False

    while gained and not search.expired():
        gained = False
        for agent in rng.permutation(problem.n).tolist():
            while not search.expired() and improve(agent):
                gained = True
        search.report(bundles.allocation())
