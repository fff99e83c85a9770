import threading
from decimal import Decimal
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from attrs import frozen

import quantalloc
from flow_problems import DISTINCT_VALUES, Reference, accepted
from quantalloc import Allocation, Instance, Objective, PairTable, WeightedSum, exact_sum
from quantalloc.model import pair_table
from quantalloc.testing import check_algorithm
from quantalloc_plugins.algorithms.flows.deciding import face, leximin, nash
from quantalloc_plugins.algorithms.flows.deciding.face import Face
from quantalloc_plugins.algorithms.flows.deciding.slots import Slots
from quantalloc_plugins.algorithms.flows.sweep import passes
from reference import data_file

FLOW = "deciding-flow"
OBJECTIVES = ["utilitarian", "nash", "leximin"]
SMALL, MIDDLING = ((2, 5), (2, 6)), ((8, 14), (8, 20))


@pytest.fixture(params=["deciding slots first", "whole bundles"])
def method(request, monkeypatch):
    if request.param == "whole bundles":
        monkeypatch.setattr(Slots, "alone", Slots.with_the_rest)
        monkeypatch.setattr(leximin, "_FEW_PAIRS", 0)


def test_conforms():
    check_algorithm(FLOW, problems=40)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_agrees_with_exhaustive_search(objective, method):
    solved = 0
    for turn, distinct in enumerate(DISTINCT_VALUES.values()):
        seeds = range(30 * turn, 30 * turn + 30)
        for seed, problem, result in accepted(FLOW, seeds, *SMALL, distinct, objective, ["1"]):
            expected = quantalloc.solve(problem, algorithm="exhaustive")
            assert result.status == expected.status, seed
            if result.indexed:
                solved += 1
                assert problem.score(result.indexed) == problem.score(expected.indexed), seed
    assert solved > 30


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("shape", [{"quantiles": ["1"]}, {"load": (0, 1), "copies": (0, 1)}], ids=["best", "one"])
def test_agrees_with_an_integer_program_on_tables_that_stay_sparse(objective, shape, method, monkeypatch):
    monkeypatch.setattr(pair_table, "MAX_CELLS", 0)
    solved = 0
    for seed, problem, result in accepted(FLOW, range(8), *MIDDLING, 7, objective, sparse=True, **shape):
        if result.status == "infeasible":
            continue
        solved, reference, values = solved + 1, Reference(problem), problem.agent_values(result.indexed)
        assert result.status == "optimal", seed
        if objective == "leximin":
            assert problem.score(result.indexed) == reference.leximin(), seed
        elif objective == "utilitarian":
            assert values.sum() == pytest.approx(reference.highest(reference.value)), seed
        else:
            assert np.count_nonzero(values) == round(reference.highest(1.0 * (reference.value > 0))), seed
            logarithms = np.log(np.maximum(reference.value, 1))
            assert np.log(np.maximum(values, 1)).sum() == pytest.approx(reference.highest(logarithms), abs=1e-5), seed
    assert solved > 2


def test_bundles_that_cannot_be_completed_are_solved_whole():
    """Ada's two allowed items are both hers, though Bo's deciding slot alone would take one."""
    values = {"Ada": {"w": 5, "x": 1}, "Bo": {"w": 2, "x": 9, "y": 3, "z": 1}}
    for objective in OBJECTIVES:
        result = quantalloc.solve(values, quantile=1, missing="forbid", objective=objective, algorithm=FLOW)
        assert (result.status, result.agent_values) == ("optimal", {"Ada": 5, "Bo": 3})


def test_weighs_agents():
    @frozen
    class Seniority(Objective):
        """Later agents count for more."""

        name = "seniority"

        def score(self, values):
            return exact_sum(values * np.arange(len(values)))

        def declares(self, problem):
            return WeightedSum(np.arange(problem.n))

    check_algorithm(FLOW, problems=25, objective=Seniority(), quantile=1)


def nash_of(values):
    return quantalloc.solve(values, load=1, objective="nash", algorithm=FLOW)


def test_equal_products_are_proven_though_their_logarithms_differ_as_floats():
    assert np.log(2) + np.log(5) != np.log(1) + np.log(10)
    assert nash_of([[2, 1], [10, 5]]).status == "optimal"
    assert nash_of([[0.2, 0.1], [0.6, 0.3]]).status == "optimal"


@pytest.mark.parametrize("size", [10**3, 10**5, 10**6, 10**7, 10**8, 10**9, 10**12])
def test_products_that_differ_by_one_are_told_apart_or_not_called_proven(size):
    """The two allocations have the products size² and size² − 1."""
    for values in ([[size, size - 1], [size + 1, size]], [[size - 1, size], [size, size + 1]]):
        result = nash_of(values)
        assert result.status == "optimal" or size > 10**5
        assert result.bound >= size
        if result.status == "optimal":
            assert set(result.agent_values.values()) == {size}


