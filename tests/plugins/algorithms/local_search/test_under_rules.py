import threading

import numpy as np
import pytest
from scipy import sparse

import quantalloc
import reference
from quantalloc import Constraint
from quantalloc.engines.cp_sat import propose
from quantalloc.engines.linear import Program
from quantalloc.engines.satisfying import satisfy_by_mip, satisfy_by_sat
from quantalloc_plugins.algorithms.local_search import attaining, relax_and_repair

AMPLE = {"time_limit": 600}
SENIOR, INSTITUTION = "quota:by=seniority,kind=senior,min=1", "quota:by=institution,max=1"


def year_group(teachers, size, seed, friends=False, **options):
    """Student s may always go to teacher s % teachers."""
    rng, students = np.random.default_rng(seed), np.arange(teachers * size)
    pairs = [rng.choice(students, 2, replace=False).tolist() for _ in students]
    asked = {s: [(s + teachers) % len(students), *rng.choice(students[students != s], 2).tolist()] for s in students}
    return quantalloc.state(
        rng.integers(1, 11, (teachers, len(students))),
        items={s: {"kind": s // teachers % 3} for s in students.tolist()},
        spread="kind",
        apart={"items": [[a, b] for a, b in pairs[::2] if (a - b) % teachers]},
        together={"items": [[a, b] for a, b in pairs[1::2] if not (a - b) % teachers][:3]},
        friends={"items": asked} if friends else None,
        **options,
    )


@pytest.mark.parametrize("algorithm", ["repair", "large-neighbourhood"])
@pytest.mark.parametrize("case", reference.known_answers("rules", "rules.jsonl")[::10])
def test_claims_agree_with_the_known_answers(case, algorithm):
    try:
        result = quantalloc.solve(case["values"], **case["options"], algorithm=algorithm, **AMPLE)
    except quantalloc.DeclinedError:
        pytest.skip("it declines")
    expected, sign = case["expected"], -1 if result.problem.chores else 1
    assert (result.status == "infeasible") == (expected["status"] == "infeasible")
    if result.status == "optimal":
        assert result.value == pytest.approx(expected["value"])
    if result.bound is not None and "value" in expected:
        assert sign * result.bound >= sign * expected["value"] - 1e-9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shortlist", [False, True])
def test_repair_proves_the_level_that_mip_does(seed, shortlist, monkeypatch):
    monkeypatch.setattr(attaining, "FEW_PAIRS", 0 if shortlist else attaining.FEW_PAIRS)
    problem = year_group(4, 6, seed, friends=seed == 0)
    repaired, exact = (quantalloc.solve(problem, algorithm=name, **AMPLE) for name in ("repair", "mip"))
    assert (repaired.status, repaired.value) == (exact.status, exact.value) == ("optimal", exact.bound)


@pytest.mark.parametrize(
    "options", [{}, {"objective": "utilitarian"}, {"objective": "utilitarian", "valuation": "additive"}], ids=str
)
def test_neighbourhoods_come_near_the_optimum_under_friends(options):
    problem = year_group(3, 6, 1, friends=True, **options)
    found, exact = (quantalloc.solve(problem, algorithm=name, **AMPLE) for name in ("large-neighbourhood", "mip"))
    assert found.value >= 0.95 * exact.value


def test_a_note_says_what_the_rules_cost():
    values = {"Lee": {"Ann": 9, "Ben": 8, "Cy": 1, "Di": 2}, "Roy": {"Ann": 1, "Ben": 3, "Cy": 7, "Di": 9}}
    assert quantalloc.solve(values, apart=[["Ann", "Ben"]]).notes == ("without the rules, the value would be 7",)
    assert quantalloc.solve(values, apart=[["Ann", "Cy"]]).notes == ()
    costs = quantalloc.solve(values, together=[["Ann", "Cy"]], chores=True, valuation="additive")
    assert (costs.value, costs.notes) == (10, ("without the rules, the cost would be 4",))


class Separated(Constraint):
    name = "separated"

    def violations(self, problem, allocation):
        for bundle in allocation.bundles:
            for first in np.intersect1d(bundle[bundle < 10], bundle - 10):
                yield f"two who quarrel share a class (case {first * 7})"


def test_an_outside_rule_of_plain_sentences_keeps_the_value_and_nearly_the_total():
    values = np.random.default_rng(2).integers(1, 11, (4, 20))
    values[:, 10:] = values[:, :10]
    exact = quantalloc.solve(values, apart={"items": [[item, item + 10] for item in range(10)]}, **AMPLE)
    found = quantalloc.solve(values, constraint=Separated(), **AMPLE)
    assert exact.total_proven
    assert found.value == exact.value
    assert found.total >= 0.97 * exact.total


@pytest.mark.parametrize(
    ("rules", "objective", "value", "total"),
    [
        ([SENIOR], "egalitarian", 2, 6082),
        ([INSTITUTION], "egalitarian", 2, 6093),
        ([SENIOR, INSTITUTION], "egalitarian", 2, 6062),
        ([SENIOR], "utilitarian", 699, None),
    ],
)
def test_real_bids(rules, objective, value, total):
    bids, committee = (reference.data_file(f"00037-00000001{end}") for end in (".cat", "-committee.csv"))
    result = quantalloc.solve(bids, copies=3, agents=committee, constraint=rules, objective=objective, **AMPLE)
    assert (result.status, result.value, result.total_proven) == ("optimal", value, True)
    assert total in (None, result.total)


@pytest.mark.parametrize("satisfy", [satisfy_by_sat, satisfy_by_mip])
def test_a_solver_finds_an_allocation_or_proves_that_there_is_none(satisfy):
    problem = year_group(3, 4, 0, friends=True)
    assert problem.is_feasible(satisfy(problem))
    assert satisfy(problem, deadline=0) is False
    assert satisfy(quantalloc.state(np.ones((2, 4)), apart={"items": [[0, 1], [1, 2], [0, 2]]})) is True


def test_cp_sat_claims_no_infeasibility_for_variables_that_it_made_whole():
    program = Program()
    program.require(program.variables(1, 0, 1) * 2 == 1)
    assert propose(program).status == "failed"


def test_a_stop_ends_a_search_under_friends_with_a_valid_allocation():
    stop, problem = threading.Event(), year_group(5, 9, 0, friends=True)
    result = quantalloc.solve(
        problem, algorithm="large-neighbourhood", stop=stop, progress=lambda now: now.value and stop.set(), **AMPLE
    )
    assert result.interrupted
    assert problem.is_feasible(result.indexed)


def test_a_shortlist_brings_a_sum_of_quantiles_to_its_optimum(monkeypatch):
    monkeypatch.setattr(relax_and_repair, "FEW_PAIRS", 0)
    problem = year_group(3, 6, 2, friends=True, objective="utilitarian", quantile=0)
    found, exact = (quantalloc.solve(problem, algorithm=name, **AMPLE) for name in ("repair", "mip"))
    assert found.value == exact.value < found.bound


def test_rules_that_are_flows_never_build_a_sparse_table(monkeypatch):
    rng = np.random.default_rng(0)
    values = sparse.csr_array(rng.integers(1, 9, (12, 30)) * (rng.random((12, 30)) < 0.7))
    options = {
        "missing": "forbid",
        "copies": 2,
        "agents": {agent: {"rank": "senior" if agent < 7 else "junior"} for agent in range(12)},
        "constraint": "quota:by=rank,kind=senior,min=1",
        "apart": {"agents": [[0, 1, 2], [8, 9]]},
        "groups": {"first": {"agents": [0, 1], "max": 10}},
    }
    exact = quantalloc.solve(values, algorithm="mip", **options, **AMPLE)
    monkeypatch.setattr("quantalloc.model.pair_table.MAX_CELLS", 0)
    found = quantalloc.solve(values, **options, **AMPLE)
    assert found.problem.value_table.too_large
    assert (found.status, found.value, found.total_proven, found.found_by) == (
        "optimal",
        exact.value,
        True,
        "threshold-flow",
    )
