"""Random moves within the limits. They need nothing of a plugin but its required method."""

from random import Random

from quantalloc import Problem
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles, Trade
from quantalloc_plugins.algorithms.common.moves.paths import Paths

_MOVES_PER_CELL, _MOST_MOVES = 15, 30_000
# The share of moves that add an item to the bundle, and the share that take one away. The rest are swaps.
_RESIZING_SHARE = 0.25
# Most valuations like items of high value, so a move takes the best of so many random items.
_SAMPLE_SIZES = (1, 1, 3, 10)


def patience(problem: Problem) -> int:
    """How many moves in a row may bring nothing."""
    return min(_MOVES_PER_CELL * problem.value_table.size, _MOST_MOVES)


def random_move(bundles: Bundles, random: Random, agent: int, givable: list[int]) -> list[Trade]:
    """Trades by which the agent swaps, gains or loses a random item, along the shortest path that keeps the limits."""
    problem, load, draw = bundles.problem, len(bundles.items[agent]), random.random()
    grows = draw < _RESIZING_SHARE and load < bundles.load_max[agent]
    given = [random.choice(givable)] if givable and not grows else []
    paths = Paths(bundles, None, agent, given, grows or (not load and bundles.load_max[agent] > 0))
    if draw > 1 - _RESIZING_SHARE and load > bundles.load_min[agent]:
        return paths.shrinking() or []
    if candidates := bundles.open[agent].nonzero()[0].tolist():
        drawn = random.choices(candidates, k=random.choice(_SAMPLE_SIZES))
        return paths.taking_item(max(drawn, key=problem.values[agent].item)) or []
    return []
