"""--near, --max-changes and --why-not against a search of every allocation."""

import random
import threading
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

import quantalloc
from quantalloc import Allocation, PairTable
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.exact.exhaustive import Exhaustive
from quantalloc_plugins.algorithms.goals.criterion import Total
from quantalloc_plugins.algorithms.goals.held import Held
from quantalloc_plugins.algorithms.goals.lifts import lifted
from quantalloc_plugins.algorithms.goals.sums import HighestSum
from quantalloc_plugins.algorithms.goals.trades import traded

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


def draw(seed, objective, valuation, exact_numbers=False):
    """Values, options, and an old allocation that need not be valid."""
    rng = random.Random(f"{seed} {objective} {valuation}")
    n, m = rng.choice([(2, 5), (3, 4), (3, 4), (3, 5)])
    long = [0.25, 0.5, 4] if exact_numbers else [1 / 3, 0.5, 2**0.5]
    numbers = rng.choice([range(3), range(4), range(9), [0.1, 0.2, 0.3, 0.75], long, range(-2, 3)])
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


def score_of(problem, allocation):
    """Adding up each agent's sum would round twice."""
    is_total = (problem.valuation.name, problem.objective.name) == ("additive", "utilitarian")
    return problem.total(allocation) if is_total else problem.score(allocation)


def every_allocation(problem):
    """Each valid one as its score, its total and its pairs."""
    limits, agents = problem.stated_limits, range(problem.n)
    counts = map(range, limits.copies_min, limits.copies_max + 1)
    for holders in product(*([some for count in own for some in combinations(agents, count)] for own in counts)):
        bundles = [[item for item, own in enumerate(holders) if agent in own] for agent in agents]
        if problem.is_feasible(allocation := Allocation(bundles)):
            pairs = {(f"a{agent}", f"i{item}") for agent in agents for item in bundles[agent]}
            yield score_of(problem, allocation), problem.total(allocation), pairs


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
    assert (score_of(problem, result.indexed), -len(old - pairs), problem.total(result.indexed)) == best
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
    for seed in range(8):
        check_all_three(*draw(seed, objective, valuation), seed)


@pytest.fixture
def without_enumeration(monkeypatch):
    """Small problems go the way of large ones: by integer programs on shortlists."""
    monkeypatch.setattr(Exhaustive, "guarantee", lambda *_: quantalloc.Decline("it is switched off"))
    for module in ("common.shortlists", "goals.few_changes"):
        monkeypatch.setattr(f"quantalloc_plugins.algorithms.{module}.FEW_PAIRS", 0)


