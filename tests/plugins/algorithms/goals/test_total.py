import itertools

import numpy as np
import pytest
from attrs import frozen
from hypothesis import given, settings
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array, eye, kron

import quantalloc
from quantalloc import Allocation, Constraint, GroupLimit
from quantalloc.engines import assignment as engine
from quantalloc.model import pair_table
from quantalloc_plugins.algorithms.common import shortlists
from small_problems import small_problems


def without_exhaustive():
    registry = quantalloc.Registry.installed()
    return quantalloc.Registry(tuple(entry for entry in registry.entries if entry.plugin.name != "exhaustive"))


def every_allocation(problem):
    limits = problem.stated_limits
    holders = [
        [some for size in range(low, high + 1) for some in itertools.combinations(range(problem.n), size)]
        for low, high in zip(limits.copies_min, limits.copies_max, strict=True)
    ]
    for chosen in itertools.product(*holders):
        allocation = Allocation(
            [[item for item, some in enumerate(chosen) if agent in some] for agent in range(problem.n)]
        )
        if problem.is_feasible(allocation):
            yield allocation


@settings(max_examples=120)
@given(small_problems(objectives=["egalitarian"]))
def test_under_egalitarian_welfare_it_is_the_best_among_all_optima(options):
    result = quantalloc.solve(**options, registry=without_exhaustive())
    expected = quantalloc.solve(**options, algorithm="exhaustive")
    assert (result.value, result.total) == (expected.value, expected.total)
    assert result.total_proven == expected.total_proven


@pytest.mark.parametrize("objective", ["utilitarian", "leximin", "nash"])
def test_under_other_objectives_it_is_the_best_that_leaves_nobody_worse_off(objective):
    for seed in range(8):
        values = np.random.default_rng(seed).integers(0, 9, (3, 6))
        options = {"objective": objective, "load": (0, 4), "quantile": "2/3"}
        result = quantalloc.solve(values, **options, registry=without_exhaustive())
        problem, own = result.problem, result.problem.agent_values(result.indexed)
        totals = [problem.total(one) for one in every_allocation(problem) if (problem.agent_values(one) >= own).all()]
        assert (result.total, result.total_proven) == (max(totals), True)


class NotBoth(Constraint):
    """It has violations alone."""

    name = "not-both"

    def violations(self, problem, allocation):
        return ["an agent has both" for bundle in allocation.bundles if {0, 1} <= set(bundle.tolist())]


def test_a_constraint_without_rows_leaves_the_total_to_no_chance():
    for seed in range(6):
        values = np.random.default_rng(seed).integers(0, 9, (3, 7))
        values[0, :2] = 20
        result = quantalloc.solve(values, constraint=NotBoth())
        problem = result.problem
        totals = [problem.total(one) for one in every_allocation(problem) if problem.value(one) == result.value]
        assert (result.status, result.total, result.total_proven) == ("optimal", max(totals), True)


@pytest.mark.parametrize("sparse", [False, True])
def test_shortlists_lose_nothing_under_an_additive_floor(monkeypatch, sparse):
    monkeypatch.setattr(shortlists, "FEW_PAIRS", 0)
    monkeypatch.setattr(engine, "_SMALL_TABLE", 0)
    monkeypatch.setattr(engine.Widths, "of", lambda layout: engine.Widths(np.full(layout.n, 1), np.full(layout.m, 1)))
    monkeypatch.setattr(pair_table, "MAX_CELLS", 0 if sparse else pair_table.MAX_CELLS)
    n, m = 8, 22
    for seed in range(4):
        rng = np.random.default_rng(seed)
        values = (rng.integers(1, 9, (n, m)) + rng.integers(0, 30, m) + rng.integers(0, 8, (n, 1))) * (
            rng.random((n, m)) < 0.7
        )
        data = coo_array(values) if sparse else values
        result = quantalloc.solve(data, valuation="additive", load=2, copies="0-1", missing=0)
        loads = kron(eye(n), np.ones((1, m)))
        rows = [
            LinearConstraint(loads, 2, 2),
            LinearConstraint(kron(np.ones((1, n)), eye(m)), 0, 1),
            LinearConstraint(loads.multiply(values.ravel()), result.value),
        ]
        expected = milp(-values.ravel(), constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0})
        assert (result.status, result.total, result.total_proven) == ("optimal", round(-expected.fun), True)


@frozen
class Kinds(Constraint):
    """Each agent holds at most two of the first three items, and the first two agents share no item."""

    name = "kinds"

    def narrow(self, problem, limits):
        return limits.with_group(*self._groups())

    def is_limits(self, problem):
        return True

    def violations(self, problem, allocation):
        return ["a limit is broken" for group in self._groups() if not group.holds(allocation, problem.m)]

    def _groups(self):
        yield GroupLimit(of_items=True, members=[0, 1, 2], most=2, each=True)
        yield GroupLimit(of_items=False, members=[0, 1], most=1, each=True)


@pytest.mark.parametrize(("quantile", "is_flow"), [(0, True), ("2/3", False)])
def test_an_outside_constraint_of_nested_groups_is_a_flow_where_slack_allows(quantile, is_flow):
    for seed in range(5):
        options = {"quantile": quantile, "copies": 2, "constraint": Kinds()}
        values = np.random.default_rng(seed).integers(0, 9, (4, 4)) + np.array([3, 3, 3, 0])
        options["load"] = (2, 3)
        result = quantalloc.solve(values, **options, registry=without_exhaustive())
        expected = quantalloc.solve(values, **options, algorithm="exhaustive")
        assert (result.value, result.total, result.total_proven) == (expected.value, expected.total, True)
        assert (result.bound_by == "threshold-flow", not result.problem.beyond_flows) == (is_flow, is_flow)


def test_an_algorithm_that_is_named_claims_no_total():
    result = quantalloc.solve([[5, 1, 3], [4, 4, 0]], algorithm="threshold-flow")
    assert (result.status, result.total_proven, result.to_dict()["total_proven"]) == ("optimal", False, False)
