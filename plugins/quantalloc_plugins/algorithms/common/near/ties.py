"""The allocations that tie with a given one in the objective: as levels for a flow, and as a constraint."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from quantalloc import Allocation, Constraint, FloatArray, Problem, Violation
from quantalloc.engines.linear import Model
from quantalloc_plugins.algorithms.common.ceilings import values_alone
from quantalloc_plugins.algorithms.common.near.fewest import Candidates
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.common.total import total_is_the_value
from quantalloc_plugins.forms import Welfare, is_order_statistic, is_worst_first, welfare

# Levels that come from float arithmetic are lowered by this share, so that rounding excludes no tie.
_MARGIN = 1e-9


def ties_of(problem: Problem, allocation: Allocation, algorithms: Algorithms) -> Candidates:
    """The valid allocations that score as this one does. Some that score higher may be among them."""
    values = problem.agent_values(allocation)
    if welfare(problem) is Welfare.EGALITARIAN:
        return Candidates(problem, np.full(problem.n, values.min()), algorithms)
    tied = evolve(problem, constraints=(*problem.constraints, _Tied(problem, allocation)))
    return Candidates(tied, _implied_levels(problem, values), algorithms)


def _implied_levels(problem: Problem, values: FloatArray) -> FloatArray | None:
    """What each agent gets at least in any tie, since the others cannot get more than they would alone."""
    if not is_order_statistic(problem):
        return np.full(problem.n, values.min()) if is_worst_first(problem) else None
    ceilings = values_alone(problem)
    levels: FloatArray | None = None
    match welfare(problem):
        case Welfare.LEXIMIN:
            # While the sorted values equal the sorted ceilings, the agents with those ceilings must reach them.
            # All others get at least the first value that falls short.
            ascending = np.sort(values)
            levels = np.minimum(ceilings, ascending[ascending < np.sort(ceilings)].min(initial=np.inf))
        case Welfare.UTILITARIAN:
            levels = ceilings - math.fsum(ceilings - values) - _MARGIN * np.abs([ceilings, values]).sum()
        case Welfare.NASH if np.array_equal(values > 0, ceilings > 0):
            share = math.exp(math.fsum(np.log(values[values > 0] / ceilings[values > 0])))
            levels = np.maximum(ceilings, 0) * share * (1 - _MARGIN)
    return levels


@frozen(eq=False)
class _Tied(Constraint):
    """The objective's score is that of a given allocation. Where it is one number, it may also be higher."""

    name = "tied"

    original: Problem
    best: Allocation

    def spec(self) -> str:
        return self.name

    @cached_property
    def values(self) -> FloatArray:
        return self.original.agent_values(self.best)

    @cached_property
    def _score(self) -> Any:
        return self._score_of(self.best)

    def _score_of(self, allocation: Allocation) -> Any:
        # A sum of the agents' sums is rounded twice, so equal totals could differ in it.
        return (self.original.total if total_is_the_value(self.original) else self.original.score)(allocation)

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        score = self._score_of(allocation)
        if not (score == self._score or (score > self._score and self.original.objective.value_decides(self.values))):
            yield Violation("it does not tie with the best allocation")

    def has_rows(self, problem: Problem) -> bool:
        return all(part.has_rows(self.original) for part in (self.original.valuation, self.original.objective))

    def rows(self, problem: Problem, model: Model) -> None:
        original = self.original
        if welfare(original) is Welfare.LEXIMIN and model.ladder(original) is not None:
            levels, below = np.unique(np.sort(self.values), return_index=True)
            model.require(model.count_reaching(original, levels) >= original.n - below)
            return
        model.best = self.values
        for goal in original.objective.goals(original, model):
            if goal.refine is not None:
                goal.refine(self.values)
            model.require(goal.expression >= goal.measure(self.values))
