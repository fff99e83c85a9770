"""Parts of a search's time."""

import math
import time

from attrs import evolve

from quantalloc import Problem, Search
from quantalloc_plugins.algorithms.common.starts import flow_seconds

# A flow for the total gets a multiple of its estimated time and some seconds more, up to a share of the search's.
_FLOW_TIME_FACTOR, _FLOW_SECONDS_TO_SPARE, _MOST_SHARE_FOR_A_FLOW = 1.25, 0.2, 0.3


def share_of(search: Search, share: float) -> Search:
    """The same search, for a share of the time that is left."""
    return evolve(search, deadline=time.monotonic() + share * search.remaining())


def sooner(search: Search, seconds: float) -> Search:
    """The same search, ending so much earlier. Without a time limit, no time needs to be kept."""
    return evolve(search, deadline=search.deadline - seconds) if math.isfinite(seconds) else search


def seconds_for_a_flow(problem: Problem, search: Search) -> float:
    """How much of the search's time to keep for one minimum-cost flow at its end."""
    wanted = _FLOW_SECONDS_TO_SPARE + _FLOW_TIME_FACTOR * flow_seconds(problem)
    return min(wanted, _MOST_SHARE_FOR_A_FLOW * search.remaining())


def before_the_total(problem: Problem, search: Search) -> Search:
    """For an algorithm that ends with a flow for the best total: the same search, without the time for that."""
    return sooner(search, seconds_for_a_flow(problem, search))