@pytest.mark.parametrize("valuation", ["quantile", "additive"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_integer_programs_give_the_same_answers(objective, valuation, without_enumeration):
    for seed in range(100, 104):
        values, options, old = draw(seed, objective, valuation, exact_numbers=True)
        check_all_three(values, options, old, seed)


@pytest.fixture
def only_flows(monkeypatch):
    """Sparse tables, flows on shortlists, and no complete search to fall back on."""
    monkeypatch.setattr("quantalloc.model.pair_table.MAX_CELLS", 0)
    monkeypatch.setattr("quantalloc.engines.assignment._SMALL_TABLE", 0)
    monkeypatch.setattr("quantalloc_plugins.algorithms.goals.sums.complete_search", None)


@pytest.mark.parametrize("options", [{"quantile": "1/2"}, {"valuation": "additive", "objective": "utilitarian"}])
def test_a_flow_stays_one_on_a_sparse_table_with_groups_and_is_exact_to_the_last_bit(options, request):
    agents, items, cases = ["a0", "a1", "a2"], [f"i{item}" for item in range(5)], []
    options = options | {"load": (1, 2), "groups": {"g": {"members": agents[:2], "max": 3}}}
    for seed in range(12):
        rng = random.Random(seed)
        # These differ far below what a large bonus added to a float could keep, and their sums are exact.
        listed = sorted(rng.sample(range(15), 10))
        numbers = [rng.choice([1.0, 1 + 2**-48, 1 + 2**-47, 2.0]) for _ in listed]
        old = {(rng.choice(agents), item) for item in items}
        instance = quantalloc.Instance(
            agents=agents, items=items, values=PairTable.sparse((3, 5), listed, numbers, 1.0)
        )
        table = PairTable.sparse((3, 5), listed, numbers, 1.0).dense
        problem = quantalloc.state(instance, **options)
        cases.append((instance, old, table, [pairs for *_, pairs in every_allocation(problem)]))
    request.getfixturevalue("only_flows")
    for instance, old, table, allocations in cases:

        def merit(pairs, old=old, table=table):
            bundles = [sorted(table[at, int(item[1])] for own, item in pairs if own == f"a{at}") for at in range(3)]
            total = sum(Fraction(value) for bundle in bundles for value in bundle)
            return (min(bundle[0] for bundle in bundles) if "quantile" in options else total), -len(old - pairs), total

        result = quantalloc.solve(instance, near=old, **options)
        assert (result.status, result.changes_proven, result.total_proven) == ("optimal", True, True)
        assert merit(pairs_of(result.allocation)) == max(map(merit, allocations))


def test_the_nearest_optimum_may_leave_an_agent_worse_off_than_another_optimum():
    values = {"Ada": {"x": 3, "y": 1}, "Bo": {"x": 3, "y": 1}}
    for objective in OBJECTIVES:
        for old in ({"Ada": ["x"], "Bo": ["y"]}, {"Ada": ["y"], "Bo": ["x"]}):
            assert quantalloc.solve(values, objective=objective, near=old).allocation == old


def test_a_total_that_a_step_proved_at_its_own_values_is_not_proven_among_the_nearest(monkeypatch):
    values = [[4, 1, 1, 5], [1, 1, 3, 4]]
    options = {"objective": "utilitarian", "quantile": 1, "near": [("0", "0"), ("1", "0")]}
    whole = quantalloc.solve(values, **options)
    assert (whole.total, whole.total_proven) == (13, True)
    # As if time ran out just before the last step.
    monkeypatch.setattr(Total, "improve", lambda *_: quantalloc.Outcome())
    cut = quantalloc.solve(values, **options)
    assert (cut.changes_proven, cut.total_proven) == (True, False)


def medium_problem(objective, most=None, valuation="quantile"):
    values, old = np.random.default_rng(3).integers(1, 7, (8, 32)), Allocation(np.arange(32).reshape(8, 4))
    return quantalloc.state(values, objective=objective, valuation=valuation, near=old, max_changes=most)


@pytest.mark.parametrize(
    ("valuation", "objective"), [*product(["quantile"], OBJECTIVES[1:]), *product(["additive"], OBJECTIVES)]
)
def test_the_greedy_steps_keep_the_limit_and_gain_most_of_what_it_allows(valuation, objective):
    problem = medium_problem(objective, valuation=valuation)
    search = quantalloc.Search.begin(problem)
    if valuation == "additive":
        found = list(traded(problem, problem.near, 6, search))
    else:
        found = list(
            lifted(Held.of(medium_problem(objective, 6)), problem.near, search, Algorithms.of(search.registry))
        )
    assert all(problem.is_feasible(one) and problem.dropped(one) <= 6 for one in found)
    optimum = quantalloc.solve(medium_problem(objective, 6, valuation), algorithm="mip", time_limit=float("inf"))
    before, best = problem.value(problem.near), max(map(problem.value, found))
    assert optimum.status == "optimal"
    assert best - before >= 0.7 * (optimum.value - before) > 0


def test_neighbourhoods_mend_a_broken_rule_with_the_fewest_changes(monkeypatch):
    monkeypatch.setattr("quantalloc_plugins.algorithms.goals.sums.complete_search", lambda *_: False)
    friends = {"items": [["0", "4"], ["4", "5"], ["9", "0", "20"]]}
    old = Allocation(np.arange(24).reshape(6, 4))
    problem = quantalloc.state(np.ones((6, 24)), friends=friends, near=old)
    held, search = Held.of(problem), quantalloc.Search.begin(problem)
    found = HighestSum(held, held.old_pairs, search, Algorithms([])).solve().allocation
    assert problem.is_feasible(found)
    # 0 swaps into the class of 4 and 5, and 9 swaps in to join it or 20.
    assert problem.dropped(found) == 4


@pytest.mark.parametrize("most", [None, 6])
def test_a_stop_ends_every_search_and_claims_no_proof(most):
    stop, problem = threading.Event(), medium_problem("nash", most)
    missing = [("0", str(item)) for item in range(24, 32)]

    def stop_at_the_first_allocation(moment):
        if moment.value is not None:
            stop.set()

    result = quantalloc.solve(
        problem, why_not=missing, stop=stop, progress=stop_at_the_first_allocation, time_limit=float("inf")
    )
    assert (result.interrupted, result.status, result.changes_proven) == (True, "feasible", False)
    assert [answer["item"] for answer in result.why_not] == [item for _, item in missing]
    assert "optimal" not in {answer["status"] for answer in result.why_not}


@pytest.mark.parametrize("rules", [{}, {"friends": {"items": [[0, 1, 2, 3, 4, 5]]}}])
def test_equal_totals_tie_however_the_agents_sums_are_rounded(rules):
    values = [[1 / 3, 2**0.5, 3**0.5, 0.1, 1 / 7, 5**0.5]] * 2
    options = {"valuation": "additive", "objective": "utilitarian", **rules}
    olds = [Allocation([own, set(range(6)) - set(own)]) for own in combinations(range(6), 3)]
    assert len(set(map(quantalloc.state(values, **options).score, olds))) > 1
    for old in olds:
        assert quantalloc.solve(values, near=old, **options).indexed == old
