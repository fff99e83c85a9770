"""The goals in their order: soft rules, the objective or its tiers, wishes, the changes and the total.

Each is made as good as it can be while those before it hold. One that time leaves unproven is held at the best value
found. Only this loop shares out the time between goals.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from quantalloc import Advice, Allocation, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.levels import levels_are_a_flow
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.common.time_shares import seconds_for_a_flow, sooner
from quantalloc_plugins.algorithms.goals.breaches import Breaches
from quantalloc_plugins.algorithms.goals.criterion import Criterion, Total, Turn
from quantalloc_plugins.algorithms.goals.few_changes import FewestChanges
from quantalloc_plugins.algorithms.goals.first_allocation import any_valid
from quantalloc_plugins.algorithms.goals.held import Held, most_dropped
from quantalloc_plugins.algorithms.goals.in_turn import InTurn
from quantalloc_plugins.algorithms.goals.objective import TierWelfare
from quantalloc_plugins.forms import Welfare, adds_up_items, is_additive, welfare

# The weights by which the goals share the time.
_SOFT_RULE, _OBJECTIVE, _WISH = 1.0, 1.0, 0.5
_CHANGES, _CHANGES_WITHIN_A_LIMIT = 0.32, 0.1
_TOTAL, _TOTAL_OF_EGALITARIAN_OPTIMA = 0.11, 0.43
# However many goals are to come, they get no more than this share, since the earlier ones matter more.
_MOST_KEPT = 0.7
# `Problem.rank` ends with these two.
_CHANGES_AT, _TOTAL_AT = -2, -1


def solve_in_order(problem: Problem, search: Search, algorithms: Algorithms) -> Outcome:
    """The best allocation over all the problem's goals, with what is proven about the changes and the total."""
    held, waiting, notes = Held.of(problem), deque(_goals(problem)), list[str]()
    proven: dict[Criterion, bool] = {}
    if problem.has_further_goals:
        missing = any_valid(Turn(held, search, search, algorithms, earlier_proven=True))
        if search.best is None:
            return missing
    while waiting:
        goal, before = _next(waiting, held), search.best
        own = sooner(search, _seconds_kept(problem, goal, waiting, search)) if waiting else search
        outcome = goal.improve(Turn(held, own, search, algorithms, all(proven.values())))
        if (best := search.best) is None:
            return outcome
        notes += outcome.notes
        if before is not None and not all(proven.values()) and _gains_before(goal, problem, best, before):
            # An unproven goal has got better on the way. That may have cost those after it, so all are held anew.
            held, proven = _held_at(best, problem, proven, search), dict.fromkeys(proven, False)
        proven[goal] = outcome.optimal
        if waiting and isinstance(waiting[0], Total) and _total_is_known(problem, outcome, all(proven.values())):
            proven[waiting.pop()] = True
        if not waiting or search.expired():
            break
        held = goal.hold(held, best, search)
    return _verdict(problem, search, proven | dict.fromkeys(waiting, False), notes)


def _goals(problem: Problem) -> list[Criterion]:
    tiers, soft = [np.sort(tier) for tier in problem.ranked_tiers] or [np.arange(problem.n)], len(problem.soft)
    by_own_values = _only_total_follows(problem)
    goals: list[Criterion] = [Breaches(at, _SOFT_RULE, problem, rule) for at, rule in enumerate(problem.soft)]
    goals += [TierWelfare(at, _OBJECTIVE, tier, by_own_values=by_own_values) for at, tier in enumerate(tiers, soft)]
    goals += [Breaches(at, _WISH, problem, rule) for at, rule in enumerate(problem.wishes, len(goals))]
    if problem.near is not None:
        goals.append(FewestChanges(_CHANGES_AT, _CHANGES if most_dropped(problem) is None else _CHANGES_WITHIN_A_LIMIT))
    if welfare(problem) is Welfare.UTILITARIAN and adds_up_items(problem):
        # The objective, or the sum of its tiers, is the total.
        return goals
    if by_own_values and not problem.soft and levels_are_a_flow(problem):
        # One flow gives the total, and the time for that is kept in any case.
        return [*goals, Total(_TOTAL_AT, 0)]
    # Egalitarian optima are usually many, so their total matters more.
    is_among_many = by_own_values and welfare(problem) is Welfare.EGALITARIAN
    return [*goals, Total(_TOTAL_AT, _TOTAL_OF_EGALITARIAN_OPTIMA if is_among_many else _TOTAL)]


