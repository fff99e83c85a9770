"""The goals in their order: soft rules, the objective or its tiers, wishes, the changes and the total.

Each is made as good as it can be while those before it hold. One that time leaves unproven is held at the best value
found. Only this loop shares out the time between goals.
"""

from itertools import takewhile

import numpy as np

from quantalloc import Advice, Allocation, Outcome, Problem, Search
from quantalloc_plugins.algorithms.common.levels import levels_are_a_flow
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.common.time_shares import seconds_for_a_flow, sooner
from quantalloc_plugins.algorithms.goals.breaches import Breaches
from quantalloc_plugins.algorithms.goals.criterion import Changes, Criterion, Total, Turn
from quantalloc_plugins.algorithms.goals.first_allocation import any_valid
from quantalloc_plugins.algorithms.goals.held import Held, most_dropped
from quantalloc_plugins.algorithms.goals.objective import InTurn, TierWelfare, adds_up_items
from quantalloc_plugins.forms import Welfare, is_additive, welfare

# A goal's part of the time that is left is its weight against those of the goals to come.
_RULE = _OBJECTIVE = 1.0
_CHANGES, _CHANGES_WITHIN_A_LIMIT = 0.32, 0.1
_TOTAL, _TOTAL_OF_EGALITARIAN_OPTIMA = 0.11, 0.43
# However many goals are to come, they get no more than this share, since the earlier ones matter more.
_MOST_KEPT = 0.7


def solve_in_order(problem: Problem, search: Search, algorithms: Algorithms) -> Outcome:
    """The best allocation over all the problem's goals, with what is proven about the changes and the total."""
    held, waiting, notes = Held.of(problem), _criteria(problem), list[str]()
    if problem.soft or problem.tiers:
        missing = any_valid(Turn(held, search, search, algorithms, True))
        if search.best is None:
            return missing
    done: list[Criterion] = []
    proofs: list[bool] = []
    while waiting and not (
        done and isinstance(waiting[0][0], Total) and _total_is_known(problem, search, algorithms, proofs)
    ):
        goal, weight = _next(waiting, held)
        later, before = sum(weight for _, weight in waiting), search.best
        kept = max(
            min(_MOST_KEPT, later / (later + weight or 1)) * search.remaining(), seconds_for_a_flow(problem, search)
        )
        own = sooner(search, kept) if waiting else search
        may_borrow = before is None and not problem.wishes
        outcome = goal.improve(Turn(held, own, search if may_borrow else own, algorithms, all(proofs)))
        if (best := search.best) is None:
            return outcome
        notes += outcome.notes
        if not all(proofs) and before is not None and _improves_earlier(problem, best, before, goal):
            # An unproven goal has got better on the way, so those since are held anew, and are no longer proven.
            held, proofs = Held.of(problem), [False] * len(proofs)
            for earlier in done:
                held = earlier.hold(held, best, search)
        done.append(goal)
        proofs.append(outcome.optimal)
        held = goal.hold(held, best, search) if waiting else held
    return _verdict(problem, search, done, proofs, notes)


def _criteria(problem: Problem) -> list[tuple[Criterion, float]]:
    """The goals, each with its weight."""
    tiers, soft = [np.sort(tier) for tier in problem.ranked_tiers] or [np.arange(problem.n)], len(problem.soft)
    only_total_follows, is_egalitarian = _only_total_follows(problem), welfare(problem) is Welfare.EGALITARIAN
    goals: list[tuple[Criterion, float]] = [
        (Breaches(problem, rule, at), _RULE) for at, rule in enumerate(problem.soft)
    ]
    goals += [(TierWelfare(tier, at, only_total_follows), _OBJECTIVE) for at, tier in enumerate(tiers, soft)]
    goals += [(Breaches(problem, rule, at), _RULE) for at, rule in enumerate(problem.wishes, soft + len(tiers))]
    if problem.near is not None:
        goals.append((Changes(), _CHANGES if most_dropped(problem) is None else _CHANGES_WITHIN_A_LIMIT))
    if welfare(problem) is Welfare.UTILITARIAN and adds_up_items(problem):
        return goals
    is_one_flow = only_total_follows and not problem.soft and levels_are_a_flow(problem)
    weight = 0 if is_one_flow else _TOTAL_OF_EGALITARIAN_OPTIMA if only_total_follows and is_egalitarian else _TOTAL
    return [*goals, (Total(), weight)]


def _only_total_follows(problem: Problem) -> bool:
    """Then the total is the best that leaves no agent worse off, or under egalitarian welfare the worst no worse."""
    return not (problem.wishes or problem.tiers) and problem.near is None


def _next(waiting: list[tuple[Criterion, float]], held: Held) -> tuple[Criterion, float]:
    """Take the next goal off the list. A run of tiers of one agent becomes a single goal where it can."""
    tiers = (goal for goal, _ in takewhile(lambda entry: isinstance(entry[0], TierWelfare), waiting))
    run = list(takewhile(lambda tier: len(tier.agents) == 1, (tier for tier in tiers if isinstance(tier, TierWelfare))))
    if not (held.stated.tiers and run and InTurn.suits(held)):
        return waiting.pop(0)
    del waiting[: len(run)]
    return InTurn(np.concatenate([tier.agents for tier in run]), run[0].position), _OBJECTIVE * len(run)


def _improves_earlier(problem: Problem, best: Allocation, before: Allocation, goal: Criterion) -> bool:
    end = -1 if isinstance(goal, Total) else -2 if isinstance(goal, Changes) else goal.position  # type: ignore[attr-defined]
    return best is not before and problem.rank(best)[:end] > problem.rank(before)[:end]


def _total_is_known(problem: Problem, search: Search, algorithms: Algorithms, proofs: list[bool]) -> bool:
    """Whether a step has proven it, or a higher total at no one's cost would beat a proven optimum of sums."""
    beats_sums = is_additive(problem) and welfare(problem) in (Welfare.LEXIMIN, Welfare.NASH) and all(proofs)
    return _only_total_follows(problem) and (beats_sums or search.best in algorithms.with_proven_total)


def _verdict(problem: Problem, search: Search, done: list[Criterion], proofs: list[bool], notes: list[str]) -> Outcome:
    """A proof of the changes or the total counts only among the optima, except a total that leaves no one worse off."""
    optimal = all(proof for goal, proof in zip(done, proofs, strict=True) if not isinstance(goal, Changes | Total))
    changes_proven = problem.near is not None and all(proofs[: len(proofs) - isinstance(done[-1], Total)])
    is_by_own_values = _only_total_follows(problem) and welfare(problem) is not Welfare.EGALITARIAN
    total_proven = (proofs[-1] or not isinstance(done[-1], Total)) if is_by_own_values else all(proofs)
    if not isinstance(done[-1], Total) and welfare(problem) is Welfare.UTILITARIAN and adds_up_items(problem):
        total_proven = all(proofs)
    if not optimal and problem.value_table.too_large:
        notes.append("the table is too large to hold whole, so only the algorithms for sparse ones ran")
    if optimal and problem.near is not None and not changes_proven:
        remedy = "; raise " + Advice("time_limit") if search.expired() else ""
        notes.append("the value is proven, but an allocation as good may need fewer changes" + remedy)
    elif optimal and not total_proven:
        unproven = "time ran out before the best item total was" if search.expired() else "the item total is not"
        notes.append(f"the value is proven, but {unproven}")
    return Outcome(search.best, total_proven=total_proven, changes_proven=changes_proven, notes=tuple(notes))
