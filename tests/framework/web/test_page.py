"""What the page does with a file, by the requests that its scripts send."""

import html
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from xlsxwriter import Workbook

import quantalloc
from quantalloc.web.downloads import offers
from quantalloc.web.examples import EXAMPLES
from serving import TINY, run_shown_command, text_of

STEPS = ("data", "goal", "rules", "result", "download")
KINDS = "student,gender\nWes,boy\nXia,girl\nYan,boy\nZoë,girl\n"


def cards(client, **view):
    return re.findall(r'data-card="\d+" aria-label="([^"]*)"', client.html("result", **view))


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_solves_and_its_command_line_agrees(client, name, capfd):
    client.do("example", name=name)
    assert "proven best" in client.solve()
    problem = client.workspace.stated.problem
    assert (problem.n, problem.m) == {"school": (6, 60), "conference": (20, 40), "projects": (30, 8)}[name]
    assert all('id="error"' not in client.html(step) for step in STEPS)
    Path(f"{client.workspace.setup.source.stem}-problem.json").write_bytes(client.download("problem.json"))
    assert run_shown_command(client, capfd)[1]["agent_values"] == client.result()["agent_values"]


def test_a_reading_error_is_marked_at_its_cell_and_a_mended_file_keeps_the_settings(client):
    rows = [",".join([f"T{row}", *"1" * 30]) for row in range(40)]
    table = "\n".join([",".join(["teacher", *(f"S{item}" for item in range(30))]), *rows])
    client.upload("year.csv", table.replace("T35" + ",1" * 20, "T35" + ",1" * 19 + ",seven"))
    markup = client.html("goal")
    assert re.findall(r'faulty"[^>]*><bdi>(\w+)', markup) == ["seven"]
    assert "year.csv, row 37, column 21" in text_of(markup)
    assert "row 37, column U" in text_of(markup)
    assert str(client.workspace.uploads.folder) not in markup
    client.do("options", options={"objective": "nash"})
    assert "settings and rules are kept" in client.upload("year.csv", table)
    assert client.workspace.stated.problem.objective.name == "nash"


def test_a_columns_role_and_the_sides_can_be_changed(client):
    client.upload("list.csv", "name,nickname,age,Red,Blue\nAda,Addy,7,1,2\nBo,Bobo,8,3,4\n")

    def read():
        instance = client.workspace.stated.instance
        return instance.agents, instance.items

    for column, role in ((2, "skipped"), (3, "scores")):
        client.do("role", column=column, role=role)
    assert read() == (("Ada", "Bo"), ("age", "Red", "Blue"))
    client.do("role", column=3, role="skipped")
    client.do("role", column=2, role="more names")
    assert read() == (("Ada Addy", "Bo Bobo"), ("Red", "Blue"))
    client.do("role", column=2, role="names")
    client.do("swap-sides")
    assert read() == (("Red", "Blue"), ("Addy", "Bobo"))
    chosen = re.findall(r'<option value="([a-z ]+)" selected', client.html("data"))
    assert chosen == ["skipped", "names", "skipped", "scores", "scores"]


def press(client, step, text):
    """Send what the button with this text sends."""
    action, fields = re.search(rf'data-do="([\w-]+)" data-with="([^"]*)">{text}<', client.html(step)).groups()
    client.do(action, **json.loads(html.unescape(fields)))


def test_the_readers_advice_takes_one_click(client):
    client.upload("twice.csv", "Student,Red,Blue\nAda,9,1\nBo,2,8\nCy,7,3\nDi,1,5\nAda,6,4\n")
    press(client, "data", "Repeated names: last")
    press(client, "data", "Swap them")
    instance = client.workspace.stated.instance
    assert (instance.agents, instance.values[:, instance.item_index["Ada"]].tolist()) == (("Red", "Blue"), [6, 4])
    assert "Swap them" not in client.html("data")


