"""These need the package to be installed: they reach it by name alone, as its users do."""

import csv
import json
import subprocess
import sys

import pytest

import quantalloc
from quantalloc import experiments, testing

VALUES = "agent,w,x,y,z\nAda,9,8,1,2\nBo,2,1,7,6\n"
KINDS = "item,category\nw,hard\nx,hard\ny,easy\nz,easy\n"
OPTIONS = ["--valuation", "average", "--constraint", "categories:limit=1", "--items", "kinds.csv"]
CONFIG = """
[[instances]]
path = "values.csv"
items = "kinds.csv"

[grid]
valuation = "average"
constraint = ["balanced", "categories"]
algorithm = ["snake-draft", "auto"]
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"values.csv": VALUES, "kinds.csv": KINDS, "grid.toml": CONFIG}.items():
        (tmp_path / name).write_text(text)


def command(*arguments, status=0):
    done = subprocess.run([sys.executable, "-m", "quantalloc", *arguments, "--json"], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def test_all_conform():
    assert testing.check_algorithm("snake-draft", problems=30) == 30
    assert testing.check_valuation("average", problems=8) == 8
    assert testing.check_constraint("categories", problems=8) == 8
    assert testing.check_constraint("split", problems=8) == 8


def test_solve():
    result = command("solve", "values.csv", *OPTIONS)
    assert (result["status"], result["value"]) == ("optimal", 4.5)
    assert command("solve", "values.csv", "--algorithm", "snake-draft")["allocation"]["Ada"] == ["w", "x"]


def test_the_rows_let_mip_prove_an_optimum():
    result = quantalloc.solve("values.csv", constraint="categories", items="kinds.csv", algorithm="mip", quantile=1)
    assert (result.status, result.value) == ("optimal", 7)


def test_evaluate(tmp_path):
    (tmp_path / "given.csv").write_text("agent,item\nAda,w\nAda,x\nBo,y\nBo,z\n")
    evaluation = command("evaluate", "values.csv", "given.csv", *OPTIONS, status=3)
    assert evaluation["agent_values"] == {"Ada": 8.5, "Bo": 6.5}
    assert evaluation["violations"][0] == "Ada has 2 of category hard, over the limit of 1"


def test_compare():
    scores = command("compare", "values.csv", *OPTIONS, "--valuation", "additive")["scores"]
    assert scores["average"] == {"average": 4.5, "additive": 9}


def assert_table(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig") as table:
        found = {(row["constraint"], row["algorithm"]): (row["status"], row["value"]) for row in csv.DictReader(table)}
    assert found == {
        ("balanced", "snake-draft"): ("feasible", "6.5"),
        ("balanced", "auto"): ("optimal", "6.5"),
        ("categories", "snake-draft"): ("declined", ""),
        ("categories", "auto"): ("optimal", "4.5"),
    }


def test_run_on_a_pool(tmp_path):
    experiments.run("grid.toml", tmp_path / "out", jobs=2)
    assert_table(tmp_path / "out")


def test_run_on_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1", n_workers=1, threads_per_worker=1, dashboard_address=None
    ) as cluster:
        experiments.run("grid.toml", tmp_path / "out", scheduler=cluster.scheduler_address)
    assert_table(tmp_path / "out")
