"""Algorithms that improve or repair an allocation."""

from quantalloc import Algorithm, hookimpl
from quantalloc_plugins.algorithms.local_search.algorithm import LocalSearch
from quantalloc_plugins.algorithms.local_search.neighbourhoods import LargeNeighbourhood
from quantalloc_plugins.algorithms.local_search.relax_and_repair import RelaxAndRepair


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [LocalSearch, LargeNeighbourhood, RelaxAndRepair]
