from pathlib import Path

import pandas as pd
import pytest

import quantalloc
from files import refused, saved, table_of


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


BIDS = "member #,member name,submission #,bid\n1,Al A,10,yes\n2,Bo B,11,yes\n2,Bo B,12,yes\n"
COMMITTEE = (
    "#,person #,first name,last name,email,country,affiliation,Web page,role,max\n"
    "1,2,Al,A,a@example.org,Peru,U,,PC member,1\n2,1,Bo,B,b@example.org,Mali,V,,PC member,3\n"
    "3,77,Cy,C,c@example.org,Laos,V,,chair,\n3,77,Cy,C,c@example.org,Laos,V,,chair,\n"
)
SUBMISSIONS = (
    "#,title,authors,submitted,last updated,form fields,keywords,decision,notified,reviews sent,abstract,deleted?\n"
    '10,A,X,,,,"x\ny",,no,no,"Two\nlines",no\n11,B,X,,,,,,no,no,,no\n12,C,X,,,,,,no,no,,yes\n'
    "13,D,X,,,,,desk reject,no,no,,no\n14,E,X,,,,,,no,no,,yes\n"
)


@pytest.mark.parametrize("opened", [str, pd.read_csv])
def test_the_committee_joins_on_its_number_and_never_on_the_persons(opened):
    instance = quantalloc.read(saved("b.csv", BIDS), agents=opened(saved("c.csv", COMMITTEE)))
    assert instance.agents == ("1", "2", "3")
    assert instance.agent_attributes["max"] == {"1": 1, "2": 3}
    assert instance.agent_attributes["affiliation"] == {"1": "U", "2": "V", "3": "V"}
    assert any("PC member (2) and chair (1)" in note for note in instance.notes)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("conflicts", ["1,12\n1,11\n", "member #,member name,submission #\n1,Al A,14\n1,Al A,11\n"])
@pytest.mark.parametrize("dense_cells", [0, 100])
def test_deleted_papers_are_left_out(conflicts, transpose, dense_cells, monkeypatch):
    monkeypatch.setattr("quantalloc.tables.sparse.is_best_dense", lambda *_: dense_cells > 0)
    papers = {"agents" if transpose else "items": saved("s.csv", SUBMISSIONS)}
    instance = quantalloc.read(saved("b.csv", BIDS), transpose=transpose, conflicts=saved("c.csv", conflicts), **papers)
    assert (instance.value_table.stored == 6) == (dense_cells > 0)
    assert any("left out 2 deleted papers" in note and "12 and 14" in note for note in instance.notes)
    assert any("1 desk-rejected paper" in note for note in instance.notes)
    assert table_of(quantalloc.read(instance, transpose=True) if transpose else instance) == {
        "1": {"10": 3, "11": "conflict", "13": None},
        "2": {"10": None, "11": 3, "13": None},
    }


def test_only_conflicts_of_deleted_papers():
    bids, papers = saved("b.csv", BIDS), saved("s.csv", SUBMISSIONS)
    assert not quantalloc.read(bids, items=papers, conflicts=saved("c.csv", "1,12\n")).forbidden.any()
    with refused("f.csv, row 1", "there is no paper '12'"):
        quantalloc.read(bids, items=papers, forced=saved("f.csv", "1,12\n"))


def test_the_upload_and_the_download_of_assignments():
    options = {"agents": saved("c.csv", COMMITTEE), "items": saved("s.csv", SUBMISSIONS), "load": 1}
    quantalloc.solve(saved("b.csv", BIDS), out="a.csv", out_format="easychair", **options)
    assert Path("a.csv").read_text() == "1,10\n2,11\n3,13\n"
    download = saved("d.csv", "member #,member name,submission #\n1,Al A,10\n2,Bo B,11\n3,Cy C,13\n3,Cy C,12\n")
    report = quantalloc.evaluate("b.csv", download, audit="none", **options)
    assert (report.total, report.violations) == (6, ())
    assert report.notes[-1] == "d.csv: left out the reviews of 1 deleted or unlisted paper: 12"


def test_a_respelled_number_is_not_a_new_reviewer():
    with refused("c.csv, row 2, column 1 ('#'): '1.0' is not an id"):
        quantalloc.read(saved("b.csv", BIDS), agents=saved("c.csv", "#,person #,max\n1.0,2,1\n"))
