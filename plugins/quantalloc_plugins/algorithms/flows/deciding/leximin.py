"""Leximin on slots: as few agents as possible at the lowest value, then at the next, and so on.

A value costs more than all higher ones can in all, so that one flow settles as many levels as its costs have room for.
"""

import math

import numpy as np

from quantalloc import Allocation, FloatArray, Search
from quantalloc_plugins.algorithms.flows.deciding.face import MOST_PAIRS, Face
from quantalloc_plugins.algorithms.flows.deciding.slots import Filling, Slots

# Costs of up to so many bits go into one assignment, which reads only the pairs that its prices call for.
_BITS_AT_ONCE = 150
# Past so many distinct values, a flow for every few of them takes too long.
_MOST_LEVELS = 300
_BITS_OF_A_FLOAT = 52


def leximin(slots: Slots, start: Allocation, search: Search) -> Filling | None:
    """None if there are too many distinct values for this method."""
    start, _ = slots.gaining(lambda values: values).best(start, search.deadline)
    slots = slots.at_least(slots.values(start).min())
    allowed, agents = slots.limits.allowed_table, int(slots.deciding.sum())
    usable = slots.table.map(lambda values, may: np.where(may, values, 0.0), allowed)
    levels = np.zeros(1)
    for part in usable.distinct():
        if len(levels := np.union1d(levels, part)) > _MOST_LEVELS:
            return None
    step = agents.bit_length()
    bits = step * (len(levels) - 1)
    # The gain of filling a slot that may be empty is a difference of two costs, and must fit into one float.
    if bits <= (_BITS_OF_A_FLOAT if slots.may_be_empty.any() else _BITS_AT_ONCE):

        def utility(values: FloatArray) -> FloatArray:
            ranks = np.minimum(levels.searchsorted(values), len(levels) - 1)
            return np.asarray(-np.ldexp(1.0, bits - step * ranks))

        return Filling(*slots.gaining(utility).best(start, search.deadline))
    if allowed.marked > MOST_PAIRS:
        return None
    return _in_stages(slots, Face(slots, allowed.pairs(), start, search))


def _in_stages(slots: Slots, face: Face) -> Filling:
    # Every level up to the settled one has its fewest agents.
    agents, settled = int(slots.deciding.sum()), -math.inf
    try:
        while True:
            face.fix_off_cycles()
            arcs = face.free & face.deciding
            values = np.append(face.values[arcs], np.zeros(np.count_nonzero(arcs & face.may_be_empty)))
            levels, counts = np.unique(values[values > settled], return_counts=True)
            if not levels.size:
                return Filling(face.allocation, optimal=True)
            weights = _weights(np.minimum(counts, agents).tolist(), face.network.safe_cost)
            window = dict(zip(levels.tolist(), weights, strict=False))
            costs = np.zeros(len(arcs), np.int64)
            for level, weight in window.items():
                costs[arcs & (face.values == level)] = weight
            face.minimise(costs - window.get(0.0, 0) * (arcs & face.may_be_empty))
            settled = max(window)
    except TimeoutError:
        found = face.allocation
        return Filling(found, False, worst_proven=int(np.count_nonzero(slots.values(found) <= settled)))


def _weights(counts: list[int], most: int) -> list[int]:
    """Descending costs for as many of the first levels as fit. Each outweighs all agents at the later ones.

    >>> _weights([5, 2, 1, 9], most=10)
    [6, 2, 1]
    """
    weights = [1]
    for count in counts[1:]:
        if weights[0] * (count + 1) > most:
            break
        weights = [weight * (count + 1) for weight in weights] + [1]
    return weights
