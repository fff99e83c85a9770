"""The scapegoat algorithm (Algorithm 3, Theorem 5).

Approximates unconstrained utilitarian welfare of goods within n/(n−1), for mixed quantiles. One agent, the
scapegoat, takes all that the heaviest matching of the others leaves, and the best of the n choices is kept.
It takes one assignment solve, not n: removing an agent frees one item, and one longest-path computation over
alternating paths repairs the matching for every agent. That takes O(n²) time for each step of the longest path.

>>> import quantalloc
>>> options = {"constraint": "unconstrained", "objective": "utilitarian", "algorithm": "scapegoat"}
>>> result = quantalloc.solve([[5, 1, 3], [4, 4, 0]], quantile=0, **options)
>>> result.allocation, result.value, result.bound
({'0': ['0', '2'], '1': ['1']}, 7, 9)
"""

from fractions import Fraction

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, Allocation, Decline, FloatArray, Guarantee, IntArray, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.matching import heaviest_matching, owners_of
from quantalloc_plugins.algorithms.common.paper_setting import outside_setting, unless_unconstrained
from quantalloc_plugins.algorithms.literal.algorithm3 import scapegoat as literal_scapegoat
from quantalloc_plugins.algorithms.literal.running import literal_parameter, run, unless_graph_fits
from quantalloc_plugins.algorithms.paper import estimates
from quantalloc_plugins.forms import Welfare

# The relative error of one step along a path: a few units in a float's last place.
_ROUNDING_ERROR = 2.0**-50


@frozen
class Scapegoat(Algorithm):
    """Within a factor n/(n−1) for unconstrained utilitarian welfare of goods."""

    name = "scapegoat"

    literal: bool = literal_parameter(3)

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        decline = outside_setting(problem, (Welfare.UTILITARIAN,), unless_unconstrained)
        if self.literal:
            decline = decline or unless_graph_fits(problem.value_table.size)
        factor = Fraction(problem.n, max(1, problem.n - 1))
        return decline or Guarantee(factor, seconds=estimates.SCAPEGOAT * problem.value_table.size)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if self.literal:
            return run(literal_scapegoat, problem, search)
        matching, proven = heaviest_matching(problem, search)
        held, worth = np.full(problem.n, -1), np.zeros(problem.n)
        held[matching.pairs[0]], worth[matching.pairs[0]] = matching.pairs[1], problem.values[matching.pairs]
        repairs = _repairs(problem, held, worth, search) if proven else None
        gain, successor = repairs or (np.zeros(problem.n), np.full(problem.n, -1))
        owners = owners_of(problem, matching)
        unmatched = np.flatnonzero(owners < 0)

        def chain(agent: int) -> list[int]:
            """The agent, then each one that takes the item of the one before. The last one's item is left over."""
            agents = [agent]
            while successor[agents[-1]] >= 0:
                agents.append(int(successor[agents[-1]]))
            return agents

        def change_in_welfare(agent: int) -> float:
            freed = held[chain(agent)[-1]]
            rest = unmatched if freed < 0 else np.append(unmatched, freed)
            return float(gain[agent] - worth[agent]) + problem.valuation.value(problem, agent, rest)

        scapegoat = max(range(problem.n), key=change_in_welfare)
        agents = chain(scapegoat)
        owners[owners == agents[-1]] = -1
        owners[held[agents[:-1]]] = agents[1:]
        owners[owners < 0] = scapegoat
        bound = problem.total(matching) if proven else None
        return Outcome(Allocation.from_owners(problem.n, owners), bound, cut_short=repairs is None)


def _repairs(problem: Problem, held: IntArray, worth: FloatArray, search: Search) -> tuple[FloatArray, IntArray] | None:
    """For each agent, what the others gain if it leaves, and who takes its item, or −1. None if time runs out."""
    gain, successor = np.zeros(problem.n), np.full(problem.n, -1)
    holders = np.flatnonzero(held >= 0)
    # This is Bellman-Ford, which ends because a heaviest matching has no cycle of positive gain. Gains within the
    # rounding error are ignored, since they could form such a cycle.
    noise = worth.max() * problem.n * _ROUNDING_ERROR
    changed = np.arange(problem.n)
    while changed.size and holders.size:
        if search.expired():
            return None
        offers = problem.values[np.ix_(changed, held[holders])] + (gain - worth)[changed, None]
        better = offers.max(0) > gain[holders] + noise
        takers = changed[offers[:, better].argmax(0)]
        changed = holders[better]
        gain[changed], successor[changed] = offers[:, better].max(0), takers
    return gain, successor