def test_a_button_makes_the_advised_settings_and_not_the_faulty_one(tiny):
    tiny.do("options", options={"copies": "0-1", "constraint": ["balanced"]})
    press(tiny, "rules", "Size: 1")
    assert (tiny.workspace.stated.error, tiny.workspace.setup.options) == (None, {"copies": "0-1", "load": "1"})


def test_a_button_skips_one_more_column(client):
    client.upload("class.csv", "Name,Friend 1,Friend 2,Red,Blue\nAnn,Bo,Cy,3,1\nBo,Ann,Cy,1,2\nCy,Bo,Ann,2,2\n")
    press(client, "data", "Column roles: 2")
    press(client, "data", "Column roles: 2,3")
    assert client.workspace.stated.instance.items == ("Red", "Blue")


def test_plain_text_that_looks_like_advice_gets_no_button(tiny):
    tiny.do("options", options={"load": "<b>--load 3"})
    error = re.search(r'<p id="error".*</p>', tiny.html("rules"))[0]
    assert "&lt;b&gt;--load 3" in error
    assert "<button" not in error


def test_an_instance_that_transposes_itself_can_be_swapped(client):
    client.upload("turned.json", json.dumps({"values": {"a": {"x": 1, "y": 2}}, "transpose": True}))
    for agents in (("a",), ("x", "y")):
        client.do("swap-sides")
        assert client.workspace.stated.instance.agents == agents


def test_a_file_named_like_an_example_takes_nothing_from_it(client):
    client.do("example", name="conference")
    client.upload("bids.csv", TINY)
    assert (client.workspace.setup.files, client.workspace.setup.options) == ({}, {})


def test_a_lists_columns_can_be_chosen(client):
    client.upload("list.csv", "reviewer,paper,score,confidence\nAda,P1,1,5\nBo,P2,2,6\n")
    client.do("role", column=4, role="value")
    assert np.diag(client.workspace.stated.instance.values).tolist() == [5, 6]
    client.do("role", column=2, role="agents")
    assert client.workspace.stated.instance.agents == ("P1", "P2")


def test_another_sheet_can_be_chosen(client):
    with Workbook(stream := io.BytesIO()) as book:
        for title, agent in (("Last year", "Ada"), ("This year", "Bo")):
            sheet = book.add_worksheet(title)
            sheet.write_row(0, 0, ["", "x", "y"])
            sheet.write_row(1, 0, [agent, 1, 2])
    client.upload("years.xlsx", stream.getvalue())
    assert '<option value="This year">' in client.html("data")
    client.do("options", options={"sheet": "This year"})
    assert client.workspace.stated.instance.agents == ("Bo",)


def test_a_wrong_setting_is_shown_with_a_link_to_its_control(tiny):
    tiny.do("options", options={"load": "many"})
    assert re.search(r'data-show="load">.*?</a>: &#39;many&#39; is not a whole number', tiny.html("result"))
    assert re.search(r'value="many"[^>]*aria-invalid', tiny.html("rules"))
    tiny.do("undo")
    assert "proven best" in tiny.solve()


def test_own_quantiles_give_way_to_one_choice_and_come_back(client):
    client.upload("own.csv", ",quantile,w,x,y,z\nAda,0,8,2,5,1\nBo,1,1,3,8,9\n")
    for fields, expected in (({"options": {"quantile": "max"}}, (1, 1)), ({"own": "yes"}, (0, 1))):
        client.do("judge", **fields)
        assert client.workspace.stated.problem.valuation_form.quantiles == expected


