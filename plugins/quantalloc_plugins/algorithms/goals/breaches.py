"""The fewest breaches of a soft rule or a wish.

It first tries for none, and a rule that can be kept is from then on a hard one, with all its flows. Breaches that are
a sum over pairs are a flow too. Otherwise neighbourhoods or random moves lower the count, and an integer program or
a search of every allocation proves it.
"""

from collections.abc import Callable
from contextlib import suppress
from random import Random

from attrs import frozen

from quantalloc import Allocation, Constraint, Effort, Outcome, PairTable, Problem, Search, exact_sum
from quantalloc.engines.linear import Model, ModelError
from quantalloc.engines.mip import Answer, Solver
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles
from quantalloc_plugins.algorithms.common.moves.judge import Judge, changed_pairs
from quantalloc_plugins.algorithms.common.moves.random_moves import patience, random_move
from quantalloc_plugins.algorithms.common.moves.re_solving import Aim, agents_named, re_solved
from quantalloc_plugins.algorithms.common.moves.repair import repair
from quantalloc_plugins.algorithms.common.rules import has_all_rows, model_with_rules
from quantalloc_plugins.algorithms.common.shortlists import FEW_PAIRS, MOST_MODEL_PAIRS, solve_on, with_pairs_of
from quantalloc_plugins.algorithms.common.subproblems import on_shortlist
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.goals.criterion import Criterion, Turn
from quantalloc_plugins.algorithms.goals.held import Held
from quantalloc_plugins.algorithms.goals.holds import FewBreaches

# Shares of the time left. Keeping the rule in full is less likely once earlier goals are held, and gets a brief try.
_SHARE_FOR_NONE, _SHARE_FOR_A_BRIEF_TRY, _SHARE_FOR_SEARCH = 0.3, 0.1, 0.9
_PATIENCE_PER_AGENT, _MOST_PATIENCE = 25, 400
# Trying every allocation comes first if it takes no longer than this.
_INSTANT_SECONDS = 0.04


@frozen(eq=False)
class Breaches(Criterion):
    """The fewest breaches of one of the problem's soft rules or wishes."""

    problem: Problem
    rule: Constraint

    def count(self, allocation: Allocation) -> float:
        return exact_sum([breach.size for breach in self.problem.breaches(self.rule, allocation)])

    def _gains(self, problem: Problem) -> PairTable | None:
        costs = self.rule.breach_costs(problem) if "breach_costs" in self.rule.breach_form(problem) else None
        return None if costs is None else costs.map(lambda cost: 0.0 - cost)

    def improve(self, turn: Turn) -> Outcome:
        search, goal = turn.search, range(self.position, self.position + 1)
        assert search.best is not None
        if not self.count(search.best):
            bound = 0.0
        elif (gains := self.problem.derived(self._gains)) is not None:
            bound = min(0.0, turn.highest_sum(gains).bound)
        else:
            bound = -_Descent(self, turn).run()
        proven = self.count(search.best) <= -bound
        search.report_goals(goal, bound, search.best if proven else None)
        return Outcome(optimal=proven)

    def hold(self, held: Held, best: Allocation, search: Search) -> Held:
        if not (count := self.count(best)):
            return held.with_rule(self.rule)
        if (gains := self.problem.derived(self._gains)) is not None:
            return held.with_face(gains, best, search)
        return held.with_other(FewBreaches(self.problem, self.rule, count))