def _only_total_follows(problem: Problem) -> bool:
    """Then the total is the best that leaves no agent worse off, or under egalitarian welfare the worst no worse."""
    return not (problem.wishes or problem.tiers) and problem.near is None


def _next(waiting: deque[Criterion], held: Held) -> Criterion:
    """Take the next goal off the list. A run of tiers of one agent becomes a single goal where it can."""
    run: list[TierWelfare] = []
    if held.stated.tiers and InTurn.suits(held):
        while waiting and isinstance(tier := waiting[0], TierWelfare) and len(tier.agents) == 1:
            run.append(tier)
            waiting.popleft()
    if not run:
        return waiting.popleft()
    return InTurn(run[0].position, sum(tier.weight for tier in run), np.concatenate([tier.agents for tier in run]))


def _seconds_kept(problem: Problem, goal: Criterion, waiting: deque[Criterion], search: Search) -> float:
    """The time for the goals to come, which is at least that of one flow."""
    later = sum(other.weight for other in waiting)
    share = min(_MOST_KEPT, later / (later + goal.weight))
    return max(share * search.remaining() if share else 0.0, seconds_for_a_flow(problem, search))


def _gains_before(goal: Criterion, problem: Problem, best: Allocation, before: Allocation) -> bool:
    """Whether the best allocation beats the one from before this goal's turn at some earlier goal."""
    return best != before and problem.rank(best)[: goal.position] > problem.rank(before)[: goal.position]


def _held_at(best: Allocation, problem: Problem, goals: Iterable[Criterion], search: Search) -> Held:
    held = Held.of(problem)
    for goal in goals:
        held = goal.hold(held, best, search)
    return held


def _total_is_known(problem: Problem, outcome: Outcome, optimal: bool) -> bool:
    """Whether the objective's own steps have proven the total too, or it follows from a proven optimum.

    Under additive leximin or Nash welfare, a higher total that left no one worse off would have a higher score.
    """
    beats_sums = optimal and is_additive(problem) and welfare(problem) in (Welfare.LEXIMIN, Welfare.NASH)
    return _only_total_follows(problem) and (beats_sums or outcome.total_proven)


def _verdict(problem: Problem, search: Search, proven: dict[Criterion, bool], notes: list[str]) -> Outcome:
    """The changes and the total are proven only among proven optima, except a total that leaves no one worse off."""
    optimal = all(is_proven for goal, is_proven in proven.items() if goal.position >= 0)
    changes_proven = problem.near is not None and all(proven[goal] for goal in proven if not isinstance(goal, Total))
    last = next(reversed(proven))
    if isinstance(last, Total) and _only_total_follows(problem) and welfare(problem) is not Welfare.EGALITARIAN:
        total_proven = proven[last]
    else:
        total_proven = all(proven.values())
    if not optimal and problem.value_table.too_large:
        notes.append("the table is too large to hold whole, so only the algorithms for sparse ones ran")
    if optimal and problem.near is not None and not changes_proven:
        remedy = "; raise " + Advice("time_limit") if search.expired() else ""
        notes.append("the value is proven, but an allocation as good may need fewer changes" + remedy)
    elif optimal and not total_proven:
        unproven = "time ran out before the best item total was" if search.expired() else "the item total is not"
        notes.append(f"the value is proven, but {unproven}")
    return Outcome(search.best, total_proven=total_proven, changes_proven=changes_proven, notes=tuple(notes))
