from collections import Counter
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import quantalloc
import reference
from grouped_problems import problems_with_groups
from quantalloc_plugins.algorithms.exact import many_levels, patterns, proving
from quantalloc_plugins.algorithms.lagrangian import tuning
from small_problems import OBJECTIVES, small_problems


def assert_sound(problem, algorithm, **options):
    """Whatever the result claims is true. Returns it."""
    truth = quantalloc.solve(problem, algorithm="exhaustive")
    result = quantalloc.solve(problem, algorithm=algorithm, **options)
    assert (result.status == "infeasible") == (truth.status == "infeasible")
    if result.status == "optimal":
        assert problem.score(result.indexed) == problem.score(truth.indexed)
    if result.bound is not None:
        assert problem.reported(result.bound) >= problem.reported(truth.value)
    return result


@pytest.mark.parametrize("case", reference.known_answers("any-cell"))
def test_known_answers_by_mip_alone(case):
    reference.assert_expected(quantalloc.solve(case["values"], **case["options"] | {"algorithm": "mip"}), case)


@settings(max_examples=70)
@given(small_problems(valuations=["quantile"]), st.sampled_from(["mip", "patterns"]))
def test_quantile_optima_are_always_proven(options, algorithm):
    assert assert_sound(quantalloc.state(**options), algorithm).status in ("optimal", "infeasible")


@settings(max_examples=50)
@given(small_problems(valuations=["additive"]))
def test_additive_optima_are_always_proven(options):
    assert assert_sound(quantalloc.state(**options), "mip").status in ("optimal", "infeasible")


@pytest.mark.parametrize("chores", [False, True])
@pytest.mark.parametrize("objective", ["egalitarian", "utilitarian", "leximin"])
def test_sums_that_differ_in_the_ninth_decimal_are_proven_without_enumeration(objective, chores):
    # With equal loads, the optimum is that of the last digits alone.
    digits = np.random.default_rng(1).integers(0, 6, (4, 20))
    options = {"valuation": "additive", "objective": objective, "chores": chores, "time_limit": 600}
    plain = quantalloc.solve(digits, algorithm="mip", **options)
    close = quantalloc.solve(np.round(1 + digits * 1e-9, 9), algorithm="mip", **options)
    assert close.status == plain.status == "optimal"
    assert plain.problem.score(close.indexed) == plain.problem.score(plain.indexed)


@settings(max_examples=40)
@given(small_problems(), st.sampled_from([1e-6, 0.002, 0.01]))
def test_a_tiny_time_limit_leaves_claims_true(options, seconds):
    problem = quantalloc.state(**options)
    for algorithm in ["mip", "patterns"][: 1 + (options["valuation"] == "quantile")]:
        assert assert_sound(problem, algorithm, time_limit=seconds).status != "unknown"


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("valuation", ["quantile", "additive"])
@pytest.mark.parametrize(
    "numbers", [[1, 1.000000001, 1.000000002], [0, 1, 2, 1e12, 1e12 + 1], [1e-20, 1 / 3, 2 / 3, 1e20]], ids=str
)
def test_values_that_a_solver_cannot_tell_apart(numbers, valuation, objective):
    values = np.random.default_rng(3).choice(numbers, (3, 4))
    problem = quantalloc.state(values, valuation=valuation, objective=objective, load=(1, 3))
    assert assert_sound(problem, "mip").status == "optimal"


def test_nash_products_that_differ_by_one_in_a_hundred_million():
    for values in ([[10_000, 10_001], [9_999, 10_000]], [[10_001, 10_000], [10_000, 9_999]]):
        result = quantalloc.solve(values, valuation="additive", objective="nash", algorithm="mip")
        assert (result.status, list(result.agent_values.values())) == ("optimal", [10_000, 10_000])


def test_nash_among_identical_agents_is_proven_despite_its_many_ties():
    values = [[997, 1009, 1013, 1019, 1021, 1031]] * 6
    assert quantalloc.solve(values, valuation="additive", objective="nash", algorithm="mip").status == "optimal"


def test_too_many_near_ties_are_enumerated_or_end_in_a_safe_bound(monkeypatch):
    monkeypatch.setattr(proving, "_MOST_CUTS", 5)
    values = np.round(1 + np.random.default_rng(0).integers(0, 9, (2, 30)) * 1e-9, 9)
    options = {"valuation": "additive", "objective": "nash"}
    assert assert_sound(quantalloc.state(values[:, :8], **options), "mip").status == "optimal"
    result = quantalloc.solve(values, algorithm="mip", **options)
    assert result.status == "feasible"
    assert 0 < result.gap < 1e-4


