"""The results on EF1 in docs/beyond-the-paper.md, as the audits judge them."""

from itertools import permutations, product

import numpy as np
import pytest

import quantalloc
from quantalloc import Allocation
from small_problems import QUANTILES


def status(problem, allocation, audit):
    return quantalloc.evaluate(problem, allocation, audit=audit).audits[audit].status


def at_mixed_quantiles(rng, values, **options):
    own = {str(agent): str(rng.choice(QUANTILES)) for agent in range(len(values))}
    return quantalloc.state(values, quantile=own, **options)


def every_allocation(problem):
    owners = product(range(problem.n), repeat=problem.m)
    return list(filter(problem.is_feasible, (Allocation.from_owners(problem.n, each) for each in owners)))


@pytest.mark.parametrize("chores", [False, True])
def test_round_robin_is_ef1(chores):
    rng = np.random.default_rng(0)
    envious = 0
    for _ in range(150):
        values = rng.integers(0, rng.choice([2, 4, 50]), (rng.integers(2, 6), rng.integers(1, 19)))
        problem = at_mixed_quantiles(rng, values, chores=chores)
        result = quantalloc.solve(problem, algorithm="round-robin")
        assert status(problem, result, "ef1") == "holds"
        envious += status(problem, result, "envy-free") == "fails"
    assert envious > 30


def test_with_a_good_and_a_chore_no_balanced_allocation_need_be_ef1():
    problem = quantalloc.state([[1, -1]] * 2)
    assert [status(problem, each, "ef1") for each in every_allocation(problem)] == ["fails"] * 2


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ([1, 1, 2, 2], {}),
        ([1, 1, 2, 2], {"chores": True}),
        ([1, 2, 2], {"chores": True}),
        ([1, 1], {"chores": True, "constraint": "unconstrained"}),
    ],
)
@pytest.mark.parametrize("quantile", ["0", "1/2"])
def test_ef1_and_pareto_optimality_can_exclude_each_other(row, options, quantile):
    problem = quantalloc.state([row] * 2, quantile=quantile, **options)
    verdicts = {(status(problem, each, "ef1"), status(problem, each, "pareto")) for each in every_allocation(problem)}
    assert verdicts == {("holds", "fails"), ("fails", "holds")}


def after_one_transfer(problem, allocation):
    """Where i envies j's bundle even without j's best item, j keeps that item and i gets the rest."""
    bundles, values = list(allocation.bundles), problem.agent_values(allocation)
    for i, j in permutations(range(problem.n), 2):
        if len(bundles[j]) > 1:
            best = problem.values[j, bundles[j]].argmax()
            rest = np.delete(bundles[j], best)
            if problem.valuation.value(problem, i, rest) > values[i]:
                bundles[i], bundles[j] = np.append(bundles[i], rest), [bundles[j][best]]
                return Allocation(bundles)
    return None


def test_unconstrained_goods_have_an_ef1_allocation_with_the_values_of_any_pareto_optimal_one():
    rng = np.random.default_rng(0)
    repaired = 0
    for _ in range(60):
        # A Pareto optimum breaks EF1 only where there are ties, and mostly where agents agree.
        n, m = [(2, 7), (3, 5)][rng.integers(2)]
        table = rng.integers(0, 3, m) + (rng.random((n, m)) < 0.1)
        problem = at_mixed_quantiles(rng, table, constraint="unconstrained")
        allocations = every_allocation(problem)
        values = np.array([problem.agent_values(each) for each in allocations])
        optimal = [k for k, own in enumerate(values) if not ((values >= own).all(1) & (values > own).any(1)).any()]
        for k in rng.permutation(optimal)[:8]:
            allocation = allocations[k]
            repaired += status(problem, allocation, "ef1") == "fails"
            for _ in range(problem.n):
                allocation = after_one_transfer(problem, allocation) or allocation
            assert problem.agent_values(allocation).tolist() == values[k].tolist()
            assert status(problem, allocation, "ef1") == "holds"
    assert repaired > 10
