"""How --near and --why-not are read, and what their answers say. test_near.py checks that those are the best."""

import json

import pytest

import quantalloc
from quantalloc import Algorithm, Allocation, InputError, Registry
from quantalloc.solver.running import Run
from quantalloc.solver.why_not import why_not

VALUES = {"Ada": {"w": 8, "x": 2, "y": 5, "z": 1}, "Bo": {"w": 1, "x": 3, "y": 8, "z": 9}}
OLD = {"Ada": ["w", "y"], "Bo": ["x", "z"]}
FLAT = {agent: dict.fromkeys(row, 1) for agent, row in VALUES.items()}


def reason(question, values=VALUES, **options):
    return quantalloc.solve(values, why_not=question, **options).why_not[0]["reason"]


@pytest.mark.parametrize("ending", ["json", "csv", "tsv", "xlsx"])
def test_near_reads_what_solve_wrote_and_leaves_out_names_that_have_gone(ending, tmp_path):
    path = tmp_path / f"old.{ending}"
    larger = {agent: dict.fromkeys("uvwxyz", 1) for agent in ("Ada", "Bo", "Cy")}
    quantalloc.solve(larger, near={"Ada": ["u", "y"], "Bo": ["x", "z"], "Cy": ["v", "w"]}, out=path)
    result = quantalloc.solve(FLAT, near=path)
    assert (result.allocation, result.changes) == (OLD, {"added": [["Ada", "w"]], "removed": []})
    assert result.notes[0].startswith("--near: agent Cy and items u and v are not in the data, so 3 old pairs are")
    with pytest.raises(InputError, match="old"):
        quantalloc.solve(FLAT, near=path, out=path)


@pytest.mark.parametrize(
    "text",
    [
        "Ada,Bo,Cy\nw,x,u\ny,z,v\n",
        ",v,w,x,y,z\nAda,x,x,,x,\nBo,,,x,,x\nCy,x,,,,\n",
        "agent,item\nAda,w\nAda,y\nBo,x\nBo,z\nCy,\n",
        "v,Cy\nw,Ada\nx,Bo\ny,Ada\nz,Bo\nu,\n",
    ],
)
def test_names_may_have_gone_in_any_layout(text, tmp_path):
    (tmp_path / "old.csv").write_text(text)
    assert quantalloc.state(FLAT, near=tmp_path / "old.csv").near == Allocation([[0, 2], [1, 3]])


def test_near_takes_a_result_pairs_and_indexes_also_on_a_stated_problem():
    pairs = [(agent, item) for agent in OLD for item in OLD[agent]]
    for old in (quantalloc.solve(FLAT, near=OLD), pairs + pairs, Allocation([[0, 2], [1, 3]])):
        assert quantalloc.solve(FLAT, near=old).allocation == OLD
        assert quantalloc.solve(quantalloc.state(FLAT), near=old, max_changes=0).allocation == OLD


def test_a_json_instance_holds_all_three_and_is_written_with_its_old_allocation(tmp_path):
    (tmp_path / "old.csv").write_text("agent,item\nAda,x\nAda,z\nBo,w\nBo,y\n")
    document = {"values": VALUES, "near": "old.csv", "max_changes": 2, "why_not": ["Bo,y"], "quantile": 1}
    (tmp_path / "one.json").write_text(json.dumps(document))
    quantalloc.write(quantalloc.read(tmp_path / "one.json"), tmp_path / "two.json")
    first = quantalloc.solve(tmp_path / "one.json")
    (tmp_path / "old.csv").unlink()
    for result in (first, quantalloc.solve(tmp_path / "two.json")):
        assert (result.value, result.changes["removed"]) == (8, [["Ada", "z"], ["Bo", "w"]])
        assert result.why_not[0]["reason"] == "Bo already has y."