def test_rules_picked_on_the_page_are_kept_and_saved_in_one_file(tiny, capfd):
    tiny.upload("kinds.csv", KINDS, role="items")
    tiny.upload("apart.csv", "Wes,Yan\n", role="apart")
    tiny.do("add-rule", option="together", side="items", names=["wes", "Xia", ""])
    tiny.do("add-rule", option="friends", side="items", names=["Yan", "Wes"])
    tiny.do("add-rule", option="friends", side="items", names=["Yan", "Zoë"])
    tiny.do("column", option="spread", column="gender", on="on")
    tiny.do("add-constraint", name="quota", parameters={"by": "gender", "kind": "girl", "min": "1", "max": ""})
    tiny.do("mark", agent_name="Bo", item_name="Wes", mark="forced")
    tiny.do("mark", agent_name="Bo", item_name="Zoë", mark="conflicts")
    tiny.do("own-setting", side="agents", column="quantile", agent_name="Ada", setting="max")
    assert "Yan with Wes or Zoë" in tiny.text("rules")
    assert "gender 1 boy 1 girl" in tiny.solve()
    expected = {"Ada": ["Yan", "Zoë"], "Bo": ["Wes", "Xia"]}
    assert (tiny.result()["allocation"], tiny.result()["agent_values"]) == (expected, {"Ada": 5, "Bo": 1})

    saved, problem = tiny.download("problem.json"), tiny.result()["problem"] | {"source": "tiny-problem.json"}
    Path("tiny-problem.json").write_bytes(saved)
    assert quantalloc.solve("tiny-problem.json").problem.to_dict() == problem
    assert run_shown_command(tiny, capfd)[1]["allocation"] == expected
    tiny.upload("tiny-problem.json", saved)
    tiny.solve()
    assert (tiny.result()["allocation"], tiny.result()["problem"]) == (expected, problem)

    # Each rule of the saved file can be taken away again.
    while remove := re.search(r'data-do="([\w-]+)" data-with=\'([^\']*)\' aria-label="Remove: ', tiny.html("rules")):
        tiny.do(remove[1], **json.loads(remove[2]))
    tiny.solve()
    assert tiny.result()["problem"]["constraints"] == ["copies", "balanced"]


def test_the_command_line_names_the_users_own_files(tiny, capfd):
    Path("tiny.csv").write_text(TINY, encoding="utf-8")
    Path("our kinds.csv").write_text(KINDS, encoding="utf-8")
    tiny.upload("our kinds.csv", KINDS, role="items")
    tiny.solve(options={"chores": True, "spread": ["gender"], "quantile": "min"})
    command, document = run_shown_command(tiny, capfd)
    assert command.startswith(
        "quantalloc solve tiny.csv --items 'our kinds.csv' --chores --spread gender --quantile min"
    )
    assert (document["allocation"], document["problem"]) == (tiny.result()["allocation"], tiny.result()["problem"])


def test_a_refused_rule_or_side_file_changes_nothing(tiny):
    assert "did you mean 'Wes'" in tiny.do("add-rule", 400, option="apart", side="items", names=["Wess", "Xia"])
    assert "two different" in tiny.do("add-rule", 400, option="apart", side="items", names=["Xia", "xia"])
    assert "no column 'age'" in tiny.do("add-constraint", 400, name="quota", parameters={"by": "age", "min": "1"})
    assert "whole number" in tiny.do("own-setting", 400, side="agents", column="load", agent=0, setting="few")
    assert tiny.upload("apart.csv", "Wes,Xia\nYan,Nobody\n", "apart", 400).startswith("apart.csv, row 2")
    assert tiny.workspace.revision == 1


def test_rules_that_cannot_hold_are_explained_and_the_board_stays(tiny):
    tiny.solve()
    text = tiny.solve(options={"load": "1"})
    assert "No allocation can keep all these rules. The 4 students must be assigned 4 times" in text
    assert "This board breaks 2 rules" in text


