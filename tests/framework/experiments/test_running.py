import hashlib
import json
from concurrent.futures import Future
from itertools import count
from types import SimpleNamespace

import pytest

import quantalloc
from quantalloc import InputError
from quantalloc.cli import main
from quantalloc.experiments.backends import perform

FILE = '[[instances]]\npath = "data.csv"\n'
GRID = """
seed = 3
repetitions = 2
plugins = ["unruly.py"]
score_under = ["additive", "quantile:quantile=1"]
[[instances]]
generator = "uniform"
agents = [2, 3]
items = 6
[[instances]]
path = "data.csv"
conflicts = "conflicts.csv"
[grid]
quantile = ["0", "1/2"]
algorithm = ["threshold-flow", {name = "deal", first = [0, 1]}]
"""


def test_each_row_is_what_solve_gives_however_many_jobs_there_are(lab):
    lab.write("conflicts.csv", "agent,item\nAda,y\n")
    rows = lab.table(GRID)
    assert len(rows) == 30
    assert rows == lab.table(out=lab.folder / "pooled", jobs=2)
    for row in rows:
        options = {"quantile": row["quantile"], "seed": row["seed"], "plugins": [lab.folder / "unruly.py"]}
        if row["path"]:
            data, options["conflicts"] = lab.folder / "data.csv", [("Ada", "y")]
        else:
            data = quantalloc.generate("uniform", int(row["instance_seed"]), agents=row["agents"], items=6)
        if row["path"] and row["algorithm.first"] == "0":
            assert (row["status"], row["value"]) == ("error", "")
            continue
        algorithm = f"deal:first={row['algorithm.first']}" if row["algorithm.first"] else row["algorithm"]
        result = quantalloc.solve(data, algorithm=algorithm, **options)
        optimum = quantalloc.solve(data, algorithm="exhaustive", **options).value
        bundles = [result.problem.values[agent, bundle] for agent, bundle in enumerate(result.indexed.bundles)]
        assert (row["status"], float(row["value"])) == (result.status, result.value)
        assert (float(row["ratio"]), row["ratio_to"]) == (pytest.approx(optimum / result.value), "optimum")
        assert float(row["value_under_additive"]) == pytest.approx(min(map(sum, bundles)))
        assert float(row["value_under_quantile:quantile=1"]) == min(map(max, bundles))


def test_a_generators_own_options_and_optimum_apply(lab):
    text = '[[instances]]\ngenerator = "ladder"\nvalue = [2]\n[[grid]]\nalgorithm = "deal"\n'
    own, changed = lab.table(text + '[[grid]]\nalgorithm = "deal"\nchores = false', plugins=[lab.folder / "unruly.py"])
    assert (own["generator.value"], own["value"], own["best_bound"], own["chores"]) == ("2", "14", "12", "true")
    assert (float(own["ratio"]), own["ratio_to"]) == (14 / 12, "optimum")
    assert (changed["value"], changed["best_bound"]) == ("6", "")


def test_only_what_is_missing_or_changed_runs_again(lab):
    text = f'plugins = ["unruly.py"]\n{FILE}[grid]\nalgorithm = ["threshold-flow", "deal", "auto"]\nquantile = '
    first = lab.table(text + "0")
    lines = lab.journal()
    (lab.out / "runs.jsonl").write_bytes(b"".join([lines[0], b"\0\0 rubbish\n", lines[1], lines[2][:40]]))
    resumed = lab.run()
    assert (resumed.reused, resumed.notes) == (2, ("skipped 1 damaged line of runs.jsonl",))
    assert json.loads(lab.journal()[3])["run"] == json.loads(lines[2])["run"]
    assert lab.table() == first
    assert len(lab.journal()) == 4

    assert lab.run(text + "[1, 0]").reused == 3
    lab.write("unruly.py", (lab.folder / "unruly.py").read_text() + "# edited\n")
    assert lab.run().reused == 2
    assert {json.loads(line)["algorithm"] for line in lab.journal()[7:]} == {"deal", "auto"}
    lab.write("data.csv", "who,w,x,y,z\nAda,4,4,4,4\nBo,4,4,4,4\n")
    changed = lab.run()
    assert (changed.reused, {row["value"] for row in changed.rows()}) == (0, {"4"})

    manifest = json.loads((lab.out / "manifest.json").read_text())
    assert (manifest["format"], manifest["config"]["text"], manifest["finished"]) == (1, text + "[1, 0]", True)
    assert manifest["files"]["data.csv"]["sha256"] == hashlib.sha256((lab.folder / "data.csv").read_bytes()).hexdigest()
    assert manifest["packages"]["quantalloc"] == quantalloc.__version__
    assert [sitting["reused"] for sitting in manifest["sittings"]] == [0, 2, 3, 2, 0]


def test_a_side_file_that_the_data_names_is_shipped_and_watched(lab):
    (lab.folder / "deep").mkdir()
    values = {"Ada": {"x": 5, "y": 1}, "Bo": {"x": 4, "y": 3}}
    lab.write("deep/data.json", json.dumps({"values": values, "conflicts": "../side.csv"}))
    for pair, value in (("Ada,x", "1"), ("Ada,y", "3")):
        lab.write("side.csv", f"agent,item\n{pair}\n")
        assert lab.table('[[instances]]\npath = "deep/data.json"\nalgorithm = "exhaustive"')[0]["value"] == value


