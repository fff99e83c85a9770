"""The greedy way to spend a limit on changes that suits the valuation, if there is one."""

from collections.abc import Iterator

from quantalloc import Allocation, Problem, Search
from quantalloc_plugins.algorithms.common.near.lifts import lifted
from quantalloc_plugins.algorithms.common.near.trades import traded
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.forms import Welfare, is_additive, is_order_statistic, welfare


def improved(
    problem: Problem, start: Allocation, most: int, search: Search, algorithms: Algorithms
) -> Iterator[Allocation]:
    """Valid allocations that drop at most so many pairs, as the start does, and mostly score higher."""
    if is_order_statistic(problem) and welfare(problem) not in (None, Welfare.EGALITARIAN):
        yield from lifted(problem, start, most, search, algorithms)
    elif is_additive(problem) and welfare(problem) is not None and not problem.value_table.too_large:
        yield from traded(problem, start, most, search)
