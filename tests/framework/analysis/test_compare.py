import itertools
import json

import numpy as np
import pytest
from attrs import frozen
from hypothesis import assume, given, settings

import quantalloc
import reference
from quantalloc import Algorithm, Allocation, Constraint, Decline, Guarantee, InputError, Valuation
from small_problems import small_problems

VALUES = [[3, 9, 2, 6, 0, 7, 4, 8, 5], [8, 1, 6, 0, 9, 2, 5, 3, 7], [0, 4, 9, 5, 7, 8, 1, 2, 6]]
TRADE = {"quantile": 0, "objective": "utilitarian"}


def every_allocation(problem):
    limits = problem.limits
    holders = [
        [group for size in range(low, high + 1) for group in itertools.combinations(range(problem.n), size)]
        for low, high in zip(limits.copies_min, limits.copies_max, strict=True)
    ]
    for choice in itertools.product(*holders):
        allocation = Allocation([[g for g, group in enumerate(choice) if i in group] for i in range(problem.n)])
        if problem.is_feasible(allocation):
            yield allocation


def indexed(problem, named):
    return Allocation([[problem.items.index(item) for item in items] for items in named.values()])


def assert_matches_brute_force(comparison):
    first, second = comparison.problems.values()
    pairs = {(first.score(each), second.score(each)) for each in every_allocation(first)}
    if not pairs:
        assert {result.status for result in comparison.results.values()} == {"infeasible"}
        assert (comparison.frontier, comparison.tie_breaks, comparison.changes) == ((), {}, {})
        return
    for side, result in enumerate(comparison.results.values()):
        assert result.status == "optimal"
        assert result.problem.score(result.indexed) == max(pair[side] for pair in pairs)
    (tie_break,) = comparison.tie_breaks.values()
    assert tie_break.status == "optimal"
    assert (first.score(tie_break.indexed), second.score(tie_break.indexed)) == max(pairs, key=lambda pair: pair[::-1])
    (reverse,) = comparison.reverse_tie_breaks.values()
    assert reverse.status == "optimal"
    assert (first.score(reverse.indexed), second.score(reverse.indexed)) == max(pairs)
    undominated = [p for p in pairs if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in pairs)]
    traced = [indexed(first, point.allocation) for point in comparison.frontier]
    assert [(first.score(each), second.score(each)) for each in traced] == sorted(undominated, reverse=True)
    assert all(point.proven for point in comparison.frontier)
    assert not [note for note in comparison.notes if "went on without" in note]


@settings(max_examples=50)
@given(small_problems(valuations=("quantile",)))
def test_optima_ties_and_frontier_match_brute_force(options):
    problem = quantalloc.state(**options)
    assume((problem.n + 1) ** problem.limits.copies_max.sum() <= 4000)
    assert_matches_brute_force(quantalloc.compare(**options, frontier=99, time_limit=600))


def drawn(seed):
    return np.random.default_rng(seed).integers(1, 40, (2, 8))


@pytest.mark.parametrize("algorithm", ["exhaustive", "mip"])
@pytest.mark.parametrize(
    ("objective", "quantile", "seed", "chores", "length"),
    [
        ("utilitarian", "0", 125, False, 4),
        ("utilitarian", "1/2", 133, False, 3),
        ("utilitarian", "1", 144, True, 2),
        ("egalitarian", "0", 132, False, 3),
        ("egalitarian", "1", 144, True, 2),
        ("leximin", "0", 137, False, 5),
        ("leximin", "1/2", 146, False, 3),
        ("leximin", "1", 146, True, 2),
        ("nash", "0", 10, False, 5),
        ("nash", "1/2", 146, False, 4),
    ],
)
def test_long_frontiers_match_brute_force(objective, quantile, seed, chores, length, algorithm):
    options = {"quantile": quantile, "chores": chores, "objective": objective, "algorithm": algorithm}
    comparison = quantalloc.compare(drawn(seed), **options, frontier=99, time_limit=600)
    assert_matches_brute_force(comparison)
    assert len(comparison.frontier) == length


