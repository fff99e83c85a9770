"""The portfolio."""

from attrs import frozen

from quantalloc import Algorithm, Effort, Guarantee, Outcome, Problem, Search, hookimpl
from quantalloc_plugins.algorithms.flows.levels import best_total, has_narrow_loads
from quantalloc_plugins.objectives.egalitarian import Egalitarian
from quantalloc_plugins.valuations.quantile import is_quantile


@frozen
class Auto(Algorithm):
    """Choose among the registered algorithms by what they declare."""

    name = "auto"

    def guarantee(self, problem: Problem) -> Guarantee:
        return Guarantee(effort=Effort.PORTFOLIO)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        offers = []
        for entry in search.registry.of_kind(Algorithm).values():
            algorithm = search.registry.create(Algorithm, entry.plugin)
            offer = algorithm.guarantee(problem)
            if isinstance(offer, Guarantee) and offer.effort < Effort.PORTFOLIO:
                offers.append(((offer.effort, offer.factor != 1, offer.seconds or 0), algorithm))
        for _, algorithm in sorted(offers, key=lambda offer: offer[0]):
            if not search.settled:
                search.run(algorithm)
        if search.best is None or not is_quantile(problem) or problem.beyond_limits:
            return Outcome()
        common = type(problem.objective) is Egalitarian and has_narrow_loads(problem.limits)
        return Outcome(best_total(problem, search.best, search, search.value if common else None)[0])


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [Auto]
