"""The threshold flow (Algorithm 2, Theorems 3 and 12, Proposition 6).

Solves egalitarian welfare exactly wherever each agent's load is one of two neighbouring numbers: for goods or
chores, mixed quantiles, copies, conflicts and forced pairs. For utilitarian chores the same allocation is
within a factor n, since the highest cost is at least an n-th of the sum. It takes O(log nm) maximum flows.

>>> import quantalloc
>>> values = {"Ada": {"w": 9, "x": 1, "y": 5, "z": 6}, "Bo": {"w": 8, "x": 7, "y": 2, "z": 3}}
>>> result = quantalloc.solve(values, quantile=0, algorithm="threshold-flow")
>>> result.allocation, result.value
({'Ada': ['y', 'z'], 'Bo': ['w', 'x']}, 5)
"""

import numpy as np
from attrs import evolve, frozen

from quantalloc import (
    Algorithm,
    Decline,
    Guarantee,
    OrderStatistic,
    Outcome,
    Problem,
    Search,
)
from quantalloc_plugins.algorithms.common.declines import (
    declined,
    load_too_wide,
    unless_flow,
    unless_objective,
    unless_valuation,
)
from quantalloc_plugins.algorithms.common.egalitarian import egalitarian_optimum
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_equal_loads
from quantalloc_plugins.algorithms.flows.bottleneck import bottleneck
from quantalloc_plugins.algorithms.literal.algorithm2 import balanced_matching
from quantalloc_plugins.algorithms.literal.running import literal_parameter, run_at_thresholds, unless_graph_fits
from quantalloc_plugins.forms import Welfare, slacks, welfare


@frozen
class ThresholdFlow(Algorithm):
    """Exact for balanced egalitarian welfare or cost; within a factor n for balanced utilitarian cost."""

    name = "threshold-flow"

    literal: bool = literal_parameter(2)

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        objectives = (Welfare.EGALITARIAN, Welfare.UTILITARIAN) if problem.chores else (Welfare.EGALITARIAN,)
        if self.literal and (
            decline := outside_setting(problem, objectives, unless_equal_loads, _unless_small, chores=problem.chores)
        ):
            return decline
        if decline := (
            unless_valuation(problem, OrderStatistic) or unless_objective(problem, *objectives) or unless_flow(problem)
        ):
            return decline
        limits = problem.limits
        if not has_narrow_loads(limits):
            return load_too_wide(problem, int(np.argmax(limits.load_max - limits.load_min)))
        if welfare(problem) is Welfare.EGALITARIAN:
            return Guarantee(1)
        if problem.value_table.max(limits.allowed_table) > 0:
            return declined("its factor for utilitarian cost needs costs of 0 or more")
        return Guarantee(problem.n)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if self.literal:
            return run_at_thresholds(balanced_matching, problem, search)
        outcome = egalitarian_optimum(problem, search)
        if outcome.bound is None or outcome.cut_short or search.expired():
            return outcome
        if welfare(problem) is Welfare.EGALITARIAN:
            return evolve(outcome, bottleneck=bottleneck(problem, outcome.bound, search))
        # No allocation's costs sum to less than the least possible highest cost, so that bound carries over.
        return outcome


def _unless_small(problem: Problem) -> Decline | None:
    """Algorithm 2's graph has a vertex for each good item that an agent needs."""
    sizes = np.full(problem.n, problem.m // problem.n)
    return unless_graph_fits(int((sizes - slacks(problem, sizes)).sum()) * problem.m)
