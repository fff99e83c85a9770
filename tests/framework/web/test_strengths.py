"""Soft rules, wishes and a priority on the page."""

from pathlib import Path

import pytest

from serving import run_shown_command, serving

KINDS = "student,gender,level\nWes,boy,a\nXia,girl,a\nYan,girl,b\nZoë,boy,b\n"
MERIT = "Name,Merit,Year,Art,Chess\nAda,2,3,9,1\nBo,3,5,5,4\n"


def specs(page):
    """The hard rules that could be softened, the soft ones and the wishes."""
    problem = page.workspace.need_problem()
    hard = [rule for rule in problem.constraints if rule.name not in ("copies", "balanced")]
    return [[rule.spec() for rule in rules] for rules in (hard, problem.soft, problem.wishes)]


@pytest.fixture
def ruled(tiny):
    tiny.upload("kinds.csv", KINDS, role="items")
    tiny.upload("apart.csv", "Wes,Xia\n", role="apart")
    tiny.do("add-rule", option="friends", side="items", names=["Wes", "Xia", "Yan"])
    for column in ("gender", "level"):
        tiny.do("column", option="spread", column=column, on="on")
    return tiny


def test_each_rule_has_a_strength_and_a_place_in_the_order(ruled, capfd):
    for name, strength in (("apart", "soft"), ("spread:by=level", "soft"), ("friends", "wish")):
        ruled.do("strength", name=name, strength=strength)
    ruled.do("move-up", name="spread:by=level")
    assert specs(ruled) == [["spread:by=gender"], ["spread:by=level", "apart"], ["friends"]]
    assert "first already" in ruled.do("move-up", 400, name="friends")
    assert "choose from" in ruled.do("strength", 400, name="apart", strength="off")
    ruled.solve()
    Path("tiny-problem.json").write_bytes(ruled.download("problem.json"))
    assert run_shown_command(ruled, capfd)[1]["goals"] == ruled.result()["goals"]
    ruled.upload("tiny-problem.json", Path("tiny-problem.json").read_bytes())
    ruled.do("strength", name="apart", strength="must")
    assert specs(ruled) == [["spread:by=gender", "apart"], ["spread:by=level"], ["friends"]]


def test_all_friends_is_offered_beside_friends(ruled):
    def friends():
        return [[name for name in names if "friends" in name] for names in specs(ruled)]

    for name, strength, expected in (
        ("all-friends", "wish", [["friends"], [], ["all-friends"]]),
        ("friends", "off", [[], [], ["all-friends"]]),
        ("friends", "soft", [[], ["friends"], ["all-friends"]]),
        ("all-friends", "must", [["all-friends"], ["friends"], []]),
        ("all-friends", "off", [[], ["friends"], []]),
        ("friends", "must", [["friends"], [], []]),
    ):
        ruled.do("strength", name=name, strength=strength)
        assert friends() == expected


def test_a_removed_rule_is_no_longer_named(ruled):
    for name in ("apart", "spread:by=level", "all-friends", "spread:by=gender"):
        ruled.do("strength", name=name, strength="wish")
    ruled.do("remove-file", option="apart")
    ruled.do("column", option="spread", column="level")
    ruled.do("remove-rule", rule=0)
    assert specs(ruled) == [[], [], ["spread:by=gender"]]
    ruled.do("undo")
    assert specs(ruled) == [["friends"], [], ["all-friends", "spread:by=gender"]]


def test_a_removed_wish_does_not_pass_to_a_rule_that_must_hold(tiny):
    tiny.upload("kinds.csv", KINDS, role="items")
    for kind in ({}, {"kind": "a"}):
        tiny.do("add-constraint", name="quota", parameters={"by": "level", "max": "1", **kind})
    tiny.do("strength", name="quota:by=level,max=1", strength="wish")
    tiny.do("remove-constraint", constraint=0)
    assert specs(tiny) == [["quota:by=level,kind=a,max=1"], [], []]


def test_a_wrong_name_from_the_command_line_is_shown_and_can_be_removed():
    Path("merit.csv").write_text(MERIT)
    with serving(Path("merit.csv"), soft=["aprt"]) as page:
        page.do("options", options={"objective": "leximin"})
        assert "'aprt' is not given" in (text := page.text("rules"))
        assert "May be broken aprt ✕" in text


def test_a_priority_and_a_match_by_columns_of_the_main_sheet():
    Path("merit.csv").write_text(MERIT)
    with serving(Path("merit.csv"), priority="Merit:high", skip="Year") as page:
        assert '<option value="merit:high" selected>Highest merit first' in page.html("goal")
        page.solve()
        assert page.result()["allocation"] == {"Ada": ["Chess"], "Bo": ["Art"]}
        page.solve(options={"priority": "merit"})
        assert page.result()["allocation"] == {"Ada": ["Art"], "Bo": ["Chess"]}
        assert "priority goes by this column" in page.do("role", 400, column=2, role="scores")
        page.upload("clubs.csv", "Club,Years\nArt,4-6\nChess,\n", role="items")
        assert "Match a column" in page.text("rules")
        page.do("add-constraint", name="same", parameters={"by": "year", "items": "years"})
        page.solve()
        assert page.result()["allocation"] == {"Ada": ["Chess"], "Bo": ["Art"]}
