"""Raise the total of additive values by cyclic exchanges, while each agent stays at its level or above."""

import numpy as np

from quantalloc import Allocation, FloatArray, Problem, Search
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles
from quantalloc_plugins.algorithms.common.moves.exchanges import cycles
from quantalloc_plugins.algorithms.common.moves.judge import Judge

_GROUP_SIZE = 150
# It ends when this many rounds for each group of agents have brought nothing, or after this many for each in all.
_FRUITLESS_ROUNDS, _MOST_ROUNDS = 100, 1000
# As a share of the typical value: enough to choose among ties, and too little to matter otherwise.
_NOISE = 1e-7


def exchanges_above(problem: Problem, levels: FloatArray, start: Allocation, search: Search) -> Allocation:
    """The allocation of the highest total that the exchanges meet. The start must be valid and reach the levels."""
    bundles, rng = Bundles(problem, start), search.rng()
    judge, groups = Judge(bundles), -(-problem.n // _GROUP_SIZE)
    noise = _NOISE * float(np.abs(bundles.value).mean())
    # These sums may differ from the valuation's own in the last bit, and the start must reach its levels.
    levels = np.minimum(levels, bundles.value)
    best, highest, fruitless = start, bundles.value.sum(), 0
    for _ in range(_MOST_ROUNDS * groups):
        if search.expired() or fruitless > min(_FRUITLESS_ROUNDS * groups, len(start.pairs[0])):
            break
        group = rng.permutation(problem.n)[:_GROUP_SIZE]

        def utility(values: FloatArray, floors: FloatArray = levels[group, None]) -> FloatArray:
            return np.where(values >= floors, values, -np.inf)

        for trades in cycles(bundles, group, utility, noise, rng):
            traders = [trader for trader, _, _ in trades]
            # A round adds floats, so it may miss a level by the last bit.
            if judge.attempt(trades) and (bundles.value[traders] < levels[traders]).any():
                bundles.undo(trades)
        fruitless += 1
        if (total := bundles.value.sum()) > highest + noise:
            best, highest, fruitless = bundles.allocation(), total, 0
    return best
