import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import quantalloc
from files import refused, saved, table_of
from quantalloc import Instance, Range, Registry
from quantalloc.files import load
from quantalloc.files.options import Options

VALUES = {"A": {"x": 5, "y": 1}, "B": {"x": 4, "y": 3}}
SPARSE = {"A": {"x": 5}, "B": {"x": "conflict", "y": 3}}
BIDS = "reviewer,paper,bid\nA,x,5\nB,y,3\n"


def loaded(data, **options):
    return load(data, Options.of(options), Registry.installed())


@pytest.mark.parametrize(
    "data",
    [
        [[1, None], [0.5, "conflict"]],
        ((Fraction(1), float("nan")), [Decimal("0.5"), "Conflict"]),
        {0: [1, None], 1: np.array([0.5, "conflict"], dtype=object)},
        [{0: np.int8(1)}, {1: "conflict", 0: "0.5"}],
        np.array([[1, None], [0.5, "conflict"]], dtype=object),
        pd.DataFrame([[1, None], [0.5, "conflict"]]),
    ],
)
def test_values_in_memory(data):
    assert table_of(quantalloc.read(data)) == {"0": {"0": 1, "1": None}, "1": {"0": 0.5, "1": "conflict"}}


def test_a_masked_cell_is_a_blank():
    assert table_of(quantalloc.read(np.ma.masked_equal([[1, 9]], 9))) == {"0": {"0": 1, "1": None}}


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"x": [5, 4], "y": [1, 3]}, index=["A", "B"]),
        pd.DataFrame({"x": [5, 4], "y": pd.array([1, 3], dtype="Int64")}, index=["A", "B"]),
        pd.DataFrame({"who": ["A", "B"], "x": [5.0, 4.0], "y": [1, 3]}),
        pd.DataFrame({"x": [5, 4], "quantile": [0.5, None], "y": [1, 3]}, index=["A", "B"]),
        pd.DataFrame({"item": list("xyxy"), "agent": list("AABB"), "value": [5, 1, 4, 3]}),
        pd.DataFrame({"item": list("xyxy"), "agent": list("AABB"), "value": [5, 1, 4, 3]}).set_index("agent"),
    ],
)
def test_data_frames(frame):
    assert table_of(quantalloc.read(frame)) == VALUES


def test_a_clean_array_is_not_copied_and_loading_is_idempotent():
    array = np.arange(6.0).reshape(2, 3)
    assert np.shares_memory(loaded(array)[0].values, array)
    instance, options = loaded(SPARSE, transpose=True, quantile={"x": 0}, forced=[("y", "B")], objective="nash")
    again, same_options = load(instance, options, Registry.installed())
    assert again is instance
    assert same_options == options == Options(objective="nash")


def test_blank_zero_and_forbidden():
    instance, _ = loaded(SPARSE)
    assert table_of(instance) == {"A": {"x": 5, "y": 0}, "B": {"x": "conflict", "y": 3}}
    assert instance.notes[0].startswith("1 blank or absent pair counted as 0")
    assert table_of(loaded(SPARSE, missing="-1.5", chores=True)[0])["A"]["y"] == -1.5
    assert table_of(loaded(SPARSE, missing="Forbid")[0])["A"]["y"] == "conflict"
    assert loaded(SPARSE, chores=True, conflicts=[("A", "y"), ("A", "x")])[0].values.tolist() == [[0, 0], [0, 3]]


@pytest.mark.parametrize("early", [(), ("agents",), ("missing", "chores"), ("agents", "missing", "chores", "load")])
def test_reading_first_changes_nothing(early):
    path = saved("a.csv", BIDS)
    options = {"agents": saved("b.csv", "agent,max\nC,1\n"), "missing": 9, "chores": True, "load": "1-2"}
    instance = quantalloc.read(path, copies="1-2", **{key: options[key] for key in early})
    result = quantalloc.solve(instance, **{key: options[key] for key in options.keys() - {*early}})
    direct = quantalloc.solve(path, copies="1-2", **options)
    assert (result.value, result.allocation) == (9, direct.allocation)
    assert result.problem.instance.agent_attributes == {"load": {"C": (1, 1)}}


def test_explicit_options_win_and_conflicts_add_up():
    document = {"values": VALUES, "objective": "nash", "seed": 4, "quantile": {"A": 0, "B": 0}, "conflicts": "c.csv"}
    Path("in").mkdir()
    saved("in/c.csv", "A,x\n")
    path = saved("in/a.json", json.dumps(document))
    instance, options = loaded(path, objective="leximin", quantile={"B": 1}, conflicts={"B": ["y"]})
    assert options == Options(objective="leximin", seed=4)
    assert instance.agent_attributes == {"quantile": {"A": 0, "B": 1}}
    assert instance.forbidden.tolist() == [[True, False], [False, True]]
    assert instance.sources == (Path("in/a.json").absolute(), Path("in/c.csv").absolute())


def test_transposing_comes_before_other_options():
    path = saved("a.csv", BIDS)
    instance, _ = loaded(path, transpose=True, load={"x": 2}, forced=saved("f.csv", "reviewer,paper\nA,y\n"))
    assert (instance.agents, instance.agent_noun) == (("x", "y"), "paper")
    assert instance.forced.tolist() == [[False, False], [True, False]]
    by_role = loaded(path, transpose=True, forced=saved("f.csv", "agent,item\ny,A\n"))[0]
    assert by_role.forced.tolist() == instance.forced.tolist()


