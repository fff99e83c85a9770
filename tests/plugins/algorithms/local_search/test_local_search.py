import itertools

import numpy as np
import pytest
from attrs import frozen
from hypothesis import given, reject, settings

import quantalloc
import reference
from quantalloc import Constraint, Objective, Valuation
from quantalloc_plugins.algorithms.common.moves.repair import repair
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


@frozen
class ASeniorEach(Constraint):
    """Each item goes to one of the first agents. Its sentences name nobody."""

    name = "a-senior-each"

    def violations(self, problem, allocation):
        agents, items = allocation.pairs
        for item in np.setdiff1d(np.arange(problem.m), items[agents < problem.n * 0.4]):
            yield f"fault #{hash((int(item), 7))}"


def test_sentences_that_name_nobody_are_repaired_at_little_loss():
    values = table(20, 60)
    options = {"copies": 3, "valuation": "additive", "objective": "utilitarian"}
    free = quantalloc.solve(values, **options)
    problem = quantalloc.state(values, constraint=ASeniorEach(), **options)
    assert len(list(problem.violations(free.indexed))) > 5
    repaired = repair(problem, free.indexed, quantalloc.Search.begin(problem)).allocation
    assert problem.is_feasible(repaired)
    assert problem.total(repaired) > 0.96 * free.total


class Counted(OneOfEachKind):
    """Judges moves itself, and counts its full checks."""

    checks = itertools.count()

    def violations(self, problem, allocation):
        next(self.checks)
        for agent, bundle in enumerate(allocation.bundles):
            for pair in itertools.combinations(bundle.tolist(), 2):
                if pair[0] // self.run == pair[1] // self.run:
                    yield quantalloc.Violation("two of a kind", agents=[agent], items=pair)

    def violation_size(self, problem, bundles, holders, pairs):
        within = (pair for agent in dict(pairs) for pair in itertools.combinations(bundles[agent], 2))
        return sum(first // self.run == second // self.run for first, second in within)


def test_a_constraint_that_judges_moves_is_seldom_checked_in_full():
    before = next(Counted.checks)
    assert quantalloc.solve(table(8, 40), constraint=Counted(8), **SEARCH).status == "feasible"
    assert next(Counted.checks) - before < 300


def test_a_subclass_with_more_violations_does_not_inherit_the_judging_of_moves():
    class Stricter(Counted):
        def violations(self, problem, allocation):
            yield from super().violations(problem, allocation)
            if 0 not in allocation.bundles[0]:
                yield "the first agent lacks the first item"

    values = table(3, 6)
    values[0, 0] = 0
    assert not Stricter().judges_moves()
    assert "0" in quantalloc.solve(values, objective="utilitarian", constraint=Stricter(), **SEARCH).allocation["0"]