def test_a_short_frontier_keeps_both_ends_and_lies_on_the_whole_one():
    whole, short = (
        [(point.scores, point.proven) for point in quantalloc.compare(drawn(125), **TRADE, frontier=count).frontier]
        for count in (99, 3)
    )
    assert len(whole) > len(short) == 3
    assert (short[0], short[-1]) == (whole[0], whole[-1])
    assert short[1] in whole


def test_with_no_time_nothing_is_claimed_beyond_what_is_true():
    whole = [point.scores for point in quantalloc.compare(drawn(125), **TRADE, frontier=99).frontier]
    hurried = quantalloc.compare(drawn(125), **TRADE, frontier=99, time_limit=0)
    assert hurried.frontier
    assert all(point.scores in whole for point in hurried.frontier if point.proven)
    assert all(row[name] <= hurried.scores[name][name] for row in hurried.scores.values() for name in row)


def test_the_document():
    values = {"Ada": {"x": 9, "y": 1, "z": 4}, "Bo": {"x": 2, "y": 0, "z": 5}}
    document = json.loads(json.dumps(quantalloc.compare(values, **TRADE, frontier=2).to_dict()))
    assert document["format"] == 1
    assert document["scores"] == {
        "quantile": {"quantile": 9, "additive": 14},
        "additive": {"quantile": 6, "additive": 15},
    }
    assert document["results"]["quantile"]["allocation"] == {"Ada": ["x"], "Bo": ["y", "z"]}
    assert document["changes"]["additive"] == {
        "quantile": {"gains": {"Ada": 8}, "losses": {"Bo": 5}},
        "additive": {"gains": {}, "losses": {"Ada": 1}},
    }
    assert document["tie_breaks"]["additive"]["scores"] == {"quantile": 6, "additive": 15}
    assert document["reverse_tie_breaks"]["additive"]["scores"] == {"quantile": 9, "additive": 14}
    assert [point["scores"] for point in document["frontier"]] == list(document["scores"].values())
    assert document["notes"] == []


def test_for_chores_a_gain_is_a_lower_cost():
    comparison = quantalloc.compare([[1, 2, 6], [9, 3, 6]], chores=True, quantile=1, objective="utilitarian")
    assert comparison.results["quantile"].agent_values == {"0": 1, "1": 3}
    assert comparison.results["additive"].agent_values == {"0": 3, "1": 6}
    assert comparison.changes["additive"]["quantile"].gains == {"1": 3}


def test_valuations_keep_the_names_that_they_were_given():
    named = ["quantile", "quantile:quantile=max", "additive"]
    comparison = quantalloc.compare(VALUES, valuation=named, **TRADE)
    assert list(comparison.scores) == list(comparison.scores["additive"]) == named
    assert list(comparison.tie_breaks) == list(comparison.reverse_tie_breaks) == list(comparison.changes) == named[1:]
    for name, quantile in (("quantile", 0), ("quantile:quantile=max", 1)):
        assert comparison.scores[name][name] == quantalloc.solve(VALUES, **TRADE | {"quantile": quantile}).value


@pytest.mark.parametrize(
    ("alone", "names"),
    [("additive", ["quantile", "additive"]), ("quantile:quantile=0", ["quantile:quantile=0", "additive"])],
)
def test_a_valuation_named_alone_gets_a_partner(alone, names):
    assert list(quantalloc.compare(VALUES, valuation=alone).results) == names


@frozen
class Range(Valuation):
    name = "range"

    def value(self, problem, agent, bundle):
        return float(np.ptp(problem.values[agent, bundle])) if len(bundle) else 0.0


@pytest.mark.parametrize("named", [["range", "additive"], ["quantile", "range"]])
def test_a_valuation_with_only_its_required_part(named):
    assert_matches_brute_force(
        quantalloc.compare(drawn(3), valuation=named, plugins=[Range], objective="utilitarian", frontier=99)
    )


