"""Classical procedures to measure against."""

from quantalloc import Algorithm, hookimpl
from quantalloc_plugins.algorithms.baselines.round_robin import RoundRobin


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [RoundRobin]
