from pathlib import Path

import pandas as pd
import pytest

import quantalloc
from files import refused, saved, table_of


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


def test_hotcrp_conflicts_hold_for_any_values_and_in_a_dataframe():
    export = saved("p.csv", "paper,email,conflict,preference,topic_score\n1,a,conflict,,3\n2,a,,5X,2\n")
    assert table_of(quantalloc.read(export, columns="email,paper,topic_score")) == {"a": {"1": "conflict", "2": 2}}
    assert table_of(quantalloc.read(pd.read_csv(export))) == {"a": {"1": "conflict", "2": 5}}


STRONG = "paper,email,preference,topic_score\n1,a,-100,1\n2,a,−250X,2\n3,a,-99,3\n"


def test_minus_100_or_less_is_a_conflict():
    instance = quantalloc.read(saved("p.csv", STRONG))
    assert table_of(instance) == {"a": {"1": "conflict", "2": "conflict", "3": -99}}
    assert any("-100 or less is a conflict" in note for note in instance.notes)
    by_topic = quantalloc.read("p.csv", columns="email,paper,topic_score")
    assert table_of(by_topic) == {"a": {"1": "conflict", "2": "conflict", "3": 3}}


@pytest.mark.parametrize(("score", "worth"), [("forbid", "conflict"), ("-7", -7)])
def test_the_chair_may_score_minus_100(score, worth):
    assert table_of(quantalloc.read(saved("p.csv", STRONG), scores=f"-100={score}"))["a"]["1"] == worth


def test_a_reviewers_file():
    export = saved("p.csv", "paper,title,email,preference,notes\n1,A,a,9,Conflict\n2,B,a,1,no conflict\n")
    assert table_of(quantalloc.read(export)) == {"a": {"1": "conflict", "2": 1}}
    with refused("one reviewer's own file"):
        quantalloc.read(saved("p.csv", "paper,title,preference,notes\n1,A,9,conflict\n2,B,1,\n"))


def test_the_download_of_assignments():
    bids = saved("p.csv", "paper,email,preference\n1,a,4\n2,b,3\n3,b,1\n")
    download = (
        "paper,action,email,round,title\n\n1,clearreview,#pc,any,A\n1,primaryreview,a,R1,\n1,metareview,b,R1,\n\n"
        "2,clearreview,#pc,any,B\n2,pcreview,b,none,\n\n3,none,,,Hidden from this chair\n"
    )
    report = quantalloc.evaluate(bids, saved("a.csv", download), copies="0-1", load=1, audit="none")
    assert (report.total, report.violations) == (7, ())
    assert "a.csv: it lists no reviews of 1 paper" in report.notes[-2]
    assert "a.csv: left out 1 metareview" in report.notes[-1]
    only_meta = saved("a.csv", "paper,action,email\n1,metareview,a\n")
    assert quantalloc.evaluate(bids, only_meta, audit="none").total == 4
    with refused("row 2, column 2 ('action'): 'lead' is not a review"):
        quantalloc.evaluate(bids, saved("a.csv", "paper,action,email\n1,lead,a\n"))


def test_the_downloads_of_the_committee_and_its_conflicts():
    instance = quantalloc.read(
        saved("p.csv", "paper,email,preference\n1,a@x,4\n"),
        agents=saved("pc.csv", "given_name,family_name,email,affiliation,roles\nAl,A,a@x,U,pc\nBo,B,b@x,V,pc\n"),
        conflicts=saved("c.csv", "paper,title,given_name,family_name,email,conflicttype\n1,A,Bo,B,b@x,Advisor\n"),
    )
    assert table_of(instance) == {"a@x": {"1": 4}, "b@x": {"1": "conflict"}}
