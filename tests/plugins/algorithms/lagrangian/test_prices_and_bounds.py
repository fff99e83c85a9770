"""No bound excludes the optimum, and the bounds are tight enough to be worth having."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import quantalloc
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual
from small_problems import small_problems

SUMS = ["utilitarian", "nash"]


def assert_honest(options, algorithm, clock_reads):
    """The clock jumps past the deadline after so many reads, so that a cut falls at the same place on every run."""
    try:
        problem = quantalloc.state(**options)
    except quantalloc.InputError:
        reject()
    optimum = quantalloc.solve(problem, algorithm="exhaustive")
    clock = (0.0 if read < clock_reads else 1e6 for read in itertools.count())
    with mock.patch("time.monotonic", clock.__next__):
        result = quantalloc.solve(problem, algorithm=algorithm)
    assert (result.status == "infeasible") == (optimum.status == "infeasible")
    if optimum.status != "infeasible":
        assert problem.reported(result.value) <= problem.reported(optimum.value) <= problem.reported(result.bound)
        assert result.status != "optimal" or problem.score(result.indexed) == problem.score(optimum.indexed)


CLOCK_READS = st.integers(1, 400) | st.just(10**9)


@settings(max_examples=100)
@given(small_problems(["quantile"], SUMS), CLOCK_READS, st.sampled_from([1, tuning.EXACT_NEEDS]))
def test_prices_never_exclude_the_optimum(options, clock_reads, exact_needs):
    with mock.patch.multiple(tuning, EXACT_NEEDS=exact_needs, EXACT_AMONG_MANY=exact_needs // 6):
        assert_honest(options, "prices", clock_reads)


@settings(max_examples=250)
@given(small_problems(), CLOCK_READS)
def test_quick_bounds_never_exclude_the_optimum(options, clock_reads):
    assert_honest(options, "quick-bounds", clock_reads)


def test_the_bound_covers_pairs_that_no_shortlist_holds():
    # Optimists' welfare is a matching, which SciPy solves independently.
    from scipy.optimize import linear_sum_assignment

    values = quantalloc.generate("correlated", agents=20, items=300).values
    optimum = quantalloc.exact_sum(values[linear_sum_assignment(values, maximize=True)])
    result = quantalloc.solve(values, quantile=1, objective="utilitarian", algorithm="prices", time_limit=600)
    assert result.value == optimum
    assert optimum <= result.bound <= optimum * 1.0005


@pytest.mark.parametrize(
    ("options", "gap"),
    [
        ({"objective": "utilitarian"}, 0.02),
        ({"objective": "nash", "copies": 2}, 0.02),
        ({"objective": "utilitarian", "load": (2, 8)}, 0.02),
    ],
)
def test_prices_leave_a_small_gap_without_an_integer_program(options, gap, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_TERMS", 0)
    monkeypatch.setattr(tuning, "TERMS_PER_AGENT", 0)
    instance = quantalloc.generate("correlated", agents=15, items=75)
    assert quantalloc.solve(instance, algorithm="prices", time_limit=600, **options).gap <= gap


@pytest.mark.parametrize("algorithm", ["prices", "quick-bounds"])
@pytest.mark.parametrize("magnitude", [1e-200, 1, 1e90])
def test_the_size_of_the_numbers_does_not_matter(algorithm, magnitude):
    values = np.array([[9, 1, 5, 6], [8, 7, 2, 3]]) * magnitude
    result = quantalloc.solve(values, quantile=1, objective="utilitarian", algorithm=algorithm)
    assert result.value == pytest.approx(16 * magnitude, rel=1e-12, abs=0)
    assert result.value <= result.bound <= 16.01 * magnitude


def test_weights_on_agents_beat_the_plain_sum():
    rng = np.random.default_rng(0)
    values = np.round(rng.random((6, 60)) * np.arange(1, 7)[:, None], 3)
    additive = {"valuation": "additive", "constraint": "unconstrained"}
    result = quantalloc.solve(values, objective="nash", algorithm="quick-bounds", time_limit=600, **additive)
    assert result.gap < 0.01
    assert result.bound < 0.9 * values.max(0).sum() / 6


def test_counting_good_items_bounds_wide_loads():
    # Each agent could have a 9 alone, but three good items cannot carry seven bad ones at the median.
    values = [[9, 9, 9, 2, 2, 2, 1, 1, 1, 1]] * 2
    assert quantalloc.solve(values, constraint="unconstrained", algorithm="quick-bounds").bound == 2


@pytest.mark.parametrize("valuation", ["quantile", "additive"])
def test_nash_welfare_is_bounded_by_zero_if_someone_must_go_without(valuation):
    values = [[3, 0, 0], [2, 0, 0], [1, 4, 5]]
    result = quantalloc.solve(values, valuation=valuation, objective="nash", algorithm="quick-bounds")
    assert (result.value, result.bound) == (0, 0)


def test_prices_do_not_chase_a_gap_that_never_closes():
    with (
        mock.patch.object(Dual, "descend", autospec=True, side_effect=Dual.descend) as descend,
        mock.patch.multiple(tuning, MOST_TERMS=0, TERMS_PER_AGENT=0),
    ):
        quantalloc.solve([[2, 1, 1]] * 5, objective="nash", quantile=1, algorithm="prices", time_limit=600)
    assert descend.call_count < 70
