from fractions import Fraction

import numpy as np
import pytest

import quantalloc
from quantalloc.engines.linear import Linear, Model, ModelError, Program
from quantalloc.engines.mip import Solver


def highest(program, goal):
    with Solver() as solver:
        return solver.maximise(program, goal).bound


def test_expressions_compute_as_arrays_do():
    program = Program()
    x, y = program.variables(4, -9, 9), program.variables(1, -9, 9)
    solution = np.array([1.0, -2, 3, 5, 7])

    def formula(x, y):
        return (3 - np.array([1, 0, 2, -1]) * x + y / 2 - x[::-1])[[3, 0, 0, 2]] + x.sum() - x[np.arange(4) > 2]

    assert formula(x, y).at(solution).tolist() == formula(solution[:4], solution[4:]).tolist()
    assert (x + 1).sum_by([2, 0, 2, 2], 3).at(solution).tolist() == [-1, 0, 12]


def test_a_step_is_tracked_exactly_or_not_at_all():
    program = Program()
    x = program.integers(2)
    assert (x * [0.3, 0.45] + 0.1).sum().step == Fraction(1, 20)
    assert (x * [1, 1 / 3]).step is None
    assert (x + program.variables(1, 0, 1)).step is None
    assert program.visible_step(x * [2, 6]) == 2
    assert program.visible_step(x * [1, 1.000000001]) == 0


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda program, x: x * x, "not linear"),
        (lambda program, x: 0 <= x <= 1, "each comparison"),
        (lambda program, x: program.require(x), "takes a comparison"),
        (lambda program, x: x * np.nan, "finite"),
        (lambda program, x: program.variables(1, 0, np.inf), "finite bounds"),
    ],
)
def test_mistakes_are_named(mistake, message):
    program = Program()
    with pytest.raises((TypeError, ValueError), match=message):
        mistake(program, program.integers(2))


def test_a_condition_switches_an_equation_on_and_off():
    program = Program()
    x, on = program.integers(1, -5, 9), program.integers(1)
    program.require(x == 2, when=on)
    assert [highest(program, goal) for goal in (x, -x, x + 20 * on, 20 * on - x)] == [9, 5, 22, 18]


def test_a_trial_is_forgotten_with_the_rungs_that_it_made():
    problem = quantalloc.state([[5, 1, 3], [4, 4, 0]], quantile=0)
    model = Model(problem)
    with model.trial():
        model.require_values(problem, [5, 1])
        assert highest(model, Linear.of(0)) == -np.inf
    assert highest(model, model.values(problem).sum()) == 7
    assert highest(model, model.count_reaching(problem, 3)) == 2
    assert highest(model, model.count_reaching(problem, 3, strictly=True)) == 1


@pytest.mark.parametrize(("level", "count"), [(0.29999, 1), (0.3, 0), (0.30001, 0)])
def test_strictly_above_a_level_that_is_no_multiple_of_the_step(level, count):
    problem = quantalloc.state([[0.1, 0.2]], valuation="additive")
    model = Model(problem)
    assert highest(model, model.count_reaching(problem, level, strictly=True)) == count


def test_building_stops_at_the_deadline_and_at_a_size():
    late = Program(deadline=0)
    with pytest.raises(TimeoutError):
        late.require(late.integers(1) <= 0)
    large = Program()
    rows = large.integers(1_500_000) <= 1
    large.require(rows)
    large.require(rows)
    with pytest.raises(ModelError, match="terms"):
        large.require(rows)
