import json

import numpy as np
import pytest

TRADE = "compare trade.csv --quantile 0 --objective utilitarian"


@pytest.fixture(autouse=True)
def trade(folder):
    (folder / "trade.csv").write_text(",x,y,z\nAda,9,1,4\nBo,2,0,5\n")


def test_the_summary(cli):
    run = cli(f"{TRADE} --frontier 4")
    assert run.status == 0
    assert "the best value is 9; the allocation made for additive gives 6 (33% worse)" in run.text
    assert "quantile 9* 14 optimal quantile, then additive 9* 14 optimal additive 6 15* optimal" in run.text
    assert "additive, then quantile 6 15* optimal" in run.text
    assert "a gain for 1: Ada (by 8) a loss for 1: Bo (by 5)" in run.text
    assert run.text.endswith("1 9 14 proven 2 6 15 proven")


def test_a_higher_cost_is_measured_against_the_best(cli, folder):
    (folder / "costs.csv").write_text(",w,x,y,z\nAda,1,2,1,7\nBo,5,6,3,6\n")
    run = cli("compare costs.csv --chores --quantile 0 --objective utilitarian --algorithm exhaustive")
    assert "the best cost is 12; the allocation made for quantile gives 14 (17% worse)" in run.text


@pytest.mark.parametrize("seed", range(12))
def test_the_headlines_are_the_two_ends_of_the_frontier(cli, folder, seed):
    np.save(folder / "drawn.npy", np.random.default_rng(seed).integers(0, 9, (2, 6)))
    command = "compare drawn.npy --algorithm exhaustive --quantile 0 --objective utilitarian"
    points = [point["scores"] for point in json.loads(cli(f"{command} --frontier 9 --json").out)["frontier"]]
    text = cli(command).text
    assert ("There is no trade-off" in text) == (len(points) == 1) == ("worse" not in text) == ("a loss" not in text)
    if len(points) > 1:
        assert f"the allocation made for quantile gives {points[0]['additive']} (" in text
        assert f"the allocation made for additive gives {points[-1]['quantile']} (" in text


def test_json_and_files_hold_the_same(cli, folder):
    run = cli(f"{TRADE} --valuation additive --valuation quantile --json --out c.json --out c.html")
    document = json.loads(run.out)
    assert document == json.loads((folder / "c.json").read_text(encoding="utf-8"))
    assert list(document["results"]) == ["additive", "quantile"]
    assert "Additive against quantile" in (folder / "c.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("more", "status", "said"),
    [("--load 1", 3, "Infeasible"), ("--frontier few", 2, "--frontier: 'few'"), ("--out c.xlsx", 2, "c.xlsx")],
)
def test_exit_statuses(cli, more, status, said):
    run = cli(f"{TRADE} {more}")
    assert run.status == status
    assert said in run.out + run.err
