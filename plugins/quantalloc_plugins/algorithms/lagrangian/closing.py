"""Close the gap that the prices leave, by integer programs over the families within a margin of the bound.

A narrow margin gives a small program, which usually holds the best allocation. Its optimum also lowers the bound,
by up to the margin. Once the margin spans the gap, the program holds every better allocation, so if it has none,
the best one so far is optimal.
"""

import math
from contextlib import suppress

import numpy as np

from quantalloc import Allocation, FloatArray, Search
from quantalloc.engines.linear import ModelError
from quantalloc.engines.mip import Answer, Solver
from quantalloc_plugins.algorithms.common.pricing.candidates import lists_every_pair
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.family_program import FamilyProgram
from quantalloc_plugins.algorithms.lagrangian.fixing import ColumnFamily, Scope, families_of, list_families
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual
from quantalloc_plugins.forms import is_nash
from quantalloc_plugins.margins import ROUNDING

# Values are counted in whole units of their last decimal place, unless the largest would exceed this many units.
_MOST_STEPS = 1e7


class _UnfinishedError(Exception):
    """The programs can show no more: they are too large, the solver failed, or there are too many ties."""


class Closing:
    """Runs the programs, once the search has an allocation. Its methods raise TimeoutError at the deadline."""

    def __init__(self, dual: Dual, search: Search) -> None:
        self.dual, self._search = dual, search
        self.problem, self.utility = problem, utility = dual.subproblem.problem, dual.subproblem.utility
        scale = None if is_nash(problem) else problem.scale
        self.scale = scale if scale is not None and utility.largest_value * scale <= _MOST_STEPS else None
        self.step = float(utility(np.array(1 / self.scale))) if self.scale else 0.0
        """The least gain in utility that there can be, if that is known."""
        self._all_pairs = False

    @property
    def best(self) -> Allocation:
        assert self._search.best is not None
        return self._search.best

    def best_values(self) -> FloatArray:
        return self.problem.agent_values(self.best)

    def gap(self) -> float:
        """The most by which a better allocation can fall short of the bound."""
        return max(0.0, self.dual.bound - math.fsum(self.utility(self.best_values())) - self.step)

    def is_within(self, terms: int) -> bool:
        """Whether the program that spans the gap has at most so many terms."""
        return list_families(self.dual, Scope(self.gap()), terms, self._search) is not None

    def run(self) -> bool:
        """Whether the best allocation ends proven optimal."""
        search, margin = self._search, tuning.FIRST_MARGIN * self.gap()
        with suppress(_UnfinishedError, ModelError):
            with Solver(search.seed) as solver:
                while not search.settled and self._is_narrow(margin):
                    # The next, wider program contains this one, so this one need not finish.
                    with suppress(TimeoutError):
                        self._improve(margin, solver, share_of(search, tuning.MARGIN_SHARE))
                    margin *= tuning.MARGIN_GROWTH
            with Solver(search.seed, heuristics=False) as solver:
                while not (search.settled or self._prove(solver)):
                    self._take_all_pairs()
            # Nash welfare first counts the values of 0, which the utilities only approximate.
            return not is_nash(self.problem) or bool(self.best_values().min() > 0)
        return False

    def _is_narrow(self, margin: float) -> bool:
        """Whether this margin is worth a program of its own, before the one that spans the gap."""
        return margin < tuning.LAST_MARGIN * self.gap() and not self.is_within(tuning.PROVABLE_TERMS)

    def _families(self, margin: float, search: Search) -> list[ColumnFamily]:
        most_terms = tuning.MOST_TERMS + tuning.TERMS_PER_AGENT * self.problem.n
        families = list_families(self.dual, Scope(margin, relaxed=not self._all_pairs), most_terms, search)
        if families is None:
            raise _UnfinishedError
        all_positive = is_nash(self.problem) and self.best_values().min() > 0
        return [family for family in families if family.value > 0 or not all_positive]

    def _improve(self, margin: float, solver: Solver, search: Search) -> None:
        """Search within the margin. The best allocation's own families join in, as the solver's start."""
        families = families_of(self.dual.subproblem, self.best) + self._families(margin, search)
        trial = _Trial(self, families, margin, False, search)
        trial.maximise(solver, trial.model.start(np.arange(self.problem.n)))

    def _prove(self, solver: Solver) -> bool:
        """Whether no better allocation is left. False if the program's optimum cannot be made an allocation."""
        margin, search = self.gap(), self._search
        families = self._families(margin, search)
        if len({family.agent for family in families}) < self.problem.n:
            return True
        trial = _Trial(self, families, margin, self._all_pairs, search)
        trial.model.require_gain_on(self.best_values())
        for _ in range(tuning.MOST_TIES):
            trial.model.program.require(trial.goal >= trial.to_beat())
            answer = trial.maximise(solver)
            if search.settled or answer.bound < trial.to_beat():
                return True
            if answer.status == "stopped":
                raise TimeoutError
            if answer.status != "optimal":
                break
            if trial.proposed is None:
                return False
            # The solver cannot tell its proposal from a slightly better one, so the proposal is cut off.
            trial.model.require_gain_on(self.problem.agent_values(trial.proposed))
        raise _UnfinishedError

    def _take_all_pairs(self) -> None:
        problem = self.problem
        if self._all_pairs or problem.limits.allowed_table.marked > tuning.MOST_PAIRS or not lists_every_pair(problem):
            raise _UnfinishedError
        self._all_pairs = True


class _Trial:
    """One program, with all the families within a margin. It reports the allocations and bounds that it gives."""

    def __init__(
        self, closing: Closing, families: list[ColumnFamily], margin: float, all_pairs: bool, search: Search
    ) -> None:
        self._closing, self._margin, self._search = closing, margin, search
        self.model = model = FamilyProgram(closing.dual.subproblem, families, all_pairs, search)
        self._base = self._terms(closing.best_values())
        self.goal = (model.taken * (self._terms(model.values) - self._base[model.agents])).sum()
        """The gain on the allocation that was best at first. Small numbers keep the solver's tolerances small."""
        self._rounding = ROUNDING * float(np.abs(self._base).sum())
        self.proposed: Allocation | None = None
        """The allocation from the solver's last solution, if that gave one."""

    def _terms(self, values: FloatArray) -> FloatArray:
        """The goal's terms. They are whole numbers where possible, since the solver can then round its bound down."""
        scale = self._closing.scale
        return np.rint(values * scale) if scale else self._closing.utility(values)

    def to_beat(self) -> float:
        """The least value of the goal that an allocation better than the best so far can have."""
        reached = math.fsum(self._terms(self._closing.best_values()) - self._base)
        return reached + 1 if self._closing.scale else reached - self._rounding

    def maximise(self, solver: Solver, start: FloatArray | None = None) -> Answer:
        self.proposed = None
        return solver.maximise(self.model.program, self.goal, start, self._watch)

    def _watch(self, answer: Answer) -> bool:
        closing, search = self._closing, self._search
        if answer.solution is not None:
            self.proposed = self.model.allocation(answer.solution)
            search.report(self.proposed)
        total = math.fsum(self._base) + answer.bound
        # Half a step more keeps float errors from rounding the bound down by a whole one.
        within = (total + 0.5) * closing.step if closing.scale else total + self._rounding
        # A better allocation is either in this program, or further from the bound than the margin.
        if (bound := max(within, closing.dual.bound - self._margin)) < closing.dual.bound:
            search.report(bound=max(closing.utility.welfare_bound(bound), closing.problem.value(closing.best)))
        return search.settled or answer.bound < self.to_beat()
