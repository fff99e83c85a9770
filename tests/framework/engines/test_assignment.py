import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import eye, kron, vstack

from quantalloc import Allocation, Limits
from quantalloc.engines import assignment as engine
from quantalloc.engines.assignment import Assignment, Quotas, Shortage


@pytest.fixture(params=["shortlist", "whole table"])
def either_way(request, monkeypatch):
    if request.param == "shortlist":
        monkeypatch.setattr(engine, "_SMALL_TABLE", 0)


def draw(seed, n, m):
    rng = np.random.default_rng(seed)
    values = [
        rng.integers(0, 3, (n, m)) * 1.0,
        np.round(rng.random(m) + rng.random((n, m)) - 1, 3),
        np.round(rng.random(m) * rng.random((n, 1)), 4),
        rng.random((n, m)),
    ][seed % 4]
    allowed = rng.random((n, m)) < rng.choice([0.15, 0.7, 1])
    load = rng.integers(0, 2 * m // n + 1, n)
    limits = (
        Limits.loosest(n, m)
        .forbidding(~allowed)
        .forcing(allowed & (rng.random((n, m)) < 0.003))
        .with_loads(load, load + rng.integers(0, 4))
        .with_copies(rng.integers(0, 2), 2)
    )
    quotas = Quotas(np.quantile(values, rng.random() * 0.9, axis=1), load // 2, load // 2 + 1)
    return Assignment(values, limits, quotas if seed % 3 else None, seed)


def linear_optimum(assignment):
    """The same problem as a linear program, whose optimum is whole."""
    values, limits, quotas = assignment.values, assignment.limits, assignment.quotas
    n, m = values.shape
    loads, copies = kron(eye(n), np.ones((1, m))), kron(np.ones((1, n)), eye(m))
    rows = [loads, -loads, copies, -copies]
    ends = [limits.load_max, -limits.load_min, limits.copies_max, -limits.copies_min]
    if quotas is not None:
        good = (values >= quotas.level[:, None]).ravel()
        rows += [-loads.multiply(good), loads.multiply(~good)]
        ends += [-quotas.need, quotas.slack]
    bounds = np.column_stack([limits.forced.ravel(), limits.allowed.ravel()]).astype(float)
    answer = linprog(-values.ravel(), vstack(rows), np.concatenate(ends), bounds=bounds)
    return -answer.fun if answer.success else None


@pytest.mark.usefixtures("either_way")
def test_agrees_with_a_linear_program():
    verdicts = set()
    for seed in range(48):
        assignment = draw(seed, 30, 70)
        expected, start = linear_optimum(assignment), assignment.find()
        verdicts.add(expected is None)
        assert isinstance(start, Shortage) == (expected is None)
        if expected is not None:
            best, proven = assignment.best(start)
            assert proven
            assert assignment.values[best.pairs].sum() == pytest.approx(expected, abs=1e-7)
    assert verdicts == {True, False}


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("unit", [2.0**-52, 1e-200, 1e-9, 1.0])
@pytest.mark.parametrize("large", [1.0, 1e15, 1e80])
def test_small_differences_beside_large_values_are_not_rounded_away(unit, large):
    rng = np.random.default_rng(5)
    for _ in range(6):
        values = rng.integers(0, 2, (5, 5)) * large + rng.integers(0, 9, (5, 5)) * unit
        assignment = Assignment(values, Limits.loosest(5, 5).with_loads(1, 1).with_copies(1, 1))
        best, proven = assignment.best(assignment.find())
        exact = np.vectorize(lambda value: Fraction(repr(float(value))))(values)
        binary = np.vectorize(Fraction)(values)
        assert proven
        assert any(
            sum(table[best.pairs]) == max(sum(table[range(5), order]) for order in itertools.permutations(range(5)))
            for table in (exact, binary)
        )


@pytest.mark.usefixtures("either_way")
def test_optimal_limits_admit_all_optima_and_nothing_else():
    def within(limits):
        return {
            cells
            for cells in itertools.product([False, True], repeat=9)
            for table in [np.reshape(cells, (3, 3))]
            if (limits.forced <= table).all()
            and (table <= limits.allowed).all()
            and ((limits.load_min <= table.sum(1)) & (table.sum(1) <= limits.load_max)).all()
            and ((limits.copies_min <= table.sum(0)) & (table.sum(0) <= limits.copies_max)).all()
        }

    rng = np.random.default_rng(1)
    for _ in range(25):
        values = rng.integers(-1, 3, (3, 3)) * 1.0
        limits = Limits.loosest(3, 3).with_loads(rng.integers(0, 2, 3), 2).with_copies(0, rng.integers(1, 3, 3))
        assignment = Assignment(values, limits)
        totals = {cells: values.ravel() @ cells for cells in within(limits)}
        optima = {cells for cells, total in totals.items() if total == max(totals.values())}
        assert within(assignment.optimal_limits(assignment.find())) == optima


def test_a_passed_deadline_keeps_the_start_and_claims_nothing():
    assignment = Assignment(np.eye(2), Limits.loosest(2, 2).with_loads(1, 1).with_copies(1, 1))
    start = Allocation([[1], [0]])
    assert assignment.best(start, deadline=0) == (start, False)
