import itertools

import numpy as np
import pytest

import quantalloc
from quantalloc import Allocation, InputError
from quantalloc_plugins.constraints.floor import Floor

EVERY = [Allocation.from_owners(3, owners) for owners in itertools.product(range(-1, 3), repeat=4)]
LOOSE = {"load": (0, 2), "copies": (0, 1)}


def within(limits, allocation):
    held = np.zeros(limits.allowed.shape, bool)
    held[allocation.pairs] = True
    loads, copies = held.sum(1), held.sum(0)
    counts = (limits.load_min <= loads) & (loads <= limits.load_max)
    shares = (limits.copies_min <= copies) & (copies <= limits.copies_max)
    return counts.all() and shares.all() and (limits.forced <= held).all() and (held <= limits.allowed).all()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("valuation", "objective", "strict"),
    [("additive", "utilitarian", False), *(("quantile:quantile=0", "egalitarian", strict) for strict in (False, True))],
)
def test_a_floor_that_is_limits_admits_just_what_reaches_it(valuation, objective, strict, seed):
    values = np.random.default_rng(seed).integers(-1, 3, (3, 4)) / 10
    options = {"objective": objective, "chores": seed % 3 == 0, **(LOOSE if seed % 2 else {})}
    plain = quantalloc.state(values, valuation=valuation, **options)
    reached = {each: plain.value(each) for each in EVERY if plain.is_feasible(each)}
    level = min(reached.values()) if strict else max(reached.values())
    floor = Floor(valuation=valuation, value=plain.reported(level), strict=strict)
    problem = quantalloc.state(values, constraint=floor, **options)
    wanted = {each for each, value in reached.items() if (value > level if strict else value >= level)}
    assert not problem.beyond_limits
    assert {each for each in EVERY if within(problem.limits, each)} == wanted
    assert {each for each in EVERY if problem.is_feasible(each)} == wanted


@pytest.mark.parametrize("algorithm", ["auto", "mip", "exhaustive"])
@pytest.mark.parametrize(
    ("floor", "value"),
    [("value=14", 9), ("value=14,strict=true", 6), ("value=14.5", 6), ("value=15", 6), ("value=16", None)],
)
def test_it_is_named_like_any_constraint(floor, value, algorithm):
    options = {"quantile": 0, "objective": "utilitarian", "algorithm": algorithm}
    result = quantalloc.solve([[9, 1, 4], [2, 0, 5]], constraint=f"floor:{floor}", **options)
    assert (result.value, result.status) == (value, "infeasible" if value is None else "optimal")
    assert f"floor:{floor},valuation=additive" in result.to_dict()["problem"]["constraints"]


def test_a_violation_speaks_of_costs_for_chores():
    problem = quantalloc.state([[1, 5], [4, 2]], chores=True, objective="utilitarian", constraint="floor:value=4")
    assert list(problem.violations(Allocation([[0], [1]]))) == []
    assert list(problem.violations(Allocation([[1], [0]]))) == [
        "the floor is utilitarian cost at most 4 under additive, but this allocation gives 9"
    ]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("floor", "needs a parameter"),
        ("floor:value=high", "cannot be 'high'"),
        ("floor:value=nan", "cannot be 'nan'"),
        ("floor:value=1,valuation=aditive", "did you mean 'additive'"),
    ],
)
def test_bad_parameters(spec, message):
    with pytest.raises(InputError, match=message):
        quantalloc.state([[1]], constraint=spec)


@pytest.mark.parametrize("chores", [False, True])
@pytest.mark.parametrize("copies", [1, (0, 1)])
@pytest.mark.parametrize("seed", range(6))
def test_an_additive_optimum_of_floats_is_limits_exactly_if_it_is_unique(seed, copies, chores):
    values = np.random.default_rng(seed).random((2, 5)) - 0.3
    # Two agents who agree on two items can swap them, and an item worth 0 can be left out.
    values[1, : 2 * (seed % 2)] = values[0, : 2 * (seed % 2)]
    values[:, 4] *= seed % 3 > 0
    options = {"objective": "utilitarian", "load": (0, 3), "copies": copies, "chores": chores}
    free = quantalloc.solve(values, valuation="additive", **options)
    held = quantalloc.state(values, constraint={"name": "floor", "value": free.value}, **options)
    owners = itertools.product(range(3), repeat=5)
    every = (Allocation([np.flatnonzero(np.array(own) == agent) for agent in range(2)]) for own in owners)
    valid, best = filter(free.problem.is_feasible, every), free.problem.value(free.indexed)
    optima = [allocation for allocation in valid if free.problem.value(allocation) > best - 1e-12]
    assert (not held.beyond_limits) == (len(optima) == 1)
    assert all(held.limits.allowed[allocation.pairs].all() for allocation in optima)
