import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import quantalloc
from quantalloc.cli.app import COMMANDS
from quantalloc.files.options import all_options

PROGRAM = [sys.executable, "-m", "quantalloc"]
HEAVY = {
    "starlette",
    "uvicorn",
    "scipy",
    "ortools",
    "highspy",
    "networkx",
    "matplotlib",
    "jinja2",
    "pandas",
    "distributed",
    "rich",
}


def test_version(cli):
    assert cli("--version").out == f"quantalloc {quantalloc.__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_takes_plugins(cli, command):
    run = cli(f"{command} --help")
    assert run.status == 0
    assert "--plugin FILE.py" in run.out


def test_every_option_has_a_flag(cli):
    shown = cli("solve --help").text
    assert [
        name for name in all_options(quantalloc.Registry.installed()) if f"--{name.replace('_', '-')} " not in shown
    ] == []


@pytest.mark.parametrize("command", ["solve", "evaluate"])
def test_the_reference_has_every_flag(cli, command):
    page = (Path(__file__).parents[3] / "docs" / "reference.md").read_text(encoding="utf-8")
    flags = set(re.findall(r"--[a-z-]+[a-z]", cli(f"{command} --help").out))
    assert "--seed" in flags
    assert flags - set(re.findall(r"`(--[a-z-]+)", page)) == set()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "Missing command"),
        ("slove tiny.csv", "solve"),
        ("solve", "INPUT"),
        ("solve tiny.csv extra", "extra"),
        ("solve tiny.csv --quantil 1", "--quantile"),
        ("solve tiny.csv --load", "--load"),
        ("solve absent.csv", "absent.csv"),
        ("solve tiny.csv --quantile -0.5", "outside [0, 1]"),
        ("solve tiny.csv --time-limit soon", "--time-limit"),
        ("solve tiny.csv --conflicts a.csv --conflicts=b.csv", "--conflicts is given 2 times"),
        ("solve tiny.csv --objective leximni", "did you mean 'leximin'"),
        ("solve tiny.csv --algorithm additive-flow", "additive-flow declines"),
        ("solve tiny.csv --out tiny.csv", "tiny.csv"),
        ("plugins --plugin absent.py", "absent.py"),
    ],
)
def test_bad_input_is_one_line(cli, line, cause):
    run = cli(line)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert run.err.startswith("error: ")
    assert cause in run.err


def test_a_faulty_plugin_is_status_1_with_a_traceback_on_request(cli, folder, monkeypatch):
    (folder / "bad.py").write_text("1 / 0\n")
    run = cli("plugins --plugin bad.py")
    assert (run.status, run.err.count("\n")) == (1, 1)
    assert "bad.py, line 1" in run.err
    assert "QUANTALLOC_TRACEBACK=1" in run.err
    monkeypatch.setenv("QUANTALLOC_TRACEBACK", "1")
    assert "Traceback (most recent call last)" in cli("plugins --plugin bad.py").err


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (KeyError("x"), 1, "unexpected KeyError in test_app.py, line"),
        (SystemExit(0), 1, "unexpected SystemExit"),
        (MemoryError(), 1, "memory"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_other_endings(cli, monkeypatch, error, status, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("quantalloc.solver.solving.Request.solve", fail)
    run = cli("solve tiny.csv")
    assert run.status == status
    assert words in run.err
    assert "Traceback" not in run.err


def test_a_broken_package_is_one_warning_and_the_rest_works(folder):
    package = folder / "broken-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: broken\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[quantalloc]\nbroken = no_such_module\n")
    run = subprocess.run([*PROGRAM, "plugins", "--json"], capture_output=True, text=True, check=True)
    assert run.stderr.startswith("warning: broken: no_such_module failed to import")
    assert run.stderr.count("\n") == 1
    assert len(json.loads(run.stdout)["faults"]) == 1


def test_help_and_plugins_load_no_heavy_library():
    code = (
        "import sys; from quantalloc.cli import main\n"
        "assert [main(line.split()) for line in ('--help', 'solve --help', '--version', 'plugins')] == [0] * 4\n"
        "print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    )
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr.split()
    )
    assert "quantalloc_plugins" in loaded
    assert loaded & HEAVY == set()


def test_a_closed_pipe_costs_neither_the_file_nor_the_status(folder):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*PROGRAM, "solve", "tiny.csv", "--out", "a.json"], stdout=writer, stderr=writer)
    os.close(writer)
    assert run.returncode == 0
    assert json.loads((folder / "a.json").read_text())["status"] == "optimal"


def test_an_ascii_terminal(folder):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    run = subprocess.run([*PROGRAM, "solve", "classes.csv"], capture_output=True, env=environment, check=True)
    assert rb"Zo\xeb" in run.stdout
    assert b"###" in run.stdout
