import json

import pytest

import quantalloc


@pytest.mark.parametrize("name", ["a.csv", "a.json", "a.xlsx"])
def test_our_own_output_reads_back(cli, name):
    solved = json.loads(cli(f"solve classes.csv --json --out {name}").out)
    run = cli(f"evaluate classes.csv {name} --json")
    printed = json.loads(run.out)
    assert run.status == 0
    assert printed == quantalloc.evaluate("classes.csv", name).to_dict()
    assert all(printed[key] == solved[key] for key in ("value", "total", "allocation", "agent_values"))


def test_the_report(cli, folder):
    (folder / "theirs.csv").write_text("agent,item\nAda,y\nAda,z\nBo,w\nBo,x\n")
    run = cli("evaluate tiny.csv theirs.csv --explain Bo")
    assert run.status == 0
    for words in (
        "Feasible: the allocation keeps every rule.",
        "2 agents and 4 items",
        "egalitarian 1 utilitarian 2 leximin 1 nash 1",
        "envy-free fails: 2 agents envy another; to agent Bo, the bundle of agent Ada is worth 8, and their own 1",
        "pareto fails:",
        "Bo has value 1, set by item w",
    ):
        assert words in run.text


def test_violations_are_status_3_and_a_long_list_is_cut(cli, folder):
    (folder / "few.csv").write_text("agent,item\nMs Okafor,Zoë\n", encoding="utf-8")
    run = cli("evaluate classes.csv few.csv --audit none")
    assert run.status == 3
    assert run.out.startswith("Infeasible: the allocation has 53 violations.")
    assert "and 43 more" in run.out
    run = cli("evaluate classes.csv few.csv --audit ef1 --json")
    printed = json.loads(run.out)
    assert (run.status, len(printed["violations"]), list(printed["audits"])) == (3, 53, ["ef1"])


def test_an_unknown_name_is_bad_input(cli, folder):
    (folder / "typo.csv").write_text("agent,item\nAdda,w\n")
    run = cli("evaluate tiny.csv typo.csv")
    assert (run.status, run.out) == (2, "")
    assert "Adda" in run.err
