"""The two questions that nearness comes to: the fewest pairs dropped, and the best total within so many.

Each is asked of a flow first. Where the flow's answer breaks a constraint or a level, it is a bound, and the question
becomes a problem of its own for the complete algorithms.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from attrs import evolve, frozen

from quantalloc import Allocation, Constraint, FloatArray, Problem, Search
from quantalloc.engines.assignment import Assignment, Optimum
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads
from quantalloc_plugins.algorithms.common.near import flows
from quantalloc_plugins.algorithms.common.near.neighbourhoods import ever_nearer
from quantalloc_plugins.algorithms.common.offers import Algorithms, share_of
from quantalloc_plugins.algorithms.common.total import FEW_PAIRS, FlowBound, close_the_gap
from quantalloc_plugins.algorithms.common.total_problem import total_problem
from quantalloc_plugins.forms import is_order_statistic

# Shares of the time left. The last complete search leaves the rest to algorithms that only improve.
_SHARE_FOR_A_BRIEF_TRY, _SHARE_FOR_MENDING, _SHARE_FOR_COMPLETE = 0.2, 0.7, 0.9
# An allocation is close if it drops less than this share of its pairs.
_CLOSE_SHARE = 1 / 3


def without_max_changes(problem: Problem) -> Problem:
    others = tuple(constraint for constraint in problem.constraints if constraint.most_dropped(problem) is None)
    return problem if len(others) == len(problem.constraints) else evolve(problem, constraints=others)


def with_max_changes(problem: Problem, most: int, search: Search) -> Problem:
    limit = search.registry.create(Constraint, "quantalloc-max-changes", {"max": most})
    return evolve(problem, constraints=(*problem.constraints, limit))


@frozen
class Nearest:
    """What is known of the fewest pairs that must be dropped."""

    allocation: Allocation | None
    least: float
    """No allocation drops fewer. It is infinite if there is none at all."""


@frozen(eq=False)
class Candidates:
    """The valid allocations of a problem in which each agent reaches its level, if there are levels."""

    problem: Problem
    """It has `near`, and no limit on the pairs dropped."""
    levels: FloatArray | None
    algorithms: Algorithms

    def __contains__(self, allocation: Allocation) -> bool:
        reaches = self.levels is None or bool((self.problem.agent_values(allocation) >= self.levels).all())
        return reaches and self.problem.is_feasible(allocation)

    def nearest(self, search: Search, start: Allocation | None = None, most: int | None = None) -> Nearest:
        """The one that drops the fewest pairs. With `most`, it is enough to settle whether any drops so few.

        The search only gives the deadline and the seed, and is told nothing.
        """
        problem, flow = self.problem, flows.flow_at(self.problem, self.levels, search.seed)
        assert problem.near is not None
        if problem.near in self:
            return Nearest(problem.near, 0)
        try:
            found = start or flow.find(search.deadline, problem.near)
        except TimeoutError:
            return Nearest(None, 0)
        if not isinstance(found, Allocation):
            return Nearest(None, np.inf)
        relaxed = flows.nearest(problem, flow, found, search)
        least = problem.dropped(relaxed.allocation) if relaxed.proven else 0
        if relaxed.allocation in self:
            return Nearest(relaxed.allocation, least)
        if not relaxed.proven or (most is not None and least > most):
            return Nearest(start, least)
        return self._nearest_beyond_flows(flow, relaxed.allocation, start, most, search)

    def _nearest_beyond_flows(
        self, flow: Assignment, relaxed: Allocation, start: Allocation | None, most: int | None, search: Search
    ) -> Nearest:
        """By flows at fixed loads, a brief complete search, small neighbourhoods, and a longer complete search."""
        problem = self.problem
        known = Nearest(start, problem.dropped(relaxed))
        # Prices that know the values give a shortlist on which the levels can be reached.
        guide, _ = flows.best_of_the_nearest(problem, flow, relaxed, search)

        def is_enough() -> bool:
            dropped = np.inf if known.allocation is None else problem.dropped(known.allocation)
            return dropped <= known.least or (most is not None and (dropped <= most or known.least > most))

        for found in (guide.allocation, *self._at_fixed_loads([relaxed, start, problem.near], search)):
            known = self._nearer(known, found)
        # On a large table, a neighbourhood takes longer to hand over than the shortlist takes to solve.
        is_small = problem.limits.allowed_table.marked <= FEW_PAIRS
        if is_small and not is_enough():
            known = self._by_complete_search(known, guide, most, share_of(search, _SHARE_FOR_A_BRIEF_TRY), 1.0)
        if is_small and not is_enough():
            # From far away, neighbourhoods seldom lead back, so it is better to mend the flow's allocation.
            origin = known.allocation if self._is_close(known.allocation) else None
            for found in ever_nearer(
                problem, self.levels, origin or guide.allocation, share_of(search, _SHARE_FOR_MENDING)
            ):
                known = self._nearer(known, found)
                if is_enough():
                    break
        return known if is_enough() else self._by_complete_search(known, guide, most, search, _SHARE_FOR_COMPLETE)

    def _is_close(self, allocation: Allocation | None) -> bool:
        return allocation is not None and self.problem.dropped(allocation) < _CLOSE_SHARE * allocation.loads.sum()

    def _nearer(self, known: Nearest, found: Allocation | None) -> Nearest:
        dropped = self.problem.dropped
        if found is None or (known.allocation is not None and dropped(known.allocation) <= dropped(found)):
            return known
        return evolve(known, allocation=found) if found in self else known

    def _by_complete_search(
        self, known: Nearest, guide: Optimum, most: int | None, search: Search, share: float
    ) -> Nearest:
        problem, old = self.problem, flows.old_pairs(self.problem)
        keeping = total_problem(problem if most is None else with_max_changes(problem, most, search), self.levels, old)
        inner = Search.begin(keeping, search.remaining(), search.seed, search.registry)
        inner.report(known.allocation if most is None else None, old.stored - known.least)
        if close_the_gap(keeping, FlowBound(guide, None), inner, self.algorithms, share):
            none = np.inf if most is None else most + 1
            known = evolve(known, least=none if inner.best is None else problem.dropped(inner.best))
        return self._nearer(known, inner.best)

    def is_settled_by_a_flow(self, start: Allocation, search: Search) -> bool:
        """Whether the nearest allocation of the flow is a candidate, or no nearer than this one."""
        flow = flows.flow_at(self.problem, self.levels, search.seed)
        found = flows.nearest(self.problem, flow, start, search).allocation
        return self.problem.dropped(found) >= self.problem.dropped(start) or found in self

    def polished(self, start: Allocation, search: Search) -> Allocation:
        """One that is no further away and has a good total, if a flow finds it."""
        problem = self.problem
        flow = flows.flow_at(problem, self.levels, search.seed, None if self.levels is None else start.loads)
        found = flows.best_of_the_nearest(problem, flow, start, search)[0].allocation
        return found if found in self and problem.score(found) >= problem.score(start) else start

    def best_total(
        self, start: Allocation, most: int, search: Search, enough: float = -np.inf
    ) -> tuple[Allocation, bool]:
        """From one that drops at most so many pairs to the best total among those, and whether that is proven.

        It also counts as proven once no total can be `enough`.
        """
        problem, flow = self.problem, flows.flow_at(self.problem, self.levels, search.seed)
        totals = total_problem(with_max_changes(problem, most, search), self.levels)
        inner = Search.begin(totals, search.remaining(), search.seed, search.registry)
        inner.report(start)
        bounds: list[FlowBound] = []
        for bound in self._bounds_on_total(flow, start, most, search):
            found = bound.optimum.allocation
            inner.report(found if totals.is_feasible(found) else None, bound.total)
            if inner.settled or (bound.total is not None and bound.total < enough):
                return inner.best or start, True
            bounds.append(bound)
        if not bounds:
            return start, False
        for found in self._at_fixed_loads([start], search):
            if totals.is_feasible(found):
                inner.report(found)
        tightest = min(reversed(bounds), key=lambda bound: bound.total or 0)
        proven = close_the_gap(totals, tightest, inner, self.algorithms, _SHARE_FOR_COMPLETE)
        return inner.best or start, proven

    def _bounds_on_total(self, flow: Assignment, start: Allocation, most: int, search: Search) -> Iterator[FlowBound]:
        problem = self.problem
        if not (relaxed := flows.nearest(problem, flow, start, search)).proven:
            return
        best, bonus = flows.best_of_the_nearest(problem, flow, relaxed.allocation, search)
        if best.proven:
            yield flows.bound_at(problem, best, bonus, most)
            yield from flows.priced_flows(problem, flow, best.allocation, most, search)

    def _at_fixed_loads(self, guides: list[Allocation | None], search: Search) -> Iterator[Allocation]:
        """Under wide loads the threshold flow admits too much, but it is exact at the loads of each guide."""
        problem = self.problem
        if self.levels is None or not is_order_statistic(problem) or has_narrow_loads(problem.limits):
            return
        for guide in filter(None, guides):
            flow = flows.flow_at(problem, self.levels, search.seed, guide.loads)
            with suppress(TimeoutError):
                if isinstance(found := flow.find(search.deadline, guide), Allocation):
                    found = flows.nearest(problem, flow, found, search).allocation
                    yield flows.best_of_the_nearest(problem, flow, found, search)[0].allocation
