import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linear_sum_assignment

import quantalloc
import reference
from small_problems import small_problems

ADDITIVE = {"valuation": "additive", "objective": "utilitarian"}


@settings(max_examples=300)
@given(small_problems(valuations=["additive"], objectives=["utilitarian"]))
def test_agrees_with_exhaustive_search(options):
    expected, found = (quantalloc.solve(**options, algorithm=name) for name in ("exhaustive", "additive-flow"))
    assert (found.status, found.value) == (expected.status, expected.value)


def test_agrees_with_an_assignment_solver_on_floats():
    values = np.random.default_rng(3).normal(size=(100, 400))
    rows, columns = linear_sum_assignment(values.repeat(4, axis=0), maximize=True)
    result = quantalloc.solve(values, **ADDITIVE)
    assert result.status == "optimal"
    assert result.value == pytest.approx(values[rows // 4, columns].sum(), rel=1e-14)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("00039-00000001", 393), ("00039-00000003", 1392), ("00037-00000001", 6117), ("00037-00000003", 4612)],
)
def test_real_bids(name, optimum):
    result = quantalloc.solve(reference.data_file(f"{name}.cat"), copies=3, **ADDITIVE)
    assert (result.status, result.value, result.found_by) == ("optimal", optimum, "additive-flow")


@pytest.mark.parametrize("algorithm", ["additive-flow", "auto"])
@pytest.mark.parametrize("centred", [False, True])
def test_equal_sums_that_round_apart_do_not_refute_the_proof(algorithm, centred):
    rng = np.random.default_rng(0)
    for _ in range(20):
        row = rng.random(9)
        row -= centred * row.mean()
        problem = quantalloc.state([row] * 3, valuation="additive", objective="utilitarian")
        starts = [quantalloc.Allocation(rng.permutation(9).reshape(3, 3)) for _ in range(10)]
        result = quantalloc.solve(problem, algorithm=algorithm, start=max(starts, key=problem.value))
        assert (result.status, result.notes) == ("optimal", ())
        assert result.value == pytest.approx(row.sum(), abs=1e-14)
