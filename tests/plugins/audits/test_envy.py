import time
from itertools import permutations

import numpy as np
import pytest
from attrs import frozen
from hypothesis import given, settings
from hypothesis import strategies as st

import quantalloc
from quantalloc import Allocation, Search
from quantalloc_plugins.audits.envy import EF1, EFX, EnvyFree
from small_problems import small_problems

AUDITS = ["envy-free", "ef1", "efx"]


@frozen
class Spread(quantalloc.Valuation):
    name = "spread"

    def value(self, problem, agent, bundle):
        return float(np.ptp(problem.values[agent, bundle])) if len(bundle) else 0.0


def broken_by_definition(problem, bundles, i, j):
    """Whether the pair breaks envy-freeness, EF1 and EFX, read word for word from the manual."""

    def v(bundle):
        return problem.valuation.value(problem, i, np.array(sorted(bundle), dtype=np.int64))

    own = set(bundles[i])
    theirs = {item for item in bundles[j] if not problem.instance.forbidden[i, item]}
    if (bundles[j] and not theirs) or v(own) >= v(theirs):
        return False, False, False
    removals = [(v(own - {item}), v(theirs)) for item in own] + [(v(own), v(theirs - {item})) for item in theirs]
    helping = [(mine, other) for mine, other in removals if mine > v(own) or other < v(theirs)]
    ef1 = any(mine >= other for mine, other in removals)
    efx = bool(helping) and all(mine >= other for mine, other in helping)
    return True, not ef1, not efx


def assert_as_defined(problem, bundles, unscaled=None):
    pairs = permutations(range(problem.n), 2)
    broken = {pair: broken_by_definition(unscaled or problem, bundles, *pair) for pair in pairs}
    for position, audit in enumerate([EnvyFree(), EF1(), EFX()]):
        pairs = [pair for pair, verdicts in broken.items() if verdicts[position]]
        finding = audit.examine(problem, Allocation(bundles), Search.begin(problem))
        assert finding.holds == (not pairs)
        assert finding.details == {"agents": len({i for i, _ in pairs}), "pairs": len(pairs), "complete": True}


@settings(max_examples=250)
@given(small_problems(valuations=("quantile", "additive", Spread)), st.data())
def test_the_audits_follow_their_definitions(options, data):
    problem = quantalloc.state(**options)
    bundle = st.lists(st.integers(0, problem.m - 1), unique=True)
    assert_as_defined(problem, [data.draw(bundle) for _ in range(problem.n)])


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3, 1e15, 1e-30])
@pytest.mark.parametrize("options", [{"valuation": "additive"}, {"quantile": "2/5"}, {"quantile": 1}])
def test_larger_bundles_and_awkward_numbers(options, unit):
    rng = np.random.default_rng(0)
    for _ in range(8):
        whole = rng.integers(-2, 6, (5, 20))
        problem, unscaled = (quantalloc.state(values, **options) for values in (whole * unit, whole))
        owners = rng.integers(0, 5, 20)
        assert_as_defined(problem, [np.flatnonzero(owners == agent).tolist() for agent in range(5)], unscaled)


def statuses(values, allocation, **options):
    audits = quantalloc.evaluate(values, allocation, audit=AUDITS, constraint="unconstrained", **options).audits
    return [finding.status for finding in audits.values()]


def test_a_pessimist_ends_envy_by_dropping_an_item_of_its_own():
    values = [[1, 9, 5, 5], [0, 0, 5, 5]]
    assert statuses(values, {"0": ["0", "1"], "1": ["2", "3"]}, quantile=0) == ["fails", "holds", "holds"]


def test_envy_that_no_removal_eases_breaks_all_three():
    values = [[1, 1, 5, 5], [0, 0, 5, 5]]
    assert statuses(values, {"0": ["0", "1"], "1": ["2", "3"]}, quantile=0) == ["fails"] * 3


def test_equal_decimal_sums_are_not_envied():
    values = [[0.3, 0.1, 0.2]] * 2
    assert statuses(values, {"0": ["0"], "1": ["1", "2"]}, valuation="additive") == ["holds"] * 3


def test_the_example_is_the_widest_envy_and_is_told_in_costs():
    costs = {"Ada": {"x": 9, "y": 7, "z": 2}, "Bo": {"x": 1, "y": 2, "z": 5}, "Cy": {"x": 1, "y": 1, "z": 1}}
    finding = quantalloc.evaluate(costs, {"Ada": ["x"], "Bo": ["y"], "Cy": ["z"]}, chores=True).audits["envy-free"]
    assert finding.reason == (
        "2 agents envy another, in 3 pairs; to agent Ada, the bundle of agent Cy costs 2, and their own 9"
    )


def test_a_slow_valuation_stops_at_the_time_limit():
    assert statuses([[1, 2], [2, 1]], {"0": ["0"], "1": ["1"]}, valuation=Spread, time_limit=0) == ["unknown"] * 3


def test_envy_found_before_the_deadline_stands(monkeypatch):
    problem = quantalloc.state([[1, 1, 1, 9]] * 2, valuation=Spread)
    search = Search.begin(problem)
    clock = iter([0, 0, np.inf])
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: next(clock))
        finding = EnvyFree().examine(problem, Allocation([[0, 1], [2, 3]]), search)
    assert (finding.holds, finding.details["complete"]) == (False, False)
    assert finding.reason.startswith("at least 1 agent envies")


def test_an_agent_with_a_load_of_0_is_counted_apart_and_is_the_last_example():
    values = {"Ada": {"x": 1, "y": 2}, "Bo": {"x": 1, "y": 3}, "Cy": {"x": 9, "y": 9}}
    evaluation = quantalloc.evaluate(values, {"Ada": ["x"], "Bo": ["y"]}, load={"Cy": 0}, audit="envy-free")
    assert evaluation.audits["envy-free"].reason == (
        "2 agents (1 with a load of 0) envy another, in 3 pairs; "
        "to agent Ada, the bundle of agent Bo is worth 2, and their own 1"
    )
