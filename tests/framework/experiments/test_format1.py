import csv
import json
import shutil
from pathlib import Path

from quantalloc import Registry, experiments
from quantalloc.experiments.config import read_config
from quantalloc.experiments.plan import Plan
from quantalloc.experiments.versions import version

SAMPLE = Path(__file__).with_name("format1")


def test_a_stored_folder_opens_and_its_keys_seeds_and_columns_still_hold(lab):
    shutil.copytree(SAMPLE, lab.out)
    # A release repeats the runs of an older one, so the rows are stamped as this one's.
    rows = [json.loads(line) for line in lab.journal()]
    for row in rows:
        row["versions"] = {used: version(Registry.installed(), used) for used in row["versions"]}
    (lab.out / "runs.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))

    experiment = experiments.run(lab.out / "experiment.toml", lab.out)
    assert experiment.reused == experiment.runs == 6
    with (SAMPLE / "results.csv").open(encoding="utf-8", newline="") as table:
        for then, now in zip(csv.DictReader(table), experiment.rows(), strict=True):
            assert then.items() <= now.items()
    assert len(json.loads((lab.out / "manifest.json").read_text())["sittings"]) == 1


def test_a_key_beside_a_generator_means_what_it_did_before_the_generator_gained_that_parameter(lab):
    lab.write(
        lab.config.name, '[[instances]]\ngenerator = "exact-cover-egalitarian"\nagents = 3\nquantile = ["2/9", "1/2"]'
    )
    plan = Plan(read_config(lab.config))
    # These are the keys that the first release gives.
    assert [(run.key, run.settings["quantile"]) for run in plan.runs()] == [
        ("a86af7460918809c7ef138cf", "2/9"),
        ("8549f89631b97f4a51de48b5", "1/2"),
    ]
    assert "is the problem's option" in next(iter(plan.notes))


def test_a_parameter_with_the_name_of_a_newer_option_keeps_its_column(lab):
    source = (lab.folder / "unruly.py").read_text()
    lab.write("unruly.py", source.replace("value: int = 1", "value: int = 1\n    groups: int = 1"))
    lab.write(lab.config.name, 'plugins = "unruly.py"\n[[instances]]\ngenerator = "ladder"\ngroups = [2, 3]')
    assert [run.settings["groups"] for run in Plan(read_config(lab.config)).runs()] == ["2", "3"]