def test_side_files_as_people_save_them():
    agents = saved("a.csv", "Staff\r\n\r\n Agent ;QUANTILE;Load;Home Room\r\nB;0,25;1 - 2;007\r\nA;;;\r\n", "utf-16")
    instance, _ = loaded(VALUES, agents=agents, items=saved("i.tsv", "copies\titem\n2\ty\n"))
    assert instance.agent_attributes == {
        "quantile": {"B": Fraction(1, 4)},
        "load": {"B": Range(1, 2)},
        "home room": {"B": "007"},
    }
    assert instance.item_attributes == {"copies": {"y": Range(2, 2)}}


@pytest.mark.parametrize("text", ["A,y\n", "Agent;Item\nA;y\n", "why,paper,reviewer\nkin,y,A\n", "Pairs\n\nA\ty\nA\ty"])
def test_pair_files(text):
    assert loaded(VALUES, conflicts=saved("c.csv", text))[0].forbidden.tolist() == [[False, True], [False, False]]


@pytest.mark.parametrize("text", ["", "\ufeff\r\n", "agent,item\n"])
def test_a_pair_file_may_be_empty(text):
    assert not loaded(VALUES, conflicts=saved("c.csv", text))[0].forbidden.any()


def test_side_files_add_to_a_list_only():
    agents, items = saved("p.csv", "C\nA\n"), saved("i.csv", "paper\nz\n")
    instance = quantalloc.read(saved("a.csv", BIDS), agents=agents, items=items, conflicts=[("C", "z")])
    assert (instance.agents, instance.items) == (("A", "B", "C"), ("x", "y", "z"))
    assert table_of(instance)["C"] == {"x": None, "y": None, "z": "conflict"}
    with refused("p.csv, row 1: there is no agent 'C'"):
        loaded(VALUES, agents=agents)
    with refused("there is no reviewer 'C'", "name it in --agents"):
        loaded("a.csv", conflicts=[("C", "x")])


def test_a_hand_made_instance_has_its_settings_parsed():
    instance = Instance(agents="A", items="x", values=[[1]], agent_attributes={"quantile": {"A": "40%"}})
    assert loaded(instance)[0].agent_attributes == {"quantile": {"A": Fraction(2, 5)}}


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("agents", "agent,quantil\nA,1\n", "'quantil' is not read; did you mean 'quantile'?"),
        ("agents", "agent,max hours\nA,1\n", "'max hours' is not read"),
        ("agents", "agent,copies\nA,1\n", "belongs in --items"),
        ("agents", "agent,quantile\nA,2\n", "s.csv, row 2, quantile of 'A': the quantile 2 is outside"),
        ("agents", "agent,load\nA,1\nA,2\n", "row 3: the name 'A' is repeated from row 2"),
        ("agents", "agent,load\nA,2024-02-06\n", "is a date"),
        ("agents", "agent,min,max\nA,3,2\n", "runs backwards"),
        ("agents", "A,1\nB,2\n", "it needs a header"),
        ("items", "item,copies\nx,1.5\n", "not a whole number"),
        ("conflicts", "A,x\nZed,x\n", "s.csv, row 2: there is no agent 'Zed'"),
        ("conflicts", "Zed,q\n", "'Zed' and 'q' are not a known agent and item"),
        ("conflicts", "A,x\nx,A\n", "are the columns swapped?"),
        ("conflicts", "A\nB,x\n", "row 1: the item is missing"),
        ("conflicts", "A,x,1\n", "3 columns and no header"),
        ("conflicts", "agent,item,constraint\nA,x,2\n", "a constraint is -1"),
    ],
)
def test_bad_side_files(option, text, message):
    with refused(message):
        loaded(VALUES, **{option: saved("s.csv", text)})


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (None, {}, "expected a table"),
        ({}, {}, "there is no agent"),
        ([[]], {}, "there is no item"),
        ([1, 2], {}, "agent '0': expected a mapping or list"),
        ([[1, 2], [1]], {}, "agent '1': its row has 1 value"),
        ([[1, [2]]], {}, "agent '0', item '1': [2] is not a number"),
        ([[float("-inf")]], {}, "infinity"),
        ([[10**400]], {}, "beyond"),
        ([[2**53 + 1]], {}, "too many digits"),
        (np.array([[2**53 + 1]]), {}, "too many digits"),
        (np.array([[1, -np.inf]]), {}, "agent '0' and item '1': infinity"),
        (np.array([[1e200]]), {}, "beyond"),
        (np.ones((2, 2), complex), {}, "real numbers"),
        (np.ones(3), {}, "shape (3,)"),
        (np.broadcast_to(1.0, (20_000, 20_000)), {}, "over the limit"),
        ({1: [1], "1": [2]}, {}, "name '1' is repeated"),
        ({" ": [1]}, {}, "name is empty"),
        (pd.DataFrame([[1], [2]], index=["A", "A"]), {}, "'A' is repeated"),
        (SPARSE, {"chores": True}, "no cost for agent 'A' and item 'y'"),
        (SPARSE, {"missing": "none"}, "--missing: 'none'"),
        (SPARSE, {"forced": [("B", "x")]}, "both forced and forbidden"),
        (SPARSE, {"forced": [("A", "y")], "missing": "forbid"}, "--missing forbids them"),
        (VALUES, {"conflicts": ("A", "x")}, "'A' is not a pair"),
        (VALUES, {"quantile": {"C": 0}}, "--quantile: there is no agent 'C'"),
        (VALUES, {"sheet": 1}, "--sheet: it does not apply"),
        (VALUES, {"format": "json"}, "--format: it does not apply"),
        (VALUES, {"encoding": "cp1250"}, "--encoding: it does not apply"),
        (quantalloc.read(VALUES), {"scores": "yes=1"}, "give it to quantalloc.read"),
    ],
)
def test_bad_data(data, options, message):
    with refused(message):
        loaded(data, **options)