def test_balance_beside_a_load_range_is_kept_by_rows():
    values = [[0, 0, 0, 0, 9, 9], [9, 9, 9, 9, 0, 0], [1, 1, 1, 1, 1, 1]]
    problem = quantalloc.state(values, valuation="additive", objective="utilitarian", load={"0": (0, 4)})
    assert problem.beyond_limits
    assert assert_sound(problem, "mip").status == "optimal"


@settings(max_examples=50)
@given(small_problems(valuations=["quantile"]))
def test_a_relaxation_that_begins_with_too_few_pairs_grows_until_exact(options):
    with mock.patch.object(patterns, "_first_depth", lambda problem: np.ones(problem.n, np.int64)):
        assert assert_sound(quantalloc.state(**options), "patterns").status in ("optimal", "infeasible")


@settings(max_examples=40)
@given(small_problems(valuations=["quantile"], objectives=["utilitarian"]), st.sampled_from(["mip", "patterns"]))
def test_what_columns_leave_open_is_still_proven(options, algorithm):
    with (
        mock.patch.object(many_levels, "_MANY_LEVELS", 0),
        mock.patch.multiple(tuning, MOST_TERMS=3, TERMS_PER_AGENT=0),
    ):
        assert assert_sound(quantalloc.state(**options), algorithm).status in ("optimal", "infeasible")


@pytest.mark.parametrize("algorithm", ["mip", "patterns"])
def test_a_sum_over_many_levels_goes_to_column_generation(algorithm):
    instance = quantalloc.generate("correlated", agents=6, items=18)
    result = quantalloc.solve(instance, objective="utilitarian", algorithm=algorithm, time_limit=600)
    assert (result.status, result.bound_by) == ("optimal", "prices")


@settings(max_examples=60)
@given(problems_with_groups(), st.booleans())
def test_the_relaxation_keeps_nested_groups(problem, few_pairs):
    assume(not problem.beyond_flows)
    depth = (lambda problem: np.ones(problem.n, np.int64)) if few_pairs else patterns._first_depth
    with mock.patch.object(patterns, "_first_depth", depth):
        assert assert_sound(problem, "patterns").status in ("optimal", "infeasible")


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_relaxation_agrees_with_the_full_model_and_with_itself(objective):
    rng = np.random.default_rng(5)
    bids = 1 + rng.binomial(3, rng.random(16) ** 2, (4, 16))
    problem = quantalloc.state(bids, objective=objective, quantile="0.333333", load=(2, 7))
    full, relaxed, again = (
        quantalloc.solve(problem, algorithm=algorithm, time_limit=600) for algorithm in ("mip", "patterns", "patterns")
    )
    assert full.status == relaxed.status == "optimal"
    assert problem.score(full.indexed) == problem.score(relaxed.indexed)
    assert again.allocation == relaxed.allocation


@pytest.mark.parametrize(
    ("name", "worst", "median", "leximin"),
    [
        ("00039-00000001.cat", 71, 87, {2: 6, 3: 25}),
        ("00039-00000003.cat", 374, 419, {1: 1, 2: 17, 3: 128}),
        ("00037-00000001.cat", 619, 699, {2: 9, 3: 87, 4: 105}),
        ("00037-00000003.cat", 1936, 1953, {1: 4, 2: 40, 3: 623}),
    ],
)
def test_real_bids(name, worst, median, leximin):
    bids = quantalloc.read(reference.data_file(name))
    results = [
        quantalloc.solve(bids, copies=3, objective=objective, quantile=quantile, algorithm="patterns", time_limit=600)
        for objective, quantile in [("utilitarian", 0), ("utilitarian", "1/2"), ("leximin", "1/2")]
    ]
    assert [result.status for result in results] == ["optimal"] * 3
    assert (results[0].value, results[1].value, Counter(results[2].agent_values.values())) == (worst, median, leximin)


@pytest.mark.parametrize("algorithm", ["mip", "patterns"])
def test_a_hopeless_size_is_declined(algorithm):
    values = np.random.default_rng(0).random((300, 2000))
    with pytest.raises(quantalloc.DeclinedError, match="use --algorithm auto"):
        quantalloc.solve(values, objective="utilitarian", algorithm=algorithm)
