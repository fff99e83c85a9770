"""Class lists and form exports, which hold more than names and scores."""

import pandas as pd
import pytest
from xlsxwriter import Workbook

import quantalloc
from files import as_workbook, refused, saved, table_of
from quantalloc import Range

CLEAN = {"Ann Lee": {"Art": 5, "Chess": 1}, "Ben Ito": {"Art": 2, "Chess": 4}, "Cy Roy": {"Art": 3, "Chess": 3}}
ROWS = ("Ann Lee,5,1", "Ben Ito,2,4", "Cy Roy,3,3")
BODY = "\n".join(ROWS) + "\n"


def sheet(header, pattern):
    """The clean rows, each put into a pattern."""
    rows = []
    for at, row in enumerate(ROWS, 1):
        name, art, chess = row.split(",")
        first, last = name.split()
        when = f"2026/09/0{at} 10:00:00"
        rows.append(pattern.format(name=name, first=first, last=last, art=art, chess=chess, at=at, when=when))
    return "\n".join([header, *rows]) + "\n"


DRESSED = {
    "google": sheet(
        "Timestamp,Email Address,Score,Your name,Art,Chess,Anything else?",
        "{when},{first}@x.org,0,{name},{art},{chess},",
    ),
    "microsoft": sheet(
        "Id,Start time,Completion time,Email,Name,Last modified time,What is your name?,Art,Chess",
        "{at},{when},{when},anonymous,,,{name},{art},{chess}",
    ),
    "german form": sheet("Zeitstempel,Name,Vorname,Klasse,Art,Chess", "{when},{last},{first},7,{art},{chess}"),
    "unknown time": sheet("Czas,Uczeń,Art,Chess", "{when},{name},{art},{chess}"),
    "qualtrics workbook": sheet(
        "StartDate,Progress,Finished,ResponseId,Q1,Q2,Q3\nStart Date,Progress,Finished,Response ID,Name,Art,Chess",
        "{when},100,1,R_{at},{name},{art},{chess}",
    ),
    "ids": sheet("Student ID,Name,Art,Chess", "50{at}7,{name},{art},{chess}"),
    "ids from pandas": sheet("Name,ID,Art,Chess", "{name},10{at}.0,{art},{chess}"),
    "ids after": sheet("Name,Roll No.,Age,Gender,Art,Chess", "{name},{at},12,F,{art},{chess}"),
    "ids under an unknown heading": sheet("Name,Kennung,Art,Chess", "{name},700{at},{art},{chess}"),
    "surname first": sheet("No,Surname,First name,Art,Chess", "{at},{last},{first},{art},{chess}"),
    "index": sheet(",Name,Art,Chess", "{at},{name},{art},{chess}"),
    "class first": sheet("Class,Pupil,Art,Chess", "7B,{name},{art},{chess}"),
    "numbers first": sheet("Bus,Name,Art,Chess", "4,{name},{art},{chess}"),
    "measures": sheet("Name,Reading level,Maths score,Art,Chess", "{name},M,8{at},{art},{chess}"),
    "own teacher": sheet("Teacher,Student,Art,Chess", "Ms O,{name},{art},{chess}"),
    "extremes": "Name,Art,Chess\n" + BODY + "Max,5,4\nMin,2,1\nNumber of pupils,3,3\n",
    "rows that describe columns": "Name,Art,Chess\nID,101,102\nLevel,new,old\n" + BODY,
    "flags": sheet("Name,Support,Art,Chess", "{name},no,{art},{chess}"),
    "text": sheet("Name,Town,Art,Chess,Hobby", "{name},Ely,{art},{chess},likes {at} cats"),
    "comments between": sheet("Name,Art,Art comments,Chess", "{name},{art},keen,{chess}"),
    "average": sheet("Name,Art,Chess,Average", "{name},{art},{chess},3.1") + "Class average,3,3,3\n",
    "blank column": sheet("Name,Art,Chess,Placed in", "{name},{art},{chess},"),
    "key beside": sheet("Name,Art,Chess,,", "{name},{art},{chess},,{at} = so so"),
    "band": sheet("Pupil details,,Ratings,\nName,Age,Art,Chess", "{name},12,{art},{chess}"),
    "band from the corner": "Name,Ratings,\n,Art,Chess\n" + BODY,
    "second header row": "Name,Art,Chess\n,Room A,Room B\n" + BODY,
    "first header row": ",Room A,Room B\nName,Art,Chess\n" + BODY,
    "title and date": "Year 7,,2026-09-01\nName,Art,Chess\n" + BODY,
    "title, date and unknown corner": "Year 7,1 Sep,\nWer,Art,Chess\n" + BODY,
    "preamble": "School:,Hill,\nTeacher:,Ms O,\n,,\nName,Art,Chess\n" + BODY,
    "sections": f"Name,Art,Chess\nClass 7A,,\n{ROWS[0]}\n{ROWS[1]}\nClass 7B\n{ROWS[2]}\n",
    "unknown sections": f"Name,Art,Chess\nOak,,\n{ROWS[0]}\n{ROWS[1]}\n,,\nElm,,\n{ROWS[2]}\n",
    "header again": f"Name,Art,Chess\n{ROWS[0]}\n{ROWS[1]}\nName,Art,Chess\n{ROWS[2]}\n",
    "footnotes": "Name,Art,Chess\n" + BODY + "* new this year\nRatings run from 1 to 5,,\nKey:,1 = poor,5 = great\n",
    "stray": "Name,Art,Chess,\n" + BODY.replace("\n", ",\n") + ",,,x\n,check,,\n",
    "sent twice alike": "Name,Art,Chess\n" + BODY + "ann  LEE,5,1\n",
}


