"""Items that sound like facts or sums, and facts or sums that look like items."""

import pytest

import quantalloc
from files import as_workbook, refused, saved, table_of

SCORES = {"Ada": (5, 3, 1), "Bo": (2, 4, 2), "Cy": (1, 5, 3)}
CLEAN = {name: dict(zip(("Art", "Chess", "Go"), row, strict=True)) for name, row in SCORES.items()}
BODY = "Ada,5,3,1\nBo,2,4,2\nCy,1,5,3\n"
HEADER = "Name,Art,Chess,Go\n"
CHOICES = {"Ada": {"Art": 2, "Go": 1}, "Bo": {"Art": 1, "Go": 2}}


@pytest.fixture(params=["csv", "xlsx"])
def read(request):
    def from_text(text, **options):
        return quantalloc.read(saved("a.csv", text) if request.param == "csv" else as_workbook(text), **options)

    return from_text


def with_column(heading, cells):
    rows = (f"{row},{cell}" for row, cell in zip(BODY.split(), cells, strict=True))
    return "\n".join([f"{HEADER.strip()},{heading}", *rows]) + "\n"


@pytest.mark.parametrize(
    "title",
    ["Digital ID", "Learning to rank", "Age of Empires", "Film score", "Most wanted", "First choice voting", "Bus"],
)
def test_a_title_with_a_known_word_is_an_item_if_its_numbers_are_like_the_scores(read, title):
    assert table_of(read(f"Name,Art,Chess,{title}\n{BODY}"))["Ada"] == {"Art": 5, "Chess": 3, title: 1}


def test_a_title_among_the_rows_is_no_limit(read):
    assert read("Project,Ada,Bo\nHeat capacity,5,3\nArt,2,4\n").agents == ("Heat capacity", "Art")
    assert read("Name,Art,Go\nRoom capacity,5,3\nAda,2,4\n").agents == ("Ada",)


def test_an_item_that_nobody_scored_stays_among_the_others(read):
    assert read("Name,Art,Email security,Go\nAda,5,,1\nBo,2,,5\n").items == ("Art", "Email security", "Go")


def test_headings_that_only_mention_ranks_need_numbers_like_ranks(read):
    titles = read(f"Reviewer,Learning to rank,Low rank matrices,Rank aggregation\n{BODY}")
    assert titles.values[0].tolist() == [5, 3, 1]
    assert read("Name,Learning to rank\nAda,5\nBo,3\nCy,1\n").values.ravel().tolist() == [5, 3, 1]
    assert read("Name,Learning to rank - I,Learning to rank - II\nAda,5,3\nBo,2,4\n").values[0].tolist() == [5, 3]
    assert read("Name,Art rank,Chess rank,Go rank\nAda,1,1,3\nBo,2,1,3\n").values[0].tolist() == [3, 3, 1]


def test_a_footnote_may_say_that_the_numbers_are_ranks(read):
    assert table_of(read("Name,Art,Go\nAda,1,2\nBo,2,1\n\n1 = first choice\n")) == CHOICES


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Bus", (42, 3, 17)),
        ("Bus", ("B12", 3, "walk")),
        ("Room No.", (214, 108, 214)),
        ("Library ID", (23, 71, 45)),
        ("Sea level", (250, 180, 300)),
        ("Reading level", (2, 3, 1)),
        ("Class rank", (2, 1, 3)),
        ("Age (years)", (9, 8, 9)),
        ("Points used", (9, 8, 9)),
    ],
)
def test_numbers_that_describe_the_rows_are_no_item(read, heading, cells):
    instance = read(with_column(heading, cells))
    assert table_of(instance) == CLEAN
    assert repr(heading) in " ".join(instance.notes)


def test_a_label_is_told_from_scores_that_have_decimals(read):
    assert read("Name,Bus,Art,Go\nAda,42.0,5.0,1.5\nBo,17.0,2.0,4.5\n").items == ("Art", "Go")


def test_on_a_scale_to_100_only_what_is_past_it_is_no_score(read):
    assert read("Name,Room,Art,Digital ID\nAda,101,70,100\nBo,107,55,85\nCy,114,20,90\n").items == ("Art", "Digital ID")


def test_far_larger_numbers_amid_the_scores_get_a_note(read):
    instance = read("Name,Art,Linie,Go\nAda,5,42,3\nBo,2,17,4\nCy,1,42,1\n")
    assert instance.items == ("Art", "Linie", "Go")
    assert "'Linie' are far above" in " ".join(instance.notes)


def test_far_larger_numbers_under_an_unknown_heading_are_asked_about(read):
    text = with_column("Linie", (42, 17, 42))
    with refused("'Linie'", "42", "--skip 5", "--skip none"):
        read(text)
    assert table_of(read(text, skip="5")) == CLEAN
    assert read(text, skip="none").values[0, 3] == 42


