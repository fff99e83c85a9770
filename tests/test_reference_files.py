"""Files shaped like people's real ones, each with a command and its right outcome."""

import json
from pathlib import Path

import pytest

from files import saved, scratch_folder  # noqa: F401
from quantalloc.cli import main
from reference import ROOT, WHY_SKIPPED


def cases():
    if not ROOT:
        return [pytest.param(None, marks=pytest.mark.skip(reason=WHY_SKIPPED))]
    lines = (Path(ROOT) / "cases" / "files.jsonl").read_text(encoding="utf-8").splitlines()
    return [pytest.param(case, id=case["name"]) for case in map(json.loads, lines)]


@pytest.mark.parametrize("case", cases())
def test_reference_file(case, capfd):
    for name, text in case["files"].items():
        saved(name, text)
    status = main([*case["command"], "--json"])
    out, err = capfd.readouterr()
    expected, said = case["expected"], " ".join((out + err).split())
    if status == 2 and "or_refuses" in expected:
        assert expected["or_refuses"] in said
        return
    assert status == expected.get("exit", 0), said
    assert expected.get("says", "") in said
    if status:
        return
    document = json.loads(out)
    pairs = [[agent, item] for agent, items in document["allocation"].items() for item in items]
    found = document | {side: document["problem"][side] for side in ("agents", "items")} | {"pairs": len(pairs)}
    for key in expected.keys() & {"allocation", "value", "total", "agents", "items", "pairs"}:
        assert found[key] == expected[key]
    assert not any(pair in pairs for pair in expected.get("never", ()))
