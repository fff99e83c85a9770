from pathlib import Path
from xml.etree import ElementTree

import pytest

import quantalloc
from files import excel_xml, refused, saved, table_of


def rows(*lines):
    """A sheet as CMT lays it out: the track's name, an empty row, and the table."""
    cells = (
        "".join(f'<Cell><Data ss:Type="String">{cell}</Data></Cell>' for cell in line.split(",")) for line in lines
    )
    title, header, *body = cells
    return f'<Row>{title}</Row><Row ss:Index="3">{header}</Row>' + "".join(f"<Row>{row}</Row>" for row in body)


BIDS = "Paper ID,Paper Title,Reviewer Name,Reviewer Email,Bid"
PAPERS = "Paper ID,Created,Paper Title,Author Emails,Conflicts,Assigned,Status,Number of Files,Q1 (Max pages)"


@pytest.fixture
def exports():
    main = rows("Main", BIDS, "1,A,Al,a@x,Eager", "2,B,Al,a@x,Not Willing", "3,C,Bo,b@x,In A Pinch")
    saved("bids.xls", excel_xml(Demos=rows("Demos", BIDS, "9,Z,Al,a@x,Willing"), Main=main))
    listed = (
        f"{paper},,T,z@x,4,0,{status},1,8" for paper, status in enumerate(["Open", "Open", "Withdrawn", "Open"], 1)
    )
    saved(
        "papers.xls",
        excel_xml(Demos=rows("Demos", PAPERS, "9,,Z,z@x,0,0,Open,1,8"), Main=rows("Main", PAPERS, *listed)),
    )
    header = "# First Name\tMiddle Initial (optional)\tLast Name\tE-mail\tOrganization\tAssigned\r\n"
    saved("reviewers.txt", header + "Al\t\tA\ta@x\tU\t0\r\nCy\t\tC\tc@x\tV\t0\r\n")
    saved("conflicts.txt", "# Paper ID\tReviewer Email\r\n4\tc@x\r\n3\ta@x\r\n9\ta@x\r\n")
    return {"sheet": "Main", "items": "papers.xls", "agents": "reviewers.txt", "conflicts": "conflicts.txt"}


def test_the_exports_of_one_track(exports):
    instance = quantalloc.read("bids.xls", **exports)
    assert table_of(instance) == {
        "a@x": {"1": 3, "2": -1, "4": None},
        "b@x": {"1": None, "2": None, "4": None},
        "c@x": {"1": None, "2": None, "4": "conflict"},
    }
    assert instance.label(-1) == "not willing"
    assert instance.agent_attributes["organization"] == {"a@x": "U", "c@x": "V"}
    assert {*instance.item_attributes} == {"paper title", "author emails", "status"}
    assert any("left out 2 conflicts" in note for note in instance.notes)
    assert not any("read the sheet 'Demos'" in note for note in instance.notes)


def test_without_the_papers_an_unknown_one_is_an_error(exports):
    del exports["items"]
    with refused("conflicts.txt, row 2: there is no paper '4'", "--items"):
        quantalloc.read("bids.xls", **exports)
    assert quantalloc.read("bids.xls", sheet=2, scores="not willing=forbid", conflicts=saved("c.txt", "")).forbidden[
        0, 1
    ]


@pytest.mark.parametrize("transpose", [False, True])
def test_the_assignment_is_written_and_read_back(transpose):
    bids = saved("b.csv", "Paper ID,Reviewer Email,Bid\n1,o'b&c@x,Eager\n1,zoë@x,Eager\n")
    options = {"transpose": transpose, "load" if transpose else "copies": 2}
    result = quantalloc.solve(bids, out="a.xml", out_format="cmt", **options)
    assert ElementTree.canonicalize(from_file="a.xml", strip_text=True) == (
        '<assignments><submission submissionId="1"><user email="o\'b&amp;c@x"></user><user email="zoë@x"></user>'
        "</submission></assignments>"
    )
    assert quantalloc.evaluate(bids, "a.xml", audit="none", **options).total == result.total == 6
    with refused("a.xml, line 2: not valid XML"):
        quantalloc.read_allocation(saved("a.xml", "<assignments>\n</user>"), result.problem.instance)


def test_outside_plugins_keep_their_files():
    class Own(quantalloc.Reader):
        """Knows the same header."""

        name, suffixes, by_suffix = "own", (".csv",), False

        def recognises(self, source):
            return "Bid" in source.table.header

        def read(self, source):
            return quantalloc.Instance(agents=["own"], items=["x"], values=[[1]])

    bids = saved("b.csv", "Paper ID,Reviewer Email,Bid\n1,a@x,Eager\n")
    assert quantalloc.solve(bids, plugins=[Own], out="a.xml", out_format="csv").allocation == {"own": ["x"]}
    assert Path("a.xml").read_text().startswith("agent,item")
