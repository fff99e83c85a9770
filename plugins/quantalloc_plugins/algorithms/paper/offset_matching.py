"""Offset matching (Algorithm 4, Theorem 6).

Solves unconstrained egalitarian welfare of goods exactly when all quantiles are 0, all 1, or all t/(t+1).
Let M₁ be the items that are good for someone, and M₀ the rest. At t/(t+1), cap(p) = tp − 1, so the bundles carry
t·|M₁| − n bad items however M₁ is shared out. A threshold is reachable if and only if that covers M₀ and every
agent can be matched to a good item. It takes O(log nm) bipartite matchings.

>>> import quantalloc
>>> values = [[9, 7, 1, 0], [8, 2, 6, 0]]
>>> quantalloc.solve(values, quantile="1/2", constraint="unconstrained", algorithm="offset-matching").value
6
"""

from fractions import Fraction

from attrs import frozen

from quantalloc import Algorithm, Allocation, Decline, Guarantee, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.matching import full_matching
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_quantile, unless_unconstrained
from quantalloc_plugins.algorithms.literal.algorithm4 import offset_matching
from quantalloc_plugins.algorithms.literal.running import literal_parameter, run_at_thresholds, unless_graph_fits
from quantalloc_plugins.algorithms.paper import estimates
from quantalloc_plugins.algorithms.paper.offsetting import egalitarian_optimum, offset, with_keenest
from quantalloc_plugins.forms import Welfare


@frozen
class OffsetMatching(Algorithm):
    """Exact for unconstrained egalitarian welfare of goods at one quantile 0, 1/2, 2/3, 3/4, … or 1."""

    name = "offset-matching"

    literal: bool = literal_parameter(4)

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        check = _unless_algorithm_4 if self.literal else _unless_linear_cap
        decline = outside_setting(problem, (Welfare.EGALITARIAN,), unless_unconstrained, check)
        return decline or Guarantee(1, seconds=estimates.OFFSET_MATCHING * problem.value_table.size)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if self.literal:
            return run_at_thresholds(offset_matching, problem, search)

        def reach(level: float) -> Allocation | None:
            owners = full_matching(problem, problem.values >= level, search)
            return None if owners is None else offset(problem, with_keenest(problem, owners, level))

        return egalitarian_optimum(problem, search, reach)


def _unless_linear_cap(problem: Problem) -> Decline | None:
    def fits(quantile: Fraction) -> bool:
        return quantile.denominator - quantile.numerator <= 1

    return unless_quantile(problem, fits, "0, 1 or t/(t+1), such as 1/2 or 2/3")


def _unless_algorithm_4(problem: Problem) -> Decline | None:
    def fits(quantile: Fraction) -> bool:
        return quantile > 0 and quantile.denominator - quantile.numerator == 1

    return unless_quantile(problem, fits, "t/(t+1) for literal=true") or unless_graph_fits(problem.value_table.size)
