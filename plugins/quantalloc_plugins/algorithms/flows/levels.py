"""The threshold flow: give every agent a level of its own, as one assignment with quotas.

Where an agent's load lies in [lo, hi] with hi − lo ≤ 1, it reaches a level exactly if it has at least need(lo)
good items and at most slack(hi) bad ones.
"""

import numpy as np
from numpy.typing import ArrayLike

from quantalloc import Allocation, FloatArray, Limits, Problem, Search
from quantalloc.engines.assignment import Assignment, Quotas
from quantalloc_plugins.valuations.quantile import slacks


def has_narrow_loads(limits: Limits) -> bool:
    return bool((limits.load_max - limits.load_min <= 1).all())


def with_wide_loads_fixed(problem: Problem, loads: ArrayLike) -> Limits:
    """The problem's limits made narrow: an agent whose load range is wide is held at its given load."""
    limits = problem.limits
    wide = limits.load_max - limits.load_min > 1
    return limits.with_loads(np.where(wide, loads, 0), np.where(wide, loads, problem.m))


def highest_values(problem: Problem) -> FloatArray:
    """Each item's highest value to an agent who may take it."""
    allowed = problem.limits.allowed
    highest: FloatArray = problem.values.max(0, where=bool(allowed.all()) or allowed, initial=-np.inf)
    return highest


def at_levels(problem: Problem, levels: ArrayLike, limits: Limits | None = None, seed: int = 0) -> Assignment:
    """The allocations in which each agent gets at least its level. The limits' loads must be narrow."""
    level = np.broadcast_to(np.asarray(levels, dtype=np.float64), problem.n)
    # An empty bundle is worth 0, so a positive level needs an item.
    limits = (limits or problem.limits).with_loads((level > 0).astype(np.int64), problem.m)
    need = limits.load_min - slacks(problem, limits.load_min)
    return Assignment(problem.values, limits, Quotas(level, need, slacks(problem, limits.load_max)), seed)


def best_total(
    problem: Problem, allocation: Allocation, search: Search, levels: ArrayLike | None = None
) -> tuple[Allocation, bool]:
    """The best item total at levels that the allocation reaches, by default its agents' own values.

    An agent whose load range is wide keeps its load. Also says whether the flow finished in time.
    """
    limits = with_wide_loads_fixed(problem, allocation.loads)
    levels = problem.agent_values(allocation) if levels is None else levels
    return at_levels(problem, levels, limits, search.seed).best(allocation, search.deadline)
