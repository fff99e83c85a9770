"""Nash welfare on slots: as many agents as possible above 0, and then the highest sum of logarithms.

Rounded logarithms prove nothing by themselves. So each flow fixes only the arcs that no rounding error could move,
and the next one takes finer logarithms. The cycles that are left at the end are checked in exact fractions.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np
from attrs import evolve

from quantalloc import Allocation, FloatArray, IntArray, Search
from quantalloc_plugins.algorithms.flows.deciding.face import Face
from quantalloc_plugins.algorithms.flows.deciding.slots import Filling, Slots
from quantalloc_plugins.margins import SAFETY_MARGIN

# The first flow, which shortlists the pairs, takes whole gains up to this.
_LARGEST_FIRST_GAIN = 2**26
# A float's logarithm is within this share of (1 + its size) of the logarithm of the decimal that it stands for.
_LOG_ERROR = 2.0**-49


def nash(slots: Slots, start: Allocation, search: Search) -> Filling:
    """Raises TimeoutError."""
    positive = slots.at_least(math.ulp(0))
    all_positive = positive.find(search, start)
    if all_positive is not None:
        slots, start = positive, all_positive
    allowed, agents = slots.limits.allowed_table, int(slots.deciding.sum())
    above_zero = allowed & slots.table.map(lambda values: values > 0)
    if not above_zero.any():
        return slots.filling(start, optimal=True)
    low, high = math.log(slots.table.min(above_zero)), math.log(slots.table.max(above_zero))
    # One more agent above 0 outweighs all that the others could lose by it.
    premium = 0.0 if all_positive is not None else 1 + agents * (high - low)
    finest, largest_gain = _finest_scale(max(high, -low)), slots.assignment.network(np.zeros(0, np.int64)).safe_cost
    scale = min(min(largest_gain, _LARGEST_FIRST_GAIN) / max(premium + high - low, _LOG_ERROR), finest)

    def utility(values: FloatArray) -> FloatArray:
        return np.where(values > 0, np.rint((_logarithms(values) - low + premium) * scale), 0)

    rough = slots.gaining(utility).optimum(start, search.deadline)
    unproven = slots.filling(rough.allocation, optimal=False)
    if not rough.proven:
        return unproven
    # Each agent's gain is off by less than one unit, both here and in the true optimum.
    mean = math.exp(_logarithms(unproven.values).mean() + 2 / scale)
    bound = 0.0 if all_positive is None else mean * (1 + SAFETY_MARGIN)
    with suppress(TimeoutError):
        if (pairs := rough.within(2 * agents + 1, search.deadline)) is None:
            face = Face.on_all_pairs(slots, rough.allocation, search)
        else:
            face = Face(slots, pairs[slots.uncommon.take(pairs)], rough.allocation, search)
        if face is not None:
            _narrow(face, finest)
            return evolve(face.filling(optimal=_all_cycles_tie(face)), bound=bound)
    return evolve(unproven, bound=bound)


def _logarithms(values: FloatArray) -> FloatArray:
    """A value of 0 is no factor of the product."""
    return np.log(np.where(values > 0, values, 1))


def _finest_scale(largest: float) -> float:
    """The largest power of two that scales logarithms up to this size with a float error below one half."""
    return 2.0 ** math.floor(-math.log2(2 * _LOG_ERROR * (1 + largest)))


def _narrow(face: Face, finest: float) -> None:
    """Fix every arc on which the flow is sure to agree with all true optima."""
    factors = face.deciding & (face.values > 0)
    if (face.deciding & ~factors).any() or face.may_be_empty.any():
        face.minimise(-factors.astype(np.int64))
    rest, costs = -_logarithms(face.values) * factors, np.zeros(len(factors), np.int64)
    scale, largest = 1.0, float(np.abs(rest).max())
    while scale < finest:
        face.fix_off_cycles()
        if not face.free.any():
            return
        zoom = min(2.0 ** max(1, math.floor(math.log2(face.network.safe_cost / (largest + 1)))), finest / scale)
        scale, rest = scale * zoom, rest * zoom
        costs, rest = costs * int(zoom) + np.rint(rest).astype(np.int64), rest - np.rint(rest)
        # Each cost is off by less than one unit, so a cycle's is off by less than its length. An arc whose reduced
        # cost exceeds the longest cycle's length is therefore on no improving cycle.
        largest = face.network.longest_cycle
        costs = face.minimise(costs, margin=largest)
    face.fix_off_cycles()


def _all_cycles_tie(face: Face) -> bool:
    """Whether no cycle of free arcs changes the product of the values.

    That holds exactly if the nodes can be given prices such that each arc's factor is the ratio of its ends' prices.
    """
    free = face.free
    tails, heads = face.network.tails[free], face.network.heads[free]
    numbers, kinds = np.unique(np.where(face.deciding & (face.values > 0), face.values, 1)[free], return_inverse=True)
    factors = [Fraction(repr(number)) for number in numbers.tolist()]
    # Equal prices share a number, so that arcs which are alike are checked once.
    prices = {Fraction(1): 0}
    known, price = [Fraction(1)], np.full(face.network.nodes, -1)
    for arc, onwards in _spanning_forest(tails, heads, face.network.nodes):
        near, far = (tails[arc], heads[arc]) if onwards else (heads[arc], tails[arc])
        price[near] = max(price[near], 0)
        found = known[price[near]] * factors[kinds[arc]] ** (1 if onwards else -1)
        if found not in prices:
            prices[found] = len(known)
            known.append(found)
        price[far] = prices[found]
    distinct = np.unique(np.column_stack([price[tails], kinds, price[heads]]), axis=0)
    return all(known[tail] * factors[kind] == known[head] for tail, kind, head in distinct.tolist())


def _spanning_forest(tails: IntArray, heads: IntArray, nodes: int) -> Iterator[tuple[int, bool]]:
    """The arcs of a spanning forest in breadth-first order, each with whether it is followed from tail to head."""
    ends = np.append(tails, heads)
    order = np.argsort(ends, kind="stable")
    starts, others = np.searchsorted(ends[order], np.arange(nodes + 1)), np.append(heads, tails)[order]
    reached = np.diff(starts) == 0
    for root in range(nodes):
        queue = [] if reached[root] else [root]
        reached[root] = True
        for node in queue:
            fresh = starts[node] + np.flatnonzero(~reached[others[starts[node] : starts[node + 1]]])
            reached[others[fresh]] = True
            queue += others[fresh].tolist()
            yield from ((end % len(tails), end < len(tails)) for end in order[fresh].tolist())
