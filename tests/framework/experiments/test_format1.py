import csv
import json
import shutil
from pathlib import Path

from quantalloc import Registry, experiments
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
