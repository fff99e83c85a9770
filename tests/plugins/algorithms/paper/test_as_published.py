"""The fast forms against literal ones, on tables too large for exhaustive search."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import quantalloc
from quantalloc import Search
from quantalloc_plugins.algorithms.common.matching import matching_bound

FREE_SUM = {"constraint": "unconstrained", "objective": "utilitarian"}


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
    problem = quantalloc.state(values, quantile=quantiles, objective="utilitarian")
    fast, literal = (quantalloc.solve(problem, algorithm=name) for name in ("greedy", "greedy:literal=true"))
    assert fast.allocation == literal.allocation


@pytest.mark.parametrize("seed", range(20))
def test_the_threshold_flow_reaches_what_algorithm_2_does(seed):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(2, 16), rng.integers(1, 8)
    values = rng.integers(0, 50, n * k) + rng.integers(0, 50, (n, n * k))
    problem = quantalloc.state(values, quantile=mixed_quantiles(rng, n), chores=seed % 2 == 1)
    fast, literal = (quantalloc.solve(problem, algorithm="threshold-flow" + form) for form in ("", ":literal=true"))
    assert (literal.status, literal.value) == ("optimal", fast.value)


@pytest.mark.parametrize("seed", range(30))
def test_scapegoat_equals_algorithm_3(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 14), rng.integers(1, 24)
    values = rng.random(m) + rng.random((n, m))
    quantiles = mixed_quantiles(rng, n)
    literal = quantalloc.solve(values, quantile=quantiles, algorithm="scapegoat:literal=true", **FREE_SUM)
    result = quantalloc.solve(values, quantile=quantiles, algorithm="scapegoat", **FREE_SUM)
    assert result.value == pytest.approx(literal.value, rel=1e-12)
    assert result.bound == pytest.approx(heaviest(values), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "quantile"),
    [("offset-matching", "1/2"), ("offset-matching", "2/3"), ("offset-matching", "4/5"), ("parity-matching", "1/3")],
)
def test_the_matchings_reach_what_algorithms_4_and_5_do(name, quantile):
    rng = np.random.default_rng(0)
    for _ in range(12):
        n, m = rng.integers(2, 12), rng.integers(12, 36)
        values = rng.integers(0, 30, (n, m)) * (rng.random((n, m)) < rng.choice([0.15, 0.3, 1]))
        problem = quantalloc.state(values, quantile=quantile, constraint="unconstrained")
        fast, literal = (quantalloc.solve(problem, algorithm=name + form) for form in ("", ":literal=true"))
        assert (literal.status, literal.value) == ("optimal", fast.value)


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