def test_a_false_claim_of_optimality_shows_in_the_ratio(lab):
    rows = lab.table(f'plugins = "unruly.py"\n{FILE}quantile = 0\nalgorithm = ["deal:act=boast", "exhaustive"]')
    assert [(row["value"], row["best_bound"], float(row["ratio"])) for row in rows] == [
        ("3", "5", 5 / 3),
        ("5", "5", 1),
    ]
    assert [row["notes"] for row in rows] == ["its bound is false, since 5 can be reached", ""]


def test_a_false_bound_makes_no_optimum_of_the_run_that_beat_it(lab):
    lab.write("data.csv", "who,w,x,y,z\nAda,1,5,1,5\nBo,5,1,5,1\n")
    rows = lab.table(f'plugins = "unruly.py"\n{FILE}algorithm = ["deal:act=boast", "deal:first=1"]')
    assert [(row["value"], row["best_bound"], row["ratio_to"]) for row in rows] == [("1", "", ""), ("5", "", "")]


def test_overlapping_grids_share_a_run(lab):
    seen = []
    rows = lab.table(f"{FILE}[[grid]]\nquantile = 0\n[[grid]]\nquantile = 'min'", progress=lambda *at: seen.append(at))
    assert ([row["value"] for row in rows], len(lab.journal()), seen[-1]) == (["5", "5"], 1, (2, 2))


def test_a_fault_in_the_data_stops_everything_before_the_first_run(lab):
    lab.write("bad.csv", "who,x,y\nAda,1,2\nBo,1,oops\n")
    with pytest.raises(InputError, match=r"on bad.csv with quantile = 0: bad.csv.*oops"):
        lab.run(f'{FILE}[[instances]]\npath = "bad.csv"\n[grid]\nquantile = [0, 1]', out=lab.out / "deeper")
    assert not lab.out.exists()


@pytest.mark.parametrize("name", ["results.csv", "report.html", "runs.jsonl", "manifest.json", "figures"])
def test_a_foreign_file_is_never_replaced(lab, name):
    lab.out.mkdir()
    (lab.out / name).write_text('{"format": 1}\n')
    with pytest.raises(InputError, match=f"its {name} is not from an experiment"):
        lab.run(FILE)
    assert [(path.name, path.read_text()) for path in lab.out.iterdir()] == [(name, '{"format": 1}\n')]


def test_a_folder_of_ours_is_still_guarded(lab):
    lab.run(FILE, out=lab.folder)
    with pytest.raises(InputError, match=r"results.csv would be overwritten"):
        lab.run('[[instances]]\npath = "results.csv"', out=lab.folder)
    for name in ("runs.jsonl", "manifest.json"):
        kept = (lab.folder / name).read_text()
        lab.write(name, kept.replace('"format":1', '"format":2').replace('"format": 1', '"format": 2'))
        with pytest.raises(InputError, match=f"{name}: it has format 2"):
            lab.run(FILE, out=lab.folder)
        lab.write(name, kept)
    (lab.folder / "manifest.json").unlink()
    assert lab.run(FILE, out=lab.folder).reused == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": 0}, "1 or more"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"scheduler": ""}, "not an address"),
        ({"plugins": [quantalloc.Algorithm]}, "path of a Python file"),
    ],
)
def test_bad_arguments(lab, arguments, message):
    with pytest.raises(InputError, match=message):
        lab.run(FILE, **arguments)


def test_few_runs_are_in_flight_however_many_there_are():
    class Slow:
        """It finishes a run only when it has no room left."""

        def __init__(self):
            self.waiting = []

        def room(self):
            return 4

        def submit(self, task):
            self.waiting.append(Future())
            if len(self.waiting) == 4:
                self.waiting.pop(0).set_result({})
            return self.waiting[-1]

        def row(self, future):
            return future.result()

    keys = count()
    finished = perform(Slow(), (SimpleNamespace(key=key, task=None) for key in keys))
    assert [next(finished)[0].key for _ in range(100)] == list(range(100))
    assert next(keys) == 103


def test_the_command(lab, capfd):
    lab.write(lab.config.name, f'{FILE}[grid]\nalgorithm = ["deal:act=chatter", "deal:act=decline"]')
    command = ["run", str(lab.config), "--plugin", str(lab.folder / "unruly.py")]
    assert main([*command, "--dry-run", "--out", str(lab.out)]) == 0
    assert (capfd.readouterr().out, lab.out.exists()) == ("2 runs: 0 finished, 2 to do\n", False)
    assert main([*command, "--out", str(lab.out), "--json"]) == 0
    printed = capfd.readouterr()
    assert json.loads(printed.out)["statuses"] == {"feasible": 1, "declined": 1}
    assert "more chatter" in printed.err
    assert main([*command, "--out", str(lab.out)]) == 0
    assert capfd.readouterr().out.startswith("2 runs (2 reused): 1 feasible and 1 declined\n")
    assert main(command) == 2
    assert main(["run", str(lab.config), "--dry-run"]) == 2
    assert "there is no algorithm 'deal'" in capfd.readouterr().err
