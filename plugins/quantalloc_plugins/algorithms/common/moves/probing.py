"""Find the agent and item behind a violation that is only a sentence, by trying changes until it goes away."""

import numpy as np

from quantalloc import Allocation, IntArray, Problem, Violation
from quantalloc_plugins.algorithms.common.moves.bundles import Bundles

# A probe adds this many times as many pairs as the one before, so that most probes stay small.
_GROWTH = 8
_MOST_ADDED = 50_000


def located(bundles: Bundles, violation: Violation, rng: np.random.Generator) -> Violation:
    """The violation with one pair whose removal changes it, or else one whose addition does, if there is any."""
    problem = bundles.problem
    agents, items = bundles.allocation().pairs
    held = agents * problem.m + items
    try:
        pair = _first_to_matter(problem, violation, held, rng.permutation(held), len(held))
        if pair is None:
            absent = np.flatnonzero(bundles.open)
            absent = rng.choice(absent, min(len(absent), _MOST_ADDED), replace=False)
            # The best pairs come first, so that the one that is found is worth adding.
            absent = absent[np.argsort(-problem.values.take(absent), kind="stable")]
            pair = _first_to_matter(problem, violation, held, absent, _GROWTH)
    except Exception:
        # A probe is outside the limits, which a constraint may not expect. Random moves then serve instead.
        return violation
    if pair is None:
        return violation
    return Violation(violation, agents=[pair // problem.m], items=[pair % problem.m], size=violation.size)


def _first_to_matter(problem: Problem, violation: str, held: IntArray, toggled: IntArray, first: int) -> int | None:
    """Bisect for the pair at which the violation goes, as these pairs are added or removed in turn."""

    def remains(count: int) -> bool:
        pairs = np.setxor1d(held, toggled[:count], assume_unique=True)
        probe = Allocation.from_pairs(problem.n, *np.divmod(pairs, problem.m))
        return any(violation in rule.violations(problem, probe) for rule in problem.beyond_limits)

    too_few, enough = 0, min(first, len(toggled))
    while remains(enough):
        if enough == len(toggled):
            return None
        too_few, enough = enough, min(enough * _GROWTH, len(toggled))
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (middle, enough) if remains(middle) else (too_few, middle)
    return int(toggled[enough - 1]) if enough else None
