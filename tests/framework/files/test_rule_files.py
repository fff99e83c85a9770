import json
from pathlib import Path

import pytest
from attrs import evolve

import quantalloc
from quantalloc import Constraint, InputError

RATINGS = "teacher/student,Ann,Ben,Cy,Di\nLee,9,8,1,2\nRoy,1,3,7,9\n"
STUDENTS = "student,house\nAnn,Oak\nBen,Oak\nCy,Elm\nDi,Elm\n"


@pytest.fixture(autouse=True)
def school(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ratings.csv").write_text(RATINGS)
    Path("students.csv").write_text(STUDENTS)


def read(option, text, data="ratings.csv"):
    Path("rule.csv").write_text(text)
    return quantalloc.read(data, **{option: "rule.csv"}, items="students.csv" if data == "ratings.csv" else None)


def rows(instance):
    return [(rule.of_items, *rule.names) for rule in instance.rules]


@pytest.mark.parametrize(
    "text",
    [
        "Ann,Ben\nBen,Cy,Di\n",
        "Ann;Ben;\n\n Ben ;Cy;Di",
        "Student 1,Student 2,Student 3\nAnn,Ben,\nBen,Cy,Di\n",
        "Keep these apart\nstudent,student,student,reason\nAnn,Ben,,Cy\nBen,Cy,Di,noisy\n",
        'Ann,Ben\n"Ben, Cy",Di\n',
    ],
)
def test_rows_of_names_in_any_dress(text):
    assert rows(read("apart", text)) == [(True, "Ann", "Ben"), (True, "Ben", "Cy", "Di")]


def test_a_row_may_name_agents_and_an_empty_file_nobody():
    assert rows(read("together", "Lee,Roy\nAnn,Ben\n")) == [(False, "Lee", "Roy"), (True, "Ann", "Ben")]
    assert rows(read("together", "")) == rows(read("together", "student,student\n")) == []


def test_friends_as_a_form_gives_them():
    instance = read("friends", 'Di\nAnn,"Ben; Cy"\nBen,Ben,Di\nAnn,Di\n')
    assert rows(instance) == [(True, "Ann", "Ben", "Cy", "Di"), (True, "Ben", "Di")]
    assert [("own friend" in note, "several rows" in note) for note in instance.notes] == [(True, False), (False, True)]


def test_the_header_says_who_asks_and_which_column_names_the_groups():
    assert rows(read("friends", "Friend 1,Friend 2,Student\nBen,,Ann\n")) == [(True, "Ann", "Ben")]
    assert rows(read("groups", "max,house\n1,Elm\n")) == [(True, "Cy", "Di")]


def test_a_header_settles_names_that_both_sides_have():
    values = [[1, 2], [3, 4]]
    with pytest.raises(InputError, match="row 1: these are names of both items and agents; add a header"):
        read("apart", "0,1\n", values)
    assert rows(read("apart", "item,item\n0,1\n", values)) == [(True, "0", "1")]
    assert rows(read("apart", "Agents\n0,1\n", values)) == [(False, "0", "1")]
    assert rows(quantalloc.read(values, apart={"agents": [[0, 1]]})) == [(False, "0", "1")]


@pytest.mark.parametrize(
    ("text", "limits"),
    [("house,capacity\nOak,1\nelm,2\n", [(0, 1), (0, 2)]), ("House,min,max\nOak,1,\nElm,0,2\n", [(1, None), (0, 2)])],
)
def test_groups_take_their_members_from_a_column(text, limits):
    instance = read("groups", text)
    assert rows(instance) == [(True, "Ann", "Ben"), (True, "Cy", "Di")]
    assert [(rule.least, rule.most) for rule in instance.rules] == limits


@pytest.mark.parametrize(
    ("option", "text", "row", "message"),
    [
        ("apart", "Ann,Ben\nCy,Dee\n", 2, "there is no student 'Dee'"),
        ("apart", "Anne,Benn\nCy,Di\n", 1, "there is no student 'Anne'; did you mean 'Ann'"),
        ("apart", "Ann,Ben\n\nCy,Lee\n", 3, "mixes the student 'Cy' with the teacher 'Lee'"),
        ("apart", "student,student\nLee,Roy\n", 2, "'Lee' is none of the students"),
        ("together", "Ann\nBen,Cy\n", 1, "names only 'Ann'"),
        ("together", "Ann,Ann\n", 1, "names 'Ann' twice"),
        ("friends", "Ann,Ben\n,Cy,Di\n", 2, "first cell is empty"),
        ("groups", "house,min,max\nOak,1,2\nElm,3,2\n", 3, "minimum 3 is above its maximum 2"),
        ("groups", "house,max\nOke,1\n", 2, "no student has the house 'Oke'"),
        ("groups", "house,max\nOak,1\nOak,2\n", 3, "repeated from row 2"),
        ("groups", "house,max\nOak,few\n", 2, "not a whole number"),
        ("groups", "hose,max\nOak,1\n", 1, "did you mean 'house'"),
        ("groups", "house,min,capcity\nOak,1,1\n", 1, "did you mean 'capacity'"),
        ("groups", "Oak,1\nElm,1\n", 1, "needs a header"),
        ("conflicts", "Ann,Ben\n", 1, "both students; to keep them apart, use --apart"),
        ("conflicts", "student,student\nAnn,Ben\n", 2, "use --apart"),
        ("forced", "Lee,Cy\nAnn,Ben\n", 2, "use --together"),
    ],
)
def test_bad_input_names_its_file_and_row(option, text, row, message):
    with pytest.raises(InputError, match=message) as caught:
        read(option, text)
    assert (caught.value.file, caught.value.row) == ("rule.csv", row)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"apart": ["Ann", "Ben"]}, "'Ann' is not a row of names"),
        ({"apart": 3}, "expected a file or a list"),
        ({"apart": {"items": "rule.csv"}}, "expected a file or a list"),
        ({"groups": {"g": {"members": ["Ann"], "most": 1}}}, "no key 'most'"),
        ({"groups": {"g": {"members": ["Ann"]}}}, "needs a min or a max"),
        ({"groups": {"g": {"members": [], "max": 1}}}, "names nobody"),
        ({"conflicts": [("Ann", "Ben")]}, "use --apart"),
    ],
)
def test_bad_python_forms(options, message):
    with pytest.raises(InputError, match=message):
        quantalloc.read("ratings.csv", **options)


