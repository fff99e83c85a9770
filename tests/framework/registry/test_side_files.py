import json
from pathlib import Path

import pytest
from attrs import frozen

import quantalloc
from quantalloc import InputError, Registry, SideFile, experiments
from quantalloc.cli import main
from quantalloc.experiments import publishing
from quantalloc.registry import with_file_access
from quantalloc.registry.parameters import file_parameters

PLUGIN = '''
from attrs import frozen
import quantalloc

@frozen
class Bonus(quantalloc.Valuation):
    """The sum of a bundle, and a bonus for each agent that the file names."""

    name = "bonus"
    table: quantalloc.SideFile

    def value(self, problem, agent, bundle):
        bonus = {row[0]: float(row[1]) for _, row in self.table.table.rows()}
        return float(problem.values[agent, list(bundle)].sum()) + bonus.get(problem.agents[agent], 0)

@frozen
class Told(quantalloc.Algorithm):
    name = "told"
    owners: quantalloc.SideFile | None = None

    def guarantee(self, problem):
        return quantalloc.Guarantee() if self.owners else quantalloc.Decline("it was told nothing")

    def solve(self, problem, search):
        return quantalloc.Allocation.from_owners(problem.n, self.owners.json)

@quantalloc.hookimpl
def quantalloc_valuations():
    return [Bonus]

@quantalloc.hookimpl
def quantalloc_algorithms():
    return [Told]
'''
VALUES = {"Ada": {"x": 5, "y": 1}, "Łoś": {"x": 4, "y": 3}}
BONUS = {"valuation": "bonus:table=bonus.csv", "objective": "utilitarian", "plugins": "mine.py"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(PLUGIN)
    Path("values.json").write_text(json.dumps({"values": VALUES}))
    Path("bonus.csv").write_text("agent,bonus\nŁoś,10\n", encoding="utf-8")
    Path("owners.json").write_text("[1, 0]")
    return tmp_path


def test_it_is_read_and_named_as_it_was_written():
    result = quantalloc.solve(VALUES, **BONUS)
    assert (result.value, result.problem.valuation.spec()) == (18, "bonus:table=bonus.csv")


def test_the_encoding_applies_and_a_guess_is_noted():
    Path("bonus.csv").write_text("agent,bonus\nŁoś,10\n", encoding="cp1250")
    assert quantalloc.solve("values.json", encoding="cp1250", **BONUS).value == 18
    Path("bonus.csv").write_text("agent,bonus\nRenée,10\n", encoding="cp1252")
    assert "bonus.csv: it is not Unicode" in quantalloc.solve("values.json", **BONUS).notes[0]


@pytest.mark.parametrize(("setting", "cause"), [("gone.csv", "gone.csv"), ("", "'' is not a file name")])
def test_a_wrong_name_is_found_before_the_search(setting, cause):
    with pytest.raises(InputError, match=f"--valuation: bonus's table: {cause}"):
        quantalloc.state(VALUES, **BONUS | {"valuation": f"bonus:table={setting}"})


@pytest.mark.parametrize("command", ["solve", "compare"])
@pytest.mark.parametrize(("option", "spec"), [("--valuation", "bonus:table="), ("--algorithm", "told:owners=")])
def test_no_output_replaces_it(command, option, spec, capsys):
    arguments = [command, "values.json", "--plugin", "mine.py", option, spec + "owners.json", "--out", "owners.json"]
    assert main(arguments) == 2
    assert "is an input" in capsys.readouterr().err
    assert Path("owners.json").read_text() == "[1, 0]"


def test_a_later_write_does_not_replace_it_either():
    result = quantalloc.solve(VALUES, algorithm="told:owners=owners.json", plugins="mine.py")
    with pytest.raises(InputError, match="is an input"):
        quantalloc.write(result, "owners.json")


def test_an_experiment_finds_ships_and_hashes_it(folder, monkeypatch):
    monkeypatch.setattr(publishing, "report", lambda *_: ("", {}))
    Path("own.json").write_text(json.dumps({"values": VALUES, "valuation": "bonus:table=bonus.csv"}))
    Path("grid.toml").write_text(
        'plugins = "mine.py"\n[[instances]]\npath = "own.json"\n[[instances]]\npath = "values.json"\n'
        'valuation = ["additive", {name = "bonus", table = "bonus.csv"}]\n'
        '[grid]\nobjective = "utilitarian"\nalgorithm = "told:owners=owners.json"'
    )
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")

    def run():
        experiment = experiments.run(folder / "grid.toml", "out")
        return experiment.reused, [row["value"] for row in experiment.rows()]

    assert run() == (0, ["15", "5", "15"])
    (folder / "bonus.csv").write_text("agent,bonus\nAda,20\n")
    assert run() == (1, ["25", "5", "25"])
    (folder / "owners.json").write_text("[0, 1]")
    assert run() == (0, ["28", "8", "28"])
    assert quantalloc.solve(folder / "own.json", objective="utilitarian", plugins=folder / "mine.py").value == 28


def test_a_registry_can_refuse_every_parameter_that_names_a_file():
    @frozen
    class Logged(quantalloc.Objective):
        name = "logged"
        weights: SideFile | None = None
        log: Path | None = None
        depth: int = 1

        def score(self, values):
            return float(values.sum())

    assert file_parameters(Logged) == ["weights", "log"]
    registry = with_file_access(Registry.installed(), refusal="none is taken here").with_plugins(Logged)
    assert quantalloc.solve(VALUES, objective="logged:depth=2", registry=registry).value == 8
    for key in ("weights", "log"):
        with pytest.raises(InputError, match=f"logged's {key} names a file; none is taken here"):
            quantalloc.solve(VALUES, objective=f"logged:{key}=bonus.csv", registry=registry)
