"""Leximin on slots: as few agents as possible at the lowest value, then at the next, and so on.

Each value is given a cost above the greatest possible total cost of all higher values. One minimum-cost flow then
settles several levels at once: as many as such costs fit into its integers.
"""

import math

import numpy as np
from attrs import evolve

from quantalloc import Allocation, FloatArray, Search
from quantalloc_plugins.algorithms.flows.deciding.face import Face
from quantalloc_plugins.algorithms.flows.deciding.slots import Filling, Slots

# The stages' work is the pairs times the distinct values. The first limit is for a quick try, the second for any.
_QUICK_WORK, _MOST_WORK = 20_000_000, 400_000_000
_MOST_LEVELS = 3000
# With more pairs than this, and costs of at most this many bits, one assignment replaces the stages.
# It is quicker because it reads only the pairs that it needs.
_FEW_PAIRS, _BITS_AT_ONCE = 300_000, 150
_BITS_OF_A_FLOAT = 52


def leximin(slots: Slots, start: Allocation, search: Search, only_if_quick: bool) -> Filling | None:
    """None if there are too many pairs and distinct values."""
    levels = _levels(slots)
    if levels is None or slots.uncommon.marked * len(levels) > _MOST_WORK:
        return None
    start, _ = slots.gaining(lambda values: values).best(start, search.deadline)
    slots = slots.at_least(slots.filling(start, optimal=False).values.min())
    levels, pairs = _levels(slots), slots.uncommon.marked
    assert levels is not None
    if pairs > _FEW_PAIRS and (filling := _at_once(slots, levels, start, search)):
        return filling
    if pairs * len(levels) > (_QUICK_WORK if only_if_quick else _MOST_WORK):
        return None
    face = Face.on_all_pairs(slots, start, search)
    return None if face is None else _in_stages(face, int(slots.deciding.sum()))


def _levels(slots: Slots) -> FloatArray | None:
    """The allowed values and 0, in ascending order, unless they are too many."""
    usable = slots.table.map(lambda values, may: np.where(may, values, 0.0), slots.limits.allowed_table)
    levels = np.zeros(1)
    for part in usable.distinct():
        if len(levels := np.union1d(levels, part)) > _MOST_LEVELS:
            return None
    return levels


def _at_once(slots: Slots, levels: FloatArray, start: Allocation, search: Search) -> Filling | None:
    """One assignment for all levels, or None if its costs would have too many bits."""
    step = int(slots.deciding.sum()).bit_length()
    bits = step * (len(levels) - 1)
    # The gain of filling a slot that may be empty is a difference of two costs, and must fit into one float.
    if bits > (_BITS_OF_A_FLOAT if slots.may_be_empty.any() else _BITS_AT_ONCE):
        return None

    def utility(values: FloatArray) -> FloatArray:
        ranks = np.minimum(levels.searchsorted(values), len(levels) - 1)
        return np.asarray(-np.ldexp(1.0, bits - step * ranks))

    return slots.filling(*slots.gaining(utility).best(start, search.deadline))


def _in_stages(face: Face, agents: int) -> Filling:
    # At every level up to `settled`, the number of agents is already the least possible.
    settled = -math.inf
    try:
        while True:
            face.fix_off_cycles()
            arcs = face.free & face.deciding
            values = np.append(face.values[arcs], np.zeros(np.count_nonzero(arcs & face.may_be_empty)))
            levels, counts = np.unique(values[values > settled], return_counts=True)
            if not levels.size:
                return face.filling(optimal=True)
            weights = _weights(np.minimum(counts, agents).tolist(), face.network.safe_cost)
            window = dict(zip(levels.tolist(), weights, strict=False))
            costs = np.zeros(len(arcs), np.int64)
            for level, weight in window.items():
                costs[arcs & (face.values == level)] = weight
            face.minimise(costs - window.get(0.0, 0) * (arcs & face.may_be_empty))
            settled = max(window)
    except TimeoutError:
        found = face.filling(optimal=False)
        return evolve(found, worst_proven=int(np.count_nonzero(found.values <= settled)))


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
