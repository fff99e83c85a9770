"""Solving near the board, and asking why not."""

import json
from itertools import permutations
from pathlib import Path

import pytest

import quantalloc
from serving import run_shown_command, serving

VALUES = {
    "Ada": {"w": 5, "x": 5, "y": 5, "z": 1},
    "Bo": {"w": 5, "x": 5, "y": 1, "z": 5},
    "Cy": {"w": 5, "x": 1, "y": 5, "z": 5},
    "Di": {"w": 2, "x": 5, "y": 5, "z": 5},
}
START = {"Ada": ["w"], "Bo": ["x"], "Cy": ["y"], "Di": ["z"]}


@pytest.fixture
def page():
    """Begun from the command line, with an allocation on the board."""
    Path("values.json").write_text(json.dumps({"values": VALUES}))
    Path("start.json").write_text(json.dumps(START))
    with serving(Path("values.json"), near="start.json") as client:
        assert client.result()["allocation"] == START
        yield client


def test_a_kept_move_is_pinned_and_the_fewest_others_move(page, capfd):
    page.do("move", member=1, origin=1, target=0)
    moved = page.result()["allocation"]
    text = page.solve(near="on", keep="on")
    assert "no allocation as good drops fewer Ada leaves w Bo goes to w" in text
    assert page.result()["allocation"] == START | {"Ada": ["x"], "Bo": ["w"]}
    assert "x goes to Ada" in page.text("rules")
    assert "Bo goes to w" in page.download("html").decode()

    Path("values-problem.json").write_bytes(page.download("problem.json"))
    Path("values-earlier.json").write_bytes(page.download("earlier.json"))
    assert run_shown_command(page, capfd)[1]["changes"] == page.result()["changes"]
    assert quantalloc.solve("values-problem.json").changes is None

    page.do("undo")
    assert (page.result()["allocation"], page.result()["problem"]["forced_pairs"]) == (moved, 0)
    page.solve(near="on")
    assert page.result()["problem"]["forced_pairs"] == 0


def test_a_limit_on_changes_is_kept_and_its_proof_says_so(page):
    page.do("move", member=3, origin=3, target=0, swap=0)
    text = page.solve(near="on", options={"max_changes": "0"})
    assert (page.result()["value"], "proven best" in text, "within the limit on changes" in text) == (1, False, True)
    page.solve()
    best = max(
        min(VALUES[agent][item] for agent, item in zip(VALUES, order, strict=True)) for order in permutations("wxyz")
    )
    assert page.result()["value"] == best


def test_a_withdrawal_changes_little_and_leaves_no_empty_bundle(page):
    page.do("leave-out", side="agents", name="di")
    assert "Not placed z" in page.text("result")
    page.solve(near="on")
    assert (page.result()["value"], page.result()["changes"]["removed"]) == (5, [])
    assert list(json.loads(page.download("problem.json"))["values"]) == ["Ada", "Bo", "Cy"]
    page.do("bring-back", rule=0)
    assert page.result()["allocation"]["Di"] == []


def test_why_not_answers_and_its_changes_can_be_made(page):
    assert "Ada could have z, but" in page.solve("why-not", agent=0, item=3)
    assert "Bo could have w at no cost" in page.solve("why-not", agent=1, item=0)
    assert page.result()["allocation"] == START
    assert "Every rule is kept" in page.do("take-answer")
    assert page.result()["allocation"] == START | {"Ada": ["x"], "Bo": ["w"]}
    assert "no changes" in page.do("take-answer", 400)
    page.do("mark", agent=2, item=0, mark="conflicts")
    text = page.solve("why-not", agent=2, item=0)
    assert ("Cy cannot have w" in text, "Make these changes" in text) == (True, False)


def test_a_question_from_the_command_line_is_answered_once():
    Path("values.json").write_text(json.dumps({"values": VALUES}))
    with serving(Path("values.json"), why_not=["Ada,z"]) as client:
        assert "Ada could have z, but" in client.solve()
        assert "could have" not in client.solve()
