"""Algorithms that improve an allocation, and prove nothing."""

from quantalloc import Algorithm, hookimpl
from quantalloc_plugins.algorithms.local_search.algorithm import LocalSearch


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [LocalSearch]
