"""Every face says the same about the goals, and only what is true."""

import pytest
from attrs import evolve
from python_calamine import CalamineWorkbook

import quantalloc
from quantalloc.cli import main
from quantalloc.cli.summary import summary
from quantalloc.reports import solve_report, verdict_rows
from quantalloc.reports.board import Board
from quantalloc.reports.hints import hints
from quantalloc.reports.summary import proof
from serving import TINY, serving, text_of

VALUES = {"Ada": {"w": 8, "x": 2, "y": 5, "z": 1}, "Bo": {"w": 1, "x": 3, "y": 8, "z": 9}}
GOALS = {"apart": [["w", "x", "y"]], "soft": "apart", "together": [["y", "z"]], "wish": "together"}


def printed(result):
    return " ".join(" ".join(summary(result)).split())


def in_turn(count):
    agents = {str(agent): {"rank": agent} for agent in range(count)}
    return quantalloc.solve([list(range(count))] * count, agents=agents, priority="rank")


def test_the_terminal_the_report_and_the_workbook_agree(tmp_path):
    result = quantalloc.solve(VALUES, out=tmp_path / "a.xlsx", **GOALS)
    rows = CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_name("Summary").to_python()
    for text in (printed(result), text_of(solve_report(result)), " ".join(str(row[1]) for row in rows)):
        for words in (
            "It is proven that no allocation does better on the goals, taken in their order.",
            "apart: 1 breach, proven the fewest",
            "value 3, proven the best that the goals above allow",
            "together: 1 breach, proven the fewest that the goals above allow",
            *result.violations,
        ):
            assert words.casefold() in text.casefold()
    assert "Optimal: value 3, with 1 breach of the soft rule and 1 breach of the wish." in printed(result)


def test_an_unproven_goal_shows_its_bound_and_no_claim_is_made_of_the_value():
    result = quantalloc.solve(VALUES, **GOALS)
    soft, objective, wish = result.goals
    result = evolve(result, status="feasible", goals=[soft | {"value": 3, "proven": False}, objective, wish])
    assert proof(result) == "Not every goal is proven, so a better allocation may exist."
    assert "3 breaches, not proven the fewest; none has fewer than 1" in printed(result)


def test_breaches_are_capped_on_the_screen_and_whole_in_files():
    result = quantalloc.solve([[1] * 8], apart=[list("01234567")], soft="apart")
    assert "and 20 more, which --json lists" in printed(result)
    assert [label for label, _ in verdict_rows(result)].count("breach") == 28
    assert all(breach in text_of(solve_report(result)) for breach in result.violations)


def test_many_tiers_are_summed_up_and_the_first_unproven_is_named():
    result = in_turn(20)
    text = printed(result)
    assert text.startswith("Optimal: 20 tiers served in order of priority.")
    assert "20 agents in order of priority: value 0 to 19; each is proven" in text
    assert (hints(result), len(list(verdict_rows(result)))) == ([], 21)
    goals = [goal | {"proven": place < 5, "bound": 15} for place, goal in enumerate(result.goals)]
    text = printed(evolve(result, status="feasible", goals=goals))
    assert "5 of them are proven" in text
    assert "tier 6, agent 5: value 14, not proven the best; given the goals above, none can beat 15" in text


@pytest.mark.parametrize("count", [3, 40])
def test_an_agent_with_a_load_of_0_is_never_the_worst_off(count):
    values = [[agent + 1] * (count - 1) for agent in range(count)]
    result = quantalloc.solve(values, load={"0": 0})
    board = Board(result.problem, result.indexed)
    assert (board.worst_off, board.order[-1], board.is_worst_off(0)) == ([1], 0, False)
    assert "Worst off agent 1, with value 2" in printed(result)
    assert "Lowest value 2" in text_of(solve_report(result))
    assert solve_report(result).count('<th scope="row">') == count


def test_the_mix_of_a_soft_rule_is_shown():
    kinds = {item: {"kind": item} for item in "wxyz"}
    assert "Mix" in printed(quantalloc.solve(VALUES, items=kinds, spread="kind", soft="spread"))


@pytest.mark.parametrize("ending", ["json", "xlsx", "csv"])
def test_a_result_with_breaches_reads_back_and_is_feasible(ending, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.csv").write_text(TINY)
    (tmp_path / "apart.csv").write_text("Wes,Xia,Yan\n")
    options = {"apart": "apart.csv", "soft": "apart"}
    result = quantalloc.solve("tiny.csv", out=f"a.{ending}", **options)
    assert quantalloc.solve("tiny.csv", near=f"a.{ending}", seed=1, **options).allocation == result.allocation
    assert main(["evaluate", "tiny.csv", f"a.{ending}", "--apart", "apart.csv", "--soft", "apart"]) == 0
    text = " ".join(capfd.readouterr().out.split())
    assert text.startswith("Feasible: the allocation keeps every hard rule, with 1 breach of the soft rule.")
    assert result.violations[0] in text


def test_on_the_page_a_breach_is_a_cost_and_leaves_the_board_valid(tmp_path):
    (tmp_path / "tiny.csv").write_text(TINY)
    (tmp_path / "apart.csv").write_text("Wes,Yan\n")
    with serving(tmp_path / "tiny.csv", apart=tmp_path / "apart.csv", soft=["apart"]) as page:
        assert "No breach proven best" in page.solve()
        assert page.result()["allocation"] == {"Ada": ["Wes", "Xia"], "Bo": ["Yan", "Zoë"]}
        said = page.do("move", member=1, origin=0, target=1, swap=2)
        assert "Every hard rule is kept, with 1 breach of the soft rule: Wes and Yan must be apart" in said
        assert "This board keeps every hard rule." in page.text("result")
        assert ("breach soft" in page.html("result"), "card broken" in page.html("result")) == (True, False)
        document = page.result()
        assert (document["status"], document["goals"][0]["value"], len(document["violations"])) == ("feasible", 1, 1)
