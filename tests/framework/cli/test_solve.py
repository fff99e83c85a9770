import json
import os
import select
import signal
import subprocess
import sys

import numpy as np
import pytest

import quantalloc
import reference
from quantalloc.cli.terminal import cells

PLUGIN = """
import os, time
import quantalloc

print("loading")

class Idle(quantalloc.Algorithm):
    name = "idle"

    def guarantee(self, problem):
        return quantalloc.Guarantee()

    def solve(self, problem, search):
        print("from Python")
        os.write(1, b"from a solver\\n")
        return quantalloc.Outcome()

class Silent(Idle):
    name = "silent"

    def solve(self, problem, search):
        search.report(quantalloc.Allocation([[0, 1], [2, 3]]), bound=8)
        time.sleep(600)

@quantalloc.hookimpl
def quantalloc_algorithms():
    return [Idle, Silent]
"""


def test_the_demo_shows_every_bundle_with_its_deciding_item(cli):
    run = cli("solve classes.csv")
    result = quantalloc.solve("classes.csv")
    assert (run.status, run.err) == (0, "")
    assert run.out.startswith("Optimal: value 7.")
    assert "6 teachers and 48 students" in run.text
    assert result.bottleneck in run.text
    assert all(f"{student} (" in run.text for student in result.problem.items)
    assert run.text.count(")*") == 6
    assert max(map(cells, run.out.splitlines())) <= 80


@pytest.mark.parametrize("levels", [3, 10_000])
def test_600_agents_fit_on_a_screen(cli, levels):
    np.save("wide.npy", np.random.default_rng(0).integers(0, levels, (600, 600)))
    lines = cli("solve wide.npy").out.splitlines()
    assert 10 < len(lines) < 24
    assert max(map(cells, lines)) <= 80


def test_real_bids(cli, folder):
    run = cli("solve --copies 3 --quantile 1/2 --out assignment.csv", reference.data_file("00037-00000001.cat"))
    assert run.out.startswith("Optimal: value 2 (no answer).")
    assert "6117 over 1,839 assigned pairs" in run.text
    assert len((folder / "assignment.csv").read_text(encoding="utf-8-sig").splitlines()) == 1840


def test_json_is_the_python_result_and_the_file(cli, folder):
    run = cli("solve classes.csv --json --objective utilitarian --seed 3 --out a.json --out b.csv")
    printed = json.loads(run.out)
    expected = quantalloc.solve("classes.csv", objective="utilitarian", seed=3).to_dict()
    assert printed == expected | {"seconds": printed["seconds"]} == json.loads((folder / "a.json").read_text())
    assert (folder / "b.csv").exists()
    assert "6 teachers and 48 students" in run.err


def test_an_instances_own_options_apply_unless_overridden(cli, folder):
    own = {"chores": True, "objective": "utilitarian", "seed": 7, "algorithm": "exhaustive"}
    (folder / "own.json").write_text(json.dumps({"values": {"a": {"x": 1, "y": 5}, "b": {"x": 2, "y": 9}}, **own}))
    printed = json.loads(cli("solve own.json --json").out)
    assert (printed["value"], printed["seed"], printed["algorithm"]) == (7, 7, "exhaustive")
    assert json.loads(cli("solve own.json --json --objective egalitarian").out)["value"] == 5


def test_a_negative_number_is_a_value(cli, folder):
    (folder / "blank.csv").write_text(",x,y\na,1,\nb,2,\n")
    assert json.loads(cli("solve blank.csv --missing -2.5 --json").out)["value"] == -2.5


def test_infeasible(cli):
    run = cli("solve tiny.csv --load 1")
    assert run.status == 3
    assert "assigned 4 times in all, but the 2 agents can take only 2" in run.text
    run = cli("solve tiny.csv --load 1 --json --explain Ada")
    assert (run.status, json.loads(run.out)["status"]) == (3, "infeasible")
    assert "can take only 2" in run.err


def test_nothing_found_and_a_plugins_prints_stay_out_of_the_json(folder):
    (folder / "mine.py").write_text(PLUGIN)
    line = "-m quantalloc solve tiny.csv --plugin mine.py --algorithm idle --json"
    run = subprocess.run([sys.executable, *line.split()], capture_output=True, text=True)
    assert (run.returncode, json.loads(run.stdout)["status"]) == (4, "unknown")
    assert {"loading", "from Python", "from a solver"} <= set(run.stderr.splitlines())
    assert "\x1b" not in run.stderr


def test_explain(cli, folder):
    (folder / "pairs.csv").write_text("agent,item\nAda,y\nAda,z\n")
    assert "Ada has cost 8, set by item w. The bundle has 2 items, from worst to best: 1 w 8 ← sets the cost 2 x 2" in (
        cli("solve tiny.csv --chores --conflicts pairs.csv --explain Ada").text
    )
    assert json.loads(cli("solve tiny.csv --explain Bo --json").out)["explanations"] == {
        "Bo": {
            "value": 3,
            "items": [{"item": "x", "value": 3}, {"item": "z", "value": 9}],
            "deciding_item": "x",
            "settings": {},
        }
    }


def test_an_unknown_name_to_explain_stops_before_the_search(cli, monkeypatch):
    monkeypatch.setattr("quantalloc.solver.solving.Request.solve", None)
    run = cli("solve tiny.csv --explain Adda")
    assert (run.status, run.err) == (2, "error: --explain: there is no agent 'Adda'; did you mean 'Ada'?\n")


def test_names_are_never_markup_or_control_codes(cli, folder):
    values = {"[/red]{0}": {"\x1b[2Jx": 2, "a\nb": 1}, "李雷": {"\x1b[2Jx": 1, "a\nb": 2}}
    (folder / "odd.json").write_text(json.dumps({"values": values}))
    run = cli("solve odd.json --explain [/red]{0}")
    assert "\x1b" not in run.out
    assert r"[/red]{0}      2  \x1b[2Jx (2)*" in run.out
    assert r"李雷           2  a\nb (2)*" in run.out


def test_a_failed_write_still_prints_the_answer(cli, monkeypatch):
    def full(*_):
        raise quantalloc.InputError("a.csv: No space left on device")

    monkeypatch.setattr("quantalloc.cli.solve.outputs", type("Full", (), {"plan": lambda *_: [], "write_all": full}))
    run = cli("solve tiny.csv --out a.csv")
    assert (run.status, run.out[:7]) == (2, "Optimal")


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
def test_the_line_ticks_while_a_solver_is_silent_and_ctrl_c_keeps_the_best(folder):
    (folder / "mine.py").write_text(PLUGIN)
    screen, terminal = os.openpty()
    line = "-m quantalloc solve tiny.csv --plugin mine.py --algorithm silent --json --out best.json"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            drawn = b""
            while drawn.count(b"best 2  bound 8  gap 75%  silent") < 3:
                assert select.select([screen], [], [], 120)[0], drawn
                drawn += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            printed = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    assert (process.returncode, printed["status"], printed["value"], printed["interrupted"]) == (0, "feasible", 2, True)
    assert json.loads((folder / "best.json").read_text()) == printed
