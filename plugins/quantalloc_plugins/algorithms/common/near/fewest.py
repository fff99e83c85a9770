"""The two questions that nearness comes to: the fewest pairs dropped, and the best total within so many.

Each is asked of a flow first. Where the flow's answer breaks a constraint or a level, it is a bound, and the question
becomes a problem of its own for the complete algorithms.
"""

from collections.abc import Iterator
from contextlib import suppress

from attrs import evolve, frozen

from quantalloc import Allocation, Constraint, FloatArray, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads
from quantalloc_plugins.algorithms.common.near import flows
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.common.total import FlowBound, close_the_gap
from quantalloc_plugins.algorithms.common.total_problem import total_problem
from quantalloc_plugins.forms import is_order_statistic

# A complete search leaves the rest of the time to algorithms that only improve.
_SHARE_FOR_COMPLETE = 0.8


def max_changes(problem: Problem) -> int | None:
    """The most pairs that the problem's constraints allow to be dropped, if they set a limit."""
    limits = (constraint.most_dropped(problem) for constraint in problem.constraints)
    return min((most for most in limits if most is not None), default=None)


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
        """The one that drops the fewest pairs. Those that drop more than `most` need not be looked for.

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
            return Nearest(None, float("inf"))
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
        problem, old = self.problem, flows.old_pairs(self.problem)
        limited = problem if most is None else with_max_changes(problem, most, search)
        keeping = total_problem(limited, self.levels, old)
        inner = Search.begin(keeping, search.remaining(), search.seed, search.registry)
        inner.report(start, keeping.total(relaxed))
        # Prices that know the values give a shortlist on which the levels can be reached.
        guide, _ = flows.best_of_the_nearest(problem, flow, relaxed, search)
        for found in (guide.allocation, *self._at_fixed_loads([relaxed, start], search)):
            if keeping.is_feasible(found):
                inner.report(found)
        if close_the_gap(keeping, FlowBound(guide, None), inner, self.algorithms, _SHARE_FOR_COMPLETE):
            none = float("inf") if most is None else most + 1
            return Nearest(inner.best, none if inner.best is None else problem.dropped(inner.best))
        return Nearest(inner.best, problem.dropped(relaxed))

    def best_total(self, start: Allocation, most: int, search: Search) -> tuple[Allocation, bool]:
        """From one that drops at most so many pairs to the best total among those, and whether that is proven."""
        problem, flow = self.problem, flows.flow_at(self.problem, self.levels, search.seed)
        totals = total_problem(with_max_changes(problem, most, search), self.levels)
        inner = Search.begin(totals, search.remaining(), search.seed, search.registry)
        inner.report(start)
        bounds: list[FlowBound] = []
        for bound in self._bounds_on_total(flow, start, most, search):
            found = bound.optimum.allocation
            inner.report(found if totals.is_feasible(found) else None, bound.total)
            if inner.settled:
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
