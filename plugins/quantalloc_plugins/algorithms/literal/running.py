"""Between the framework and the literal algorithms: their parameter, their size limit, and the deadline."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from attrs import field

from quantalloc import Allocation, Decline, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.graphs import graph_with_deadline, raise_if_expired
from quantalloc_plugins.algorithms.literal.lemma1 import ever_better
from quantalloc_plugins.algorithms.literal.notation import Bundles, Input, arbitrary_allocation
from quantalloc_plugins.forms import quantiles

LiteralAlgorithm = Callable[[Input], Bundles]

# networkx takes about 300 bytes an edge.
_MOST_EDGES = 6_000_000


def literal_parameter(number: int) -> Any:
    return field(default=False, metadata={"help": f"run the paper's Algorithm {number} line by line, which is slow"})


def unless_graph_fits(edges: int) -> Decline | None:
    if edges <= _MOST_EDGES:
        return None
    return Decline(f"its literal form could need {edges:,} edges, over the limit of {_MOST_EDGES:,}; drop literal=true")


def run(algorithm: LiteralAlgorithm, problem: Problem, search: Search) -> Outcome:
    """Run an algorithm on the problem's own values."""
    return _last_in_time(lambda instance: iter([algorithm(instance)]), problem, search)


def run_at_thresholds(binary_algorithm: LiteralAlgorithm, problem: Problem, search: Search) -> Outcome:
    """Find the egalitarian optimum with an algorithm for binary values."""
    return _last_in_time(partial(ever_better, binary_algorithm=binary_algorithm), problem, search)


def _last_in_time(answers: Callable[[Input], Iterator[Bundles]], problem: Problem, search: Search) -> Outcome:
    values = problem.values

    def v(agent: int, item: int) -> float:
        raise_if_expired(search)
        return values.item(agent, item)

    instance = Input(range(problem.n), range(problem.m), v, quantiles(problem), partial(graph_with_deadline, search))
    last = Allocation(arbitrary_allocation(instance))
    try:
        for bundles in answers(instance):
            search.report(last := Allocation(bundles))
    except TimeoutError:
        return Outcome(last, cut_short=True)
    except RecursionError:
        note = "the literal form stopped early, at a path too long for networkx's matching; drop literal=true"
        return Outcome(last, cut_short=True, notes=(note,))
    return Outcome(last)
