"""Pareto optimality among the allocations that keep the constraints.

An improvement leaves no agent worse off and some agent better off. For quantile values with each load fixed to
within one, a threshold flow for each agent settles whether it can gain while the others keep their levels. In
general, an improvement exists exactly if the sum of the values can rise while no value falls, which `auto` solves.

>>> import quantalloc
>>> values = {"Ada": {"x": 5, "y": 1}, "Bo": {"x": 3, "y": 3}}
>>> quantalloc.evaluate(values, {"Ada": ["y"], "Bo": ["x"]}).audits["pareto"].reason
'agent Ada can go from 1 to 5 with nobody worse off'
"""

from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from quantalloc import Allocation, Audit, Constraint, Finding, FloatArray, Problem, Search
from quantalloc.engines.linear import Model
from quantalloc.wording import counted, number
from quantalloc_plugins.algorithms.auto import Auto
from quantalloc_plugins.algorithms.flows.levels import at_levels, best_total, has_narrow_loads
from quantalloc_plugins.objectives.utilitarian import Utilitarian
from quantalloc_plugins.valuations.quantile import is_quantile, slacks

# Most improvements are easy to find, and then the search for the largest one is not worth the wait.
_FIRST_LOOK_SECONDS = 2.0


@frozen
class Pareto(Audit):
    """No allocation that keeps the constraints is better for some agent and worse for none."""

    name = "pareto"

    def examine(self, problem: Problem, allocation: Allocation, search: Search) -> Finding:
        if not problem.is_feasible(allocation):
            return Finding(None, "only an allocation that keeps the rules is judged")
        present = problem.agent_values(allocation)
        if is_quantile(problem):
            settled = has_narrow_loads(problem.limits)
            for better in _by_flows(problem, allocation, present, search):
                if problem.is_feasible(better):
                    return _improved(problem, present, better)
                settled = False
            if settled:
                return _optimal(problem)
        floored = evolve(problem, objective=Utilitarian(), constraints=(*problem.constraints, _NoWorse(present)))
        inner = Search.begin(floored, search.remaining(), search.seed, search.registry)
        inner.report(allocation)
        for seconds in (_FIRST_LOOK_SECONDS, np.inf):
            inner.run(Auto(), seconds)
            if inner.best is not None and (problem.agent_values(inner.best) > present).any():
                return _improved(problem, present, inner.best)
            if inner.settled:
                return _optimal(problem)
        return Finding(None, "neither an improvement nor a proof was found within the time limit")


def _by_flows(problem: Problem, allocation: Allocation, present: FloatArray, search: Search) -> Iterator[Allocation]:
    """For each agent that can gain within the limits, an improvement. A load with a wide range stays as it is."""
    limits, loads = problem.limits, allocation.loads
    wide = limits.load_max - limits.load_min > 1
    limits = limits.with_loads(np.where(wide, loads, 0), np.where(wide, loads, problem.m))
    need = np.maximum(limits.load_min - slacks(problem, limits.load_min), present >= 0)
    hopeful = np.flatnonzero(((problem.values > present[:, None]) & limits.allowed).sum(1) >= need)
    for agent in hopeful[np.argsort(present[hopeful], kind="stable")]:
        if search.expired():
            raise TimeoutError
        levels = present.copy()
        levels[agent] = np.nextafter(present[agent], np.inf)
        answer = at_levels(problem, levels, limits, search.seed).find(search.deadline, hint=allocation)
        if isinstance(answer, Allocation):
            # A bare flow hands out the items that decide nothing at random.
            yield best_total(problem, answer, search)[0]


@frozen(eq=False)
class _NoWorse(Constraint):
    """Every agent keeps at least its present value."""

    name = "no-worse"

    floors: FloatArray

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[str]:
        for agent in np.flatnonzero(problem.agent_values(allocation) < self.floors):
            yield f"{problem.agents[agent]} is worse off than before"

    def rows(self, problem: Problem, model: Model) -> None:
        model.require_values(problem, self.floors)


def _optimal(problem: Problem) -> Finding:
    return Finding(True, f"it is proven that no {problem.instance.agent_noun} can gain unless another loses")


def _improved(problem: Problem, present: FloatArray, better: Allocation) -> Finding:
    values, noun = problem.agent_values(better), problem.instance.agent_noun
    gaining = np.flatnonzero(values > present)
    first = gaining[present[gaining].argmin()]
    change = f"from {number(problem.reported(present[first]))} to {number(problem.reported(values[first]))}"
    others = f", and {counted(len(gaining) - 1, 'other')} can gain too," * (len(gaining) > 1)
    reason = f"{noun} {problem.agents[first]} can go {change}{others} with nobody worse off"
    return Finding(False, reason, better, {"gaining": [problem.agents[agent] for agent in gaining]})
