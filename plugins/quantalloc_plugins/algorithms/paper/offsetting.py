"""What the algorithms for unconstrained egalitarian welfare of goods share.

At a threshold ν > 0, M₁ is the items that are good for someone and M₀ the rest. Every agent needs a good item,
and the good items must offset those of M₀.
"""

from fractions import Fraction

import numpy as np

from quantalloc import Allocation, IntArray, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.matching import keenest, owners_of, picks_in_turn
from quantalloc_plugins.algorithms.common.threshold_search import Reach, highest_threshold
from quantalloc_plugins.forms import cap, quantiles


def egalitarian_optimum(problem: Problem, search: Search, reach: Reach) -> Outcome:
    """Search the thresholds. `reach` is asked only about those above 0 at which M₁ is large enough by count."""
    start = Allocation.from_owners(problem.n, with_keenest(problem, owners_of(problem, picks_in_turn(problem)), 0))
    ceiling = _ceiling(problem)
    if problem.value(start) >= ceiling:
        return Outcome(start, bound=ceiling)
    search.report(start, ceiling)
    if search.expired():
        return Outcome(start, cut_short=True)
    return highest_threshold(problem, search, reach, lambda: start, ceiling)


def with_keenest(problem: Problem, owners: IntArray, level: float) -> IntArray:
    """The owners, after each item of M₁ that has none goes to the agent that values it most."""
    agents, highest = keenest(problem)
    return np.where((owners < 0) & (highest >= level), agents, owners)


def offset(problem: Problem, owners: IntArray) -> Allocation | None:
    """Hand out the unowned items as bad ones, up to each agent's cap. None if they do not all fit."""
    good = np.bincount(owners[owners >= 0], minlength=problem.n).tolist()
    room = np.cumsum(
        [cap(quantile, count, problem.m) for quantile, count in zip(quantiles(problem), good, strict=True)]
    )
    bad = np.flatnonzero(owners < 0)
    if len(bad) > room[-1]:
        return None
    owners = owners.copy()
    owners[bad] = np.searchsorted(room, np.arange(len(bad)), "right")
    return Allocation.from_owners(problem.n, owners)


def _ceiling(problem: Problem) -> float:
    """The highest threshold at which every agent has a good item and M₁ is large enough."""
    if problem.m < problem.n:
        return 0.0
    wanted = _fewest_good(max(quantiles(problem)), problem.n, problem.m)
    return float(min(np.sort(keenest(problem)[1])[-wanted], problem.values.max(1).min()))


def _fewest_good(quantile: Fraction, n: int, m: int) -> int:
    """For τ = a/b > 0, a bundle has b · bad ≤ a · size − 1. Summed over the agents, b · bad ≤ am − n."""
    return max(n, m - max(0, (quantile.numerator * m - n) // quantile.denominator))
