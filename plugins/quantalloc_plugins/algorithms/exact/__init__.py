"""Algorithms that end in a proof, in exponential time at worst."""

from quantalloc import Algorithm, hookimpl
from quantalloc_plugins.algorithms.exact.exhaustive import Exhaustive


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [Exhaustive]
