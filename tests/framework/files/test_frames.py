import pandas as pd
import pytest

import quantalloc
from files import refused, saved, table_of

VALUES = {"A": {"x": 1, "y": 2}, "B": {"x": 3, "y": 1}}


@pytest.mark.parametrize("corner", ["", "id", "teacher/student"])
def test_numbered_names_are_not_taken_for_values(corner):
    frame = pd.read_csv(saved("a.csv", f"{corner},x\n101,1\n102,2\n"))
    assert table_of(quantalloc.read(frame)) == {"101": {"x": 1}, "102": {"x": 2}}


@pytest.mark.parametrize("options", [{"format": "list"}, {"format": "easychair"}, {"columns": "1,2,3"}])
def test_positions_are_not_taken_for_a_row(options):
    assert table_of(quantalloc.read(pd.DataFrame([["A", "x", 4]]), **options)) == {"A": {"x": 4}}


def test_frames_of_pairs_are_read_as_files_are():
    instance = quantalloc.read(VALUES, conflicts=pd.DataFrame({"item": ["x", "y"], "agent": "A", "c": [-1, 1]}))
    assert (instance.forbidden.tolist(), instance.forced.tolist()) == ([[1, 0], [0, 0]], [[0, 1], [0, 0]])
    for labels in (None, ["who", "what"], ["user", "what"]):
        assert quantalloc.read(VALUES, forced=pd.DataFrame([["B", "x"]], columns=labels)).forced[1, 0]
    allocation = pd.DataFrame({"agent": ["A", "B"], "item": ["y", "x"], "value": [2, 3]})
    assert quantalloc.evaluate(VALUES, allocation, audit="none").agent_values == {"A": 2, "B": 3}


def test_series_of_names_and_settings():
    instance = quantalloc.read(VALUES, agents=pd.Series(["A", "B"]), load=pd.Series({"A": 1, "B": None}))
    assert instance.agent_attributes == {"load": {"A": (1, 1)}}
    with refused("--agents: expected"):
        quantalloc.read(VALUES, agents=pd.Series([0.5, 1.5]))
