"""The objective, for all agents or for one tier: by flows where the holds allow them, and then by the portfolio."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from attrs import evolve, frozen

from quantalloc import Advice, Allocation, FloatArray, IntArray, Outcome, PairTable, Problem, Search
from quantalloc_plugins.algorithms.common.ceilings import values_alone
from quantalloc_plugins.algorithms.common.portfolio import Portfolio
from quantalloc_plugins.algorithms.common.starts import any_start
from quantalloc_plugins.algorithms.common.subproblems import restated
from quantalloc_plugins.algorithms.common.threshold_search import levels_between, narrow_levels
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.common.welfare import SAFETY_MARGIN
from quantalloc_plugins.algorithms.goals.criterion import Criterion, Turn
from quantalloc_plugins.algorithms.goals.few_changes import spend_changes, start_near
from quantalloc_plugins.algorithms.goals.first_allocation import any_valid
from quantalloc_plugins.algorithms.goals.held import Held, most_dropped
from quantalloc_plugins.algorithms.goals.holds import Levels, Tied, sum_of
from quantalloc_plugins.algorithms.goals.in_turn import OneEach
from quantalloc_plugins.algorithms.goals.price_of_rules import price_of_rules
from quantalloc_plugins.algorithms.goals.sums import any_held
from quantalloc_plugins.algorithms.goals.tiers import ForTier
from quantalloc_plugins.forms import Welfare, is_additive, is_order_statistic, is_worst_first, welfare

# One question about a level gets this share of the time left.
_SHARE_FOR_A_LEVEL = 0.4
# Leximin is taken as one count for each level, up to so many levels.
_MOST_LEVELS = 30


def adds_up_items(problem: Problem) -> bool:
    """Whether an agent's value is the sum of its items: it is additive, or gets only one."""
    return is_additive(problem) or has_one_each(problem)


def has_one_each(problem: Problem) -> bool:
    return problem.valuation_form is not None and bool((problem.limits.load_max <= 1).all())


