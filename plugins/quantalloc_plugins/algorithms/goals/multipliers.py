"""Flows for one sum over pairs that fold in the sums already held, each at a Lagrange multiplier.

Any multipliers give a bound. Large ones put the held sums first, so where those are at their own optima, one flow
settles the next. Where a held sum leaves room, as a limit on changes does, its best multiplier is found by the method
of Eisner and Severance.
"""

import math
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from quantalloc import Allocation, FloatArray, PairTable, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.shortlists import FlowBound
from quantalloc_plugins.algorithms.common.welfare import with_margin
from quantalloc_plugins.algorithms.goals.held import Held
from quantalloc_plugins.algorithms.goals.holds import LeastSum, sum_of

# At first, one step of a held sum is worth this multiple of the largest gain. That grows until the sum is kept.
_FIRST_MULTIPLE, _GROWTH = 4, 8
_MOST_FLOWS = 12
_BITS_IN_A_FLOAT = 53
# Values of many digits have no step, so this share of the largest stands in for one.
_STEP_OF_FLOATS = 1e-5


def folded_flows(
    held: Held, gains: PairTable, flow: Assignment, start: Allocation, search: Search
) -> Iterator[FlowBound]:
    """Optima of the flow, the later of which keep the held sums. The last is unproven if time ran out."""
    sums, multipliers = held.sums, _first_multipliers(held, gains)

    def solve() -> FlowBound:
        return _at(held, gains, multipliers, flow, start, search)

    for _ in range(_MOST_FLOWS):
        yield (bound := solve())
        surpluses = np.array([own.surplus(bound.optimum.allocation) for own in sums])
        if bound.total is None or not surpluses.any():
            return
        if (surpluses >= 0).all():
            break
        multipliers[: np.flatnonzero(surpluses < 0)[-1] + 1] *= _GROWTH
    else:
        return
    # All sums are kept, and one has room to spare, so a lower multiplier for it gives a tighter bound.
    loose = int(np.flatnonzero(surpluses)[-1])
    surplus, multipliers[loose] = sums[loose].surplus, 0.0
    within, beyond = bound.optimum.allocation, None
    for _ in range(_MOST_FLOWS):
        yield (bound := solve())
        room = surplus(found := bound.optimum.allocation)
        is_closer = room < 0 if beyond is None else surplus(beyond) < room < surplus(within)
        if bound.total is None or not room or not is_closer:
            return
        within, beyond = (found, beyond) if room > 0 else (within, found)
        assert beyond is not None
        # The next multiplier is the one at which the last allocation within the sum ties with the last beyond it.
        multipliers[loose] = 0.0
        gain = _lagrangian(gains, sums, multipliers, beyond) - _lagrangian(gains, sums, multipliers, within)
        multipliers[loose] = max(gain, 0) / (surplus(within) - surplus(beyond))


def largest(table: PairTable) -> float:
    return max(table.max(), -table.min())


def _first_multipliers(held: Held, gains: PairTable) -> FloatArray:
    """Multipliers at which one step of each held sum outweighs a few pairs of the next sum, or of the gains."""
    multipliers = np.zeros(len(held.sums))
    outweighed = _FIRST_MULTIPLE * (largest(gains) or 1) if held.sums else 0.0
    # The old pairs' bonus is added without rounding, so a single held sum can outweigh them all at once.
    is_bonus = len(held.sums) == 1 and held.stated.near is not None and gains is held.old_pairs
    for place, own in reversed(list(enumerate(held.sums))):
        if own.gains.scale is not None:
            step = 1 / own.gains.scale
        elif is_bonus:
            least = min(np.abs(part[part != 0]).min(initial=1.0) for part in own.gains.distinct())
            step = math.ldexp(least, -_BITS_IN_A_FLOAT)
        else:
            step = _STEP_OF_FLOATS * largest(own.gains)
        multipliers[place] = (2 * gains.stored + 2 if is_bonus else math.ceil(outweighed)) / step
        outweighed = _FIRST_MULTIPLE * multipliers[place] * (largest(own.gains) or 1)
    return multipliers


def _lagrangian(gains: PairTable, sums: tuple[LeastSum, ...], multipliers: FloatArray, found: Allocation) -> float:
    return math.fsum([sum_of(gains, found), *(multipliers * [own.surplus(found) for own in sums])])


def _at(
    held: Held, gains: PairTable, multipliers: FloatArray, flow: Assignment, start: Allocation, search: Search
) -> FlowBound:
    """The flow's optimum at these multipliers, with the bound that it gives."""
    terms = {gains: 1.0} | {own.gains: float(times) for own, times in zip(held.sums, multipliers, strict=True) if times}
    bonus = terms.pop(held.old_pairs, 0.0) if held.stated.near is not None and len(terms) > 1 else 0.0
    (table, times), *others = terms.items()
    weight = 1 / times
    if others:
        # Whole numbers add up without rounding, and keep the flow quick.
        weight = max(own.scale or 1 for own in terms)
        table = table.map(lambda *cells: sum(map(_weighted, cells, terms.items())) * weight, *list(terms)[1:])
        table = table.map(np.rint) if all(own.scale for own in terms) and not (multipliers % 1).any() else table
    best = evolve(flow, gains=table, bonus=bonus * weight).optimum(start, search.deadline)
    if not best.proven:
        return FlowBound(best, None)
    own, bound = sum_of(gains, best.allocation), _lagrangian(gains, held.sums, multipliers, best.allocation)
    return FlowBound(best, own if bound == own else with_margin(bound, gains.scale, abs(own) + abs(bound)), weight)


def _weighted(cells: FloatArray, term: tuple[PairTable, float]) -> FloatArray:
    return cells * term[1]