@pytest.mark.parametrize("transpose", [False, True])
def test_rules_survive_the_json_writer(transpose):
    instance = quantalloc.read(
        {"0": {"0": 1, "1": 2, "x": 3}, "1": {"0": 4, "1": 5, "x": 6}},
        items={"x": {"kind": "k"}},
        spread=["kind"],
        apart={"items": [[0, 1]], "agents": [[0, 1]]},
        together=[["x", 0]],
        friends={"x": [0, 1]},
        groups={"g": {"agents": [0], "min": 1}, "h": {"members": ["x", 1], "max": 1, "each": True}},
    )
    quantalloc.write(instance, "all.json")
    again = quantalloc.read("all.json", transpose=transpose)
    assert again.options == {"spread": ["kind"]}
    assert [evolve(rule, place="", of_items=rule.of_items != transpose) for rule in again.rules] == [*instance.rules]


def test_a_json_instance_names_rule_files_beside_it():
    Path("year").mkdir()
    Path("year/apart.csv").write_text("a,b\n")
    Path("year/i.json").write_text(json.dumps({"values": {"T": {"a": 1, "b": 1}}, "apart": "apart.csv"}))
    assert quantalloc.read("year/i.json").rules[0].place == "apart.csv, row 1"


def test_an_outside_plugin_keeps_a_name_that_was_shipped_later():
    class Own(Constraint):
        name = "apart"

        def violations(self, problem, allocation):
            return [] if 3 in allocation.bundles[0] else ["Lee lacks Di"]

    result = quantalloc.solve("ratings.csv", plugins=[Own], constraint="apart", apart=[["Ann", "Di"], ["Cy", "Di"]])
    assert result.allocation == {"Lee": ["Ben", "Di"], "Roy": ["Ann", "Cy"]}
    assert quantalloc.Registry.installed().with_plugins(Own).of_kind(Constraint)["apart"].plugin is Own
    with pytest.raises(quantalloc.PluginError, match="already has one of that name"):
        quantalloc.solve("ratings.csv", plugins=[type("Own", (Own,), {"name": "balanced"})])
