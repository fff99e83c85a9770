"""What one agent thinks of everyone's bundles: each as a whole, and each with one item removed.

Any valuation is asked bundle by bundle. One that declares its form gives the same numbers from a few array operations.
"""

from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import cached_property

import numpy as np
from attrs import frozen

from quantalloc import BoolArray, FloatArray, IntArray, Problem, Search
from quantalloc_plugins.forms import is_additive, is_order_statistic, statistic

# With so many digits, decimals add any floats without rounding.
_EXACT_DIGITS = 700
# Floats add whole numbers exactly while the sum stays below this.
_LARGEST_EXACT_SUM = 1e15


@frozen(eq=False)
class Bundles:
    """Parallel arrays, ascending by holder: `holders[k]` has `items[k]`."""

    count: int
    holders: IntArray
    items: IntArray

    @cached_property
    def sizes(self) -> IntArray:
        return np.bincount(self.holders, minlength=self.count)

    @cached_property
    def starts(self) -> IntArray:
        return np.cumsum(self.sizes) - self.sizes

    def keeping(self, pairs: BoolArray) -> "Bundles":
        return Bundles(self.count, self.holders[pairs], self.items[pairs])

    def having(self, pairs: BoolArray) -> BoolArray:
        """The bundles that have any of these pairs."""
        return np.bincount(self.holders[pairs], minlength=self.count) > 0


@frozen(eq=False)
class Appraisal:
    whole: FloatArray
    """The agent's value for each bundle."""
    less_one: Callable[[BoolArray], FloatArray]
    """For each pair in the chosen bundles, the value of its bundle without it, in any order within a bundle."""


def appraise(problem: Problem, agent: int, bundles: Bundles, search: Search) -> Appraisal:
    """Raises TimeoutError at the deadline, if the valuation must be asked bundle by bundle."""
    if is_order_statistic(problem):
        return _by_rank(problem, agent, bundles)
    if is_additive(problem):
        return _by_sum(problem, agent, bundles)
    return _by_asking(problem, agent, bundles, search)


def _by_rank(problem: Problem, agent: int, bundles: Bundles) -> Appraisal:
    worth = problem.value_table.row(agent)[bundles.items]
    # The last entry is the value of an empty bundle.
    ascending = np.append(worth[np.lexsort((worth, bundles.holders))], 0.0)

    def deciding(sizes: IntArray) -> IntArray:
        """The place in `ascending` of the item that sets each bundle's value, were the bundles of these sizes."""
        distinct, which = np.unique(sizes, return_inverse=True)
        ranks = np.array([statistic(problem).slack_at(agent, size) for size in distinct.tolist()])
        return np.where(sizes > 0, bundles.starts + ranks[which], -1)

    def less_one(chosen: BoolArray) -> FloatArray:
        removed = np.flatnonzero(chosen[bundles.holders])
        at = deciding(bundles.sizes - 1)[bundles.holders[removed]]
        # Removing an item at or below the deciding place makes the next higher item decide.
        return ascending[at + (removed <= at)]

    return Appraisal(ascending[deciding(bundles.sizes)], less_one)


def _by_sum(problem: Problem, agent: int, bundles: Bundles) -> Appraisal:
    """Sums are taken in whole numbers or in decimals, so that 0.1 + 0.2 does not beat 0.3, nor 1 beat three thirds."""
    worth = problem.value_table.row(agent)[bundles.items]
    scale = 1 / problem.unit if problem.unit else problem.scale
    if scale is not None and np.abs(worth).sum() * scale < _LARGEST_EXACT_SUM:
        worth = np.rint(worth * scale)
    else:
        distinct, which = np.unique(worth, return_inverse=True)
        worth, scale = np.array([Decimal(repr(value)) for value in distinct.tolist()], object)[which], 1.0
    with localcontext(prec=_EXACT_DIGITS):
        running = np.cumsum(np.insert(worth, 0, 0))
        sums = running[bundles.starts + bundles.sizes] - running[bundles.starts]

    def less_one(chosen: BoolArray) -> FloatArray:
        removed = chosen[bundles.holders]
        with localcontext(prec=_EXACT_DIGITS):
            return np.asarray(sums[bundles.holders[removed]] - worth[removed], np.float64) / scale

    return Appraisal(np.asarray(sums, np.float64) / scale, less_one)


def _by_asking(problem: Problem, agent: int, bundles: Bundles, search: Search) -> Appraisal:
    each = np.split(bundles.items, bundles.starts[1:])

    def value(bundle: IntArray) -> float:
        if search.expired():
            raise TimeoutError
        return problem.valuation.value(problem, agent, bundle)

    def less_one(chosen: BoolArray) -> FloatArray:
        reduced = (np.delete(each[at], k) for at in np.flatnonzero(chosen) for k in range(len(each[at])))
        return np.fromiter(map(value, reduced), np.float64)

    return Appraisal(np.fromiter(map(value, each), np.float64), less_one)
