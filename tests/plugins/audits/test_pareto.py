from itertools import combinations, product

import numpy as np
import pytest
from attrs import frozen
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import quantalloc
import reference
from quantalloc import Allocation, GroupLimit
from quantalloc_plugins.audits.pareto import Pareto
from small_problems import small_problems


@frozen
class Mean(quantalloc.Valuation):
    name = "mean"

    def value(self, problem, agent, bundle):
        return float(problem.values[agent, bundle].mean()) if len(bundle) else 0.0


@frozen
class FirstTwoApart(quantalloc.Constraint):
    name = "apart"

    def violations(self, problem, allocation):
        return ["items 0 and 1 are together" for bundle in allocation.bundles if {0, 1} <= set(bundle.tolist())]


@frozen
class Grouped(quantalloc.Constraint):
    name = "grouped"

    groups: tuple

    def violations(self, problem, allocation):
        return ["a group is outside its limits" for group in self.groups if not group.holds(allocation, problem.m)]

    def narrow(self, problem, limits):
        return limits.with_group(*self.groups)

    def is_limits(self, problem):
        return True


def valid_allocations(problem):
    limits = problem.limits
    holders = [
        [group for size in range(least, most + 1) for group in combinations(range(problem.n), size)]
        for least, most in zip(limits.copies_min, limits.copies_max, strict=True)
    ]
    assume(np.prod([len(groups) for groups in holders]) <= 300)
    for groups in product(*holders):
        bundles = [[item for item, group in enumerate(groups) if agent in group] for agent in range(problem.n)]
        if problem.is_feasible(allocation := Allocation(bundles)):
            yield allocation


def dominates(values, present):
    return bool((values >= present).all() and (values > present).any())


@settings(max_examples=150)
@given(small_problems(valuations=("quantile", "quantile", "additive", Mean)), st.booleans(), st.data())
def test_it_agrees_with_trying_every_allocation(options, apart, data):
    options["constraint"] = [*filter(None, [options.get("constraint"), apart and FirstTwoApart])]
    problem = quantalloc.state(**options)
    valid = list(valid_allocations(problem))
    assume(len(valid) > 1)
    allocation = data.draw(st.sampled_from(valid))
    present = problem.agent_values(allocation)
    finding = quantalloc.evaluate(problem, allocation, audit="pareto").audits["pareto"]
    assert finding.holds == (not any(dominates(problem.agent_values(other), present) for other in valid))
    if not finding.holds:
        assert finding.improvement in valid
        assert dominates(problem.agent_values(finding.improvement), present)


@pytest.mark.parametrize("options", [{"quantile": 0}, {"quantile": "2/3"}, {"valuation": "additive"}])
def test_limits_on_groups_are_kept_whether_or_not_a_flow_can(options):
    rng = np.random.default_rng(0)
    verdicts = set()
    for _ in range(12):
        kinds = [GroupLimit(of_items=True, members=rng.permutation(6)[:3], most=2, each=True) for _ in range(2)]
        pair = GroupLimit(of_items=True, members=rng.permutation(6)[:2], most=1, each=True)
        groups = (pair, *kinds[: rng.integers(3)])
        problem = quantalloc.state(rng.integers(0, 9, (2, 6)), constraint=Grouped(groups), **options)
        every = (Allocation.from_owners(2, owners) for owners in product(range(2), repeat=6))
        valid = list(filter(problem.is_feasible, every))
        for allocation in valid[::2]:
            present = problem.agent_values(allocation)
            finding = quantalloc.evaluate(problem, allocation, audit="pareto").audits["pareto"]
            assert finding.holds == (not any(dominates(problem.agent_values(other), present) for other in valid))
            verdicts.add(finding.holds)
    assert verdicts == {True, False}


def test_the_search_is_the_auto_of_the_registry():
    class Proving(quantalloc.Algorithm):
        name = "auto"

        def guarantee(self, problem):
            return quantalloc.Guarantee()

        def solve(self, problem, search):
            return quantalloc.Outcome(optimal=True)

    problem, allocation = quantalloc.state([[2, 1], [1, 2]], valuation=Mean), Allocation([[0], [1]])
    for plugins, holds in [([], None), ([Proving], True)]:
        search = quantalloc.Search.begin(problem, registry=quantalloc.Registry().with_plugins(*plugins))
        assert Pareto().examine(problem, allocation, search).holds is holds


@pytest.mark.parametrize("options", [{}, {"valuation": "additive"}, {"load": (1, 6)}])
def test_beyond_exhaustive_search(options):
    values = np.random.default_rng(1).integers(0, 9, (6, 18))
    problem = quantalloc.state(values, objective="utilitarian", **options)
    best = quantalloc.solve(problem)
    assert best.status == "optimal"
    assert quantalloc.evaluate(problem, best, audit="pareto").audits["pareto"].holds
    worst = quantalloc.solve(values, valuation="additive", objective="utilitarian", chores=True).indexed
    better = quantalloc.evaluate(problem, worst, audit="pareto").audits["pareto"].improvement
    assert dominates(problem.agent_values(better), problem.agent_values(worst))


@pytest.mark.parametrize("valuation", ["additive", Mean])
def test_trades_are_found_with_no_algorithm_to_search(valuation):
    # Agents 0 and 1 both gain by a swap, and the best total would rob agent 2.
    values = [[1, 2, 9], [2, 1, 0], [0, 0, 1]]
    problem = quantalloc.state(values, valuation=valuation)
    search = quantalloc.Search.begin(problem, registry=quantalloc.Registry())
    assert Pareto().examine(problem, Allocation([[0], [1], [2]]), search).improvement == Allocation([[1], [0], [2]])


@pytest.mark.parametrize("valuation", ["quantile", Mean])
def test_without_time_it_is_unknown(valuation):
    values = np.random.default_rng(1).integers(0, 99, (10, 60))
    allocation = Allocation.from_owners(10, np.arange(60) % 10)
    finding = quantalloc.evaluate(values, allocation, valuation=valuation, time_limit=0).audits["pareto"]
    assert finding.status == "unknown"
    assert "time" in finding.reason


def test_an_invalid_allocation_is_not_judged():
    finding = quantalloc.evaluate([[1, 2], [2, 1]], {"0": ["0", "1"]}).audits["pareto"]
    assert (finding.status, finding.improvement) == ("unknown", None)


def test_a_leximin_optimum_on_real_bids_is_pareto_optimal():
    result = quantalloc.solve(reference.data_file("00039-00000001.cat"), copies=3, objective="leximin")
    assert result.status == "optimal"
    assert quantalloc.evaluate(result.problem, result, audit="pareto").audits["pareto"].holds
