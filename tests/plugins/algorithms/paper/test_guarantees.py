"""What all the paper's algorithms share: known answers, edge cases, declines and deadlines."""

from fractions import Fraction

import numpy as np
import pytest

import quantalloc
import reference
from quantalloc import Algorithm, DeclinedError, Registry

FREE = {"constraint": "unconstrained"}
SUM = {"objective": "utilitarian"}
CHORES = {"chores": True}
ANY_QUANTILE = ["0", "0.333333", "1/2", "0.999999999999999999999999", "1"]
CASES = [
    ("greedy", SUM, ANY_QUANTILE),
    ("scapegoat", FREE | SUM, ANY_QUANTILE),
    ("optimist", FREE, ["1"]),
    ("optimist", FREE | SUM, ["1"]),
    ("offset-matching", FREE, ["1/2", "0", "0.999999999999999999999999", "1"]),
    ("parity-matching", FREE, ["1/3", "3/5", "999999/1000001"]),
    ("identical-egalitarian", FREE, ANY_QUANTILE[::-1]),
    ("identical-utilitarian", FREE | SUM, ["2/5", *ANY_QUANTILE]),
    ("set-cover", FREE | SUM | CHORES, ["0"]),
    ("extreme-chores", FREE | CHORES, ["0", "1"]),
    ("extreme-chores", FREE | SUM | CHORES, ["1"]),
]
each_algorithm = pytest.mark.parametrize(("name", "options", "quantiles"), CASES, ids=[case[0] for case in CASES])


def table(name, n, m, draw):
    return np.tile(draw((1, m)), (n, 1)) if name.startswith("identical") else draw((n, m))


def factor(name, values, **options):
    return Registry.installed().create(Algorithm, name).guarantee(quantalloc.state(values, **options)).factor


@pytest.mark.parametrize("case", reference.known_answers("named"))
def test_known_answer(case):
    reference.assert_expected(quantalloc.solve(case["values"], **case["options"]), case)


@each_algorithm
def test_guarantee_and_bound_hold_to_the_last_bit_at_the_edges(name, options, quantiles):
    rng = np.random.default_rng(0)
    draws = [np.zeros, rng.random, lambda shape: rng.choice([0, 0.1, 0.2, 0.7], shape)]
    for n, m in [(1, 1), (1, 4), (3, 1), (3, 2), (3, 3), (2, 6)]:
        for draw in draws if name != "greedy" or m % n == 0 else []:
            for quantile in quantiles:
                problem = quantalloc.state(table(name, n, m, draw), quantile=quantile, **options)
                result = quantalloc.solve(problem, algorithm=name)
                optimum = quantalloc.solve(problem, algorithm="exhaustive").value
                low, high = sorted([result.value, result.bound])
                assert low <= optimum <= high
                assert max(result.value, optimum) <= min(result.value, optimum) * result.guarantee * (1 + 1e-15)


@each_algorithm
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"valuation": "additive"}, "quantile valuation"),
        ({"objective": "leximin"}, "--objective"),
        ({"copies": 2}, "exactly once"),
        ({"conflicts": [("0", "0")]}, "conflicts"),
        ({"forced": [("0", "0")]}, "forced"),
        ({"load": (1, 3)}, "load"),
        ({"data": [[-1, 2, 3, 4]] * 2}, "0 or more"),
    ],
)
def test_declines_outside_the_setting(name, options, quantiles, change, reason):
    with pytest.raises(DeclinedError, match=reason):
        quantalloc.solve(**{"data": [[1, 2, 3, 4]] * 2, "quantile": quantiles[0], **options, **change}, algorithm=name)


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("greedy", SUM | CHORES, "goods only"),
        ("greedy", SUM | {"data": [[1, 2, 3]] * 2}, "3 items cannot be split evenly among 2 agents"),
        ("set-cover", FREE | SUM | {"quantile": 0}, "add --chores"),
        ("set-cover", FREE | SUM | CHORES, "which is 0, not 1/2"),
        ("optimist", FREE, "quantile is 1"),
        ("offset-matching", FREE | {"quantile": "1/3"}, "not 1/3"),
        ("offset-matching", FREE | {"quantile": {"0": "1/2", "1": "2/3"}}, "not 1/2 and 2/3"),
        ("parity-matching", FREE | {"quantile": "0.333333"}, "not 333333/1000000"),
        ("extreme-chores", FREE | SUM | CHORES | {"quantile": 0}, "1 for utilitarian cost"),
        ("identical-egalitarian", FREE | {"data": [[1, 2], [1, 3], [1, 2]]}, "values differ"),
        ("identical-utilitarian", FREE | SUM | {"quantile": {"0": 0, "1": 1}}, "quantiles differ"),
    ],
)
def test_declines_say_what_is_needed(name, options, reason):
    with pytest.raises(DeclinedError, match=reason):
        quantalloc.solve(**{"data": [[1, 2, 3, 4]] * 2} | options, algorithm=name)


def test_the_setting_is_judged_by_its_limits_not_their_names():
    values = [[4, 3, 2, 1], [1, 3, 2, 4]]
    assert factor("greedy", values, load=(0, 2), **SUM) == 2
    assert factor("scapegoat", values, load=(0, 4), **SUM) == 2
    assert factor("scapegoat", values[:1], **SUM) == 1


def test_factors_are_exact():
    values = np.arange(32).reshape(4, 8)
    assert factor("greedy", values, **SUM) == 3
    assert factor("greedy", np.ones((4, 8)), **SUM) == 1
    assert factor("greedy", np.ones((4, 8)), quantile={"0": 0}, **SUM) == 3
    assert factor("scapegoat", values, **FREE, **SUM) == Fraction(4, 3)
    assert factor("set-cover", values, quantile=0, **FREE, **SUM, **CHORES) == Fraction(761, 280)
    rounded_up = factor("set-cover", np.ones((1, 500)), quantile=0, **FREE, **SUM, **CHORES)
    assert 0 < rounded_up - sum(Fraction(1, k) for k in range(1, 501)) < 1e-11


@each_algorithm
def test_with_no_time_it_gives_a_valid_allocation_and_no_false_claim(name, options, quantiles):
    values = table(name, 60, 600, np.random.default_rng(1).random)
    problem = quantalloc.state(values, quantile=quantiles[0], **options)
    hurried, full = (quantalloc.solve(problem, algorithm=name, time_limit=limit) for limit in (0, 600))
    assert hurried.allocation is not None
    assert full.guarantee is not None
    assert hurried.guarantee is None or hurried.value == full.value
    assert hurried.bound is None or min(hurried.value, hurried.bound) <= full.value <= max(hurried.value, hurried.bound)
