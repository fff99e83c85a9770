"""An agent who is given a load of 0 leaves the objective."""

import numpy as np
import pytest

import quantalloc
from positional_plugins import (
    ByRank,
    FirstAgentIsPicky,
    FirstIsNoLighter,
    InTurn,
    LaterCountsMore,
    NotFirstAndLast,
    OnlyLimits,
    PickyByLadder,
    TwoWorst,
    best_score,
)
from quantalloc import Algorithm, Allocation, Decline, DeclinedError, Guarantee, Outcome, Registry, Search
from quantalloc_plugins.constraints.floor import Floor

VALUES = {"Ada": {"x": 9, "y": 4}, "Bo": {"x": 7, "y": 7}, "Cy": {"x": 8, "y": 1}}
OBJECTIVES = ["egalitarian", "leximin", "utilitarian", "nash"]
NOTE = "agent Bo has a load of 0, and so is left out of the objective"


@pytest.mark.parametrize(
    ("objective", "value"), [("egalitarian", 4), ("leximin", 4), ("utilitarian", 12), ("nash", 32**0.5), (TwoWorst, 12)]
)
def test_the_others_are_judged_alone(objective, value):
    result = quantalloc.solve(VALUES, load={"Bo": 0}, objective=objective)
    assert (result.status, result.value, result.bound) == ("optimal", value, value)
    assert result.allocation == {"Ada": ["y"], "Bo": [], "Cy": ["x"]}
    assert result.agent_values == {"Ada": 4, "Bo": 0, "Cy": 8}
    assert result.problem.value(result.indexed) == value
    assert result.worst_proven == (2 if objective == "leximin" else None)
    assert result.notes == (NOTE,)


def test_evaluate_and_compare_leave_them_out_too():
    evaluation = quantalloc.evaluate(VALUES, {"Ada": ["y"], "Cy": ["x"]}, load={"Bo": 0})
    assert (evaluation.value, evaluation.welfare["egalitarian"], evaluation.notes) == (4, 4, (NOTE,))
    comparison = quantalloc.compare(VALUES, load={"Bo": 0})
    assert [(result.status, result.value) for result in comparison.results.values()] == [("optimal", 4)] * 2
    assert comparison.notes == (NOTE,)
    # This algorithm declines agents with unequal loads.
    named = quantalloc.compare(VALUES, load={"Bo": 0}, algorithm="greedy", objective="utilitarian")
    assert named.results["quantile"].algorithm == "greedy"


def test_the_common_load_counts_too():
    result = quantalloc.solve(VALUES, load=0, agents={"Ada": {"load": 2}}, quantile=0)
    assert result.value == 4
    assert result.notes == ("agents Bo and Cy have a load of 0, and so are left out of the objective",)


@pytest.mark.parametrize(
    "options",
    [
        {"load": "0-1"},
        {"load": {"Ada": 1, "Cy": 1}},
        {"load": "0-1", "conflicts": [("Bo", "x"), ("Bo", "y")]},
        {"load": 0, "copies": "0-1"},
    ],
    ids=["ends empty", "nothing is left", "all in conflict", "all are idle"],
)
def test_others_without_items_still_count(options):
    result = quantalloc.solve(VALUES, **options)
    assert (result.status, result.value, result.problem.counted.tolist()) == ("optimal", 0, [0, 1, 2])
    assert not any("load of 0" in note for note in result.notes)


def test_an_objective_that_goes_by_position_keeps_every_value():
    weighted, in_turn = (quantalloc.solve(VALUES, load={"Bo": 0}, objective=own) for own in (ByRank, InTurn))
    assert (weighted.value, weighted.notes) == (4 + 3 * 8, ())
    assert (in_turn.value, in_turn.allocation["Cy"]) == (9, ["y"])
    assert "is still counted with the others, since the objective in-turn tells" in in_turn.notes[0]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_named_algorithm_answers_as_if_they_were_not_in_the_data(objective):
    values = np.random.default_rng(1).integers(1, 9, (4, 6))
    present = {str(agent): dict(enumerate(values[agent].tolist())) for agent in (0, 2, 3)}
    ran = 0
    for name in Registry.installed().of_kind(Algorithm):
        options = {"algorithm": name, "objective": objective, "time_limit": 0.1}
        try:
            without = quantalloc.solve(present, **options)
        except DeclinedError:
            continue
        result = quantalloc.solve(values, load={"1": 0}, **options)
        if without.status == result.status == "optimal":
            ran += 1
            assert result.value == result.bound == without.value, name
        assert result.value is None or result.value > 0, name
    assert ran >= 3


