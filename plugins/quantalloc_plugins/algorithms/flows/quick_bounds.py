"""Quick proven bounds, for every valuation and objective that declares its form, at any size.

Each is the optimum of a looser problem. No agent gets more than its best bundle alone. Beyond that:

- Additive values: for any weights, the worst or geometric-mean value is at most the highest weighted sum, which
  is one flow. A few rounds shift the weights towards the agents who get least.
- Quantile sums: a value is at most the mean of the items that decide it, and the best such items are one flow.
- The worst quantile value: the threshold flow, which is exact for narrow loads, and a count of the good items.
- Nash welfare is 0 unless every agent can be matched to an item worth more than 0.

Constraints beyond the limits only take allocations away, so the bounds hold under them too. It returns the best
allocation that its flows find.

>>> import quantalloc
>>> quantalloc.solve([[8, 5, 4, 1], [7, 6, 2, 2]], valuation="additive", algorithm="quick-bounds").bound
9
"""

import math
from contextlib import suppress

import numpy as np
from attrs import evolve, frozen

from quantalloc import (
    Algorithm,
    Allocation,
    BoolArray,
    Decline,
    FloatArray,
    Guarantee,
    ItemSum,
    Limits,
    OrderStatistic,
    Outcome,
    PairTable,
    Problem,
    Search,
)
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.ceilings import least_needs, values_alone
from quantalloc_plugins.algorithms.common.declines import unless_objective, unless_valuation
from quantalloc_plugins.algorithms.common.levels import highest_values
from quantalloc_plugins.algorithms.common.matching import full_matching
from quantalloc_plugins.algorithms.common.moves.repair import repair
from quantalloc_plugins.algorithms.common.rounding import completed, skewed_sizes
from quantalloc_plugins.algorithms.common.starts import any_start, flow_fits, flow_seconds, flows_at_levels, offer
from quantalloc_plugins.algorithms.common.welfare import (
    Utility,
    agent_weights,
    rounded_bound,
)
from quantalloc_plugins.forms import (
    Welfare,
    has_quantiles,
    is_nash,
    is_order_statistic,
    is_worst_first,
    quantiles,
    welfare,
)
from quantalloc_plugins.margins import ROUNDING

# The number of rounds is chosen to scan about this many pairs in all, but stays between the two limits.
_PAIRS_TO_SCAN = 3e7
_FEWEST_ROUNDS, _MOST_ROUNDS = 5, 30
# Values are rounded up to this many bits, so that a flow takes them as whole numbers.
_BITS = 27
# The unit of that rounding stays above the smallest float, whose exponent is −1074.
_LEAST_EXPONENT = -1070
# The first step on the logarithms of the weights, and its growth after a step that lowers the bound.
_FIRST_STEP, _STEP_GROWTH = 0.2, 1.5
# Agents are taken to have scales of their own if their best bundles differ by more than this ratio.
_SCALE_RATIO = 1.5


