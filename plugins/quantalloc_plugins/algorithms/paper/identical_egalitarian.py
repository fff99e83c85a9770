"""Egalitarian welfare for identical agents (Theorem 9, corrected).

Solves unconstrained egalitarian welfare of goods exactly, at any quantile. For τ = a/b > 0, a bundle with z bad
items needs f(z) = ⌊z/τ⌋ + 1 − z good ones. The paper spreads the bad items evenly, but f is not convex. The sum
of f is least when the sum of the wastes (−1 − bz) mod a is. So all agents but the last move up through the record
sizes (see residues.py) together, for as long as the bad items last, and the last agent takes the rest. Each of
O(log m) thresholds takes O(m) time.

>>> import quantalloc
>>> options = {"quantile": "2/3", "constraint": "unconstrained", "algorithm": "identical-egalitarian"}
>>> result = quantalloc.solve([[0, 0, 0, 0, 1, 1, 1]] * 2, **options)
>>> result.allocation, result.value
({'0': ['0', '4'], '1': ['1', '2', '3', '5', '6']}, 1)
"""

from fractions import Fraction

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, Allocation, Decline, Guarantee, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_identical, unless_unconstrained
from quantalloc_plugins.algorithms.paper import estimates
from quantalloc_plugins.algorithms.paper.offsetting import egalitarian_optimum, offset
from quantalloc_plugins.algorithms.paper.residues import record_sizes
from quantalloc_plugins.forms import Welfare, quantiles


@frozen
class IdenticalEgalitarian(Algorithm):
    """Exact for unconstrained egalitarian welfare of goods, if all agents have the same values and quantile."""

    name = "identical-egalitarian"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        decline = outside_setting(problem, (Welfare.EGALITARIAN,), unless_unconstrained, unless_identical)
        return decline or Guarantee(1, seconds=estimates.IDENTICAL_EGALITARIAN * problem.value_table.size)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        n, quantile = problem.n, quantiles(problem)[0]

        def reach(level: float) -> Allocation | None:
            good = np.flatnonzero(problem.values[0] >= level)
            needs = fewest_good(quantile, n, problem.m - len(good)) if quantile else [1] * n
            if (spare := len(good) - sum(needs)) < 0:
                return None
            owners = np.full(problem.m, -1)
            owners[good] = np.concatenate([np.repeat(np.arange(n), needs), np.arange(spare) % n])
            return offset(problem, owners)

        return egalitarian_optimum(problem, search, reach)


def fewest_good(quantile: Fraction, n: int, bad: int) -> list[int]:
    """How many good items each agent needs, in a split of the bad ones that makes the sum least. τ is above 0.

    >>> fewest_good(Fraction(2, 3), 2, 4)
    [1, 2]
    """
    a, b = quantile.as_integer_ratio()
    shares = [0] * (n - 1)
    left = bad
    for size in record_sizes(-1, -b, a, bad)[1:] if shares else ():
        step = size - shares[0]
        raised = min(n - 1, left // step)
        shares[:raised] = [size] * raised
        left -= raised * step
        if raised < n - 1:
            break
    # A block of a bad items needs b − a good ones in any bundle, so whole blocks are spread evenly.
    blocks, rest = divmod(left, a)
    shares = [share + a * ((blocks + agent) // n) for agent, share in enumerate([*shares, rest])]
    return [share * b // a + 1 - share for share in shares]
