import json

import numpy as np
import pandas as pd
import pytest

import quantalloc
from files import refused, saved, table_of

CHOSEN = {"Ada": {"Art": 2, "Chess": 1, "Golf": None}, "Bo": {"Art": 1, "Chess": None, "Golf": 2}}
PLAIN = "Name,1st choice,2nd choice\nAda,Art,Chess\nBo,Golf,Art\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "student,pref1,pref2,GPA\nAda,Art,Chess,3.1\nBo,Golf, art. ,2\n",
        "Name,Second preference,First preference\nAda,Chess,Art\nBo,Art,Golf\n",
        "Room,ID,Choice 1,Choice 2\n,Ada,Art,Chess\n,Bo,Golf,Art\n",
        "Name (in full),First choice (note the times),2nd choice of additional club\nAda,Art,Chess\nBo,Golf,Art\n",
        "Name,First,Second\nAda,Art,Chess\nBo,Golf,Art\n",
        "Name,Top choice,Backup\nAda,Art,Chess\nBo,Golf,Art\n",
        "Choice A,Choice B,Name\nArt,Chess,Ada\nGolf,Art,Bo\n",
        "Name,Workshop 1,Workshop 2\nAda,Art,Chess\nBo,Golf,Art\n",
        "Nom,Vœu n°1,Vœu n°2\nAda,Art,Chess\nBo,Golf,Art\n",
        "Name,Erstwunsch,Zweitwunsch\nAda,Art,Chess\nBo,Golf,Art\n",
        "Name,Your top 2 choices [1st],Your top 2 choices [2nd]\nAda,Art,Chess\nBo,Golf,Art\n",
        "Name,Week 3 first choice,Why is it your first choice?,Week 3 second choice\nAda,Art,fun,Chess\nBo,Golf,,Art\n",
        "Name,Choice 1,Choice 2,Choice 1,Choice 2\nAda,Art,Chess,,\nBo,,,Golf,Art\n",
        "Name,Choices,\n,1st,2nd\nAda,Art,Chess\nBo,Golf,Art\n",
        "Name,Choices,\nAda,Art,Chess\nBo,Golf,Art\n",
        "Sign-up\n\n" + PLAIN + "\n* Choices are not guaranteed\n",
        "Name,Rank the clubs\nAda,Art;Chess;\nBo,Golf;Art;\n",
        'Timestamp,Name,Year,Clubs\n2026/09/01,Ada,7,"Art, Chess"\n2026/09/01,Bo,8,"Golf, Art"\n',
        "name\tpreferences\nAda\t['Art', 'Chess']\nBo\t['Golf', 'Art']\n",
        "Name,Art,Chess,Golf\nAda,1st choice,2nd choice,\nBo,Second,,First\n",
        "Rank the clubs (1 = best)\nName,Art,Chess,Golf\nAda,1,2,\nBo,2,,1\n",
        "student,project,rank,why\nAda,Art,1,\nAda,Chess,2,\nBo,Art,2,\nBo,Golf,1,\n",
        "student,project,choice\nAda,Art,1st\nAda,Chess,2nd\nBo,Art,2nd\nBo,Golf,1st\n",
    ],
)
def test_every_way_of_stating_an_order(text):
    instance = quantalloc.read(saved("a.csv", text))
    assert table_of(instance) == CHOSEN
    assert instance.labels == {2: "1st choice", 1: "2nd choice"}


@pytest.mark.parametrize("text", ["Ada,Art,Chess\nBo,Golf,Art\n", "Wer,a,b\nAda,Art,Chess\nBo,Golf,Art\n"])
def test_choices_that_no_heading_shows(text):
    assert table_of(quantalloc.read(saved("a.csv", text), format="choices")) == CHOSEN


def test_rows_of_any_length_without_a_header():
    instance = quantalloc.read(saved("a.csv", "Ada,Art\nBo,Golf,Chess,Art\n"), format="choices")
    assert table_of(instance) == {
        "Ada": {"Art": 3, "Golf": None, "Chess": None},
        "Bo": {"Art": 1, "Golf": 3, "Chess": 2},
    }


def test_choices_in_a_dataframe():
    assert table_of(quantalloc.read(pd.read_csv(saved("a.csv", PLAIN)))) == CHOSEN
    numbered = pd.DataFrame({"Choice 1": [7, 3], "Choice 2": [3, np.nan]}, index=["Ada", "Bo"])
    assert table_of(quantalloc.read(numbered)) == {"Ada": {"7": 2, "3": 1}, "Bo": {"7": None, "3": 2}}


def test_gaps_repeats_and_refusals_keep_their_places():
    path = saved("a.csv", "Name,Choice 1,Choice 2,Choice 3\nAda,Art,Art,Golf\nBo,N/A,Golf\n")
    assert table_of(quantalloc.read(path)) == {"Ada": {"Art": 3, "Golf": 1}, "Bo": {"Art": None, "Golf": 2}}
    assert table_of(quantalloc.read(path, scores="1=10,3rd=0.5"))["Ada"] == {"Art": 10, "Golf": 0.5}


def test_ticked_boxes_have_no_order():
    path = saved("a.csv", 'Name,Tick all that you like\nAda,"Art, Golf"\nBo,"Art, Chess"\n')
    assert table_of(quantalloc.read(path))["Ada"] == {"Art": 1, "Golf": 1, "Chess": None}