@frozen
class QuickBounds(Algorithm):
    """A proven bound from a few flows, to tell how far from optimal an answer can be."""

    name = "quick-bounds"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        return (
            unless_valuation(problem, OrderStatistic, ItemSum)
            or unless_objective(problem, *Welfare)
            or Guarantee(seconds=flow_seconds(problem))
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        alone = values_alone(problem)
        search.report(bound=problem.objective.value(alone))
        if is_nash(problem) and flow_fits(problem, search):
            positive = problem.limits.allowed_table & problem.value_table.map(lambda values: values > 0)
            with suppress(TimeoutError):
                if full_matching(problem, positive, search) is None:
                    search.report(bound=0)
        if not is_order_statistic(problem):
            _weigh_agents(problem, search, start, alone)
        elif is_worst_first(problem):
            _bound_worst(problem, search, start, alone)
        else:
            _bound_sum(problem, search, start, alone)
        if search.best is None:
            return repair(problem, start, search)
        return Outcome(optimal=bool(np.array_equal(problem.agent_values(search.best), alone)))


def _highest_sum(table: PairTable, limits: Limits, start: Allocation, search: Search) -> tuple[Allocation, float]:
    """An allocation of nearly the highest total, and a limit on all totals, which is infinite if time runs out."""
    allowed = limits.allowed_table
    largest = max(0.0, table.max(allowed), -table.min(allowed))
    unit = math.ldexp(1.0, max(_LEAST_EXPONENT, math.frexp(largest)[1] - _BITS))

    def rounded_up(values: FloatArray, usable: BoolArray) -> FloatArray:
        whole = np.where(usable, values, 0)
        whole /= unit
        # One extra unit covers any float error in the table's own entries.
        np.add(np.ceil(whole, out=whole), whole != 0, out=whole)
        return whole

    table = table.map(rounded_up, allowed)
    found, proven = Assignment(table, limits, seed=search.seed).best(start, search.deadline)
    return found, float(table.at(*found.pairs).sum()) * unit if proven else math.inf


def _weigh_agents(problem: Problem, search: Search, start: Allocation, alone: FloatArray) -> None:
    """Subgradient steps on the logarithms of the weights. A step that does not lower the bound is halved."""
    is_sum = not (is_worst_first(problem) or is_nash(problem))
    if is_nash(problem) and alone.min() <= 0:
        return
    # Even without time for a flow, no copy gives more than it is worth to the agent who values it most.
    limits, own_weights = problem.limits, agent_weights(problem)
    weighted = problem.value_table.map(np.multiply, own_weights) if (own_weights != 1).any() else problem.value_table
    highest = weighted.item_maxima(limits.allowed_table)
    copies = np.where(highest > 0, limits.copies_max, limits.copies_min)
    terms = highest[copies > 0] * copies[copies > 0]
    search.report(
        bound=rounded_bound(problem, (terms.sum() + ROUNDING * np.abs(terms).sum()) / (1 if is_sum else problem.n))
    )
    rounds = (
        1 if is_sum else int(np.clip(_PAIRS_TO_SCAN / (problem.value_table.stored + 1), _FEWEST_ROUNDS, _MOST_ROUNDS))
    )
    # Agents may score on different scales, so the first weights make their best bundles equal.
    scaled = not is_sum and alone.min() > 0 and (is_nash(problem) or alone.max() > _SCALE_RATIO * alone.min())
    centre = trial = -np.log(alone) if scaled else np.zeros(problem.n)
    lowest, step, direction = math.inf, _FIRST_STEP, np.zeros(problem.n)
    for _ in range(rounds):
        if search.settled or not flow_fits(problem, search):
            return
        weights = np.exp(trial - trial.max())
        start, total = _highest_sum(weighted.map(np.multiply, weights), limits, start, search)
        offer(problem, search, start)
        values = problem.agent_values(start)
        if is_nash(problem):
            bound, values = total / problem.n / math.exp(np.log(weights).mean()), values * weights
        else:
            bound = total if is_sum else total / math.fsum(weights)
        search.report(bound=rounded_bound(problem, bound))
        mean = np.average(values, weights=None if is_nash(problem) else weights)
        lacking = np.clip((mean - values) / (np.abs(values).mean() or 1), -1, 1)
        direction = lacking if lowest == math.inf else (direction + lacking) / 2
        centre, lowest, step = (trial, bound, _STEP_GROWTH * step) if bound < lowest else (centre, lowest, step / 2)
        trial = centre + np.clip(step * direction, -1, 1)


def _bound_sum(problem: Problem, search: Search, start: Allocation, alone: FloatArray) -> None:
    """Let each agent take only as many items as must decide its value, and earn their mean."""
    limits, needs = problem.limits, least_needs(problem)
    if alone.max() <= 0 and welfare(problem) is Welfare.UTILITARIAN:
        # The costs add up to at least the highest of them.
        search.report(bound=_counted_ceiling(problem))
    if search.settled or not flow_fits(problem, search):
        return
    utility = problem.derived(Utility)
    zero = float(utility(np.zeros(1))[0])
    loose = evolve(
        Limits.loosest(problem.n, problem.m).with_copies(0, limits.copies_max),
        allowed=limits.allowed_table,
        load_min=np.where(limits.load_min > 0, needs, 0),
        load_max=np.minimum(needs, limits.load_max),
    )
    part = Allocation(bundle[:need] for bundle, need in zip(start.bundles, needs, strict=True))

    def earned(values: FloatArray, most: FloatArray, share: FloatArray) -> FloatArray:
        return (utility(np.minimum(values, most)) - zero) * share

    table = problem.value_table.map(earned, alone, agent_weights(problem) / needs)
    deciding, total = _highest_sum(table, loose, part, search)
    search.report(bound=utility.welfare_bound(total + problem.n * zero))
    if not search.settled and flow_fits(problem, search):
        with suppress(TimeoutError):
            offer(problem, search, completed(problem, deciding, skewed_sizes(problem), search))


def _bound_worst(problem: Problem, search: Search, start: Allocation, alone: FloatArray) -> None:
    """Bound the worst value by the threshold flow.

    With wide loads it asks for the good items of the least load, and allows the bad items of the greatest. Every
    allocation at the level meets that, so a level at which the flow fails is out of reach.
    """
    ceiling = min(float(alone.min()), _counted_ceiling(problem))
    search.report(bound=ceiling)
    worst = float(problem.agent_values(start).min())
    for found, bound in flows_at_levels(
        problem, search, lambda level: Assignment.at_levels(problem, level, seed=search.seed), worst, ceiling
    ):
        search.report(bound=bound)
        if found is not None:
            offer(problem, search, found)


def _counted_ceiling(problem: Problem) -> float:
    """The highest level with enough items that are good for someone to offset those that are good for nobody.

    At τ = a/b, a bundle that is not empty reaches a level only if (b − a)·bad ≤ a·good − 1, or bad = 0.
    """
    if not has_quantiles(problem):
        return math.inf
    limits, quantile = problem.limits, max(quantiles(problem))
    highest = highest_values(problem)
    descending = np.argsort(-highest)
    good = np.cumsum(limits.copies_max[descending]).tolist()
    bad = (limits.copies_min.sum() - np.cumsum(limits.copies_min[descending])).tolist()
    a, b = quantile.as_integer_ratio()

    def first_level(filled: int) -> float:
        """The highest level that the counts allow if `filled` bundles are not empty."""
        counts = zip(highest[descending].tolist(), good, bad, strict=True)
        fits = (level for level, good, bad in counts if good >= filled and (b - a) * bad <= a * good - filled * (a > 0))
        return next(fits, -math.inf)

    # A worst value above 0 needs every bundle filled. Otherwise only the bundles that cannot be empty are counted.
    above_zero = first_level(problem.n)
    filled = int(max(np.count_nonzero(limits.load_min), limits.copies_min.max()))
    return above_zero if above_zero > 0 else min(0.0, first_level(filled)) if filled else 0.0
