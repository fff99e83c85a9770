"""The reference data, which lives outside the project and is found through QUANTALLOC_REFERENCE."""

import json
import os
from pathlib import Path

import pytest

ROOT = os.environ.get("QUANTALLOC_REFERENCE")
WHY_SKIPPED = "QUANTALLOC_REFERENCE does not point to the reference data"


def data_file(name):
    if not ROOT:
        pytest.skip(WHY_SKIPPED)
    return Path(ROOT) / "data" / name


def known_answers(prefix, file="known-answers.jsonl"):
    """Parameters for the known answers whose names begin so."""
    if not ROOT:
        return [pytest.param(None, marks=pytest.mark.skip(reason=WHY_SKIPPED))]
    lines = (Path(ROOT) / "cases" / file).read_text(encoding="utf-8").splitlines()
    cases = [case for case in map(json.loads, lines) if case["name"].startswith(prefix)]
    assert cases, f"no known answer begins with {prefix!r}"
    return [pytest.param(case, id=case["name"]) for case in cases]


def assert_expected(result, case):
    expected = case["expected"]
    if "within" in expected:
        low, high = sorted([result.value, expected["value"]])
        assert high <= low * expected["within"] + 1e-9
        assert (
            (result.value >= expected["value"] - 1e-9)
            if result.problem.chores
            else (result.value <= expected["value"] + 1e-9)
        )
        assert result.guarantee <= expected["within"] + 1e-9
        return
    assert result.status == expected["status"]
    for key in expected.keys() & {"value", "total"}:
        assert getattr(result, key) == pytest.approx(expected[key], rel=1e-12, abs=1e-12)
    if "sorted_values" in expected:
        assert sorted(result.agent_values.values()) == pytest.approx(expected["sorted_values"], rel=1e-12)
