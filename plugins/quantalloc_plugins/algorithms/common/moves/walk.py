"""Random moves that ask only for what every plugin has: a value, a score and a list of violations."""

import re
from random import Random

import numpy as np

from quantalloc import Allocation, Outcome, Problem, Search
from quantalloc.wording import listed
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles, Trade
from quantalloc_plugins.algorithms.common.moves.paths import Paths
from quantalloc_plugins.algorithms.common.welfare import standing

_MOVES_PER_CELL, _MOST_MOVES = 15, 30_000
_MEMORY = 20
_REPORT_EVERY = 500


def _patience(problem: Problem) -> int:
    """How many moves in a row may bring nothing."""
    return min(_MOVES_PER_CELL * problem.value_table.size, _MOST_MOVES)


def mend(problem: Problem, start: Allocation, search: Search) -> Outcome:
    """From an allocation within the limits to a valid one, by walking down the number of violations."""
    bundles, random = Bundles(problem, start), Random(search.seed)
    violations = list(bundles.violations())
    fewest, idle = len(violations), 0
    while violations and idle < 10 * _patience(problem) and not search.expired():
        # Violations are told in the user's names, which shows where a move is likely to help.
        words = _words(random.choice(violations)) if random.random() < 0.8 else ""
        agent = random.choice(
            [at for at, name in enumerate(problem.agents) if _words(name) in words] or range(problem.n)
        )
        named = [item for item in bundles.items[agent] if _words(problem.items[item]) in words]
        trades = _move(bundles, random, agent, named or bundles.items[agent])
        after = list(bundles.violations()) if trades else violations
        # A step up now and then leaves a dead end; the longer the wait, the more often.
        if len(after) <= len(violations) or random.random() < min(0.1, idle / _patience(problem)) ** (
            len(after) - fewest
        ):
            violations = after
        else:
            bundles.undo(trades)
        fewest, idle = (len(violations), 0) if len(violations) < fewest else (fewest, idle + 1)
    if not violations:
        return Outcome(bundles.allocation())
    names = listed(constraint.spec() for constraint in problem.beyond_limits)
    remedy = "raise --time-limit" if search.expired() else "try another --seed"
    return Outcome(
        reason=f"no allocation was found that keeps {names}, though there may be one; {remedy}, or loosen it"
    )


def _words(text: str) -> str:
    return " " + re.sub(r"\W+", " ", text).strip() + " "


def wander(problem: Problem, start: Allocation, search: Search) -> None:
    """Improve a valid allocation by late acceptance: keep a move that is no worse than a few moves ago."""
    bundles, random = Bundles(problem, start), Random(search.seed)
    values = problem.agent_values(start)
    now = best = standing(problem, values)
    history, unreported = [now] * _MEMORY, None
    moves = idle = 0
    while idle < _patience(problem) and not (search.expired() or search.settled):
        moves, idle = moves + 1, idle + 1
        trades: list[Trade] = []
        # Two moves at once get past allocations that a constraint forbids.
        for _ in range(1 + (random.random() < 0.15)):
            agent = int(values.argmin()) if random.random() < 0.25 else random.randrange(problem.n)
            trades += _move(bundles, random, agent, bundles.items[agent])
        changed = values.copy()
        for trader in {trader for trader, _, _ in trades}:
            changed[trader] = problem.valuation.value(
                problem, trader, np.array(sorted(bundles.items[trader]), np.int64)
            )
        after = standing(problem, changed)
        if (after >= now or after >= history[moves % _MEMORY]) and bundles.is_valid():
            values, now = changed, after
            if now > best:
                best, idle, unreported = now, 0, [items.copy() for items in bundles.items]
        else:
            bundles.undo(trades)
        history[moves % _MEMORY] = now
        if unreported and moves % _REPORT_EVERY == 0:
            search.report(Allocation(unreported))
            unreported = None
    if unreported:
        search.report(Allocation(unreported))


def _move(bundles: Bundles, random: Random, agent: int, givable: list[int]) -> list[Trade]:
    """Have the agent swap, gain or lose a random item, with the shortest path that keeps the limits."""
    problem, load, kind = bundles.problem, len(bundles.items[agent]), random.random()
    grows = kind < 0.25 and load < bundles.load_max[agent]
    given = [random.choice(givable)] if givable and not grows else []
    paths = Paths(bundles, None, agent, given, grows or (not load and bundles.load_max[agent] > 0))
    if kind > 0.75 and load > bundles.load_min[agent]:
        trades = paths.shrinking()
    elif candidates := bundles.open[agent].nonzero()[0].tolist():
        # Most valuations like items of high value, so the best of a few is often taken.
        drawn = random.choices(candidates, k=random.choice((1, 1, 3, 10)))
        trades = paths.taking_item(max(drawn, key=problem.values[agent].item))
    else:
        trades = None
    bundles.apply(trades or ())
    return trades or []