def test_a_move_shows_its_values_and_broken_rules_and_can_be_undone(tiny):
    tiny.solve()
    solved = {"Ada": ["Wes", "Yan"], "Bo": ["Xia", "Zoë"]}
    assert (tiny.result()["allocation"], cards(tiny)) == (solved, ["Bo", "Ada"])
    said = tiny.do("move", member=1, origin=1, target=0)
    assert said == "Moved Xia to Ada. Bo: 3 → 9. It breaks 2 rules: teacher Bo has 1 student, but must have 2."
    assert (tiny.result()["status"], tiny.result()["agent_values"]) == ("infeasible", {"Ada": 5, "Bo": 9})
    assert "this allocation breaks 2 rules" in tiny.download("html").decode().lower()
    assert cards(tiny) == ["Bo", "Ada"]
    tiny.do("sort")
    assert cards(tiny) == ["Ada", "Bo"]
    tiny.do("undo")
    tiny.do("undo")
    assert (tiny.result()["status"], tiny.result()["allocation"]) == ("optimal", solved)
    said = tiny.do("move", member=1, origin=1, target=0, swap=2)
    assert said == "Swapped Xia and Yan. Ada: 5 → 2. Bo: 3 → 8. Every rule is kept."
    assert (tiny.result()["status"], tiny.result()["bound"]) == ("feasible", None)


def test_moves_work_from_the_items_side_and_from_the_tray(tiny):
    tiny.solve()
    tiny.do("move", member=0, origin=0)
    assert "Not placed Wes" in tiny.text("result")
    tiny.do("move", member=0, target=0, origin="")
    tiny.do("move", by="items", member=0, origin=0, target=3, swap=1)
    assert tiny.result()["allocation"] == {"Ada": ["Yan", "Zoë"], "Bo": ["Wes", "Xia"]}
    assert cards(tiny, by="items") == ["Xia", "Yan", "Wes", "Zoë"]
    assert "is not with" in tiny.do("move", 400, member=0, origin=0, target=1)
    assert "out of date" in tiny.do("move", 409, member=0, origin=1, target=0, revision=1)


def test_a_proof_is_not_shown_for_another_problem(tiny):
    tiny.solve()
    tiny.do("options", options={"time_limit": "5"})
    assert tiny.result()["status"] == "optimal"
    tiny.do("options", options={"quantile": "max"})
    assert (tiny.result()["status"], tiny.result()["value"]) == ("feasible", 8)
    assert "proven best" not in tiny.text("result")


def test_names_that_leave_the_file_leave_the_board_and_the_rules_with_a_note(tiny):
    tiny.do("add-rule", option="apart", side="items", names=["Wes", "Zoë"])
    tiny.solve()
    tiny.upload("tiny.csv", "teacher/student,Wes,Xia,Yan\nAda,8,2,5\nBo,1,3,8\n")
    assert tiny.result()["allocation"] == {"Ada": ["Wes", "Yan"], "Bo": ["Xia"]}
    assert "Rules that name Zoë do not apply" in tiny.text("data")


def test_a_large_board_comes_in_parts_and_the_search_finds_any_name(client):
    values = {f"R{agent}": {f"Pé{agent}": 200 - agent} for agent in range(120)}
    client.upload("large.json", json.dumps({"values": values, "missing": 0}))
    client.solve()
    assert cards(client) == [f"R{agent}" for agent in range(119, 71, -1)]
    assert len(cards(client, shown=500)) == 120
    assert cards(client, q="pe77") == cards(client, q="r77") == ["R77"]


def test_every_format_downloads_or_says_why_not(tiny):
    tiny.solve()
    names = [offer.name for offer in offers(tiny.workspace)]
    assert {"xlsx", "html", "csv", "tsv", "json", "openreview", "hotcrp", "easychair"} <= set(names)
    for name in names:
        response = tiny.request("GET", f"/download/{name}")
        assert response.status in (200, 400), response.body
        assert str(tiny.workspace.uploads.folder).encode() not in response.body
    allocation = tiny.result()["allocation"]
    for name in ("xlsx", "csv", "json"):
        content = tiny.download(name)
        tiny.do("move", member=0, origin=0)
        tiny.upload(f"board.{name}", content, role="allocation")
        assert tiny.result()["allocation"] == allocation


def test_installed_plugins_are_offered(tiny):
    assert '<option value="patient">' in tiny.html("goal")
    assert "Banned. The first agent gets no item that a file lists. It needs a file" in tiny.text("rules")
    assert 'name="parameters.value"' in tiny.html("rules")
