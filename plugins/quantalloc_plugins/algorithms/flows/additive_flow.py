"""Additive utilitarian welfare as one minimum-cost flow.

Exact under any loads, copies, conflicts and forced pairs, for goods or chores and values of any sign. Decimals
are scaled to whole numbers, and other floats are solved to their last bit.

>>> import quantalloc
>>> options = {"valuation": "additive", "objective": "utilitarian", "algorithm": "additive-flow"}
>>> quantalloc.solve([[0.5, 0.1, -0.3], [0.4, 0.3, -0.1]], **options).value
0.7
"""

from attrs import frozen

from quantalloc import Algorithm, Allocation, Decline, Guarantee, ItemSum, Outcome, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.declines import unless_flow, unless_objective, unless_valuation
from quantalloc_plugins.forms import (
    Welfare,
)


@frozen
class AdditiveFlow(Algorithm):
    """Exact for the sum of additive values, under any loads, copies, conflicts and forced pairs."""

    name = "additive-flow"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        return (
            unless_valuation(problem, ItemSum)
            or unless_objective(problem, Welfare.UTILITARIAN)
            or unless_flow(problem)
            or Guarantee(1)
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        assignment = Assignment(problem.value_table, problem.limits, seed=search.seed)
        start = assignment.find()
        if not isinstance(start, Allocation):
            return Outcome(infeasible=True)
        search.report(start)
        best, proven = assignment.best(start, search.deadline)
        return Outcome(best, cut_short=not proven, total_proven=proven)
