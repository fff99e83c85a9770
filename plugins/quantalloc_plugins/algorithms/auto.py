"""The default algorithm: a loop over the problem's goals, which gives each to a portfolio of the registered algorithms.

A step that fails or makes a false claim is named in a note, and the others go on.

>>> import quantalloc
>>> result = quantalloc.solve([[5, 1, 3], [4, 4, 0]], quantile=0)
>>> result.status, result.value, result.found_by
('optimal', 3, 'threshold-flow')
"""

from attrs import evolve, frozen

from quantalloc import Algorithm, Effort, Guarantee, Outcome, PluginError, Problem, Search, hookimpl
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.goals.loop import solve_in_order


@frozen
class Auto(Algorithm):
    """Choose and combine the registered algorithms, until the answer is proven or time is up."""

    name = "auto"
    keeps_goals = True

    def guarantee(self, problem: Problem) -> Guarantee:
        # The result carries the best factor among the steps that finish.
        return Guarantee(effort=Effort.PORTFOLIO)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        # A later goal can refute an outside algorithm's proof of an earlier one. The loop then starts over without it.
        refuted: dict[str, str] = {}
        while True:
            algorithms = Algorithms.of(search.registry, without=refuted)
            try:
                outcome = solve_in_order(problem, search, algorithms)
            except PluginError:
                if not (newly_refuted := algorithms.refuted_by(search.best)):
                    raise
            else:
                if not (newly_refuted := algorithms.refuted_by(search.best)):
                    return evolve(outcome, notes=(*refuted.values(), *algorithms.notes, *outcome.notes))
            refuted |= newly_refuted


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [Auto]
