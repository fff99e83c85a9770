"""One file gives the rule `split`. It works hard and soft on the command line, in a config and on the page."""

import csv
import json

import pytest

from quantalloc import experiments
from quantalloc.cli import main
from serving import run_shown_command, serving

VALUES = "agent,w,x,y,z\nAda,9,8,1,2\nBo,2,1,7,6\n"
FILES = {
    "values.csv": VALUES,
    "cliques.csv": "Clique 1,Clique 2\nw,x\n",
    # Two agents cannot part each two of three items.
    "triangle.csv": "w,x\nx,y\nw,y\n",
    "grid.toml": """
        [[instances]]
        path = "values.csv"

        [grid]
        valuation = "additive"
        split = ["cliques.csv", "triangle.csv"]
        soft = [[], "split"]
    """,
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def breaches(document):
    return [goal["value"] for goal in document["goals"] if goal["name"] == "split"]


@pytest.mark.parametrize(
    ("flags", "status", "value", "broken"),
    [
        ("", "optimal", 13, []),
        ("--split cliques.csv", "optimal", 9, []),
        ("--split cliques.csv --soft split", "optimal", 9, [0]),
        ("--split cliques.csv --wish split", "optimal", 13, [1]),
        ("--split triangle.csv", "infeasible", None, []),
        ("--split triangle.csv --soft split", "optimal", 13, [1]),
    ],
)
def test_on_the_command_line(capfd, flags, status, value, broken):
    main(["solve", "values.csv", "--valuation", "additive", "--json", *flags.split()])
    document = json.loads(capfd.readouterr().out)
    assert (document["status"], document["value"], breaches(document)) == (status, value, broken)


def test_in_a_config(tmp_path, monkeypatch):
    def table():
        experiments.run(tmp_path / "grid.toml", tmp_path / "out", jobs=1)
        with (tmp_path / "out" / "results.csv").open(encoding="utf-8-sig") as rows:
            return {(row["split"], row["soft"]): row["value"] or row["status"] for row in csv.DictReader(rows)}

    monkeypatch.chdir(tmp_path.parent)
    assert table() == {
        ("cliques.csv", "none"): "9",
        ("cliques.csv", "split"): "9",
        ("triangle.csv", "none"): "infeasible",
        ("triangle.csv", "split"): "13",
    }
    (tmp_path / "cliques.csv").write_text("w,y\n")
    assert table()["cliques.csv", "none"] == "13"


def test_on_the_page(capfd):
    with serving() as page:
        page.upload("values.csv", VALUES)
        page.do("options", options={"valuation": "additive"})
        assert "Split up at most half of them in one share" in page.text("rules")
        page.upload("cliques.csv", FILES["cliques.csv"], role="split")
        page.solve()
        assert page.result()["value"] == 9

        for names in (["x", "y"], ["w", "y"]):
            page.do("add-rule", option="split", side="items", names=names)
        assert "at most 1 of w and x may be together (cliques.csv, row 2)" in page.solve()
        page.do("strength", name="split", strength="soft")
        page.solve()
        assert (page.result()["value"], breaches(page.result())) == (13, [1])

        page.upload("values-problem.json", saved := page.download("problem.json"))
        page.solve()
        assert (page.result()["value"], breaches(page.result())) == (13, [1])
        with open("values-problem.json", "wb") as stream:  # noqa: PTH123
            stream.write(saved)
        assert breaches(run_shown_command(page, capfd)[1]) == [1]