@pytest.mark.parametrize("save", [lambda text: saved("a.csv", text), as_workbook], ids=["csv", "xlsx"])
@pytest.mark.parametrize("kind", DRESSED)
def test_what_surrounds_the_scores_is_set_aside_with_a_note(kind, save):
    instance = quantalloc.read(save(DRESSED[kind]))
    assert table_of(instance) == CLEAN
    assert instance.notes


@pytest.mark.parametrize("kind", ["google", "ids", "ids after", "surname first", "flags"])
def test_a_dataframe_is_read_as_its_file_is(kind):
    assert table_of(quantalloc.read(pd.read_csv(saved("a.csv", DRESSED[kind])))) == CLEAN


def test_skipped_columns_become_attributes_and_the_layout_says_so():
    instance = quantalloc.read(saved("a.csv", "7B\n" + DRESSED["ids after"] + "* new\n"), transpose=True)
    assert instance.item_attributes["gender"] == dict.fromkeys(CLEAN, "F")
    layout = instance.layout
    assert (layout.header_row, layout.skipped_rows) == (2, (1, 6))
    assert layout.columns == {1: "names", 2: "skipped", 3: "skipped", 4: "skipped", 5: "scores", 6: "scores"}
    assert not any("no effect" in note for note in quantalloc.state(instance).notes)


def test_options_overrule_the_guesses():
    path = saved("a.csv", sheet("Name,Age,Bus,Art,Chess", "{name},1{at},4,{art},{chess}"))
    assert quantalloc.read(path, skip="Bus").items == ("Art", "Chess")
    assert quantalloc.read(path, skip="none,3").items == ("Age", "Art", "Chess")
    assert quantalloc.read(path, names=["bus", 2], skip=1).agents == ("4 11", "4 12", "4 13")


@pytest.mark.parametrize(
    ("text", "agents", "items"),
    [
        ("Name,Art,Chess\nAnn,1,3\n\nJuan de la Cruz,,\nBen Al Amin,3,1\nEd,,\n", 4, 2),
        ("Name,Art,Chess\nGroup 1,1,3\nGroup 2,,\n", 2, 2),
        ("Name,House,Phone,Max\nAnn,250000,300,4\nBen,260000,200,5\nCy,255000,100,1\n", 3, 3),
        ("Reviewer,P1,P2,P3\nAnn,1,3,\nBen,3,1,\n", 2, 3),
        ("Name,Art,Chess,Drama\nAnn,4,,\nBen,,4,\n", 2, 3),
        ("agent,age,notes,id\nAnn,1,,3\nann,3,,3\n", 2, 3),
        ("Name,Option 1,Option 2\nAnn,5,3\nBen,2,4\n", 2, 2),
        ("Name,Digital ID,Speed limit,Social choice 1,Places\nAnn,1,2,3,4\nBen,5,3,2,1\n", 2, 4),
        ("agent,x\n0,1\n1,2\n# 2,\n;,\n", 4, 1),
        ("Timestamp,Name,Art score,Golf score,Q1,Language\n2026/09/01,Ann,1,3,2,1\n2026/09/01,Ben,3,4,2,5\n", 2, 4),
        (",x,y\nStudent,1,3\nTeacher,3,1\n", 2, 2),
    ],
)
def test_names_that_only_look_like_dressing_are_kept(text, agents, items):
    assert quantalloc.read(saved("a.csv", text)).values.shape == (agents, items)


def test_a_form_sent_twice():
    path = saved("a.csv", "Timestamp,Name,Art,Chess\n2026/09/01,Ada,1,5\n2026/09/01,Bo,2,4\n2026/09/02,ada,5,1\n")
    with refused("rows 2 and 4", "'Ada' is repeated as 'ada'", "--repeats"):
        quantalloc.read(path)
    assert table_of(quantalloc.read(path, repeats="first"))["Ada"] == {"Art": 1, "Chess": 5}
    assert table_of(quantalloc.read(path, repeats="last"))["Ada"] == {"Art": 5, "Chess": 1}


def test_namesakes_with_their_own_ids_are_two_people():
    path = saved("a.csv", "Name,Student ID,Art,Chess\nAnn,101,1,5\nBo,102,2,4\nAnn,103,1,5\n")
    assert quantalloc.read(path, repeats="last").agents == ("Ann (101)", "Bo", "Ann (103)")
    assert quantalloc.read(path, conflicts=[("102", "Art")]).forbidden[1, 0]


