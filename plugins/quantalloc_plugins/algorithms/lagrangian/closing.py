"""Close the gap that the prices leave, by integer programs over the options within ever wider margins of the bound.

A narrow margin gives a small program, which usually holds the best allocation. Its optimum also lowers the bound,
by up to the margin. Once the margin spans the gap, the program holds every better allocation, so if it has no
solution, the best one so far is optimal.
"""

import math
from contextlib import suppress

import numpy as np

from quantalloc import FloatArray, Search
from quantalloc.engines.linear import ModelError
from quantalloc.engines.mip import Answer, Solver
from quantalloc_plugins.algorithms.common.pricing.candidates import lists_every_pair
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.fixing import Option, options_within
from quantalloc_plugins.algorithms.lagrangian.option_program import OptionProgram
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual
from quantalloc_plugins.forms import is_nash

# Values are counted in whole steps of their last decimal if none has more steps than this.
_MOST_STEPS = 1e7
# A float sum of utilities is off by less than this share of the sum of their sizes.
_ROUNDING = 1e-13


class _UnfinishedError(Exception):
    """A program can show no more: the solver failed, its answer is no allocation, or there are too many ties."""


class Closing:
    """The programs' progress, which a later run takes up again."""

    def __init__(self, dual: Dual, search: Search) -> None:
        self._dual, self._search = dual, search
        self._problem, self._utility = problem, utility = dual.subproblem.problem, dual.subproblem.utility
        scale = None if is_nash(problem) else problem.scale
        self._scale = scale if scale is not None and utility.largest_value * scale <= _MOST_STEPS else None
        self._step = float(utility(np.array(1 / self._scale))) if self._scale else 0.0
        """The least gain in utility that there can be, if that is known."""
        self._all_pairs, self._margin = False, 0.0
        self.proven = False
        """Whether the best allocation is optimal."""
        self.has_more = True
        """Whether more time could show more."""

    def run(self, search: Search) -> None:
        """Go on from the last margin, if there is a best allocation. Raises TimeoutError at this search's deadline."""
        self._search = search
        if search.best is None or not self.has_more:
            return
        self._margin = self._margin or tuning.FIRST_MARGIN * self._gap()
        with suppress(_UnfinishedError, ModelError), Solver(search.seed, heuristics=False) as solver:
            while not (search.settled or self.proven):
                is_last = self._margin * math.sqrt(tuning.MARGIN_GROWTH) >= self._gap()
                margin = self._gap() if is_last else self._margin
                self._exhaust(margin, solver)
                if margin >= self._gap():
                    # Nash welfare first counts the values of 0, which the utilities only approximate.
                    self.proven = not is_nash(self._problem) or bool(self._best_values().min() > 0)
                    break
                self._margin *= tuning.MARGIN_GROWTH
        self.has_more = False

    def _best_values(self) -> FloatArray:
        assert self._search.best is not None
        return self._problem.agent_values(self._search.best)

    def _gap(self) -> float:
        """The most by which a better allocation can fall short of the bound."""
        return max(0.0, self._dual.bound - math.fsum(self._utility(self._best_values())) - self._step)

    def _terms(self, values: FloatArray) -> FloatArray:
        """What the goal adds up: whole steps where there are such, since the solver can then round its bound."""
        return np.rint(values * self._scale) if self._scale else self._utility(values)

    def _exhaust(self, margin: float, solver: Solver) -> None:
        """Go on until no allocation within the margin is better than the best."""
        if (options := options_within(self._dual, margin, not self._all_pairs, self._search)) is None:
            raise _UnfinishedError
        if is_nash(self._problem) and self._best_values().min() > 0:
            options = [option for option in options if option.value > 0]
        all_have_one = len({option.agent for option in options}) == self._problem.n
        if all_have_one and not self._optimise(options, margin, solver):
            problem = self._problem
            pairs = problem.limits.allowed_table.marked
            if self._all_pairs or pairs > tuning.MOST_PAIRS or not lists_every_pair(problem):
                raise _UnfinishedError
            self._all_pairs = True
            self._exhaust(margin, solver)
        self._report_bound(-math.inf, margin)

    def _optimise(self, options: list[Option], margin: float, solver: Solver) -> bool:
        """Whether no better allocation is left among the options. False if the program's optimum is no allocation."""
        search = self._search
        model = OptionProgram(self._dual.subproblem, options, self._all_pairs, search)
        # The goal is the gain on the best allocation so far. Small numbers keep the solver's tolerances small.
        base = self._terms(self._best_values())
        goal = (model.taken * (self._terms(model.values) - base[model.agents])).sum()
        rounding = 0.0 if self._scale else _ROUNDING * float(np.abs(base).sum())
        proposed: FloatArray | None = None

        def to_beat() -> float:
            """The goal of any better allocation is at least this."""
            return math.fsum(self._terms(self._best_values()) - base) + (1 if self._scale else -rounding)

        def watch(answer: Answer) -> bool:
            nonlocal proposed
            if answer.solution is not None:
                found = model.allocation(answer.solution)
                proposed = None if found is None else self._problem.agent_values(found)
                search.report(found)
            total = math.fsum(base) + answer.bound
            self._report_bound((total + 0.5) * self._step if self._scale else total + rounding, margin)
            return search.settled or answer.bound < to_beat()

        model.require_gain_on(self._best_values())
        for _ in range(tuning.MOST_TIES):
            answer = solver.maximise(model.program, goal, watch=watch)
            if search.settled or answer.bound < to_beat():
                return True
            if answer.status == "stopped":
                raise TimeoutError
            if answer.status != "optimal":
                break
            if proposed is None:
                return False
            # The solver cannot tell its proposal from a slightly better one, so the proposal is cut off.
            model.require_gain_on(proposed)
        raise _UnfinishedError

    def _report_bound(self, within: float, margin: float) -> None:
        """`within` limits the sum of utilities of the better allocations that are within the margin of the bound."""
        assert self._search.value is not None
        if (total := max(within, self._dual.bound - margin)) < self._dual.bound:
            self._search.report(bound=max(self._utility.welfare_bound(total), self._search.value))
