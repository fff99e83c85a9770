"""Egalitarian and leximin optima on a ladder, by a search over thresholds.

With the k worst values settled, the next is the highest level that the other n − k agents can all reach. Then
as many of them as possible are lifted above it, which settles the rest of that level. Each question is a small
model of whole numbers with rungs only at the levels that it names, so it is exact for any values.
"""

from itertools import chain, count

import numpy as np

from quantalloc import FloatArray, Problem
from quantalloc_plugins.algorithms.common.threshold_search import narrow_levels
from quantalloc_plugins.algorithms.exact.proving import Prover, UnprovenError
from quantalloc_plugins.forms import (
    Welfare,
    welfare,
)


def optimise(prover: Prover) -> bool:
    """Whether the best allocation ends proven optimal, by thresholds where they serve and otherwise by stages."""
    problem = prover.problem
    ladder = prover.model.ladder(problem) if is_by_thresholds(problem) else None
    if ladder is None:
        return prover.settle_stages()
    tops = np.sort(np.maximum.reduceat(ladder.levels, np.flatnonzero(ladder.lowest)))
    levels = np.unique(ladder.levels)
    settled = 0
    while settled < (problem.n if welfare(problem) is Welfare.LEXIMIN else 1) and not prover.search.settled:
        settled = _settle_level(prover, levels, tops[settled], settled)
        if welfare(problem) is Welfare.LEXIMIN:
            prover.search.report(prover.search.best, worst_proven=settled)
    return True


def is_by_thresholds(problem: Problem) -> bool:
    return welfare(problem) in (Welfare.EGALITARIAN, Welfare.LEXIMIN)


def _settle_level(prover: Prover, levels: FloatArray, ceiling: float, settled: int) -> int:
    """Raise the worst unsettled value as far as it goes. Returns how many of the worst values are then settled."""
    search, others = prover.search, prover.problem.n - settled
    leximin = welfare(prover.problem) is Welfare.LEXIMIN
    if settled == 0 and search.bound is not None:
        ceiling = min(ceiling, search.bound)
    fewest_at: float | None = None
    """The value at which as few agents as possible are known to stay."""

    def ascending() -> FloatArray:
        return np.sort(prover.best_values())

    def lift_most(most: int) -> None:
        nonlocal fewest_at
        values = ascending()
        higher, above = levels[levels > values[settled]], int(np.count_nonzero(values > values[settled]))
        if higher.size and above < most:
            _lift(prover, values[: settled + 1], higher[0], above + 1, most)
        fewest_at = values[settled]

    def reach(level: float) -> float | None:
        values = ascending()
        if leximin and level == levels[levels > values[settled]][0]:
            # One model says both whether all can reach the next level, and if not, how many can.
            lift_most(others)
        else:
            _lift(prover, values[:settled], level, others, others)
        reached = float(ascending()[settled])
        return reached if reached >= level else None

    open_levels = levels[(levels > ascending()[settled]) & (levels <= ceiling)]
    # The worst value may lie anywhere, so bisect. A later one is usually near, so step up to it.
    guesses = () if settled == 0 else (4**step - 1 for step in count())
    for still_open in chain([open_levels], narrow_levels(open_levels, reach, guesses)):
        if settled == 0 and not search.settled:
            search.report(bound=float(still_open[-1] if still_open.size else ascending()[0]))
        if search.settled:
            return prover.problem.n
    if leximin and fewest_at != ascending()[settled]:
        lift_most(others - 1)
    return int(np.count_nonzero(ascending() <= ascending()[settled]))


def _lift(prover: Prover, kept: FloatArray, level: float, least: int, most: int) -> bool:
    """Keep the worst values, and lift as many agents to the level as can be, up to `most`. False if not `least`."""
    problem, model = prover.problem, prover.model
    floors, first = np.unique(kept, return_index=True)
    with model.trial():
        counts = model.count_reaching(problem, np.append(floors, level))
        lifted = model.integers(1, least, most)
        model.require(counts[:-1] >= problem.n - first)
        model.require(counts[-1] >= lifted)
        proposal, bound = prover.solve(lifted if least < most else None)
    if bound == -np.inf:
        return False
    if not prover.search.settled:
        assert proposal is not None
        values = np.sort(problem.agent_values(proposal))
        if np.count_nonzero(values >= level) < (bound if least < most else most) or (values[: len(kept)] < kept).any():
            raise UnprovenError
    return True
