import pytest
from attrs import evolve

import quantalloc
from files import refused, saved
from quantalloc import Allocation, read_allocation

VALUES = {"=Zoë": {"007": 5, "a;b": 1, "-1": 4}, " B, c": {"007": 1, "a;b": 3, "-1": 0}}
INSTANCE = quantalloc.read({"A": {"x": 1, "007": 2}, "B": {"x": 3, "007": 4}})


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    ("name", "format"),
    [
        *((f"a.{ending}", None) for ending in ("csv", "tsv", "json", "xlsx")),
        *(("a.json", "openreview"), ("a.csv", "hotcrp"), ("a.csv", "easychair")),
    ],
)
def test_every_output_reads_back(name, format, transpose):
    data = evolve(quantalloc.read(VALUES), agent_noun="reviewer", item_noun="paper")
    result = quantalloc.solve(data, transpose=transpose, out=name, out_format=format)
    assert read_allocation(name, result.problem.instance, format) == result.indexed
    if not (transpose and format == "easychair"):
        assert read_allocation(name, result.problem.instance) == result.indexed
    assert read_allocation(result, result.problem.instance) == result.indexed


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", '{"B": ["x", "007"]}'),
        ("a.json", '[["B", "x"], ["B", "007"]]'),
        ("a.txt", "B\tx\nB\t007\n"),
        ("a.csv", "Paper;Reviewer\nx;B\n007;B\n"),
        ("a.csv", "member #,member name,submission #\nB,Bo,x\nB,Bo,007\n"),
        ("a.csv", "paper,action,email,round\nall,clearreview,#pc\nx,primaryreview,B,\n007,secondary,B,\n"),
    ],
)
def test_other_tools_files(name, text):
    assert read_allocation(saved(name, text), INSTANCE) == Allocation([[], [0, 1]])


def test_a_repeated_pair_is_kept_for_the_check_to_find():
    assert read_allocation([("A", "x"), ("A", "x")], INSTANCE) == Allocation([[0, 0], []])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"status": "infeasible", "allocation": null}', "it holds no allocation"),
        ("a.json", '{"A": "x"}', "needs a list of items"),
        ("a.json", '{"A": ["x"], "Zed": ["x"]}', "there is no agent 'Zed'"),
        ("a.csv", "agent,item\nA,7\n", "row 2: there is no item '7'; did a spreadsheet drop the zeros of '007'?"),
        ("a.csv", "paper,action,email\nx,conflict,A\n", "'conflict' is not a review"),
    ],
)
def test_bad_allocations(name, text, message):
    with refused(message):
        read_allocation(saved(name, text), INSTANCE)


@pytest.mark.parametrize("text", ["A,x,y\n", "agent,item,item 2\nA,x,y\n"])
def test_a_row_of_several_items_loses_none_silently(text):
    assert quantalloc.evaluate({"A": {"x": 1, "y": 2}}, saved("a.csv", text), audit="none").total == 3
