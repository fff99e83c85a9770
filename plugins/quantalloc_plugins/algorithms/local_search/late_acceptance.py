"""Late-acceptance hill climbing by random moves, for any valuation, objective and constraints."""

from random import Random

import numpy as np

from quantalloc import Allocation, Problem, Search
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles, Trade
from quantalloc_plugins.algorithms.common.moves.judge import Judge
from quantalloc_plugins.algorithms.common.moves.random_moves import patience, random_move
from quantalloc_plugins.algorithms.common.welfare import comparison_key

_HISTORY_LENGTH = 20
_REPORT_EVERY = 500
# Two moves at once get past allocations that a constraint forbids.
_DOUBLE_MOVE_SHARE = 0.15
_WORST_AGENT_SHARE = 0.25


def late_acceptance(problem: Problem, start: Allocation, search: Search) -> None:
    """Improve a valid allocation. A move is kept if it is no worse than now, or than a few moves ago."""
    bundles, random = Bundles(problem, start), Random(search.seed)
    judge, values = Judge(bundles), problem.agent_values(start)
    now = best = comparison_key(problem, values)
    history, unreported = [now] * _HISTORY_LENGTH, None
    moves = idle = 0
    while idle < patience(problem) and not (search.expired() or search.settled):
        moves, idle = moves + 1, idle + 1
        trades: list[Trade] = []
        for _ in range(1 + (random.random() < _DOUBLE_MOVE_SHARE)):
            agent = int(values.argmin()) if random.random() < _WORST_AGENT_SHARE else random.randrange(problem.n)
            move = random_move(bundles, random, agent, bundles.items[agent])
            bundles.apply(move)
            trades += move
        changed = values.copy()
        for trader in {trader for trader, _, _ in trades}:
            bundle = np.array(sorted(bundles.items[trader]), np.int64)
            changed[trader] = problem.valuation.value(problem, trader, bundle)
        after = comparison_key(problem, changed)
        if (after >= now or after >= history[moves % _HISTORY_LENGTH]) and judge.is_still_valid(trades):
            values, now = changed, after
            if now > best:
                best, idle, unreported = now, 0, [items.copy() for items in bundles.items]
        else:
            bundles.undo(trades)
        history[moves % _HISTORY_LENGTH] = now
        if unreported and moves % _REPORT_EVERY == 0:
            search.report(Allocation(unreported))
            unreported = None
    if unreported:
        search.report(Allocation(unreported))
