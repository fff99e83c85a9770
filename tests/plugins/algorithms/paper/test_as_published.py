"""The fast forms against literal ones, on tables too large for exhaustive search."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import quantalloc
from quantalloc import Search
from quantalloc_plugins.algorithms.common.matching import matching_bound

FREE_SUM = {"constraint": "unconstrained", "objective": "utilitarian"}


def rank(quantile, size):
    return max(1, math.ceil(Fraction(quantile) * size))


def mixed_quantiles(rng, n):
    return {str(agent): str(rng.choice(["0", "1/3", "1/2", "9/10"])) for agent in range(n)}


def heaviest(values):
    return values[linear_sum_assignment(values, maximize=True)].sum()


@pytest.mark.parametrize("seed", range(20))
def test_greedy_serves_as_algorithm_1_does(seed):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(2, 30), rng.integers(1, 12)
    values = rng.integers(0, 20, n * k) + rng.integers(0, 1 + seed, (n, n * k))
    quantiles = mixed_quantiles(rng, n)
    result = quantalloc.solve(values, quantile=quantiles, objective="utilitarian", algorithm="greedy")
    free, waiting = list(range(n * k)), list(range(n))
    while waiting:
        demands = {i: sorted(free, key=(-values[i]).item)[: k + 1 - rank(quantiles[str(i)], k)] for i in waiting}
        served = max(waiting, key=lambda i: values[i, demands[i][-1]])
        assert set(demands[served]) <= set(result.indexed.bundles[served].tolist())
        waiting.remove(served)
        free = [item for item in free if item not in demands[served]]


@pytest.mark.parametrize("seed", range(30))
def test_scapegoat_equals_one_assignment_solve_for_each_agent(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 25), rng.integers(1, 40)
    values = rng.random(m) + rng.random((n, m))
    quantiles = mixed_quantiles(rng, n)
    welfare = []
    for scapegoat in range(n):
        others = np.delete(values, scapegoat, axis=0)
        rest = np.sort(np.delete(values[scapegoat], linear_sum_assignment(others, maximize=True)[1]))
        welfare.append(heaviest(others) + (rest[rank(quantiles[str(scapegoat)], len(rest)) - 1] if len(rest) else 0))
    result = quantalloc.solve(values, quantile=quantiles, algorithm="scapegoat", **FREE_SUM)
    assert result.value == pytest.approx(max(welfare), rel=1e-12)
    assert result.bound == pytest.approx(heaviest(values), rel=1e-12)


def test_scapegoat_is_not_caught_in_cycles_that_only_rounding_makes_gainful():
    rng = np.random.default_rng(0)
    values = np.round(rng.random((40, 1)), 1) + np.round(rng.random(60), 1)
    result = quantalloc.solve(values.round(1), quantile=1, algorithm="scapegoat", **FREE_SUM)
    assert result.guarantee == pytest.approx(40 / 39)
    assert result.bound == pytest.approx(heaviest(values))


@pytest.mark.parametrize("seed", range(20))
def test_set_cover_takes_the_sets_that_the_literal_greedy_does(seed):
    rng = np.random.default_rng(seed)
    costs = rng.random((rng.integers(2, 12), rng.integers(2, 25))) ** 4
    owners = np.full(costs.shape[1], -1)
    while (owners < 0).any():
        sets = [(i, cost, (row <= cost) & (owners < 0)) for i, row in enumerate(costs) for cost in row[owners < 0]]
        agent, _, covered = min(sets, key=lambda offer: offer[1] / offer[2].sum())
        owners[covered] = agent
    result = quantalloc.solve(costs, quantile=0, chores=True, algorithm="set-cover", **FREE_SUM)
    assert result.indexed == quantalloc.Allocation.from_owners(len(costs), owners)


def test_the_matching_bound_knows_copies_and_conflicts_and_survives_a_deadline():
    rng = np.random.default_rng(0)
    values, forbidden = rng.integers(0, 1000, (200, 150)) * np.linspace(0, 1, 150), rng.random((200, 150)) < 0.3
    instance = quantalloc.Instance(agents=range(200), items=range(150), values=values, forbidden=forbidden)
    problem = quantalloc.state(instance, copies=2, objective="utilitarian")
    allowed = np.where(forbidden, 0, values)
    assert matching_bound(problem, Search.begin(problem)) == pytest.approx(heaviest(np.tile(allowed, 2)))
    assert matching_bound(problem, Search.begin(problem, -1)) == pytest.approx(allowed.max(1).sum())
