import json

import pytest
from attrs import frozen

import quantalloc
from quantalloc import Allocation, Finding, InputError, PluginError

VALUES = {"Ada": {"w": 8, "x": 2, "y": 5, "z": 1}, "Bo": {"w": 1, "x": 3, "y": 8, "z": 9}}
SPLIT = {"Ada": ["w", "x"], "Bo": ["y", "z"]}


def audit_that(act, called="mine"):
    class Mine(quantalloc.Audit):
        name = called

        def examine(self, problem, allocation, search):
            return act(search)

    return Mine


def test_the_document():
    document = json.loads(json.dumps(quantalloc.evaluate(VALUES, SPLIT).to_dict()))
    assert document["welfare"] == {"egalitarian": 2, "utilitarian": 10, "leximin": 2, "nash": 4}
    assert [document[key] for key in ("format", "feasible", "violations", "value", "total")] == [1, True, [], 2, 27]
    assert (document["allocation"], document["agent_values"]) == (SPLIT, {"Ada": 2, "Bo": 8})
    assert {name: audit["status"] for name, audit in document["audits"].items()} == dict.fromkeys(
        ["envy-free", "ef1", "efx", "pareto"], "holds"
    )


def test_an_improvement_is_given_by_name():
    document = quantalloc.evaluate(VALUES, {"Ada": ["y", "z"], "Bo": ["w", "x"]}).to_dict()
    better = quantalloc.evaluate(VALUES, document["audits"]["pareto"]["improvement"])
    assert better.feasible
    assert min(better.agent_values.values()) > 1


def test_chores_are_costs_and_have_no_nash_welfare():
    evaluation = quantalloc.evaluate(VALUES, SPLIT, chores=True, objective="utilitarian")
    assert evaluation.welfare == {"utilitarian": 17, "egalitarian": 9, "leximin": 9}
    assert (evaluation.value, evaluation.total) == (17, 27)


def test_every_violation_is_listed():
    evaluation = quantalloc.evaluate(VALUES, {"Ada": ["w", "x"], "Bo": ["w", "y"]}, conflicts=[("Bo", "y")])
    assert not evaluation.feasible
    assert evaluation.violations == (
        "item w goes to 2 agents, but must go to 1",
        "item z goes to 0 agents, but must go to 1",
        "Bo has y, which is forbidden to them",
    )


@pytest.mark.parametrize(
    ("audit", "ran"), [("ef1", ["ef1"]), (["pareto", "EFX"], ["pareto", "efx"]), ("none", []), ([], [])]
)
def test_audits_are_chosen_by_name(audit, ran):
    assert list(quantalloc.evaluate(VALUES, SPLIT, audit=audit).audits) == ran


def test_outside_plugins_join_in_unless_they_need_a_parameter():
    class Best(quantalloc.Objective):
        name = "best"

        def score(self, values):
            return values.max()

    @frozen
    class Picky(Best):
        name = "picky"
        rank: int

    plugins = [Best, Picky, audit_that(lambda search: Finding(False, "no"))]
    evaluation = quantalloc.evaluate(VALUES, SPLIT, plugins=plugins)
    assert (evaluation.welfare["best"], evaluation.audits["mine"].status) == (8, "fails")
    assert "picky" not in evaluation.welfare
    assert quantalloc.evaluate(VALUES, SPLIT, plugins=plugins, objective="picky:rank=2").welfare["picky:rank=2"] == 8


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda search: 1 / 0, "audit mine failed: ZeroDivisionError"),
        (lambda search: True, "audit mine returned bool, not a Finding"),
        (lambda search: Finding(False, "", Allocation([[0], []])), "audit mine offered an invalid allocation"),
        (lambda search: Finding(True, "", details={"a": {1}}), "audit mine failed: TypeError"),
    ],
)
def test_a_faulty_audit_is_named(act, message):
    with pytest.raises(PluginError, match=message):
        quantalloc.evaluate(VALUES, SPLIT, audit=audit_that(act))


def test_audits_share_the_time_and_ctrl_c_keeps_those_done():
    def interrupt(search):
        raise KeyboardInterrupt

    timed = audit_that(lambda search: Finding(True, "", details={"seconds": search.remaining()}), "timed")
    audits = quantalloc.evaluate(VALUES, SPLIT, audit=[timed, audit_that(interrupt), "ef1"], time_limit=3000).audits
    assert [finding.status for finding in audits.values()] == ["holds", "unknown", "unknown"]
    assert 500 < audits["timed"].details["seconds"] <= 1000


@pytest.mark.parametrize("bundles", [[[0, 1]], [[0, 1], [2, 4]], [[-1], []]])
def test_indexes_that_do_not_fit_are_bad_input(bundles):
    with pytest.raises(InputError, match="allocation: there"):
        quantalloc.evaluate(VALUES, Allocation(bundles))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"audit": "pareot"}, "did you mean 'pareto'"), ({"algorithm": "greedy"}, "takes no algorithm")],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        quantalloc.evaluate(VALUES, SPLIT, **options)
