"""Files as format 1 stored them. The samples are never written again. The experiment's are with its own tests."""

import json
from pathlib import Path

import pytest

import quantalloc

STORED = Path(__file__).with_name("format1")
RESULT = json.loads((STORED / "result.json").read_text(encoding="utf-8"))


def test_the_instance_states_the_same_problem_and_the_result_keeps_its_keys():
    now = quantalloc.solve(STORED / "instance.json").to_dict()
    assert now.keys() >= RESULT.keys()
    assert now["problem"].items() >= RESULT["problem"].items()
    assert (now["status"], now["value"], now["total"]) == ("optimal", RESULT["value"], RESULT["total"])


@pytest.mark.parametrize("name", ["result.json", "result.csv", "result.xlsx"])
def test_a_result_opens_whole(name):
    evaluation = quantalloc.evaluate(STORED / "instance.json", STORED / name).to_dict()
    assert evaluation["feasible"]
    for key in ("allocation", "agent_values", "value", "total"):
        assert evaluation[key] == RESULT[key]
