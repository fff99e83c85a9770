"""From an allocation within the limits to one that keeps every constraint, at little loss."""

import time
from itertools import islice, product
from random import Random

import numpy as np

from quantalloc import Advice, Allocation, FloatArray, Outcome, Problem, Search, Violation
from quantalloc.engines.satisfying import satisfy_by_mip, satisfy_by_sat
from quantalloc.wording import listed
from quantalloc_plugins.algorithms.common.levels import levels_to_keep
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles
from quantalloc_plugins.algorithms.common.moves.judge import Judge, summed_size
from quantalloc_plugins.algorithms.common.moves.probing import located
from quantalloc_plugins.algorithms.common.moves.random_moves import patience, random_move
from quantalloc_plugins.algorithms.common.moves.swaps import Swaps
from quantalloc_plugins.algorithms.common.rules import has_all_rows, rules_of
from quantalloc_plugins.margins import SAFETY_MARGIN

# How many swaps are tried for one violation, where moves are judged quickly and where they are not.
_QUICK_TRIES, _SLOW_TRIES = 200, 20
# The random walk waits this many times longer for a valid allocation than an improving search would for a gain.
_PATIENCE_FACTOR = 10
_AIMED_SHARE = 0.8
_MOST_UPHILL_CHANCE = 0.1
# A list of violations and the pairs found for them serve for so many random moves.
_MOVES_PER_LIST = 50
# Swaps are given up once they have failed this many times more often than they have lately worked.
_MOST_FAILURES = 10
_MANY_VIOLATIONS = 50
_SAT_EFFORTS = (1, 1, 1, 2, 4, 8)
# HiGHS is better where sums leave little room or none, so it gets one try, for this share of the time left.
_SAT_TRIES_BEFORE_MIP, _MIP_SHARE = 3, 0.2


def repair(problem: Problem, start: Allocation, search: Search) -> Outcome:
    """By the cheapest swaps that lessen a violation, else by a solver if the rules have rows, else by a random walk."""
    judge = Judge(Bundles(problem, start))
    if _swap_until_valid(judge, levels_to_keep(problem, start), search):
        return Outcome(judge.bundles.allocation())
    if rules_of(problem) and has_all_rows(problem) and (outcome := _by_solvers(problem, search)):
        return outcome
    if _walk_until_valid(judge, search):
        return Outcome(judge.bundles.allocation())
    names = listed(constraint.spec() for constraint in problem.beyond_limits)
    remedy = "raise " + Advice("time_limit") if search.expired() else "try another " + Advice("seed")
    return Outcome(
        reason=f"no allocation was found that keeps {names}, though there may be one; " + remedy + ", or loosen it"
    )


def _by_solvers(problem: Problem, search: Search) -> Outcome | None:
    """A valid allocation, or the proof that there is none, if a solver finds either."""
    # CP-SAT's time varies widely with its seed, so restarts pay.
    for restart, effort in enumerate(_SAT_EFFORTS):
        found = satisfy_by_sat(problem, search.deadline, effort, search.seed + restart)
        if not found and restart == _SAT_TRIES_BEFORE_MIP - 1:
            found = satisfy_by_mip(problem, min(search.deadline, time.monotonic() + _MIP_SHARE * search.remaining()))
        if found:
            return Outcome(found) if isinstance(found, Allocation) else Outcome(infeasible=True)
    return None


def repair_by_swaps(problem: Problem, start: Allocation, levels: FloatArray, search: Search) -> Allocation:
    """As near to a valid allocation as swaps come, with the least harm to these levels."""
    judge = Judge(Bundles(problem, start))
    _swap_until_valid(judge, levels, search)
    return judge.bundles.allocation()


def _swap_until_valid(judge: Judge, levels: FloatArray, search: Search) -> bool:
    rng, progress, failures, problem = search.rng(), True, 0, judge.bundles.problem
    while (violations := judge.violations()) and progress:
        # With this many violations, swaps seldom reach a valid allocation, and a solver is quicker.
        if len(violations) > max(_MANY_VIOLATIONS, judge.bundles.copies.sum() / 2) and has_all_rows(problem):
            return False
        progress = False
        for position in rng.permutation(len(violations)):
            if search.expired() or failures >= _MOST_FAILURES:
                return False
            violation = violations[position]
            if not (violation.agents or violation.items):
                if violation not in judge.violations():
                    continue  # An earlier swap has already changed it.
                violation = located(judge.bundles, violation, rng)
            elif not judge.may_remain(violation):
                continue
            lessened = _lessen(judge, violation, levels, rng)
            progress, failures = progress or lessened, max(0, failures - 1) if lessened else failures + 1
    return not violations


def _lessen(judge: Judge, violation: Violation, levels: FloatArray, rng: np.random.Generator) -> bool:
    """Make the best swap among the violation's agents and items that lessens the violations, if one is found."""
    swaps = Swaps(judge.bundles, levels)
    anyone = np.ones(len(swaps.agents), np.bool_)
    by_agent = np.isin(swaps.agents, violation.agents) if violation.agents else anyone
    by_item = np.isin(swaps.items, violation.items) if violation.items else anyone
    # The agents may hold too many of the items, or too few.
    pairings = [swaps.pairings(by_agent & by_item, anyone, rng)]
    if violation.agents and violation.items:
        pairings.append(swaps.pairings(by_agent & ~by_item, by_item & ~by_agent, rng))
        pairings.append(swaps.pairings(by_item & ~by_agent, anyone, rng))
    for may_harm, (ones, others) in product((False, True), pairings):
        ranked = (trades for trades, _ in swaps.ranked(ones, others, rng, harmful=may_harm))
        for trades in islice(ranked, _QUICK_TRIES if judge.is_quick else _SLOW_TRIES):
            if judge.apply(trades) < -SAFETY_MARGIN:
                return True
            judge.undo(trades)
    return False


def _walk_until_valid(judge: Judge, search: Search) -> bool:
    bundles, random, rng = judge.bundles, Random(search.seed), search.rng()
    problem, wait = bundles.problem, patience(bundles.problem)
    least, idle = np.inf, 0
    while (violations := judge.violations()) and idle < _PATIENCE_FACTOR * wait and not search.expired():
        size, target = summed_size(violations), random.choice(violations)
        if not (target.agents or target.items):
            target = located(bundles, target, rng)
        least = min(least, size)
        for _ in range(_MOVES_PER_LIST):
            agent, givable = _aim(bundles, target if random.random() < _AIMED_SHARE else None, random)
            trades = random_move(bundles, random, agent, givable)
            growth = judge.apply(trades) if trades else 0.0
            idle += 1
            # To get out of a dead end, now and then keep a worse move. The chance grows with the wait.
            chance = min(_MOST_UPHILL_CHANCE, idle / wait)
            if growth > SAFETY_MARGIN and random.random() >= chance ** max(1.0, size + growth - least):
                judge.undo(trades)
                continue
            size += growth
            if size < least - SAFETY_MARGIN:
                least, idle = size, 0
            if growth < -SAFETY_MARGIN or search.expired():
                break
    return not violations and problem.is_feasible(bundles.allocation())


def _aim(bundles: Bundles, violation: Violation | None, random: Random) -> tuple[int, list[int]]:
    """An agent to move, and the items that it may give up: those of the violation, where it has any."""
    agents, items = (violation.agents, violation.items) if violation is not None else ((), ())
    holders = [holder for item in items for holder in bundles.holders[item]]
    agent = random.choice(agents or holders or range(bundles.problem.n))
    return agent, [item for item in bundles.items[agent] if item in items] or bundles.items[agent]
