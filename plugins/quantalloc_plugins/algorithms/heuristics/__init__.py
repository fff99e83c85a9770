"""Algorithms for problems too large or too general to solve exactly: good allocations, and proven bounds."""

from quantalloc import Algorithm, hookimpl
from quantalloc_plugins.algorithms.heuristics.bounds import QuickBounds
from quantalloc_plugins.algorithms.heuristics.local_search import LocalSearch
from quantalloc_plugins.algorithms.heuristics.prices import Prices
from quantalloc_plugins.algorithms.heuristics.round_robin import RoundRobin


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [Prices, LocalSearch, RoundRobin, QuickBounds]