@frozen
class Careless(Algorithm):
    """Hands out the items in order under the first valuation, and leaves the other to `auto`."""

    name = "careless"

    def guarantee(self, problem):
        plain = problem.valuation.name == "quantile" and all(rule.name != "floor" for rule in problem.constraints)
        return Guarantee() if plain else Decline("it is careless")

    def solve(self, problem, search):
        return Allocation(np.arange(problem.m).reshape(problem.n, -1))


@pytest.mark.parametrize("objective", ["utilitarian", "leximin"])
def test_a_result_that_another_search_beats_takes_that_allocation(objective):
    # Under leximin, the careless allocation has the best worst value, and is beaten only further up.
    values = [[0, 0, 0, 0, 0, 0], [0, 0, 1, 1, 5, 5], [0, 0, 5, 5, 1, 1]]
    comparison = quantalloc.compare(values, objective=objective, algorithm=Careless())
    result = comparison.results["quantile"]
    assert (result.agent_values, result.status, result.algorithm) == ({"0": 0, "1": 5, "2": 5}, "feasible", "careless")
    assert comparison.notes[0] == "careless declines additive, so auto solved that"
    assert "beaten" in comparison.notes[1]


def test_ties_of_an_unproven_optimum_are_not_called_optimal():
    comparison = quantalloc.compare(VALUES, valuation=["additive", "quantile"], algorithm=Careless(), **TRADE)
    assert comparison.results["quantile"].status == comparison.tie_breaks["quantile"].status == "feasible"


@pytest.mark.parametrize("stage", ["quantile", "additive", "ties of additive", "ties of quantile", "frontier"])
def test_ctrl_c_ends_the_whole_comparison(stage):
    stages = []

    def progress(moment):
        stages.append(moment.step.partition(":")[0])
        if stages[-1] == stage and moment.value is not None:
            raise KeyboardInterrupt

    comparison = quantalloc.compare(drawn(125), **TRADE, frontier=9, progress=progress)
    assert comparison.interrupted
    assert stages[-1] == stage
    assert comparison.results["quantile"].allocation is not None
    assert (comparison.results["additive"].status == "unknown") == (stage == "quantile")
    assert len(comparison.frontier) <= 2
    assert json.dumps(comparison.to_dict())


@frozen
class Content(Constraint):
    name = "content"

    def violations(self, problem, allocation):
        if problem.agent_values(allocation).min() < 1:
            yield "someone gets less than 1"


def test_an_allocation_is_not_taken_where_it_breaks_a_constraint():
    comparison = quantalloc.compare([[9, 0, 1, 1], [1, 0.5, 1, 1]], constraint=Content(), **TRADE)
    assert [result.status for result in comparison.results.values()] == ["infeasible", "optimal"]
    assert "depends on the valuation" in comparison.notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frontier": 1}, "--frontier: 1 is not"),
        ({"frontier": -3}, "--frontier: -3 is not"),
        ({"frontier": True}, "--frontier: True is not"),
        ({"valuation": ["quantile", "quantile:quantile=1/2"]}, "quantile is named twice"),
        ({"valuation": ["quantile", "aditive"]}, "did you mean 'additive'"),
        ({"algorithm": "additive-flow"}, "additive-flow declines"),
        ({"frontir": 3}, "no option 'frontir'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        quantalloc.compare(VALUES, **options)


def test_a_quantile_that_no_valuation_uses_is_noted():
    comparison = quantalloc.compare(VALUES, valuation=["quantile:quantile=1", "additive"], quantile=0)
    assert comparison.notes == ("--quantile has no effect on these valuations",)


def test_real_bids():
    comparison = quantalloc.compare(reference.data_file("00039-00000001.cat"), copies=3, **TRADE, time_limit=300)
    scores, tie_break = comparison.scores, comparison.tie_breaks["additive"]
    assert (scores["quantile"]["quantile"], scores["additive"]["additive"]) == (71, 393)
    assert (tie_break.status, tie_break.total) == ("optimal", 393)
    assert scores["additive"]["quantile"] <= tie_break.value <= 71