def test_two_sets_of_choices_are_not_mixed():
    path = saved("a.csv", "Name,AM choice 1,AM choice 2,PM choice 1,PM choice 2\nAda,Art,Chess,x,y\nBo,Golf,Art,y,x\n")
    with refused("row 2, column 4", "--skip"):
        quantalloc.read(path)
    assert table_of(quantalloc.read(path, skip="4,5")) == CHOSEN


def test_each_gets_one_and_the_items_share_them_evenly():
    path = saved("a.csv", "Name,Choice 1,Choice 2\n" + "".join(f"S{at},Art,Chess\n" for at in range(7)))

    def counts(**options):
        result = quantalloc.solve(path, **options)
        assert all(len(bundle) == 1 for bundle in result.allocation.values())
        return result.indexed.copies(result.problem.m).tolist()

    assert counts() == [4, 3]
    assert counts(items={"Art": {"copies": 1}, "Golf": {}}) == [1, 3, 3]
    assert counts(items={"Art": {"seats": 6}}) == [6, 1]
    assert counts(copies="0-7") == [7, 0]
    assert sorted(map(len, quantalloc.solve(path, transpose=True).allocation.values())) == [3, 4]
    quantalloc.write(quantalloc.read(path), "a.json")
    back = quantalloc.solve("a.json")
    assert (back.total, back.problem.instance.label(back.value)) == (11, "2nd choice")


def test_a_misspelt_choice_is_caught_by_the_list_of_items():
    path = saved("a.csv", "Name,Choice 1\nAda,Robotics\nBo,Robotics\nCy,Robotcs\n")
    assert "'Robotcs' is chosen once" in "".join(quantalloc.read(path).notes)
    with refused("'Robotcs' is chosen", "'Robotics'"):
        quantalloc.read(path, items=["Robotics"])


GRID = (
    "Timestamp,Name,Hours free,Rank the clubs [Art],Rank the clubs [Golf]\n2026/09/01,Ada,9,1,3\n2026/09/01,Bo,4,2,1\n"
)


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        (GRID, {}, [[3, 1], [2, 3]]),
        (GRID, {"ranks": False}, [[1, 3], [2, 1]]),
        (GRID, {"chores": True}, [[1, 3], [2, 1]]),
        (GRID, {"scores": "1=9,2=4,3=0"}, [[9, 0], [4, 9]]),
        (GRID.replace("the clubs", "them with 3 being best"), {}, [[1, 3], [2, 1]]),
        ("Name,x,y\nAda,1,conflict\nBo,4,\n", {"ranks": True}, [[4, 0], [1, 0]]),
        ("Name,x,y\nAda,1st,2nd\n", {"chores": True}, [[1, 2]]),
    ],
)
def test_what_decides_that_numbers_are_ranks(text, options, values):
    assert quantalloc.state(saved("a.csv", text), **options).instance.values.tolist() == values


def test_ranks_that_were_read_first_are_still_costs_under_chores():
    instance = quantalloc.state(quantalloc.read(saved("a.csv", GRID)), chores=True).instance
    assert (instance.values.tolist(), instance.label(1)) == ([[1, 3], [2, 1]], "1st choice")


def test_ranks_in_memory_and_in_json():
    assert quantalloc.read([[1, 3]], ranks=True).values.tolist() == [[3, 1]]
    path = saved("a.json", json.dumps({"values": [[1, 3]], "ranks": True}))
    assert quantalloc.read(path).values.tolist() == quantalloc.read(path, ranks=True).values.tolist() == [[3, 1]]
    assert quantalloc.read(path, ranks=False).values.tolist() == [[1, 3]]


def test_a_zero_is_no_rank():
    path = saved("a.csv", GRID.replace("2,1\n", "0,1\n"))
    with refused("row 3, column 4", "--scores 0=blank", "--no-ranks"):
        quantalloc.read(path)
    assert table_of(quantalloc.read(path, scores="0=blank"))["Bo"] == {
        "Rank the clubs [Art]": None,
        "Rank the clubs [Golf]": 3,
    }


@pytest.mark.parametrize(("last", "is_noted"), [("Bo,2,1,", True), ("Bo,2,2,1", False)])
def test_permutations_get_a_note(last, is_noted):
    notes = quantalloc.read(saved("a.csv", f"Name,x,y,z\nAda,3,1,2\n{last}\n")).notes
    assert any("--ranks" in note for note in notes) == is_noted


def test_somebody_with_a_footnote_s_mark_is_no_footnote():
    path = saved("a.csv", PLAIN + "*Cy,Art,Golf\n* joined late,and may leave\n")
    assert quantalloc.read(path).agents == ("Ada", "Bo", "*Cy")


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("Name,Choice 1,Choice 2,Choice 3\nAda,7,4,0\nBo,4,0,0\n", 3),
        ("Name,Preferences\nAda,7 4\nBo,4\n", 2),
        ('Name,Preferences\nAda,"7,4"\nBo,4\n', 2),
    ],
)
def test_items_that_are_numbers(text, best):
    assert table_of(quantalloc.read(saved("a.csv", text))) == {
        "Ada": {"7": best, "4": best - 1},
        "Bo": {"7": None, "4": best},
    }