def test_the_error_that_is_allowed_for_covers_the_logarithms():
    rng = np.random.default_rng(0)
    values = np.append(rng.random(300).round(4) + 1e-4, 10.0 ** rng.uniform(-300, 300, 300))
    for value, found in zip(values.tolist(), nash._logarithms(values).tolist(), strict=True):
        assert abs(Fraction(Decimal(repr(value)).ln()) - Fraction(found)) < nash._LOG_ERROR * (1 + abs(found)) / 4


def students(count, choices):
    rng = np.random.default_rng(0)
    liking = rng.gumbel(size=(count, count // 4)) + rng.normal(size=count // 4)
    return np.maximum(0, choices - (-liking).argsort().argsort())


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_auto_proves_ranked_choices_by_it(objective):
    result = quantalloc.solve(students(200, 5), load=1, copies=(3, 5), objective=objective, time_limit=600)
    assert (result.status, result.bound_by, result.total_proven) == ("optimal", FLOW, True)


def test_a_stop_between_stages_leaves_the_worst_off_proven(monkeypatch):
    problem = quantalloc.state(students(200, 50), load=1, copies=4, objective="leximin")
    optimum = problem.score(quantalloc.solve(problem, algorithm=FLOW, time_limit=600).indexed)
    stop, minimise = threading.Event(), Face.minimise
    monkeypatch.setattr(Face, "minimise", lambda *given: (minimise(*given), stop.set()))
    result = quantalloc.solve(problem, algorithm=FLOW, stop=stop, time_limit=600)
    assert result.status == "feasible"
    assert 0 < result.worst_proven < problem.n
    assert problem.score(result.indexed)[: result.worst_proven] == optimum[: result.worst_proven]


@pytest.mark.parametrize("objective", ["nash", "leximin"])
def test_few_choices_among_many_items_need_no_arcs_for_the_blanks(objective, monkeypatch):
    """Conflicts with blanks can make the slots' optimum unreachable, and whole bundles must then settle it."""
    monkeypatch.setattr(pair_table, "MAX_CELLS", 0)
    whole, with_the_rest = [], Slots.with_the_rest
    monkeypatch.setattr(Slots, "with_the_rest", lambda *given: whole.append(given) or with_the_rest(*given))
    for seed in range(30):
        rng = np.random.default_rng(seed)
        listed = np.flatnonzero(rng.random(25) < np.tile([0.5, 0.4, 0.2, 0.1, 0.1], 5))
        table = PairTable.sparse((5, 5), listed, rng.integers(1, 5, len(listed)), np.nan)
        conflicts = [(str(cell // 5), str(cell % 5)) for cell in rng.choice(25, 5)]
        options = {"missing": [0, 0, 2][seed % 3], "conflicts": conflicts, "load": 1, "objective": objective}
        problem = quantalloc.state(Instance(agents=[*"01234"], items=[*"01234"], values=table), **options)
        orders = (Allocation([[item] for item in order]) for order in permutations(range(5)))
        best = max(problem.score(allocation) for allocation in orders if problem.is_feasible(allocation))
        result = quantalloc.solve(problem, algorithm=FLOW, time_limit=600)
        assert (result.status, problem.score(result.indexed)) == ("optimal", best), seed
    assert 0 < len(whole) < 15


@pytest.mark.parametrize("too_many_pairs", [False, True])
def test_many_levels_get_a_sweep_first_and_their_ties_are_still_settled(too_many_pairs, monkeypatch):
    problem = quantalloc.state(students(40, 10), load=1, copies=4, objective="leximin")
    optimum = problem.score(quantalloc.solve(problem, algorithm=FLOW, time_limit=600).indexed)
    monkeypatch.setattr(leximin, "_QUICK_WORK", 0)
    monkeypatch.setattr(passes, "_FEW_AGENTS", 0)
    monkeypatch.setattr(face, "_MOST_PAIRS", 0 if too_many_pairs else face._MOST_PAIRS)
    result = quantalloc.solve(problem, algorithm=FLOW, time_limit=600)
    assert (result.status, problem.score(result.indexed)) == ("optimal", optimum)


def test_declines_values_that_rest_on_several_items():
    with pytest.raises(quantalloc.DeclinedError, match="one item to decide each value"):
        quantalloc.solve(np.ones((2, 4)), quantile=0, objective="utilitarian", algorithm=FLOW)


@pytest.mark.parametrize(
    ("name", "copies", "optimum"), [("midl", "0-4", 87.7691), ("midl", "2-4", 84.1459), ("iclr", "0-6", 148.6476)]
)
def test_real_affinity_scores(name, copies, optimum):
    options = {"load": 3, "copies": copies, "quantile": 1, "missing": "forbid", "time_limit": 600}
    result = quantalloc.solve(data_file(f"affinity/{name}.npy"), objective="utilitarian", **options)
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum, abs=6e-5))
