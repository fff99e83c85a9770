from pathlib import Path

import pytest

import quantalloc
from quantalloc import InputError

NAMES = ["Ann Lee", "Ben", "Cy", "Di"]
VALUES = {name: {"x": 1, "y": 2} for name in NAMES}


def tiers(cells, priority="merit", column="Merit"):
    agents = {name: {column: cell} for name, cell in zip(NAMES, cells, strict=True)}
    problem = quantalloc.state(VALUES, agents=agents, priority=priority)
    assert not any("no effect" in note for note in problem.notes)
    return [tier.tolist() for tier in problem.tiers]


@pytest.mark.parametrize(
    ("cells", "priority", "expected"),
    [
        ([10, "9", "", 9.0], "merit", [[1, 3], [0], [2]]),
        ([10, "9", None, -1], "MERIT:High", [[0], [1], [3], [2]]),
        ([2, 2, 2, 2], "merit:low", [[0, 1, 2, 3]]),
        (["7,5", "7,125", "8", "7.25"], "merit", None),
        (["7,5", "7,125", "8", "7,25"], "merit", [[1], [3], [0], [2]]),
        (["1,200", "950.5", "3", "1,100"], "merit", [[2], [1], [3], [0]]),
        (["8,125", "7,250", "9,000", "7,250"], "merit", [[1, 3], [0], [2]]),
        (["80%", "0.9", "1e-1", "−2"], "merit", [[3], [2], [0], [1]]),
        (["1,200", "950", "3", "4"], "merit", None),
    ],
)
def test_agents_are_put_in_tiers_with_blanks_last(cells, priority, expected):
    if expected is None:
        with pytest.raises(InputError, match=r"may be \d.\d{3} or \d{4}"):
            tiers(cells, priority)
    else:
        assert tiers(cells, priority) == expected


@pytest.mark.parametrize("column", ["priority", "rank", "Year: group", "seniority", "grade"])
def test_any_heading_will_do(column):
    assert tiers([4, 3, 2, 1], column, column) == tiers([1, 2, 3, 4], f"{column}:high", column) == [[3], [2], [1], [0]]


@pytest.mark.parametrize(
    ("cells", "priority", "message"),
    [
        ([1, "top", 2, 3], "merit", "--priority: the merit of agent 'Ben': 'top' is not a number"),
        ([1, "inf", 2, 3], "merit", "'inf' is not a number"),
        ([1, 2, 3, 4], "merti:high", "--priority: there is no column 'merti' in --agents; did you mean 'merit'?"),
        ([1, 2, 3, 4], "merit:best", "--priority: write merit:high or merit:low, not 'merit:best'"),
        ([1, 2, 3, 4], ["merit", "age"], "is not the name of one column"),
    ],
)
def test_a_priority_that_cannot_be_followed_is_an_error(cells, priority, message):
    with pytest.raises(InputError) as caught:
        tiers(cells, priority)
    assert message in str(caught.value)
    assert caught.value.option == "priority"


def test_a_priority_that_is_no_number_is_traced_to_its_cell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("agents.csv").write_text("agent,note,Merit\nBen,,1\nAnn Lee,,first\nCy,,first\n")
    with pytest.raises(
        InputError, match=r"agents.csv, row 3, column 3 \('Merit'\): the merit of agent 'Ann Lee'"
    ) as caught:
        quantalloc.state(VALUES, agents="agents.csv", priority="merit")
    assert (caught.value.file, caught.value.row, caught.value.column) == ("agents.csv", 3, 3)
