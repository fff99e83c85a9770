"""The one definition of a better allocation, and of a tie.

Two allocations tie on a goal if their scores for it are equal. Sums are exact for decimals. Values such as 1/3 have
no exact decimal, so they are first counted in their common unit, and dividing a table by a number changes no tie.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray, exact_sum
from quantalloc.model.declarations import ItemSum, LeximinOrder, Minimum, OrderStatistic, WeightedSum
from quantalloc.model.pair_table import PairTable

if TYPE_CHECKING:
    from quantalloc.model.problem import Problem

ROUNDING_ERROR = 1e-15
"""The relative error that a few operations on a float can leave."""

# A finer unit than this share of the largest value would fit almost any table by chance.
_MOST_UNITS = 10**7
_FIRST_CELLS = 16


def common_unit(table: PairTable) -> float | None:
    """The largest number of which every entry is a whole multiple, up to rounding, if there is one.

    >>> common_unit(PairTable.of(np.array([[0.7, 0.2, 1.0]]) / 3, float)) * 30
    1.0
    """
    largest = max(table.max(), -table.min())
    if not 0 < largest < math.inf:
        return None
    # A few cells rule out most tables before any is sorted.
    count, first = 1, table.take(np.linspace(0, table.size - 1, _FIRST_CELLS).astype(np.int64))
    for part in chain([first], table.distinct()):
        shares = part / largest
        while (off := shares[np.abs(np.rint(shares * count) / count - shares) > ROUNDING_ERROR * np.abs(shares)]).size:
            finer = math.lcm(count, Fraction(off[0]).limit_denominator(_MOST_UNITS).denominator)
            if not count < finer <= _MOST_UNITS:
                return None
            count = finer
    # Values that differ must stay different.
    distinct = np.unique(np.concatenate(list(table.distinct())))
    return largest / count if np.diff(np.rint(distinct / largest * count)).all() else None


def _worth(problem: Problem, allocation: Allocation) -> FloatArray:
    worth: FloatArray = problem.value_table.at(*allocation.pairs)
    return worth if problem.unit is None else np.rint(worth / problem.unit)


def scores_in_units(problem: Problem) -> bool:
    """Whether the objective is scored on whole numbers of `unit`. Values that are only compared need no unit."""
    form, judge = problem.valuation_form, problem.objective_form
    only_compares = isinstance(form, OrderStatistic) and isinstance(judge, Minimum | LeximinOrder)
    return not (form is None or judge is None or only_compares) and problem.unit is not None


def goal_scores(problem: Problem, allocation: Allocation, values: FloatArray) -> Iterator[Any]:
    """A score for each soft rule, the objective or each tier, and each wish. `values` are the agents' own."""
    form, judge = problem.valuation_form, problem.objective_form
    yield from (-breach_count(problem, rule, allocation) for rule in problem.soft)
    if form is not None and scores_in_units(problem):
        values = form._values(_worth(problem, allocation), allocation.pairs[0], allocation.loads)
    if problem.ranked_tiers:
        yield from (problem.objective.score(values[tier]) for tier in problem.ranked_tiers)
    elif isinstance(form, ItemSum) and isinstance(judge, WeightedSum) and judge.weights is None:
        # A sum of the agents' sums is rounded twice, so equal totals could differ in it.
        yield exact_sum(_worth(problem, allocation))
    else:
        yield problem.objective.score(values[problem.counted])
    yield from (-breach_count(problem, rule, allocation) for rule in problem.wishes)


def tie_breaks(problem: Problem, allocation: Allocation) -> tuple[int, float]:
    """The scores for the changes and for the total."""
    return -problem.dropped(allocation), exact_sum(_worth(problem, allocation))


def breach_count(problem: Problem, rule: Any, allocation: Allocation) -> float:
    return exact_sum([breach.size for breach in problem.breaches(rule, allocation)])
