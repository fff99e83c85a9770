"""Outside plugins reach the flows, bounds and audits by what they declare. The two here are those of the manual."""

from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from attrs import frozen

import quantalloc
from quantalloc import Allocation, DeclinedError, ItemSum, Minimum, OrderStatistic, PluginError, Registry, WeightedSum
from quantalloc.testing import check_objective, check_valuation
from quantalloc_plugins.objectives.egalitarian import Egalitarian
from quantalloc_plugins.objectives.leximin import Leximin
from quantalloc_plugins.objectives.nash import Nash
from quantalloc_plugins.objectives.utilitarian import Utilitarian
from quantalloc_plugins.valuations.additive import Additive
from quantalloc_plugins.valuations.quantile import Quantile
from test_docs import ROOT, blocks

FILES = {title: text for _, title, text in blocks(ROOT / "docs" / "plugins.md")}
OUTSIDE = ["second_worst.py", "weighted.py"]
TABLE = [[9, 1, 5, 6, 2, 7], [8, 7, 2, 3, 4, 1]]


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    for name in OUTSIDE:
        (folder / name).write_text(FILES[name], encoding="utf-8")
    return Registry.installed().with_plugins(*(folder / name for name in OUTSIDE))


def balanced_splits(n, m):
    """Each balanced allocation as a list of bundles."""
    for owners in product(range(n), repeat=m):
        bundles = [[item for item in range(m) if owners[item] == agent] for agent in range(n)]
        if max(map(len, bundles)) - min(map(len, bundles)) <= 1:
            yield bundles


@pytest.mark.parametrize("name", OUTSIDE)
def test_each_is_under_30_lines(name):
    assert len(FILES[name].splitlines()) < 30


def test_both_conform(registry):
    assert check_valuation("second-worst", registry=registry, problems=8, seed=1) == 8
    assert check_objective("weighted:weights=0,2.5,1", registry=registry, problems=8, seed=1) == 8


def test_the_threshold_flow_proves_the_second_worst_item_at_300_by_3000(registry):
    table = quantalloc.generate("correlated", agents=300, items=3000).values
    result = quantalloc.solve(table, valuation="second-worst", registry=registry, time_limit=600)
    assert (result.status, result.found_by) == ("optimal", "threshold-flow")
    # Among ten items, the second worst is the quantile 1/5.
    shipped = quantalloc.solve(table, quantile="1/5", time_limit=600)
    assert (result.value, result.total) == (shipped.value, shipped.total)


@pytest.mark.parametrize("seed", range(8))
def test_the_second_worst_item_gets_the_best_total_among_its_optima(registry, seed):
    table = np.random.default_rng(seed).integers(0, 20, (3, 8))
    best = max(
        (min(sorted(row[own])[1] for row, own in zip(table, bundles, strict=True)), total)
        for bundles in balanced_splits(3, 8)
        for total in [sum(row[own].sum() for row, own in zip(table, bundles, strict=True))]
    )
    result = quantalloc.solve(table, valuation="second-worst", registry=registry)
    assert (result.value, result.total) == best


def test_the_second_worst_item_gets_the_quick_audits(registry, monkeypatch):
    table = np.random.default_rng(0).integers(0, 20, (12, 48))
    problem = quantalloc.state(table, valuation="second-worst", registry=registry)
    allocation = Allocation.from_owners(12, np.arange(48) % 12)
    declared = type(problem.valuation)
    value, calls = declared.value, []
    asking = type("Asking", (declared,), {"value": value})
    slow = quantalloc.evaluate(table, allocation, valuation=asking, audit=["envy-free", "ef1", "efx"]).audits

    monkeypatch.setattr(declared, "value", lambda *arguments: calls.append(1) or value(*arguments))
    for name, finding in slow.items():
        audit = registry.create(quantalloc.Audit, name)
        assert audit.examine(problem, allocation, quantalloc.Search.begin(problem)) == finding
    # With no algorithm to search with, only the threshold flows can settle Pareto optimality.
    pareto, search = registry.create(quantalloc.Audit, "pareto"), quantalloc.Search.begin(problem, registry=Registry())
    improvements = 0
    while (finding := pareto.examine(problem, allocation, search)).holds is False:
        allocation, improvements = finding.improvement, improvements + 1
    assert (finding.holds, improvements > 0, calls) == (True, True, [])


@pytest.mark.parametrize("valuation", ["quantile", "additive", "second-worst"])
def test_a_weighted_sum_gets_a_bound_at_300_by_3000(registry, valuation):
    table = quantalloc.generate("correlated", agents=300, items=3000).values
    weights = 1 + np.arange(300) % 3
    objective = {"name": "weighted", "weights": weights.tolist()}
    problem = quantalloc.state(table, valuation=valuation, objective=objective, registry=registry)
    search = quantalloc.Search.begin(problem, registry=registry)
    search.run(registry.create(quantalloc.Algorithm, "quick-bounds"))
    reached = quantalloc.solve(problem, algorithm="round-robin", time_limit=600).value
    each_alone = sum(
        weight * problem.valuation.value(problem, agent, np.argsort(-table[agent])[:10])
        for agent, weight in enumerate(weights)
    )
    assert reached <= search.bound < each_alone


