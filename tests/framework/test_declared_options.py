"""A plugin declares an option once, and every face has it."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import typer
from attrs import evolve

import quantalloc
from quantalloc import Algorithm, InputError, PluginError, PluginOption, PluginWarning, Registry, Rule, experiments
from quantalloc.cli import app, main
from quantalloc.files.options import CORE_OPTIONS
from quantalloc.registry.discovery import Entry, Origin
from quantalloc.registry.options import declared_options
from quantalloc.registry.released import TAKEN_NAMES
from serving import run_shown_command, serving

PLUGIN = str(Path(__file__).parents[1] / "declaring.py")
VALUES = "agent,w,x,y,z\nAda,9,8,1,2\nBo,2,1,7,6\n"
# The additive value is 13 with w and x together, and 9 with them apart.
ADDITIVE = {"valuation": "additive", "plugins": [PLUGIN]}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("values.csv").write_text(VALUES)
    Path("rare.txt").write_text("w x")


@pytest.fixture
def cli(capfd):
    def run(line, status=0):
        assert main([*line.split(), f"--plugin={PLUGIN}"]) == status
        out, err = capfd.readouterr()
        return json.loads(out) if "--json" in line and out else " ".join((out + err).split())

    return run


def rule(name, *options, **more):
    members = {"name": name, "quantalloc_options": options, "violations": lambda *_: ()}
    return type("Outside", (quantalloc.Constraint,), members | more)


def test_the_flags_are_in_every_command(cli):
    Path("given.csv").write_text("agent,item\nAda,w\nAda,x\nBo,y\nBo,z\n")
    given = "values.csv --valuation additive --rare-items rare.txt --json"
    assert cli(f"solve {given}")["value"] == 9
    assert cli(f"solve {given} --most-rare 2")["value"] == 13
    assert cli(f"solve {given} --constraint rare:most=2")["value"] == 13
    assert cli(f"evaluate {given} given.csv", status=3)["violations"] == ["Ada has too many"]
    assert cli(f"compare {given}")["scores"]["additive"]["additive"] == 9
    for command in ("solve", "evaluate", "compare", "serve"):
        assert "--rare-items FILE The rare items." in cli(f"{command} --help")
    assert "--most-rare N: The most for one agent." in cli("plugins")


def test_a_valuations_option_sets_its_parameter_or_gets_a_note():
    assert quantalloc.solve("values.csv", valuation="up-to", cap=5, plugins=[PLUGIN]).value == 5
    notes = quantalloc.state("values.csv", cap=5, **ADDITIVE).notes
    assert notes == ("--cap has no effect, because it is for the valuation up-to",)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rare-items none.txt", "none.txt: there is no such file"),
        ("--rare-items rare.txt --most-rare many", "--most-rare: rare's most cannot be 'many'"),
        ("--most-rare 2", "--most-rare: rare needs --rare-items"),
        ("--rare-items rare.txt --most-rare 2 --constraint rare:most=1", "rare's most is given twice"),
        ("--rare-item rare.txt", "--rare-items"),
    ],
)
def test_bad_settings(cli, flags, cause):
    assert cause in cli(f"solve values.csv {flags}", status=2)


def test_a_keyword_needs_its_plugin():
    with pytest.raises(InputError, match="no option 'mentors'"):
        quantalloc.solve("values.csv", mentors=[["w", "y"]])
    with pytest.raises(InputError, match="did you mean 'mentors'"):
        quantalloc.solve(quantalloc.state("values.csv"), mentor=[], plugins=[PLUGIN])


def test_a_role_heads_the_columns_of_those_asked_for():
    Path("mentors.csv").write_text("Mentor 1,Mentor 2,Who\ny,z,w\n")
    (read,) = quantalloc.read("values.csv", mentors="mentors.csv", plugins=[PLUGIN]).rules
    assert (read.option, read.type, read.names) == ("mentors", "requests", ("w", "y", "z"))
    Path("mentors.csv").write_text("Who,Mentor\n")
    (note,) = quantalloc.read("values.csv", mentors="mentors.csv", plugins=[PLUGIN]).notes
    assert note == "mentors.csv: it has only a header, so it adds no rule"
    Path("sheet.csv").write_text("Name,Art,Chess,Mentor\nAda,1,2,Cy\nBo,2,1,Di\n")
    with pytest.raises(InputError, match="state it with --mentors, and give --skip 4"):
        quantalloc.read("sheet.csv", plugins=[PLUGIN])
    Path("items.csv").write_text("item,Mentor 1\nw,y\n")
    with pytest.raises(InputError, match="looks like a rule; state it with --mentors"):
        quantalloc.read("values.csv", items="items.csv", plugins=[PLUGIN])


def test_a_rule_made_by_hand_has_its_released_type():
    types = [Rule(option=option, of_items=True, names=("w", "x")).type for option in ("apart", "friends", "groups")]
    assert types == ["sets", "requests", "limits"]
    stray = evolve(quantalloc.read("values.csv"), rules=(Rule(option="mentors", of_items=True, names=("w", "x")),))
    with pytest.raises(InputError, match="'mentors', which no plugin declares"):
        quantalloc.solve(stray)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_written_instance_holds_the_rows_the_file_and_the_goals(encoding):
    Path("rare.txt").write_text("w x", encoding)
    options = {"rare_items": "rare.txt", "mentors": {"y": ["z"]}, "soft": ["rare", "mentoring"], **ADDITIVE}
    before = quantalloc.solve("values.csv", **options)
    quantalloc.write(quantalloc.read("values.csv", **options), "saved.json")
    Path("rare.txt").unlink()
    after = quantalloc.solve("saved.json", plugins=[PLUGIN], out="values.csv")
    assert after.to_dict()["goals"] == before.to_dict()["goals"]
    assert [goal["value"] for goal in after.to_dict()["goals"]] == [0, 1, 9]


def test_a_json_instance_names_files_from_its_own_folder():
    Path("year").mkdir()
    shutil.move("rare.txt", "year")
    Path("year/mentors.csv").write_text("w,y\n")
    values = {"Ada": {"w": 9, "x": 8, "y": 1, "z": 2}, "Bo": {"w": 2, "x": 1, "y": 7, "z": 6}}
    Path("year/i.json").write_text(json.dumps({"values": values, "rare-items": "rare.txt", "mentors": "mentors.csv"}))
    assert quantalloc.solve("year/i.json", objective="utilitarian", **ADDITIVE).allocation["Bo"] == ["w", "y"]


def test_a_config_sends_the_file_and_runs_again_when_it_changes():
    Path("lab").mkdir()
    for name in (PLUGIN, "values.csv", "rare.txt"):
        shutil.copy(name, "lab")
    Path("lab/grid.toml").write_text(
        'plugins = ["declaring.py"]\n[[instances]]\npath = "values.csv"\nrare-items = "rare.txt"\n'
        '[grid]\nvaluation = "additive"\nmentors = [[["y", "z"]]]\n'
        'soft = [["rare", "mentors"], ["mentoring", "rare"]]\n'
    )

    def values():
        experiments.run("lab/grid.toml", "out", jobs=1)
        with Path("out/results.csv").open(encoding="utf-8-sig") as rows:
            return {row["soft"]: row["value"] for row in csv.DictReader(rows)}

    with pytest.raises(InputError, match="soft: the rule 'mentors' is not given"):
        values()
    Path("lab/grid.toml").write_text(Path("lab/grid.toml").read_text().replace('"mentors"]', '"mentoring"]'))
    assert values() == {"rare + mentoring": "9", "mentoring + rare": "13"}
    Path("lab/rare.txt").write_text("w y")
    assert values() == {"rare + mentoring": "13", "mentoring + rare": "13"}


def test_the_page_takes_the_upload_and_saves_it(capfd):
    with serving(plugins=[PLUGIN]) as page:
        page.upload("values.csv", VALUES)
        page.do("options", options={"valuation": "up-to", "cap": "12"})
        assert 'id="option-cap"' in page.html("goal")
        assert "Share the rare items" in page.text("rules")
        assert "opens no file by name" in page.do("options", 400, options={"rare_items": "rare.txt"})
        page.upload("rare.txt", "w x", role="rare_items")
        page.solve()
        assert page.result()["value"] == run_shown_command(page, capfd)[1]["value"] == 9
        page.do("strength", name="rare", strength="wish")
        page.upload("saved.json", page.download("problem.json"))
        page.solve()
        assert [goal["value"] for goal in page.result()["goals"]] == [12, 1]
        page.do("options", options={"rare_items": None})
        assert page.workspace.stated.problem.wishes == ()
        page.upload("named.json", json.dumps({"values": [[1]], "rare_items": str(Path("rare.txt").absolute())}))
        assert "names a file" in page.text("data")


@pytest.mark.parametrize("name", ["apart", "load", "out", "time-limit"])
def test_a_released_name_is_not_taken_over(name):
    with pytest.warns(PluginWarning, match=f"mine's option --{name} is left out, because quantalloc already uses"):
        registry = Registry.installed().with_plugins(rule("mine", PluginOption(name, "sets")))
    assert declared_options(registry) == declared_options(Registry.installed())
    assert "mine" in registry.of_kind(quantalloc.Constraint)


def test_of_two_outsiders_the_first_keeps_a_name_and_one_that_we_ship_later_is_theirs():
    ours = Entry(quantalloc.Constraint, rule("later", PluginOption("later", "sets")), Origin("quantalloc"))
    registry = Registry((ours,)).with_plugins(first := rule("first", PluginOption("later", "sets")))
    with pytest.warns(PluginWarning, match="second's option --later is left out"):
        registry = registry.with_plugins(rule("second", PluginOption("later", "requests")))
    assert declared_options(registry)["later"].entry.plugin is first


def test_no_plugin_can_take_a_name_that_the_core_uses():
    commands = typer.main.get_command(app._app()).commands
    flags = {
        flag for name in ("solve", "serve", "evaluate", "compare") for own in commands[name].params for flag in own.opts
    }
    names = {flag[2:].replace("-", "_") for flag in flags if flag.startswith("--")} | set(CORE_OPTIONS)
    outside = {
        name for name, own in declared_options(Registry.installed()).items() if own.entry.origin.name != "quantalloc"
    }
    assert names - outside <= TAKEN_NAMES


def test_a_faulty_declaration_is_named():
    members = {"name": "a", "quantalloc_options": (PluginOption("x", "text"),), "guarantee": id, "solve": id}
    for plugin, cause in (
        (rule("a", quantalloc_options=PluginOption("x", "sets")), "must be a tuple"),
        (rule("a", PluginOption("x", "number")), "sets 'x', which is no parameter"),
        (type("Search", (Algorithm,), members), "which no algorithm can declare"),
    ):
        with pytest.raises(PluginError, match=cause):
            Registry().with_plugins(plugin)


@pytest.mark.parametrize(
    "options",
    [{"priority": "Merit:high"}, {"spread": "merit"}, {"constraint": "quota:by=Merit,max=1"}],
)
@pytest.mark.parametrize("sheet", ["Name,Merit,Art,Chess\nAda,2,5,4\nBo,3,5,1\n", "Name,Merit,Art\nAda,2,5\nBo,3,4\n"])
def test_a_column_that_an_option_names_is_no_score(sheet, options):
    Path("sheet.csv").write_text(sheet)
    assert "Merit" in quantalloc.read("sheet.csv").items
    instance = quantalloc.state("sheet.csv", **options).instance
    assert "Merit" not in instance.items
    assert instance.agent_attributes == {"merit": {"Ada": "2", "Bo": "3"}}
