"""Parity matching (Algorithm 5, extended from τ = 1/3 to every τ = h/(h+2) with h odd).

Solves unconstrained egalitarian welfare of goods exactly. Here cap(p) is (hp − 1)/2 for odd p and hp/2 − 1 for
even p. Let M₁ be the items that are good for someone. Once every agent holds some of them, the bundles carry
(h·|M₁| − n − e)/2 bad items, where e agents hold an even number. A matching in a general graph minimises e, in
O((n + m)³) time. Few thresholds need it: most are reached after a few quick exchanges, or ruled out by parity.

>>> import quantalloc
>>> values = [[1, 1, 1, 0, 0], [0, 0, 1, 1, 0]]
>>> result = quantalloc.solve(values, quantile="1/3", constraint="unconstrained", algorithm="parity-matching")
>>> result.allocation, result.value
({'0': ['0', '1', '2', '4'], '1': ['3']}, 1)
"""

from fractions import Fraction

import numpy as np
from attrs import evolve, frozen

from quantalloc import Algorithm, Allocation, Decline, Guarantee, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.matching import full_matching
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_quantile, unless_unconstrained
from quantalloc_plugins.algorithms.literal.algorithm5 import parity_matching
from quantalloc_plugins.algorithms.literal.running import literal_parameter, run_at_thresholds, unless_graph_fits
from quantalloc_plugins.algorithms.paper import estimates
from quantalloc_plugins.algorithms.paper.offsetting import egalitarian_optimum, offset, with_keenest
from quantalloc_plugins.algorithms.paper.parity import TooManyEdgesError, with_few_even
from quantalloc_plugins.forms import Welfare, quantiles


@frozen
class ParityMatching(Algorithm):
    """Exact for unconstrained egalitarian welfare of goods at one quantile 1/3, 3/5, 5/7, …."""

    name = "parity-matching"

    literal: bool = literal_parameter(5)

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        check = _unless_algorithm_5 if self.literal else _unless_parity_decides
        decline = outside_setting(problem, (Welfare.EGALITARIAN,), unless_unconstrained, check)
        return decline or Guarantee(1, seconds=estimates.PARITY_MATCHING * problem.value_table.size)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if self.literal:
            return run_at_thresholds(parity_matching, problem, search)
        h = quantiles(problem)[0].numerator
        notes: list[str] = []

        def reach(level: float) -> Allocation | None:
            good = problem.values >= level
            if (owners := full_matching(problem, good, search)) is None:
                return None
            owners = with_keenest(problem, owners, level)
            wanted = np.flatnonzero(owners >= 0)
            most_even = h * len(wanted) - problem.n - 2 * (problem.m - len(wanted))
            try:
                owners[wanted] = with_few_even(good[:, wanted], owners[wanted], most_even, search)
            except TooManyEdgesError as error:
                notes.append(f"{self.name} stopped early: {error}")
                raise TimeoutError from error
            return offset(problem, owners)

        outcome = egalitarian_optimum(problem, search, reach)
        return evolve(outcome, notes=tuple(notes))


def _unless_parity_decides(problem: Problem) -> Decline | None:
    def fits(quantile: Fraction) -> bool:
        return quantile.denominator - quantile.numerator == 2

    return unless_quantile(problem, fits, "h/(h+2) with h odd, such as 1/3 or 3/5")


def _unless_algorithm_5(problem: Problem) -> Decline | None:
    edges = problem.value_table.size + problem.m * (problem.m - 1) // 2
    decline = unless_quantile(problem, lambda quantile: quantile == Fraction(1, 3), "1/3 for literal=true")
    return decline or unless_graph_fits(edges)
