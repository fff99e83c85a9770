"""Utilitarian, Nash and leximin welfare where one item decides each agent's value: at τ = 1, or a load of one.

Each agent has one deciding slot, whose item gives its value, and free slots for the rest of its load. Welfare is then
a sum over the deciding slots, which is a minimum-cost flow. It first fills the deciding slots alone. That is a
relaxation, so it is the optimum if the bundles can be completed, as they nearly always can.

>>> import quantalloc
>>> values = {"Ada": {"w": 9, "x": 8, "y": 1, "z": 1}, "Bo": {"w": 7, "x": 2, "y": 3, "z": 1}}
>>> quantalloc.solve(values, quantile=1, objective="utilitarian", algorithm="deciding-flow").agent_values
{'Ada': 8, 'Bo': 7}
"""

import numpy as np
from attrs import evolve, frozen

from quantalloc import Advice, Algorithm, Allocation, Decline, Guarantee, OrderStatistic, Outcome, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.declines import declined, unless_flow, unless_objective, unless_valuation
from quantalloc_plugins.algorithms.common.starts import any_start, flow_seconds
from quantalloc_plugins.algorithms.common.time_shares import before_the_total
from quantalloc_plugins.algorithms.common.welfare import agent_weights
from quantalloc_plugins.algorithms.flows.deciding.leximin import leximin
from quantalloc_plugins.algorithms.flows.deciding.nash import nash
from quantalloc_plugins.algorithms.flows.deciding.slots import Filling, Slots
from quantalloc_plugins.algorithms.flows.own_levels import unless_levels_are_flows, with_best_total
from quantalloc_plugins.algorithms.flows.sweep.passes import patient_sweep, quick_sweep
from quantalloc_plugins.forms import Welfare, slacks, welfare


@frozen
class DecidingFlow(Algorithm):
    """Exact for utilitarian, Nash and leximin welfare if each agent judges by its best item, or gets only one."""

    name = "deciding-flow"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        return (
            unless_valuation(problem, OrderStatistic)
            or unless_objective(problem, Welfare.UTILITARIAN, Welfare.WEIGHTED, Welfare.NASH, Welfare.LEXIMIN)
            or unless_flow(problem)
            or _unless_one_decides(problem)
            or unless_levels_are_flows(problem)
            or Guarantee(1, seconds=flow_seconds(problem))
        )

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        early = before_the_total(problem, search)
        try:
            if (proven := _by_flows(problem, search, early, only_if_quick=True)) is None:
                # Where a leximin order has many levels, ties are usually few, and the sweep needs no more than a pass.
                proven = (
                    quick_sweep(problem, early)
                    or _by_flows(problem, search, early, only_if_quick=False)
                    or patient_sweep(problem, early, early.deadline)
                )
        except TimeoutError:
            proven = False
        return with_best_total(problem, search, proven)


def _by_flows(problem: Problem, search: Search, early: Search, only_if_quick: bool) -> bool | None:
    """Report the best allocation, and say whether it is proven. None if leximin has too many levels or pairs."""
    for slots_for in (Slots.alone, Slots.with_the_rest):
        if early.expired():
            raise TimeoutError
        if (filling := _filled(problem, slots_for(problem, search.seed), early, only_if_quick)) is None:
            return None
        search.report(bound=problem.objective.value(filling.values) if filling.optimal else filling.bound)
        whole = Assignment.at_levels(problem, filling.values, seed=search.seed).find(search.deadline, filling.hint)
        if isinstance(whole, Allocation):
            search.report(whole, worst_proven=filling.worst_proven)
            return filling.optimal
    return False


def _filled(problem: Problem, slots: Slots, search: Search, only_if_quick: bool) -> Filling | None:
    start = slots.find(search)
    assert start is not None, "the problem has an allocation"
    if welfare(problem) is Welfare.LEXIMIN:
        return leximin(slots, start, search, only_if_quick)
    if welfare(problem) is Welfare.NASH:
        return nash(slots, start, search)
    weights = agent_weights(problem)[slots.agents] * slots.deciding
    gains = slots.table if (weights == 1).all() else slots.table.map(np.multiply, weights)
    return slots.filling(*evolve(slots.assignment, gains=gains).best(start, search.deadline))


def _unless_one_decides(problem: Problem) -> Decline | None:
    most = problem.limits.load_max
    needs = most - slacks(problem, most)
    if needs.max() <= 1:
        return None
    agent = int(needs.argmax())
    wanted = "it needs one item to decide each value, as at " + Advice("quantile") + " 1 or " + Advice("load") + " 1"
    return declined(wanted + f", but {problem.agents[agent]}'s can rest on {needs[agent]}")
