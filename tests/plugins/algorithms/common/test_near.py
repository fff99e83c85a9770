"""--near, --max-changes and --why-not against a search of every allocation."""

import random
from itertools import combinations, product

import pytest

import quantalloc
from quantalloc import Allocation

OBJECTIVES = ["egalitarian", "utilitarian", "leximin", "nash"]
LOADS = [
    {},
    {},
    {"copies": 2},
    {"load": (0, 1), "copies": (0, 1)},
    {"load": (0, 4)},
    {"load": (1, 3), "copies": (0, 1)},
]
RULES = [
    {},
    {},
    {"apart": [["i0", "i1"]]},
    {"together": [["i0", "i2"]]},
    {"friends": {"i0": ["i1", "i3"]}},
    {"groups": {"g": {"members": ["a0", "a1"], "max": 3}}},
    {"conflicts": [("a0", "i0"), ("a1", "i2")], "forced": [("a1", "i1")]},
]


def draw(seed, objective, valuation):
    """Values, options, and an old allocation that need not be valid."""
    rng = random.Random(f"{seed} {objective} {valuation}")
    n, m = rng.choice([(2, 5), (3, 4), (3, 4), (3, 5)])
    numbers = rng.choice([range(3), range(4), range(9), [0.1, 0.2, 0.3, 0.75], [1 / 3, 0.5, 2**0.5], range(-2, 3)])
    numbers = [abs(number) for number in numbers] if objective == "nash" else numbers
    values = {f"a{agent}": {f"i{item}": rng.choice(numbers) for item in range(m)} for agent in range(n)}
    options = {"objective": objective, "valuation": valuation, **rng.choice(LOADS), **rng.choice(RULES)}
    options["chores"] = objective != "nash" and rng.random() < 0.3
    if valuation == "quantile":
        options["quantile"] = rng.choice(["0", "1/3", "1/2", "2/3", "1"])
    old = [
        (f"a{agent}", f"i{item}") for item in range(m) for agent in rng.sample(range(n), rng.choice([0, 1, 1, 1, 2]))
    ]
    return values, options, set(old)


def every_allocation(problem):
    """Each valid one as its score, its total and its pairs."""
    limits, agents = problem.stated_limits, range(problem.n)
    counts = map(range, limits.copies_min, limits.copies_max + 1)
    for holders in product(*([some for count in own for some in combinations(agents, count)] for own in counts)):
        bundles = [[item for item, own in enumerate(holders) if agent in own] for agent in agents]
        if problem.is_feasible(allocation := Allocation(bundles)):
            pairs = {(f"a{agent}", f"i{item}") for agent in agents for item in bundles[agent]}
            yield problem.score(allocation), problem.total(allocation), pairs


def pairs_of(named):
    return {(agent, item) for agent, bundle in named.items() for item in bundle}


def best_of(allocations, old):
    return max(((score, -len(old - pairs), total) for score, total, pairs in allocations), default=None)


def check(result, allocations, old):
    if (best := best_of(allocations, old)) is None:
        assert result.status == "infeasible"
        return
    problem, pairs = result.problem, pairs_of(result.allocation)
    assert (result.status, result.changes_proven, result.total_proven) == ("optimal", True, True)
    assert (problem.score(result.indexed), -len(old - pairs), problem.total(result.indexed)) == best
    assert {side: set(map(tuple, own)) for side, own in result.changes.items()} == {
        "added": pairs - old,
        "removed": old - pairs,
    }
    assert not [note for note in result.notes if "algorithm" in note]


def check_all_three(values, options, old, seed):
    problem = quantalloc.state(values, **options)
    allocations = list(every_allocation(problem))
    asked = (f"a{seed % problem.n}", f"i{seed % problem.m}")
    result = quantalloc.solve(values, near=old, why_not=asked, **options)
    check(result, allocations, old)
    if allocations:
        given, (answer,) = pairs_of(result.allocation), result.why_not
        best = best_of([found for found in allocations if asked in found[2]], given)
        assert answer["status"] == ("infeasible" if best is None else "optimal")
        if best is not None:
            removed, added = (set(map(tuple, answer["changes"][side])) for side in ("removed", "added"))
            (found,) = (found for found in allocations if found[2] == given - removed | added)
            assert best_of([found], given) == best
            assert answer["total"] == problem.reported(best[2])
    fewest = min((len(old - pairs) for *_, pairs in allocations), default=0)
    most = max(0, fewest + seed % 4 - 1)
    limited = quantalloc.solve(values, near=old, max_changes=most, **options)
    check(limited, [found for found in allocations if len(old - found[2]) <= most], old)


@pytest.mark.parametrize("valuation", ["quantile", "additive"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_all_three_match_a_search_of_every_allocation(objective, valuation):
    for seed in range(12):
        check_all_three(*draw(seed, objective, valuation), seed)
