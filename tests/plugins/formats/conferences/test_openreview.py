import json
import pickle
from pathlib import Path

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


def test_openreview_constraints_with_a_header_or_a_stranger():
    scores = quantalloc.read(saved("s.csv", "p,A,1\nq,B,1\n"), format="openreview")
    instance = quantalloc.read(scores, conflicts=saved("c.csv", "paper,user,c\np,B,-1\nq,A,1\np,A,0\n"))
    assert (instance.forbidden.tolist(), instance.forced.tolist()) == ([[0, 0], [1, 0]], [[0, 1], [0, 0]])
    with refused("c.csv, row 1, column 3 ('flag')", "head it constraint"):
        quantalloc.read(scores, conflicts=saved("c.csv", "paper,user,flag\np,B,-1\nq,A,1\n"))
    with refused("row 1: there is no reviewer 'Z'", "name it in --agents"):
        quantalloc.read(scores, conflicts=saved("c.csv", "Z,p\nA,p\n"))
    with refused("are the columns swapped?"):
        quantalloc.read(scores, conflicts=saved("c.csv", "A,p,-1\n"))


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("header", ["", "user,max\n"])
def test_the_constraints_add_names_and_the_quotas_do_not(header, transpose):
    side = "items" if transpose else "agents"
    instance = quantalloc.read(
        saved("s.csv", "p,~A1,0.5\nq,~B1,0.9\n"),
        format="openreview",
        transpose=transpose,
        conflicts=saved("c.csv", "p,~New1,-1\nr,~A1,1\n"),
        **{side: saved("q.csv", header + "~Gone1,5\n~New1,2\n~A1,3\n")},
    )
    sides = (("~A1", "~B1", "~New1"), ("p", "q", "r"))
    assert (instance.agents, instance.items) == (sides[::-1] if transpose else sides)
    assert (instance.item_attributes if transpose else instance.agent_attributes) == {"max": {"~New1": 2, "~A1": 3}}
    assert (instance.forbidden.sum(), instance.forced.sum()) == (1, 1)
    assert any(note.startswith("q.csv: left out 1 reviewer") and "~Gone1" in note for note in instance.notes)
    assert any(note.startswith("c.csv: it adds 1 reviewer") and "~New1" in note for note in instance.notes)


def test_other_lists_of_reviewers_still_add_them():
    scores = pickle.loads(pickle.dumps(quantalloc.read(saved("s.csv", "p,~A1,0.5\n"), format="openreview")))
    assert quantalloc.read(scores, agents=saved("q.csv", "~Gone1,5\n")).agents == ("~A1",)
    for text in ("~A1\n~B1\n", "reviewer,max\n~B1,2\n"):
        assert quantalloc.read(scores, agents=saved("q.csv", text)).agents == ("~A1", "~B1")


def test_an_error_below_a_stale_quota_keeps_its_row():
    scores, quotas = saved("s.csv", "p,~A1,0.5\np,~B1,1\n"), saved("q.csv", "~Gone1,5\n\n~B1,1\n~A1,many\n")
    with refused("q.csv, row 4") as caught:
        quantalloc.read(scores, format="openreview", agents=quotas)
    assert (caught.value.file, caught.value.row, caught.value.column) == ("q.csv", 4, 2)


def test_scores_stay_sparse_from_reader_to_writer():
    size = 11_000
    result = quantalloc.solve(
        saved("s.csv", "".join(f"p{k},~R{k},0.5\n" for k in range(size))),
        format="openreview",
        conflicts=saved("c.csv", "p0,~New1,-1\n"),
        agents=saved("q.csv", "~Gone1,1\n~R0,1\n"),
        load="0-1",
        missing="forbid",
        valuation="additive",
        objective="utilitarian",
        out="a.json",
        out_format="openreview",
    )
    assert result.problem.instance.value_table.too_large
    assert json.loads(Path("a.json").read_text())["p7"] == [{"user": "~R7", "aggregate_score": 0.5}]


def test_a_stale_first_row_is_not_a_header():
    scores, quotas = saved("s.csv", "p,~A1,0.5\n"), saved("q.csv", "~Gone1,n/a\n~A1,2\n")
    assert quantalloc.read(scores, format="openreview", agents=quotas).agent_attributes == {"max": {"~A1": 2}}
