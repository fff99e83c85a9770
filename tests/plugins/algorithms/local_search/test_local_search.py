import itertools

import numpy as np
import pytest
from attrs import frozen
from hypothesis import given, reject, settings

import quantalloc
import reference
from quantalloc import Constraint, Objective, Valuation
from small_problems import small_problems

SEARCH = {"algorithm": "local-search", "time_limit": 600}


@frozen
class TopTwo(Valuation):
    name = "top-two"

    def value(self, problem, agent, bundle):
        return float(np.sort(problem.values[agent, bundle])[-2:].sum())


@frozen
class LowestTwo(Objective):
    name = "lowest-two"

    def score(self, values):
        return float(np.sort(values)[:2].sum())


@frozen
class OneOfEachKind(Constraint):
    """Each run of so many items is one kind."""

    name = "one-of-each-kind"
    run: int = 3

    def violations(self, problem, allocation):
        for agent, bundle in zip(problem.agents, allocation.bundles, strict=True):
            for first, second in itertools.combinations(bundle.tolist(), 2):
                if first // self.run == second // self.run:
                    yield f"{agent} has both {problem.items[first]} and {problem.items[second]}"


def table(agents, items, seed=0):
    return np.random.default_rng(seed).integers(1, 100, (agents, items))


@settings(max_examples=80)
@given(small_problems())
def test_it_finds_a_valid_allocation_whenever_there_is_one(options):
    try:
        problem = quantalloc.state(**options)
    except quantalloc.InputError:
        reject()
    optimum, result = quantalloc.solve(problem, algorithm="exhaustive"), quantalloc.solve(problem, **SEARCH)
    assert result.status == ("infeasible" if optimum.status == "infeasible" else "feasible")


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"valuation": valuation, "objective": objective}
            for valuation in ("quantile", "additive")
            for objective in ("egalitarian", "leximin", "nash")
        ),
        {"valuation": "additive", "constraint": "unconstrained", "chores": True},
        {"objective": "utilitarian", "load": (1, 4), "copies": (0, 1)},
        {"valuation": TopTwo(), "objective": "utilitarian"},
        {"objective": LowestTwo()},
        {"constraint": OneOfEachKind(), "objective": "nash"},
    ],
    ids=str,
)
def test_it_usually_reaches_the_optimum(options):
    reached = 0
    for seed in range(5):
        problem = quantalloc.state(table(3, 7, seed), **options)
        found, optimum = quantalloc.solve(problem, **SEARCH), quantalloc.solve(problem, algorithm="exhaustive")
        reached += problem.score(found.indexed) == problem.score(optimum.indexed)
    assert reached >= 4


@pytest.mark.parametrize("options", [{"valuation": "additive"}, {"objective": "nash"}, {"valuation": TopTwo()}])
def test_a_seed_repeats(options):
    first, second = (quantalloc.solve(table(5, 20), seed=3, **options, **SEARCH) for _ in range(2))
    assert first.allocation == second.allocation


@pytest.mark.parametrize("algorithm", ["local-search", "prices", "quick-bounds"])
def test_it_finds_a_start_under_a_constraint_that_only_lists_violations(algorithm):
    # A random allocation is valid with odds below one in a billion, and the values favour invalid ones.
    values = table(8, 40) + 100 * (np.arange(40) // 8 == np.arange(8)[:, None] % 5)
    problem = quantalloc.state(values, objective="utilitarian", constraint=OneOfEachKind(8))
    assert not problem.is_feasible(quantalloc.find_feasible(problem))
    result = quantalloc.solve(problem, algorithm=algorithm, time_limit=600)
    assert all(sorted(bundle // 8) == list(range(5)) for bundle in result.indexed.bundles)


def test_giving_up_is_not_a_claim_of_infeasibility():
    result = quantalloc.solve(table(2, 6), constraint=OneOfEachKind(3), **SEARCH)
    assert result.status == "unknown"
    assert "one-of-each-kind, though there may be one" in result.reason


def test_it_reaches_the_leximin_optimum_of_real_bids():
    result = quantalloc.solve(reference.data_file("00039-00000001.cat"), copies=3, objective="leximin", **SEARCH)
    assert sorted(result.agent_values.values()) == [2] * 6 + [3] * 25


def test_it_balances_sums_of_decimals_close_to_the_bound():
    problem = quantalloc.state(quantalloc.generate("correlated", agents=6, items=48), valuation="additive")
    bound = quantalloc.solve(problem, algorithm="quick-bounds", time_limit=600).bound
    assert quantalloc.solve(problem, **SEARCH).value >= 0.98 * bound