@pytest.mark.parametrize("cells", [(900, 850, 990), (91, 92, 91)], ids=["prices", "100 points each"])
def test_one_item_may_be_worth_far_more_than_the_rest(read, cells):
    assert read(with_column("House", cells)).values[:, 3].tolist() == list(cells)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}{BODY},8,12,6\n",
        f"{HEADER}{BODY},2.67,4,2\n",
        f"{HEADER}{BODY}Popularity,8,12,6\n",
        f"{HEADER}e.g. Jane Doe,1,2,3\n{BODY}",
        f"{HEADER}Room,101,214,7\nTeacher,Ms O,Mr H,Ms O\n{BODY}",
        f"{HEADER}{BODY}...\n",
        "Name,Art,Chess,Go,,Key,\nAda,5,3,1,,5,love\nBo,2,4,2,,1,hate\nCy,1,5,3,,,\n",
        "Name,Art,Chess,Go,,Club,Seats\nAda,5,3,1,,Art,2\nBo,2,4,2,,Go,1\nCy,1,5,3,,,\n",
        "Homeroom teacher,Student,Art,Chess,Go\nMs O,Ada,5,3,1\nMs O,Bo,2,4,2\nMr H,Cy,1,5,3\n",
    ],
)
def test_what_surrounds_the_scores_is_set_aside(read, text):
    instance = read(text)
    assert table_of(instance) == CLEAN
    assert "load" not in instance.agent_attributes


def test_a_row_without_a_name_that_is_no_sum_is_an_error(read):
    with refused("row 5", "the name is missing"):
        read(f"{HEADER}{BODY},8,12,5\n")


@pytest.mark.parametrize("corner", ["agent", "teacher/student", "Name", ""])
def test_markdown_fences_are_not_rows(corner):
    assert table_of(quantalloc.read(saved("a.csv", f"```csv\n{corner},Art,Chess,Go\n{BODY}```\n"))) == CLEAN


def test_markdown_fences_are_not_names_in_a_side_file():
    choices = saved("a.csv", "Name,1st choice\nAda,Art\n")
    assert quantalloc.read(choices, items=saved("b.csv", "```\nArt\nGo\n```\n")).items == ("Art", "Go")


def test_details_of_a_choice_and_excuses_are_not_choices(read):
    header = "Name,Choice 1,Choice 1 supervisor,Choice 2,Choice 2 supervisor\n"
    instance = read(f"{header}Ada,Art,Dr X,Go,Dr Y\nBo,Go,Dr Y,Art,Dr X\nCy,absent,,Don't mind,\n")
    assert table_of(instance) == CHOICES | {"Cy": {"Art": None, "Go": None}}


ALL_WANT_ART = "Name,1st choice,2nd choice\nAda,Art,Go\nBo,Art,Go\nCy,Art,Go\n"


@pytest.mark.parametrize(
    ("clubs", "in_art"),
    [
        ("Club,Capacity\nArt,unlimited\nGo,2\n", 3),
        ("Club,Seats\nArt,No limit\nGo,∞\n", 3),
        ("Club,Copies\nArt,any\nGo,1\n", 2),
        ("Club,Min,Max\nArt,1,unlimited\nGo,2,unlimited\n", 1),
        ("Club,Places\nArt,up to 2\nGo,3 students\n", 2),
    ],
)
def test_a_limit_in_words(clubs, in_art):
    result = quantalloc.solve(saved("a.csv", ALL_WANT_ART), items=saved("b.csv", clubs))
    assert sum("Art" in items for items in result.allocation.values()) == in_art
    assert result.problem.limits.copies_max.max() <= 3


def test_a_matrix_may_say_unlimited_in_its_own_row_or_column(read):
    result = quantalloc.solve(read("Name,Art,Go\nAda,5,1\nBo,5,1\nCapacity,unlimited,1\n"), load=1)
    assert result.total == 10
    result = quantalloc.solve(read("Name,Art,Go,Capacity\nAda,5,4,unlimited\nBo,9,9,0\n"), objective="utilitarian")
    assert list(result.allocation["Ada"]) == ["Art", "Go"]


def test_a_group_may_be_unlimited():
    clubs, groups = saved("b.csv", "Club,Seats,Wing\nArt,3,East\nGo,3,West\n"), "Wing,Max\nEast,1\nWest,unlimited\n"
    assert quantalloc.solve(saved("a.csv", ALL_WANT_ART), items=clubs, groups=saved("c.csv", groups)).total == 4


def test_unassigned_is_no_item_of_an_allocation():
    allocation = saved("b.csv", "Student,Placed in\nAda,Art\nBo,unassigned\nCy,Go\n")
    result = quantalloc.evaluate(saved("a.csv", HEADER + BODY), allocation)
    assert dict(result.allocation) == {"Ada": ["Art"], "Bo": [], "Cy": ["Go"]}


def test_a_name_of_signs_alone_is_no_second_header_row(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("agent,quantile,x\n?,1/2,\nBo,,0\n", encoding="utf-8")
    assert quantalloc.read(path).agents == ("?", "Bo")
