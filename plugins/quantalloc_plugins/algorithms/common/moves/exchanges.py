"""Cyclic exchanges, for the shipped valuations and objectives.

In a round, each agent of a group offers one item, or an empty place. What each would be worth with any other
offer in place of its own is a closed formula, so one assignment solve finds the best of all the ways to pass
the offers around. It covers every swap, transfer and longer cycle among them at once.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from quantalloc import FloatArray, IntArray
from quantalloc_plugins.algorithms.common.moves.bundles import NOTHING, Bundles, Trade

DECIDING_OFFER_BELOW, SUITED_OFFER_BELOW, EMPTY_OFFER_ABOVE = 0.2, 0.6, 0.7
"""By a draw from 0 to 1, an agent offers its deciding item, one that suits a neighbour, a random one, or none."""
MOST_OFFERS_SAMPLED = 32
EXTRA_SPARE_OFFERS = 4
"""A round offers this many more unassigned items than it has agents."""
AGENTS_PER_DROP = 4
"""A round may drop one item for so many agents."""

Utility = Callable[[FloatArray], FloatArray]
"""An increasing function of an agent's value, whose sum a round maximises. −∞ forbids a value."""


def cycles(
    bundles: Bundles, group: IntArray, utility: Utility, noise: float, rng: np.random.Generator
) -> Iterator[list[Trade]]:
    """The disjoint cycles of one round. Any of them may be applied, and each keeps the limits.

    Random `noise`, in units of utility, decides among ties, and lets a round accept a loss of about that size.
    """
    from scipy.optimize import linear_sum_assignment

    agents = group.tolist()
    places = _offers(bundles, agents, rng)
    own = [
        NOTHING if place == NOTHING else bundles.items[agent][place]
        for agent, place in zip(agents, places, strict=True)
    ]
    limits = bundles.problem.limits
    spare = np.flatnonzero(bundles.copies < limits.copies_max)
    if spare.size:
        spare = rng.choice(spare, min(len(spare), len(agents) + EXTRA_SPARE_OFFERS), replace=False)
    # The unassigned copies trade too: they offer some of their own, and empty places for items to be dropped.
    surplus = bundles.copies > limits.copies_min
    drops = 1 + len(agents) // AGENTS_PER_DROP if surplus.any() else 0
    offers = np.array([*own, *spare.tolist(), *[NOTHING] * drops], np.int64)
    empty = offers == NOTHING

    formulas = np.array([_formula_without(bundles, *offer) for offer in zip(agents, places, strict=True)])
    rest, low, high, without = formulas.T[:, :, None]
    cells = group[:, None] * bundles.problem.m + np.maximum(offers, 0)
    worth = bundles.problem.values.take(cells)
    after = np.minimum(np.maximum(worth + rest, low), high)
    after[:, empty] = without
    possible = bundles.open.take(cells)
    loads = np.array([len(bundles.items[agent]) for agent in agents])
    possible[:, empty] = (loads > limits.load_min[group])[:, None]
    possible[empty[: len(agents)] & (loads >= limits.load_max[group])] = False
    each = np.arange(len(agents))
    after[each, each], possible[each, each] = bundles.value[group], True

    gain = np.zeros((len(offers), len(offers)))
    gain[each] = utility(after)
    gain[each] -= gain[each, each, None]
    gain[each] += noise * (rng.random(after.shape, np.float32) - 1)
    gain[each, each] = -noise / 4
    gain[: len(agents)][~possible] = -np.inf
    if len(offers) > len(agents):
        # Only one copy of an item may be dropped in a round, since it may have only one to spare.
        droppable = np.zeros(len(offers), np.bool_)
        droppable[np.unique(offers, return_index=True)[1]] = True
        droppable[len(agents) :] = True
        droppable[: len(agents)] &= surplus[offers[: len(agents)]]
        gain[len(agents) :, ~(droppable | empty)] = -np.inf
    # Taking a constant from each column changes no answer, and shortens the solver's paths.
    source = linear_sum_assignment(gain - gain.max(0), maximize=True)[1].tolist()
    offered = offers.tolist()
    for first in range(len(agents)):
        trades, row = [], first
        while source[row] != row:
            column, source[row] = source[row], row
            if row < len(agents) and offered[row] != offered[column]:
                trades.append((agents[row], offered[row], offered[column]))
            row = column
        if trades:
            yield trades


def _offers(bundles: Bundles, agents: list[int], rng: np.random.Generator) -> list[int]:
    """The place in each agent's bundle of the item that it offers, or NOTHING."""
    places = []
    values = bundles.problem.values
    for index, (agent, (kind, draw)) in enumerate(zip(agents, rng.random((len(agents), 2)).tolist(), strict=True)):
        items = bundles.items[agent]
        place = int(draw * len(items))
        if not items or (kind > EMPTY_OFFER_ABOVE and len(items) < bundles.load_max[agent]):
            place = NOTHING
        elif kind < DECIDING_OFFER_BELOW and bundles.statistic is not None:
            place = bundles.slack(agent, len(items))
        elif kind < SUITED_OFFER_BELOW and len(items) > len(agents):
            # In a small group a random offer seldom suits anyone, so take the best of several for a neighbour.
            drawn = rng.integers(len(items), size=min(MOST_OFFERS_SAMPLED, len(items) // 2)).tolist()
            place = max(drawn, key=lambda at: values.item(agents[index - 1], items[at]) - bundles.worth[agent][at])
        places.append(NOTHING if place == NOTHING or (agent, items[place]) in bundles.locked else place)
    return places


def _formula_without(bundles: Bundles, agent: int, place: int) -> tuple[float, float, float, float]:
    """Four numbers (rest, low, high, without) that give the agent's value once its offer is gone.

    With an item worth w in the offer's place, the value is clip(rest + w, low, high). With none, it is `without`.
    """
    worth, value = bundles.worth[agent], bundles.value.item(agent)
    if bundles.statistic is None:
        rest = value if place == NOTHING else value - worth[place]
        return rest, -math.inf, math.inf, rest
    others = worth if place == NOTHING else worth[:place] + worth[place + 1 :]
    rank = bundles.slack(agent, len(others) + 1)
    return (
        0.0,
        others[rank - 1] if rank else -math.inf,
        others[rank] if rank < len(others) else math.inf,
        others[bundles.slack(agent, len(others))] if others else 0.0,
    )