@frozen(eq=False)
class TierWelfare(Criterion):
    """The objective for these agents, which is the goal at this position."""

    agents: IntArray
    position: int
    by_own_values: bool = False
    """Whether to hold each agent at its own value, not only the score. Egalitarian welfare holds the worst."""

    def _kind(self, problem: Problem) -> Welfare | None:
        """For one agent, every unweighted form comes to its value."""
        kind = welfare(problem)
        return Welfare.EGALITARIAN if len(self.agents) == 1 and kind not in (None, Welfare.WEIGHTED) else kind

    def _sums(self, held: Held) -> Iterator[PairTable]:
        """Sums over pairs whose highest values, one after another, are this goal's optimum, if there are such."""
        problem, is_own = held.whole, np.isin(np.arange(held.whole.n), self.agents)
        if adds_up_items(problem) and welfare(problem) is Welfare.UTILITARIAN:
            yield held.values if is_own.all() else held.values.map(np.multiply, is_own)
        elif has_one_each(problem) and self._kind(problem) is Welfare.LEXIMIN and held.stated.has_further_goals:
            levels = levels_between(problem, -np.inf, np.inf)
            for level in levels[1:] if len(levels) <= _MOST_LEVELS and not problem.beyond_flows else ():
                # The agents who reach the level, up to a constant. An agent without an item has 0.
                yield held.values.map(lambda values, own, at=level: own * ((values >= at) - float(at <= 0)), is_own)

    def improve(self, turn: Turn) -> Outcome:
        held, search, goal = turn.held, turn.search, range(self.position, self.position + 1)
        if held.holds or len(self.agents) < held.whole.n or welfare(held.whole) is Welfare.LEXIMIN:
            proofs, last = [], None
            for gains in self._sums(held):
                if search.best is None and (missing := any_valid(turn)) and search.best is None:
                    return missing
                assert search.best is not None
                held = held if last is None else held.with_face(last, search.best, search)
                proofs.append(reached := turn.highest_sum(last := gains, held))
            if proofs:
                proven, is_value = all(own.proven for own in proofs), welfare(held.whole) is Welfare.UTILITARIAN
                bound = reached.bound * (held.stated.unit or 1) if is_value and math.isfinite(reached.bound) else None
                search.report_goals(goal, bound, search.best if proven else None)
                return Outcome(optimal=proven)
        return self._by_portfolio(turn)

    def _by_portfolio(self, turn: Turn) -> Outcome:
        held, problem, began = turn.held, self._problem(turn.held), time.monotonic()
        longer = turn.overtime if problem is held.stated else turn.overtime.within(problem, self.position)
        search, missing = evolve(longer, deadline=turn.search.deadline), None
        search.report(turn.search.best if problem is not held.stated else None)
        portfolio = Portfolio.of(problem, search, turn.algorithms)
        evolve(portfolio, search=longer).run_exact()
        if not search.settled:
            if isinstance(start := any_start(problem, search), Outcome):
                return start
            if held.stated.near is not None and not self.position:
                if (missing := start_near(turn)) is not None and missing.infeasible:
                    return missing
                search.report(turn.search.best if problem is not held.stated else None)
            if search.best is not None and (held.sums or len(self.agents) < problem.n):
                self._raise_the_worst(held, search, turn)
            if search.best is not None and not search.settled and most_dropped(held.stated) is not None:
                spend_changes(evolve(turn, search=search), problem, len(self.agents) == problem.n)
            portfolio.close_the_gap()
            if search.best is None and not longer.expired():
                # There are no later goals without an allocation, so their time goes to finding one.
                missing = start_near(evolve(turn, search=turn.overtime), again=True) if held.stated.near else None
                evolve(portfolio, search=longer).find_any()
        turn.algorithms.believe(problem, longer)
        if search.best is None and search.settled and missing is not None and not missing.infeasible:
            reason = "no allocation keeps the rules with so few changes; raise " + Advice("max_changes")
            return Outcome(infeasible=True, reason=reason)
        if search.best is None:
            return missing or Outcome(infeasible=search.settled and problem is not held.stated)
        note = None if held.stated.has_further_goals else price_of_rules(held.stated, turn.overtime, began)
        return Outcome(optimal=search.settled, notes=(note,) if note else ())

    def _problem(self, held: Held) -> Problem:
        """This goal as a problem that any algorithm can take."""
        stated, whole = held.stated, held.whole
        is_by_levels = is_order_statistic(whole) and is_worst_first(whole)
        if len(self.agents) == whole.n:
            # Levels are compared and never added, so they need no common unit.
            as_given = whole is held.hard or (is_by_levels and not held.holds)
            if as_given and not stated.has_further_goals:
                return stated
            return held.hard if as_given and not held.holds else held.problem
        is_other = ~np.isin(np.arange(whole.n), self.agents)
        if not (is_by_levels and whole.limits.load_min[is_other].all()):
            return evolve(held.problem, objective=ForTier(whole, self.agents))
        # The other agents value every item above the tier's best, so only the tier counts. An item that is bad for one
        # of them is worth less than any, so the optimum keeps their levels by itself, and every flow still applies.
        top, bottom = whole.value_table.max() + abs(whole.value_table.max()) + 1, -2 * abs(whole.value_table.min()) - 1
        levels = np.where(is_other, -np.inf if held.levels is None else held.levels, -np.inf)
        table = whole.value_table.map(
            lambda values, other, level: np.where(other, np.where(values >= level, top, bottom), values),
            is_other,
            levels,
        )
        holds = (hold for hold in held.holds if not isinstance(hold, Levels))
        return restated(whole, *holds, instance=evolve(whole.instance, values=table), chores=False)

    def _raise_the_worst(self, held: Held, search: Search, turn: Turn) -> None:
        """A threshold search, for which flows can price the held sums and leave out the other tiers."""
        problem, kind = held.whole, self._kind(held.whole)
        if not is_order_statistic(problem) or kind not in (Welfare.EGALITARIAN, Welfare.LEXIMIN):
            return

        def worst() -> float:
            assert search.best is not None
            return float(problem.agent_values(search.best)[self.agents].min())

        def reach(level: float) -> float | None:
            at_level = held.with_levels(self._levels(problem, level))
            found = any_held(at_level, share_of(turn.search, _SHARE_FOR_A_LEVEL), turn.algorithms)
            search.report(found)
            return None if found is None else worst()

        with suppress(TimeoutError):
            for still_open in narrow_levels(levels_between(problem, worst(), np.inf), reach, guesses=[0]):
                search.report(bound=float(still_open[-1]) if still_open.size else search.value)
            search.report(bound=search.value)

    def _levels(self, problem: Problem, levels: FloatArray | float) -> FloatArray:
        whole = np.full(problem.n, -np.inf)
        whole[self.agents] = levels
        return whole

    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        problem = held.whole
        values = problem.agent_values(best)[self.agents]
        if self._kind(problem) is Welfare.EGALITARIAN:
            return held.with_levels(self._levels(problem, values.min()))
        if self.by_own_values:
            return held.with_levels(self._levels(problem, values))
        if sums := list(self._sums(held)):
            for gains in sums:
                as_face = held.stated.has_further_goals
                held = held.with_face(gains, best, search) if as_face else held.with_sum(gains, sum_of(gains, best))
            return held
        held = held.with_other(Tied(problem, self.agents, values))
        implied = _implied_levels(problem, self.agents, values)
        return held if implied is None else held.with_levels(self._levels(problem, implied))


