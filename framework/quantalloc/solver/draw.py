"""The draw: a seeded shuffle of the agents and items, so that a tie favours no row or column.

The algorithm solves the shuffled problem. A large table is not copied, so there only those trade places whom the
tables do not tell apart, and the flow engine takes the rest in a seeded order.
"""

import numpy as np
from attrs import evolve

from quantalloc.model.algorithm import Algorithm, Guarantee
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import IntArray
from quantalloc.model.problem import Problem
from quantalloc.model.renumbering import Renumbering
from quantalloc.model.views.view import View, adapted_parts
from quantalloc.registry import Registry
from quantalloc.registry.released import is_shipped
from quantalloc.solver.alike import alike
from quantalloc.solver.search import Search
from quantalloc.solver.verification import Verifier

# Keeps the draw's random numbers apart from those that algorithms take from the same seed.
_STREAM = 1
_MOST_EXCHANGES = 200


def run_with_draw(search: Search, verifier: Verifier, algorithm: Algorithm) -> None:
    """Run the algorithm on the shuffled problem, without those who do not count in the objective."""
    problem, rng = verifier.problem, np.random.default_rng([search.seed, _STREAM])
    # Leaving agents out takes a copy in any case.
    if is_copied := len(problem.counted) < problem.n or _is_small(problem):
        agents, items = rng.permutation(problem.counted), rng.permutation(problem.m)
    else:
        agents, items = (_shuffled_among(alike(problem.instance, of_items), rng) for of_items in (False, True))
        if (np.diff(agents) > 0).all() and (np.diff(items) > 0).all():
            search.run(algorithm)
            return
    view = View.of(problem, Renumbering(agents, items, problem.n), same_tables=not is_copied)
    # An objective that goes by position cannot be told the positions of one tier's agents.
    is_inexact = problem.tiers and view.problem.objective is not problem.objective
    if is_inexact or _hides_a_plugin(problem, view, search.registry):
        search.run(algorithm)
        _exchange_alike(verifier, rng)
    else:
        evolve(search, view=view).run(algorithm)


def _is_small(problem: Problem) -> bool:
    tables = problem.instance.value_table, problem.instance.forbidden_table, problem.instance.forced_table
    return not any(table._is_large for table in tables)


def _shuffled_among(firsts: IntArray, rng: np.random.Generator) -> IntArray:
    """A random order in which each place goes to one who is alike with its old holder."""
    order = np.empty_like(firsts)
    order[np.argsort(firsts, kind="stable")] = np.lexsort((rng.permutation(len(firsts)), firsts))
    return order


def _hides_a_plugin(problem: Problem, view: View, registry: Registry) -> bool:
    """Whether an outside algorithm may know a part that the view replaces by an adapter.

    It may if it comes in one package with that part, or takes only the original.
    """
    packages = {_package(type(part)) for part in adapted_parts(problem, view.renumbering)}
    outside = [entry.plugin for entry in registry.of_kind(Algorithm).values() if packages and not is_shipped(entry)]
    return any(
        _accepts(algorithm, problem, registry)
        and (_package(algorithm) in packages or not _accepts(algorithm, view.problem, registry))
        for algorithm in outside
    )


def _package(plugin: type) -> str:
    return plugin.__module__.partition(".")[0]


def _accepts(algorithm: type, problem: Problem, registry: Registry) -> bool:
    try:
        return isinstance(registry.create(Algorithm, algorithm).guarantee(problem), Guarantee)
    except Exception:
        # The portfolio leaves it out, and says so if that is a fault.
        return False


def _exchange_alike(verifier: Verifier, rng: np.random.Generator) -> None:
    """The draw where there was no shuffle: agents, and items, who are alike trade places if that changes no goal."""
    if (found := verifier.best) is None:
        return
    problem = verifier.problem
    best, rank = found.allocation, problem.rank(found.allocation)
    for of_items in (False, True):
        firsts = alike(problem.instance, of_items)
        # The steps of a Fisher-Yates shuffle of each class.
        for one in np.flatnonzero(firsts != np.arange(len(firsts)))[:_MOST_EXCHANGES]:
            other = rng.choice(np.flatnonzero(firsts[: one + 1] == firsts[one]))
            exchanged = _exchanged(problem, best, of_items, one, other)
            if exchanged != best and problem.is_feasible(exchanged) and problem.rank(exchanged) == rank:
                best = exchanged
    verifier.best = verifier.check(best, found.found_by)
    if verifier.proven_total == found.allocation:
        verifier.proven_total = best


def _exchanged(problem: Problem, allocation: Allocation, of_items: bool, one: int, other: int) -> Allocation:
    orders = np.arange(problem.n), np.arange(problem.m)
    orders[of_items][[one, other]] = other, one
    return Renumbering(*orders, problem.n).allocation(allocation)