def test_a_list_with_repeats_other_spellings_and_a_footnote():
    path = saved("a.csv", "student,project,score\nAda,Art,1\nada,ART,3\nBo,Art,2\n\nScores run from 1 to 5\n")
    with refused("rows 2 and 3", "--repeats"):
        quantalloc.read(path)
    assert table_of(quantalloc.read(path, repeats="last")) == {"Ada": {"Art": 3}, "Bo": {"Art": 2}}


def test_limits_inside_a_matrix_are_kept():
    instance = quantalloc.read(saved("a.csv", "Name,slots,Art,Chess\nAnn,2,5,1\nBen,1,2,4\nCapacity,,3,1\n"))
    assert instance.agent_attributes == {"load": {"Ann": Range(0, 2), "Ben": Range(0, 1)}}
    assert instance.item_attributes == {"copies": {"Art": Range(0, 3), "Chess": Range(0, 1)}}


@pytest.mark.parametrize(
    ("text", "option", "parts"),
    [
        ("Name,Art,Chess\nAnn,Preferred,OK\nBen,OK,Preferred\n", "scores", ["row 2, column 2", "'preferred=N,ok=N'"]),
        ("Name,Art,Chess\nAnn,5,good\nBen,3,bad\n", "scores", ["row 2, column 3", "'good=N,bad=N'"]),
        ("Name,Art,Town,Chess\nAnn,5,Ely,1\nBen,3,Rye,2\n", "skip", ["row 2, column 3", "--skip 3"]),
        ("Name,Art,Chess\nAnn,5,see Tom\nBen,3,2\n", None, ["row 2, column 3 ('Chess'): 'see Tom' is not a number"]),
        ("Name,a,b\nAnn,Art,Chess\nBen,Drama,Golf\n", "format", ["row 2, column 2", "--format choices"]),
        ("Name,Kennung,Art,Chess\nAnn,7031,5,1\nBen,5112,3,2\nCy,9344,1,1\n", "skip", ["column 2", "look like ids"]),
        ("Name,Art,Chess,Keep apart from\nAnn,5,1,Ben\nBen,3,2,\n", "skip", ["column 4", "--apart", "--skip 4"]),
        ("Name,Art,Chess\nAnn,5 - Very,1 - No\n", "scores", ["'5 - very=5,1 - no=1'"]),
        ("Name,Number of shifts,Mon,Tue\nAnn,2,5,1\n", "skip", ["column 2", "looks like a limit"]),
        ("Ann,Lee,9,3\nBen,Ito,2,8\n", "format", ["row 1", "not a header"]),
        ("Name,Email security,Art\nAnn,5,1\nBen,4x,2\nCy,3,3\n", None, ["row 3, column 2"]),
        ("Name,Art,Chess\nAnn,5,1\n,3,2\n", None, ["row 3, column 1", "the name is missing"]),
    ],
)
def test_a_refusal_names_the_cell_and_only_the_option_that_settles_it(text, option, parts):
    with pytest.raises(quantalloc.InputError) as caught:
        quantalloc.read(saved("a.csv", text))
    message = str(caught.value)
    assert all(part in message for part in parts), message
    assert caught.value.option == option
    assert ("--scores" in message) == (option == "scores")


def test_words_label_their_scores():
    instance = quantalloc.state(saved("a.csv", "Name,Art,Chess\nAnn,Yes,no\nBen,maybe,\n")).instance
    assert instance.labels == {0: "no or not given", 2: "maybe", 3: "yes"}
    assert quantalloc.read(saved("a.csv", "Name,Art,Chess\nAnn,yes,3\n")).label(3) == "3"


@pytest.mark.parametrize(
    ("text", "options", "is_hinted"),
    [
        ("Student,Ms O\nAnn,1\nBen,2\nCy,3\n", {}, True),
        ("Student,Ms O\nAnn,1\nBen,2\nCy,3\n", {"transpose": True}, False),
        ("Student,Ms O\nAnn,1\nBen,2\nCy,3\n", {"copies": "even"}, False),
        ("chore,Ada,Bo\ndishes,1,3\nbins,4,5\n", {}, True),
        ("chore,Ada,Bo\ndishes,1,3\nbins,4,5\n", {"transpose": True}, False),
    ],
)
def test_a_table_that_seems_the_wrong_way_round(text, options, is_hinted):
    notes = quantalloc.state(saved("a.csv", text), **options).notes
    assert any("--transpose" in note for note in notes) == is_hinted


@pytest.mark.parametrize(("title", "row"), [("Instructions", ["Step 1", "Rate them"]), ("Sheet1", ["Rate each club"])])
def test_a_sheet_of_instructions_is_passed_over(title, row):
    with Workbook("a.xlsx") as book:
        for name, rows in ((title, [row, row]), ("7B", [line.split(",") for line in ("Name,Art,Chess", *ROWS)])):
            page = book.add_worksheet(name)
            for at, cells in enumerate(rows):
                page.write_row(at, 0, cells)
    instance = quantalloc.read("a.xlsx")
    assert table_of(instance) == CLEAN
    assert f"read the sheet '7B', and not '{title}'" in instance.notes[0]