class _Descent:
    """The steps for breaches that are no sum over pairs. Each reports what it finds, and may raise `least`."""

    def __init__(self, goal: Breaches, turn: Turn) -> None:
        self._goal, self._held, self._search, self._algorithms = goal, turn.held, turn.search, turn.algorithms
        self._problem = turn.held.problem
        self._least = 0.0

    @property
    def _best(self) -> Allocation:
        assert self._search.best is not None
        return self._search.best

    def run(self) -> float:
        """Returns the fewest breaches that are not ruled out."""
        problem, pairs = self._problem, self._problem.limits.allowed_table.marked
        has_rows = "breach_rows" in self._goal.rule.breach_form(self._goal.problem) and has_all_rows(problem)
        offers = self._algorithms.offers(problem) if pairs <= FEW_PAIRS else []
        is_tiny = any(own.guarantee.effort is Effort.COMPLETE and own.seconds <= _INSTANT_SECONDS for own in offers)
        steps: list[tuple[bool, Callable[[Search], None], float]] = [
            (is_tiny, self._by_complete_search, _SHARE_FOR_SEARCH),
            (True, self._without_any, _SHARE_FOR_A_BRIEF_TRY if self._held.holds else _SHARE_FOR_NONE),
            (has_rows and pairs <= FEW_PAIRS, self._by_integer_program, _SHARE_FOR_A_BRIEF_TRY),
            (has_rows and pairs > FEW_PAIRS, self._on_a_shortlist, _SHARE_FOR_NONE),
            (has_rows and pairs <= FEW_PAIRS, self._by_neighbourhoods, _SHARE_FOR_SEARCH),
            (not (has_rows or problem.value_table.too_large), self._by_random_moves, _SHARE_FOR_SEARCH),
            (has_rows and pairs <= MOST_MODEL_PAIRS, self._by_integer_program, 1.0),
            (True, self._by_complete_search, 1.0),
        ]
        for applies, step, share in steps:
            if applies and self._goal.count(self._best) > self._least and not self._search.expired():
                with suppress(TimeoutError, ModelError):
                    step(share_of(self._search, share))
        return self._least

    def _without_any(self, search: Search) -> None:
        """As for a hard rule: a flow, and then repairs."""
        held = self._held.with_rule(self._goal.rule)
        if self._goal.rule.contradiction(held.hard):
            return
        if not isinstance(start := held.flow(search.seed).find(search.deadline, self._best), Allocation):
            return
        if start in held:
            search.report(start)
        elif not held.values.too_large:
            search.report(repair(held.problem, start, search).allocation)

    def _by_integer_program(self, search: Search, problem: Problem | None = None) -> None:
        goal, model = self._goal, model_with_rules(problem or self._problem, search.deadline)
        count = goal.rule.breach_rows(goal.problem, model)

        def watch(answer: Answer) -> bool:
            if answer.solution is not None and (found := model.allocation(answer.solution)) in self._held:
                search.report(found)
            # A bound on a shortlist is no bound on all pairs.
            if problem is None and -answer.bound <= goal.count(self._best):
                self._least = max(self._least, -answer.bound)
            return goal.count(self._best) <= max(self._least, -answer.bound)

        with Solver(search.seed) as solver:
            solver.maximise(model, -count, model.start(self._best), watch)

    def _on_a_shortlist(self, search: Search) -> None:
        """On the pairs that the flow for the total favours, and the best allocation's own."""
        best = self._best
        if (optimum := self._held.flow(search.seed).optimum(best, search.deadline)).proven:
            pairs = with_pairs_of(best, optimum.closest(search.deadline), self._problem)
            self._by_integer_program(search, on_shortlist(self._problem, pairs))

    def _by_neighbourhoods(self, search: Search) -> None:
        goal, problem = self._goal, self._problem

        def aims(model: Model) -> Callable[[Allocation], Aim]:
            count = goal.rule.breach_rows(goal.problem, model)

            def aim(current: Allocation) -> Aim:
                model.require(count <= goal.count(current))
                return Aim(-count, agents_named(problem, current, goal.problem.breaches(goal.rule, current)))

            return aim

        wait = min(_PATIENCE_PER_AGENT * problem.n, _MOST_PATIENCE)
        for found in re_solved(problem, self._best, search, aims, lambda found: -goal.count(found), wait):
            search.report(found)
            if goal.count(found) <= self._least:
                return

    def _by_random_moves(self, search: Search) -> None:
        """Keep each valid move that adds no breach."""
        goal, bundles, random = self._goal, Bundles(self._problem, self._best), Random(search.seed)
        judge, idle, is_local = Judge(bundles), 0, "breach_size" in goal.rule.breach_form(goal.problem)

        def size(pairs: list[tuple[int, int]]) -> float:
            if is_local:
                return goal.rule.breach_size(goal.problem, bundles.items, bundles.holders, pairs)
            return goal.count(bundles.allocation())

        while idle < patience(self._problem) and not search.expired():
            agent, idle = random.randrange(self._problem.n), idle + 1
            trades = random_move(bundles, random, agent, bundles.items[agent])
            pairs = changed_pairs(trades)
            before = size(pairs)
            if not (trades and judge.attempt(trades)):
                continue
            if (after := size(pairs)) > before:
                bundles.undo(trades)
            elif after < before:
                search.report(bundles.allocation())
                idle = 0 if goal.count(self._best) else patience(self._problem)

    def _by_complete_search(self, search: Search) -> None:
        """Ask for fewer breaches than the best has, until there is proven to be no such allocation."""
        goal = self._goal
        while (count := goal.count(self._best)) > self._least:
            fewer = self._held.with_other(FewBreaches(goal.problem, goal.rule, count, strictly=True))
            inner = search.within(problem := fewer.summing(fewer.no_gains))
            inner.report(bound=0)
            if solve_on(problem, None, inner, self._algorithms) and inner.best is None:
                self._least = count
            elif goal.count(self._best) >= count:
                return
