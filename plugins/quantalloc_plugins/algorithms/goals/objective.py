"""The objective, for all agents or for one tier: by flows where the holds allow them, and then by the portfolio."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from attrs import evolve, frozen

from quantalloc import Advice, Allocation, IntArray, Outcome, PairTable, Problem, Search
from quantalloc_plugins.algorithms.common.portfolio import Portfolio
from quantalloc_plugins.algorithms.common.starts import any_start
from quantalloc_plugins.algorithms.common.subproblems import restated
from quantalloc_plugins.algorithms.common.threshold_search import levels_between, narrow_levels
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.goals.criterion import Criterion, Turn
from quantalloc_plugins.algorithms.goals.few_changes import spend_changes, start_near
from quantalloc_plugins.algorithms.goals.first_allocation import any_valid
from quantalloc_plugins.algorithms.goals.held import Held, most_dropped
from quantalloc_plugins.algorithms.goals.holds import Levels, Tied, implied_levels, sum_of
from quantalloc_plugins.algorithms.goals.price_of_rules import price_of_rules
from quantalloc_plugins.algorithms.goals.sums import any_held
from quantalloc_plugins.algorithms.goals.tiers import ForTier, with_others_content
from quantalloc_plugins.forms import (
    Welfare,
    adds_up_items,
    has_one_each,
    is_additive,
    is_order_statistic,
    is_worst_first,
    welfare,
)

# One question about a level gets this share of the time left.
_SHARE_FOR_A_LEVEL = 0.4
# Leximin is taken as one count for each level, up to so many levels.
_MOST_LEVELS = 30


@frozen(eq=False)
class TierWelfare(Criterion):
    """The objective for these agents."""

    agents: IntArray
    by_own_values: bool = False
    """Whether to hold each agent at its own value, not only the score. Egalitarian welfare holds the worst."""

    def improve(self, turn: Turn) -> Outcome:
        held = turn.held
        # The portfolio has its own flow for a plain sum.
        is_plain = not held.holds and len(self.agents) == held.whole.n and welfare(held.whole) is not Welfare.LEXIMIN
        if is_plain or not (sums := self._sums(held)):
            return self._by_portfolio(turn)
        missing = any_valid(turn)
        return missing if turn.search.best is None else self._by_sums(turn, sums)

    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        problem, sums = held.whole, self._sums(held)
        values = problem.agent_values(best)[self.agents]
        if self._kind(problem) is Welfare.EGALITARIAN and not sums:
            return held.with_levels(values.min(), self.agents)
        if self.by_own_values:
            return held.with_levels(values, self.agents)
        if not sums:
            held = held.with_other(Tied(problem, self.agents, values))
            implied = implied_levels(problem, self.agents, values)
            return held if implied is None else held.with_levels(implied, self.agents)
        # A face takes a flow of its own, which pays only if several goals build on it.
        as_face = held.stated.has_further_goals
        for gains in (make() for make in sums):
            held = held.with_face(gains, best, search) if as_face else held.with_sum(gains, sum_of(gains, best))
        return held

    def _kind(self, problem: Problem) -> Welfare | None:
        """For one agent, every unweighted form comes to its value."""
        kind = welfare(problem)
        return Welfare.EGALITARIAN if len(self.agents) == 1 and kind not in (None, Welfare.WEIGHTED) else kind

    def _sums(self, held: Held) -> list[Callable[[], PairTable]]:
        """Sums over pairs whose highest values, one after another, make this goal's optimum, if there are such."""
        problem, kind, is_own = held.whole, self._kind(held.whole), np.isin(np.arange(held.whole.n), self.agents)
        is_one_agents_sum = len(self.agents) == 1 and kind is Welfare.EGALITARIAN and is_additive(problem)
        if is_one_agents_sum or (kind is Welfare.UTILITARIAN and adds_up_items(problem)):
            return [lambda: held.values if is_own.all() else held.values.map(np.multiply, is_own)]
        if not (kind is Welfare.LEXIMIN and has_one_each(problem) and held.stated.has_further_goals):
            return []

        def reaching(level: float) -> PairTable:
            """How many of the agents reach the level, less a constant. An agent without an item has 0."""
            return held.values.map(lambda values, own: own * ((values >= level) - float(level <= 0)), is_own)

        levels = levels_between(problem, -np.inf, np.inf)
        are_flows = len(levels) <= _MOST_LEVELS and not problem.beyond_flows
        return [partial(reaching, level) for level in levels[1:].tolist()] if are_flows else []

    def _by_sums(self, turn: Turn, sums: list[Callable[[], PairTable]]) -> Outcome:
        held, search, proven = turn.held, turn.search, True
        *earlier, last = sums
        for make in earlier:
            proven &= turn.highest_sum(gains := make(), held).proven
            assert search.best is not None
            held = held.with_face(gains, search.best, search)
        reached = turn.highest_sum(last(), held)
        proven &= reached.proven
        # Leximin's sums count agents, so they are no bound on its value.
        is_value = self._kind(held.whole) is not Welfare.LEXIMIN and math.isfinite(reached.bound)
        bound = reached.bound * (held.stated.unit or 1) if is_value else None
        search.report_goals(range(self.position, self.position + 1), bound, search.best if proven else None)
        return Outcome(optimal=proven)

    def _by_portfolio(self, turn: Turn) -> Outcome:
        stated, problem, began = turn.held.stated, self._problem(turn.held), time.monotonic()
        # Both are searches of this goal's problem. `longer` has the later goals' time too.
        longer = turn.overtime if problem is stated else turn.overtime.within(problem, self.position)
        search = evolve(longer, deadline=turn.search.deadline)
        _catch_up(search, turn.search)
        portfolio = Portfolio.of(problem, search, turn.algorithms)
        # The changes and the total only break ties, so an exact polynomial algorithm may take their time too.
        evolve(portfolio, search=search if stated.has_further_goals else longer).run_exact()
        missing = None if search.settled else self._close_the_gap(turn, portfolio, longer)
        turn.algorithms.believe(problem, longer)
        if search.best is not None:
            note = None if stated.has_further_goals else price_of_rules(stated, turn.overtime, began)
            total_proven = turn.algorithms.has_proven_total(problem, turn.search.best)
            return Outcome(optimal=search.settled, total_proven=total_proven, notes=(note,) if note else ())
        if search.settled and missing is not None and not missing.infeasible:
            # The portfolio has proven what `start_near` left open.
            reason = "no allocation keeps the rules with so few changes; raise " + Advice("max_changes")
            return Outcome(infeasible=True, reason=reason)
        return missing or Outcome(infeasible=search.settled and problem is not stated)

    def _close_the_gap(self, turn: Turn, portfolio: Portfolio, longer: Search) -> Outcome | None:
        """Flows that know the holds come first. Returns why there is no allocation, if a step can say."""
        held, problem, search = turn.held, portfolio.problem, portfolio.search
        is_for_all, goes_near = len(self.agents) == problem.n, held.stated.near is not None and not self.position
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        if (missing := start_near(turn) if goes_near else None) is not None and missing.infeasible:
            return missing
        _catch_up(search, turn.search)
        if search.best is not None and (held.sums or not is_for_all):
            self._raise_the_worst(turn, search)
        if search.best is not None and not search.settled and is_for_all and most_dropped(held.stated) is not None:
            spend_changes(evolve(turn, search=search), problem)
        portfolio.close_the_gap()
        if search.best is None and not (longer.settled or longer.expired()):
            missing = start_near(evolve(turn, search=turn.overtime), again=True) if goes_near else None
            _catch_up(search, turn.search)
        if search.best is None and not longer.expired():
            evolve(portfolio, search=longer).find_any()
        return missing

    def _problem(self, held: Held) -> Problem:
        """This goal as a problem that any algorithm can take. Where nothing has to change, it is the stated one."""
        stated, whole = held.stated, held.whole
        is_by_levels = is_order_statistic(whole) and is_worst_first(whole)
        if len(self.agents) == whole.n:
            # An order statistic's worst values are compared and never added, so they need no common unit.
            as_given = whole is held.hard or (is_by_levels and not held.holds)
            if as_given and not stated.has_further_goals:
                return stated
            return held.hard if as_given and not held.holds else held.problem
        if not (is_by_levels and np.delete(whole.limits.load_min, self.agents).all()):
            return restated(whole, *held.holds, objective=ForTier(whole, self.agents))
        instance = evolve(whole.instance, values=with_others_content(whole, self.agents, held.levels))
        # The new values stand in for the levels.
        other_holds = (hold for hold in held.holds if not isinstance(hold, Levels))
        return restated(whole, *other_holds, instance=instance, chores=False)

    def _raise_the_worst(self, turn: Turn, search: Search) -> None:
        """A threshold search for these agents' worst value. Its flows keep the held sums and levels."""
        held, problem = turn.held, turn.held.whole
        if not is_order_statistic(problem) or self._kind(problem) not in (Welfare.EGALITARIAN, Welfare.LEXIMIN):
            return

        def worst() -> float:
            assert search.best is not None
            return float(problem.agent_values(search.best)[self.agents].min())

        def reach(level: float) -> float | None:
            part = share_of(turn.search, _SHARE_FOR_A_LEVEL)
            search.report(found := any_held(held.with_levels(level, self.agents), part, turn.algorithms))
            return None if found is None else worst()

        with suppress(TimeoutError):
            for still_open in narrow_levels(levels_between(problem, worst(), np.inf), reach, guesses=[0]):
                search.report(bound=float(still_open[-1]) if still_open.size else search.value)
            search.report(bound=search.value)


def _catch_up(own: Search, whole: Search) -> None:
    """Give a goal's own search the best allocation of the whole problem's."""
    if own.best != whole.best:
        own.report(whole.best)