def test_a_search_that_outside_code_begins():
    problem = quantalloc.state(VALUES, load={"Bo": 0})
    search = Search.begin(problem)
    search.report(Allocation([[0], [], [1]]))
    assert search.value == 1
    outcome = search.run(search.registry.create(Algorithm, "threshold-flow"))
    assert outcome.allocation == search.best == Allocation([[1], [], [0]])
    assert (search.value, search.settled) == (4, True)


def test_an_algorithm_that_knows_its_own_valuation_still_runs_but_proves_nothing():
    class OnlyPicky(Algorithm):
        name = "only-picky"

        def guarantee(self, problem):
            return Guarantee(1) if isinstance(problem.valuation, FirstAgentIsPicky) else Decline("it is not picky")

        def solve(self, problem, search):
            # This is an optimum as long as Bo counts.
            return Outcome(Allocation([[0], [], [1]]), bound=0)

    result = quantalloc.solve(VALUES, load={"Bo": 0}, valuation=FirstAgentIsPicky, algorithm=OnlyPicky)
    assert (result.status, result.value, result.bound) == ("feasible", 1, None)


def test_an_algorithm_may_return_an_allocation_that_it_was_given_for_all_agents():
    class Given(Algorithm):
        name = "given"

        def guarantee(self, problem):
            return Guarantee()

        def solve(self, problem, search):
            return Allocation([[1], [], [0]])

    assert quantalloc.solve(VALUES, load={"Bo": 0}, algorithm=Given).value == 4


KINDS = {name: {"kind": kind} for name, kind in zip("0123", "aabb", strict=True)}
OLD = {"0": ["0"], "1": ["1"], "2": ["2"], "3": ["3"]}
RULES = {
    "none": {},
    "apart": {"apart": {"agents": [["0", "1", "2"]], "items": [["0", "1"]]}, "copies": {"2": 2}},
    "a quota that the idle cannot meet": {
        "items": KINDS,
        "constraint": "quota:by=kind,kind=a,min=1",
        "copies": {"0": 2},
    },
    "a quota on agents": {"agents": KINDS, "constraint": "quota:by=kind,kind=a,min=1"},
    "spread": {"items": KINDS, "spread": "kind"},
    "forced": {"forced": [("1", "0")]},
    "near": {"near": OLD, "max_changes": 1},
    "no change": {"near": OLD, "max_changes": 0},
    "floor": {"constraint": "floor:value=5"},
    "floor as limits": {"constraint": Floor(value=2, valuation="quantile:quantile=0")},
    "strict floor": {"constraint": Floor(value=3, strict=True)},
    "floor by allocation": {"constraint": Floor(value=Allocation([[0], [1], [2], [3]]))},
    "positional rules": {"constraint": [NotFirstAndLast(2), FirstIsNoLighter(), OnlyLimits()]},
    "declared valuation": {"valuation": FirstAgentIsPicky()},
    "ladder": {"valuation": PickyByLadder()},
    "linear valuation": {"valuation": LaterCountsMore()},
}


@pytest.mark.parametrize("rule", RULES)
def test_against_enumeration(rule):
    for seed, objective in enumerate(OBJECTIVES):
        rng = np.random.default_rng([seed, len(rule)])
        loads = dict.fromkeys("0123", "0-3" if seed % 2 else "1-2") | {str(rng.integers(4)): 0}
        problem = quantalloc.state(rng.integers(1, 9, (4, 4)), load=loads, objective=objective, **RULES[rule])
        best = best_score(problem)
        for algorithm in ("auto", "mip"):
            result = quantalloc.solve(problem, algorithm=algorithm, seed=seed)
            assert result.status == ("infeasible" if best is None else "optimal"), (objective, algorithm)
            assert best is None or problem.score(result.indexed) == best, (objective, algorithm)
            assert not any("went on without" in note for note in result.notes)


def test_a_rule_that_names_an_idle_agent_keeps_its_meaning():
    options = {"load": {"Ada": "0-2", "Bo": 0, "Cy": "0-2"}, "objective": "utilitarian"}
    result = quantalloc.solve(VALUES, together=[["Bo", "Cy"]], **options)
    assert result.allocation == {"Ada": ["x", "y"], "Bo": [], "Cy": []}
    assert quantalloc.solve(VALUES, apart=[["Bo", "Cy"]], **options).value == 12


def test_the_changes_include_what_they_give_up():
    result = quantalloc.solve(VALUES, load={"Bo": 0}, near={"Bo": ["y"], "Cy": ["x"]})
    assert (result.changes, result.changes_proven) == ({"added": [["Ada", "y"]], "removed": [["Bo", "y"]]}, True)
