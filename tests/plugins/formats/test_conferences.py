import json
from pathlib import Path

import pandas as pd
import pytest

import quantalloc
from files import refused, saved, table_of


@pytest.mark.parametrize("read_first", [False, True])
def test_openreview(read_first):
    scores = saved("s.csv", "1,1,0.9\n1,2,0.25\n2,1,0.8\n2,2,0.5\n3,1,0.7\n3,2,0.1\n")
    options = {"conflicts": saved("c.csv", "2,1,-1\n3,2,1\n1,2,0\n"), "agents": saved("q.csv", "2,2\n"), "load": "1-3"}
    data = quantalloc.read(scores, format="openreview") if read_first else scores
    options |= {} if read_first else {"format": "openreview"}
    result = quantalloc.solve(data, out="a.json", out_format="openreview", **options)
    assert result.problem.instance.agent_attributes == {"load": {"2": (1, 2)}}
    assert json.loads(Path("a.json").read_text()) == {
        "1": [{"user": "1", "aggregate_score": 0.9}],
        "2": [{"user": "2", "aggregate_score": 0.5}],
        "3": [{"user": "2", "aggregate_score": 0.1}],
    }


def test_openreview_constraints_keep_their_order_when_transposed():
    scores, constraints = saved("s.csv", "1,1,1\n2,2,1\n"), saved("c.csv", "2,1,-1\n")
    instance = quantalloc.read(scores, format="openreview", conflicts=constraints, transpose=True)
    assert table_of(instance)["2"] == {"1": "conflict", "2": 1}


@pytest.mark.parametrize("transpose", [False, True])
def test_hotcrp(transpose):
    export = saved(
        "p.csv",
        "paper,title,given_name,family_name,email,conflict,preference,topic_score\n"
        '1,"On x, y",Zoë,A,z@example.org,,20X,3\n'
        "2,B,Zoë,A,z@example.org,conflict,5,\n"
        "1,B,Bo,B,b@example.org,,Y,\n"
        "2,B,Bo,B,b@example.org,,-5z,\n"
        "3,C,Bo,B,b@example.org,,,2\n",
    )
    assert table_of(quantalloc.state(export).instance) == {
        "z@example.org": {"1": 20, "2": "conflict", "3": 0},
        "b@example.org": {"1": 0, "2": -5, "3": 0},
    }
    forced = saved("f.csv", "email,paper\nb@example.org,3\nz@example.org,1\n")
    counts = {"load": 1, "copies": "1-2"} if transpose else {}
    quantalloc.solve(export, transpose=transpose, forced=forced, out="a.csv", out_format="hotcrp", **counts)
    assert Path("a.csv").read_text() == (
        "paper,action,email\n1,primary,z@example.org\n2,primary,b@example.org\n3,primary,b@example.org\n"
    )


def test_easychair():
    expected = {"1": {"10": 3, "11": 2}, "2": {"10": "conflict", "11": 3}}
    export = "member #,member name,submission #,bid\n1,Al,10,yes\n1,Al,11,maybe\n2,Al,10,conflict\n2,Al,11,yes\n"
    assert table_of(quantalloc.read(saved("e.csv", export))) == expected
    bids = saved("b.csv", "1,10,yes\n1,11,maybe\n2,11,yes\n")
    instance = quantalloc.read(bids, format="easychair", conflicts=saved("c.csv", "2,10\n"))
    assert table_of(instance) == expected
    assert "yes=3, maybe=2" in instance.notes[0]
    quantalloc.solve(instance, out="a.csv", out_format="easychair")
    assert Path("a.csv").read_text() == "1,10\n2,11\n"
    reviewers = saved("r.csv", "1,Al,a@example.org,chair\n3,Cy,c@example.org,PC member\n")
    assert quantalloc.read(instance, agents=reviewers).agents == ("1", "2", "3")


def test_openreview_constraints_with_a_header_or_a_stranger():
    scores = quantalloc.read(saved("s.csv", "p,A,1\nq,B,1\n"), format="openreview")
    instance = quantalloc.read(scores, conflicts=saved("c.csv", "paper,user,c\np,B,-1\nq,A,1\np,A,0\n"))
    assert (instance.forbidden.tolist(), instance.forced.tolist()) == ([[0, 0], [1, 0]], [[0, 1], [0, 0]])
    with refused("c.csv, row 1, column 3 ('flag')", "head it constraint"):
        quantalloc.read(scores, conflicts=saved("c.csv", "paper,user,flag\np,B,-1\nq,A,1\n"))
    with refused("row 1: there is no reviewer 'Z'", "name it in --agents"):
        quantalloc.read(scores, conflicts=saved("c.csv", "r,Z,-1\n"))


def test_hotcrp_conflicts_hold_for_any_values_and_in_a_dataframe():
    export = saved("p.csv", "paper,email,conflict,preference,topic_score\n1,a,conflict,,3\n2,a,,5X,2\n")
    assert table_of(quantalloc.read(export, columns="email,paper,topic_score")) == {"a": {"1": "conflict", "2": 2}}
    assert table_of(quantalloc.read(pd.read_csv(export))) == {"a": {"1": "conflict", "2": 5}}


def test_side_files_with_both_names_and_numbers():
    instance = quantalloc.read(
        saved("e.csv", "member #,member name,submission #,bid\n1,Al,10,yes\n"),
        agents=saved("r.csv", "member name,member #\nAl,1\nBo,2\n"),
        items=saved("p.csv", "#,title\n10,On x\n11,On y\n"),
        conflicts=saved("c.csv", "member name,member #,submission #\nBo,2,11\n"),
    )
    assert table_of(instance) == {"1": {"10": 3, "11": None}, "2": {"10": None, "11": "conflict"}}
    by_name = quantalloc.read({"Al": {"10": 1}, "Bo": {"11": 1}}, agents="r.csv", conflicts="c.csv")
    assert table_of(by_name)["Bo"]["11"] == "conflict"
