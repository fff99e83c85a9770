import numpy as np
import pytest
from hypothesis import example, given, settings

import quantalloc
import reference
from small_problems import small_problems

NARROW = small_problems(valuations=["quantile"], objectives=["egalitarian"], loads=["balanced", "narrow"])


@settings(max_examples=500)
@given(NARROW)
@example({"data": [[3, 1], [2, 2], [1, 5]]})
@example({"data": [[-3, -1], [-2, -2], [-1, -5]]})
@example({"data": [[4, -1, 2]], "quantile": "2/3"})
@example({"data": [[2] * 5] * 3})
def test_agrees_with_exhaustive_search(options):
    expected = quantalloc.solve(**options, algorithm="exhaustive")
    published, auto = quantalloc.solve(**options, algorithm="threshold-flow"), quantalloc.solve(**options)
    assert (published.status, published.value) == (expected.status, expected.value)
    assert (auto.status, auto.value, auto.total) == (expected.status, expected.value, expected.total)
    assert bool(auto.bottleneck) == (expected.status == "optimal")


@pytest.mark.parametrize("case", reference.known_answers("balanced-egalitarian"))
def test_known_answers(case):
    reference.assert_expected(quantalloc.solve(case["values"], **case["options"]), case)


@pytest.mark.parametrize(
    ("name", "optima"),
    [
        ("00039-00000001.cat", [(1, 393), (2, 389), (2, 393)]),
        ("00039-00000003.cat", [(1, 1392), (1, 1392), (2, 1387)]),
        ("00037-00000001.cat", [(2, 6117), (2, 6117), (3, 6116)]),
        ("00037-00000003.cat", [(1, 4612), (1, 4612), (2, 4612)]),
    ],
)
def test_real_bids(name, optima):
    bids = quantalloc.read(reference.data_file(name))
    results = [quantalloc.solve(bids, copies=3, quantile=quantile) for quantile in ("0", "1/2", "1")]
    assert [(result.value, result.total) for result in results] == optima
    assert {result.status for result in results} == {"optimal"}


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("00037-00000001.cat", {"transpose": True, "load": 3, "copies": "0-11"}, (2, 6192)),
        ("00038-00000004.soi", {"load": 1, "copies": "0-1", "missing": "forbid"}, (61, 2128)),
    ],
)
def test_real_data_with_ranges_of_copies(name, options, optimum):
    result = quantalloc.solve(reference.data_file(name), **options)
    assert (result.status, result.value, result.total) == ("optimal", *optimum)


def test_the_last_digit_decides_who_is_worst_off():
    low, high = 1.0, np.nextafter(1.0, 2)
    result = quantalloc.solve([[1e12, high], [high, low]])
    assert (result.value, result.allocation) == (high, {"0": ["1"], "1": ["0"]})


def test_the_rank_is_not_taken_from_a_float_product():
    assert quantalloc.solve([list(range(1, 26))], quantile=0.28).value == 7


def test_no_time_still_gives_an_allocation_and_a_valid_bound():
    values = np.random.default_rng(0).random((60, 600)) * np.linspace(0.5, 1, 600)
    optimum = quantalloc.solve(values, copies=3).value
    hurried = quantalloc.solve(values, copies=3, time_limit=0)
    assert hurried.value <= optimum <= hurried.bound


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ([[3, 1, 1], [3, 1, 1], [5, 5, 5]], {}, "agents 0 and 1 would need 2 items worth more than 1 between them"),
        ([[1, 1], [2, 2]], {}, "agent 0 would need 1 item worth more than 1, but none can be had"),
        ([[4, 4], [2, 2]], {"chores": True}, "agent 0 would need 1 item costing less than 4"),
        ([[5, 5, 5, 1], [5, 5, 5, 1]], {"quantile": 0}, "item 3 must be assigned"),
        ([[1], [2]], {}, "with only 1 item to give, some agent gets none"),
        ([[1, 5, 5, 5], [5] * 4], {"quantile": 0, "forced": [("0", "0")]}, "agent 0 is forced to take 1 item"),
    ],
)
def test_the_bottleneck_names_who_lacks_what(values, options, expected):
    assert quantalloc.solve(values, **options).bottleneck.startswith(expected)


@pytest.mark.parametrize("chores", [False, True])
def test_the_bottleneck_speaks_in_the_labels_of_the_values(chores):
    result = quantalloc.solve([[1, 2], [1, 2]], ranks=True, chores=chores)
    assert result.bottleneck.endswith('in bundles better than "2nd choice"')