def _implied_levels(problem: Problem, agents: IntArray, values: FloatArray) -> FloatArray | None:
    """What each of the agents gets at least in any tie, since the others cannot get more than they would alone."""
    if not is_order_statistic(problem):
        return np.full(len(agents), values.min()) if is_worst_first(problem) else None
    ceilings = values_alone(problem)[agents]
    levels: FloatArray | None = None
    match welfare(problem):
        case Welfare.LEXIMIN:
            # While the sorted values equal the sorted ceilings, the agents with those ceilings must reach them.
            # All others get at least the first value that falls short.
            ascending = np.sort(values)
            levels = np.minimum(ceilings, ascending[ascending < np.sort(ceilings)].min(initial=np.inf))
        case Welfare.UTILITARIAN:
            levels = ceilings - math.fsum(ceilings - values) - SAFETY_MARGIN * np.abs([ceilings, values]).sum()
        case Welfare.NASH if np.array_equal(values > 0, ceilings > 0):
            share = math.exp(math.fsum(np.log(values[values > 0] / ceilings[values > 0])))
            levels = np.maximum(ceilings, 0) * share * (1 - SAFETY_MARGIN)
    return levels


@frozen(eq=False)
class InTurn(Criterion):
    """A run of tiers of one agent each, from this position on, where each agent takes one item at most."""

    agents: IntArray
    position: int

    @staticmethod
    def suits(held: Held) -> bool:
        problem = held.whole
        is_plain = not (problem.beyond_limits or held.limits.groups or held.sums or held.others)
        return (
            is_plain
            and has_one_each(problem)
            and welfare(problem) not in (None, Welfare.WEIGHTED)
            and not problem.value_table.too_large
        )

    def improve(self, turn: Turn) -> Outcome:
        held, search, served = turn.held, turn.search, 0
        assert search.best is not None
        limits = held.limits
        if held.levels is not None:
            limits = limits.forbidding(held.values.map(np.less, held.levels)).with_loads(held.levels > 0, 1)
        turns = OneEach(held.values.dense, limits, search.best)
        try:
            for agent in self.agents.tolist():
                if search.expired():
                    break
                turns.serve(agent)
                served += 1
        finally:
            search.report_goals(range(self.position, self.position + served), optimum=turns.allocation())
        return Outcome(optimal=served == len(self.agents))

    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        levels = np.full(held.whole.n, -np.inf)
        levels[self.agents] = held.whole.agent_values(best)[self.agents]
        return held.with_levels(levels)
