"""Maximise an objective's stages on a linear model, and prove the answer in exact arithmetic.

The solver only proposes. A stage is settled when its safe bound, rounded down to the stage's step, meets the
exact value of the best allocation. Where the solver cannot see so small a difference, or proposes an invalid
allocation, the proposal is cut off and the stage solved again, until nothing is left that might be better.
"""

from collections.abc import Callable

import numpy as np
from attrs import define

from quantalloc import Allocation, FloatArray, Problem, Search
from quantalloc.engines.linear import Goal, Linear, Model
from quantalloc.engines.mip import Answer, Solver
from quantalloc_plugins.margins import SAFETY_MARGIN

# There can be exponentially many near ties, so a proof by cutting them off is given up after so many.
_MOST_CUTS = 60
# Each cut costs a whole solve, so a model of more pairs than this gets only a few.
_SMALL_MODEL_PAIRS, _MOST_CUTS_IF_LARGE = 1000, 2


class UnprovenError(Exception):
    """This model can show no more: the solver failed, or a relaxation's answer is no allocation."""


@define
class Prover:
    """A model and a solver at work on a search. Its methods raise TimeoutError when time is up."""

    problem: Problem
    search: Search
    model: Model
    solver: Solver
    decode: Callable[[FloatArray], Allocation | None]

    def best_values(self) -> FloatArray:
        assert self.search.best is not None
        return self.problem.agent_values(self.search.best)

    def solve(
        self, goal: Linear | None, warm: bool = False, enough: Callable[[float], bool] = lambda _: False
    ) -> tuple[Allocation | None, float]:
        """The solver's last proposal that is a valid allocation, and its bound, which is −∞ if there is none at all.

        Every valid proposal is reported. `enough` sees each bound, and stops the solver by returning True.
        """
        problem, search, model = self.problem, self.search, self.model
        proposal: Allocation | None = None
        valid = stopped = False

        def watch(answer: Answer) -> bool:
            nonlocal proposal, valid, stopped
            if answer.solution is not None:
                proposal = self.decode(answer.solution)
                if valid := proposal is not None and problem.is_feasible(proposal):
                    search.report(proposal)
            stopped = enough(answer.bound) or search.settled
            return stopped

        while True:
            start = model.start(search.best) if warm and search.best is not None else None
            answer = self.solver.maximise(model, goal, start, watch)
            if answer.status == "infeasible":
                return None, answer.bound
            if stopped or (valid and answer.status == "optimal"):
                return proposal if valid else None, answer.bound
            if answer.status == "stopped":
                raise TimeoutError
            if answer.status == "failed" or proposal is None:
                raise UnprovenError
            model.exclude(proposal)

    def find_any(self) -> bool:
        """Make sure that there is a best allocation. False if there is proven to be none."""
        return self.search.best is not None or self.solve(None)[0] is not None

    def settle_stages(self) -> bool:
        """Whether the best allocation ends proven optimal."""
        proven = True
        self.model.best = self.best_values()
        for goal in self.problem.objective.goals(self.problem, self.model):
            with self.model.trial():
                proven &= self._settle(goal, goal.bound if proven else None)
            if self.search.settled:
                return True
            self.model.best = self.best_values()
            self.model.require(goal.expression >= goal.measure(self.model.best))
        return proven

    def _settle(self, goal: Goal, to_value: Callable[[float], float] | None) -> bool:
        model, search = self.model, self.search
        step = model.visible_step(goal.expression)
        cut: set[bytes] = set()

        def reached() -> float:
            return goal.measure(self.best_values())

        def met(bound: float) -> bool:
            value = reached()
            if not cut and bound < value - step / 2 - SAFETY_MARGIN * abs(value):
                # The rows exclude a valid allocation, so they prove nothing.
                raise UnprovenError
            if to_value is not None and bound < np.inf:
                search.report(bound=to_value(max(bound, value)))
            if to_value is float and search.bound is not None:
                bound = min(bound, search.bound)
            return bound <= value + step / 2

        if met(np.inf) or abs(model.span(goal.expression)[1][0] - reached()) < step / 2:
            return True
        for _ in range(_MOST_CUTS if len(model.agents) <= _SMALL_MODEL_PAIRS else _MOST_CUTS_IF_LARGE):
            proposal, bound = self.solve(goal.expression, not cut, met)
            if met(bound) or search.settled:
                return True
            assert proposal is not None
            self._cut_off(proposal, goal, cut)
            model.require(goal.expression >= reached() + step)
        return False

    def _cut_off(self, proposal: Allocation, goal: Goal, cut: set[bytes]) -> None:
        """Exclude the proposal, and with it allocations that are sure to be no better at this stage."""
        problem, model = self.problem, self.model
        values = problem.agent_values(proposal)
        worst = np.argsort(values, kind="stable")[: goal.worst]
        pattern = values[worst].tobytes()
        if goal.refine is not None:
            goal.refine(values)
        if not model.relaxed:
            model.exclude(proposal, worst)
        on_ladder = model.ladder(problem) is not None
        if on_ladder and not goal.anonymous:
            model.require(model.reaches(problem, values, strictly=True)[worst].sum() >= 1)
        elif goal.anonymous and (on_ladder or (pattern in cut and model.visible_step(model.values(problem)))):
            # To do better, more agents than now must be above one of these levels.
            levels = np.unique(values[worst])
            above = np.count_nonzero(values > levels[:, None], axis=1)
            beaten = model.integers(len(levels))
            model.require(model.count_reaching(problem, levels, strictly=True) >= beaten * (above + 1))
            model.require(beaten.sum() >= 1)
        cut.add(pattern)