def test_a_json_instances_old_allocation_turns_with_it(tmp_path):
    (tmp_path / "one.json").write_text(json.dumps({"values": [[1] * 3] * 3, "near": {"0": [1], "1": [2], "2": [0]}}))
    assert quantalloc.solve(tmp_path / "one.json", transpose=True).allocation == {"0": ["2"], "1": ["0"], "2": ["1"]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_changes": 1}, "--max-changes: it needs --near"),
        ({"near": OLD, "max_changes": -1}, "--max-changes: -1 is not a whole number"),
        ({"near": OLD, "max_changes": 1.5}, "--max-changes: 1.5 is not a whole number"),
        ({"near": {"w": ["Ada"]}}, "--near: there is no agent 'w'.*swapped"),
        ({"near": {"Ada": "w"}}, "--near: 'Ada' needs a list of items"),
        ({"near": Allocation([[0], [9]])}, "--near: its indexes do not fit"),
        ({"why_not": "Ada"}, "--why-not: 'Ada' is not a pair of names, as in AGENT,ITEM"),
        ({"why_not": "Adda,w"}, "--why-not: there is no agent 'Adda'; did you mean 'Ada'"),
        ({"why_not": [("Ada", "q")]}, "--why-not: there is no item 'q'"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        quantalloc.solve(VALUES, **options)


def test_other_commands_do_not_pass_over_them():
    new = {"Ada": ["w", "x"], "Bo": ["y", "z"]}
    assert quantalloc.evaluate(VALUES, new, near=OLD, max_changes=1, audit="none").violations == (
        "it drops 2 pairs of the old allocation, and --max-changes allows 1",
    )
    assert "no effect" in quantalloc.evaluate(VALUES, new, near=OLD, audit="none").notes[0]
    for result in quantalloc.compare(FLAT, near=OLD).results.values():
        assert (result.allocation, result.changes_proven) == (OLD, True)
    with pytest.raises(InputError, match="only solve answers it"):
        quantalloc.compare(VALUES, why_not="Ada,x")


def test_a_named_algorithm_says_that_it_does_not_look_for_the_nearest():
    result = quantalloc.solve(VALUES, near={"Ada": ["z"]}, algorithm="threshold-flow")
    assert (result.status, result.changes_proven, result.total_proven) == ("optimal", False, False)
    assert result.notes == ("threshold-flow does not look for the nearest allocation; --algorithm auto does",)


def test_too_low_a_limit_says_which_would_do():
    result = quantalloc.solve(VALUES, near=OLD, forced=[("Ada", "x")], max_changes=1)
    assert result.status == "infeasible"
    assert result.reason.endswith(
        "at least 2 pairs of the old allocation, and --max-changes is 1; --max-changes 2 would do"
    )


def test_a_question_may_be_written_in_several_ways_and_names_may_hold_commas():
    values = {"Lee, Ann": {"a,b": 1, "c": 2}, "Roy": {"a,b": 2, "c": 1}}
    for question in ("Lee, Ann,a,b", "a,b, Lee, Ann", ("Lee, Ann", "a,b"), [["Lee, Ann", "a,b"], "Lee, Ann,a,b"]):
        (answer,) = quantalloc.solve(values, why_not=question).why_not
        assert (answer["agent"], answer["item"], answer["value"], answer["total"]) == ("Lee, Ann", "a,b", 1, 2)


def test_the_answer_says_what_it_costs_and_whom():
    assert reason("Bo,w", quantile=0) == (
        "Bo could have w, but the value of the worst-off agent would fall from 3 to 1. "
        "It takes 2 moves: w moves from Ada to Bo; x moves from Bo to Ada. "
        "Bo (from 3 to 1) and Ada (from 5 to 2) would be worse off. The total would fall from 25 to 17."
    )
    chores = {"chores": True, "valuation": "additive", "objective": "utilitarian"}
    assert "the sum of the agents' costs would rise from 10 to 20" in reason("Ada,w", **chores)
    assert reason("Ada,x", FLAT, near=OLD).startswith("Ada could have x at no cost to the objective")
    three = [[1, 0, 0], [0, 3, 2], [0, 3, 3]]
    assert "but 1 agent would have value 2, instead of none" in reason("1,2", three, objective="leximin")


def test_the_answer_names_the_rule_that_forbids_the_pair():
    assert reason("Ada,x", conflicts=[("Ada", "x")]).startswith("Ada cannot have x: that pair is a conflict")
    assert "w and x must be apart" in reason("Ada,x", forced=[("Ada", "w")], apart=[["w", "x"]])
    assert "--max-changes is 1; --max-changes 2 would do" in reason("Ada,x", near=OLD, max_changes=1)


def test_without_time_or_an_allocation_each_question_still_has_an_entry():
    (late,) = quantalloc.solve(
        FLAT, near=OLD, start=Allocation([[0, 2], [1, 3]]), why_not="Ada,x", time_limit=0
    ).why_not
    assert (late["status"], late["changes"]) == ("unknown", None)
    assert quantalloc.solve(VALUES, load=3, why_not="Ada,x").why_not[0]["status"] == "infeasible"


def test_an_algorithm_that_takes_no_forced_pair_leaves_the_question_to_auto():
    result = quantalloc.solve(VALUES, objective="utilitarian", algorithm="greedy", why_not="Bo,w")
    assert result.why_not[0]["status"] == "optimal"


def test_a_question_may_be_about_any_allocation():
    registry = Registry.installed()
    run = Run(algorithm=registry.create(Algorithm, "auto"), seconds=30, seed=0, registry=registry)
    problem = quantalloc.state(VALUES, quantile=0)
    assert "that would be better" in why_not(problem, Allocation([[1, 3], [0, 2]]), "Ada", "w", run)["reason"]
    assert "rules are mended" in why_not(problem, Allocation([[1], [0, 2, 3]]), "Ada", "w", run)["reason"]
