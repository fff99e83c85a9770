"""Algorithms that put prices on the items, for a proven bound and an allocation near it."""

from quantalloc import Algorithm, hookimpl
from quantalloc_plugins.algorithms.lagrangian.prices import Prices


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [Prices]