class FalseRank(quantalloc.Valuation):
    name = "false-rank"

    def value(self, problem, agent, bundle):
        return max(problem.values[agent, bundle], default=0.0)

    def declares(self, problem):
        return OrderStatistic(lambda size: 0)


class FalseSum(FalseRank):
    def declares(self, problem):
        return ItemSum()


class ImpossibleSlack(FalseRank):
    def declares(self, problem):
        return OrderStatistic(lambda size: size)


class FalseMinimum(quantalloc.Objective):
    name = "false-minimum"

    def score(self, values):
        return float(values.sum())

    def declares(self, problem):
        return Minimum()


class FalseWeights(FalseMinimum):
    def declares(self, problem):
        return WeightedSum(np.arange(problem.n) + 2)


class NegativeWeights(FalseMinimum):
    def declares(self, problem):
        return WeightedSum(-np.ones(problem.n))


@pytest.mark.parametrize(
    ("kind", "plugin", "fault"),
    [
        ("valuation", FalseRank, "but the OrderStatistic that it declares gives"),
        ("valuation", FalseSum, "but the ItemSum that it declares gives"),
        ("valuation", ImpossibleSlack, "its slack at size 1 is 1"),
        ("objective", FalseMinimum, "but the Minimum that it declares gives"),
        ("objective", FalseWeights, "but the WeightedSum that it declares gives"),
        ("objective", NegativeWeights, "a finite weight of 0 or more"),
    ],
)
def test_a_false_declaration_is_caught(kind, plugin, fault):
    with pytest.raises(PluginError, match=fault):
        quantalloc.solve(TABLE, **{kind: plugin})
    with pytest.raises(PluginError, match=fault):
        quantalloc.evaluate(TABLE, Allocation([[0, 1, 2], [3, 4, 5]]), **{kind: plugin})
    with pytest.raises(AssertionError, match=fault):
        {"valuation": check_valuation, "objective": check_objective}[kind](plugin)


@pytest.mark.parametrize("shipped", [Quantile, Additive])
def test_a_subclass_that_redefines_value_loses_the_declaration(shipped):
    @frozen
    class Spread(shipped):
        def value(self, problem, agent, bundle):
            return float(np.ptp(problem.values[agent, bundle])) if len(bundle) else 0.0

    assert quantalloc.state(TABLE, valuation=type("Renamed", (shipped,), {"name": "renamed"})).valuation_form
    problem = quantalloc.state(TABLE, valuation=Spread)
    assert problem.valuation_form is None
    for algorithm in ("threshold-flow", "mip"):
        with pytest.raises(DeclinedError):
            quantalloc.solve(problem, algorithm=algorithm)
    rows = np.array(TABLE)
    optimum = max(min(np.ptp(rows[0, first]), np.ptp(rows[1, second])) for first, second in balanced_splits(2, 6))
    result = quantalloc.solve(problem)
    assert (result.status, result.value) == ("optimal", optimum)


@pytest.mark.parametrize("shipped", [Egalitarian, Utilitarian, Leximin, Nash])
def test_a_subclass_that_redefines_score_loses_the_declaration(shipped):
    @frozen
    class SecondAgent(shipped):
        def score(self, values):
            # Nash's `value` reads a Decimal from the second place.
            return values[1], Decimal(values[1])

    assert quantalloc.state(TABLE, objective=type("Renamed", (shipped,), {"name": "renamed"})).objective_form
    problem = quantalloc.state(TABLE, objective=SecondAgent)
    assert problem.objective_form is None
    for algorithm in ("threshold-flow", "mip"):
        with pytest.raises(DeclinedError):
            quantalloc.solve(problem, algorithm=algorithm)
    # The second agent's best three items are worth 8, 7 and 4.
    assert quantalloc.solve(problem).agent_values["1"] == 7


def test_an_objective_can_give_its_rows_as_a_list_of_stages():
    class Content(quantalloc.Objective):
        name = "content"

        def score(self, values):
            return int((values >= 6).sum()), float(values.sum())

        def rows(self, problem, model):
            return [model.reaches(problem, 6).sum(), model.values(problem).sum()]

    for seed in range(6):
        problem = quantalloc.state(np.random.default_rng(seed).integers(0, 10, (3, 6)), objective=Content)
        result = quantalloc.solve(problem, algorithm="mip")
        best = max(problem.score(Allocation(bundles)) for bundles in balanced_splits(3, 6))
        assert (result.status, problem.score(result.indexed)) == ("optimal", best)
