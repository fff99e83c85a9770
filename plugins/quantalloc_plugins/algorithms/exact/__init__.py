"""Algorithms that end in a proof, in exponential time at worst."""

from quantalloc import Algorithm, hookimpl
from quantalloc_plugins.algorithms.exact.exhaustive import Exhaustive
from quantalloc_plugins.algorithms.exact.mip import Mip
from quantalloc_plugins.algorithms.exact.patterns import Patterns


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [Exhaustive, Mip, Patterns]
