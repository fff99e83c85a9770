import pickle

import pytest
from xlsxwriter import Workbook

import quantalloc
from files import saved

GOOD = "agent,x,y\nA,1,2\nB,3,4\n"


def facts(error):
    return error.option, error.file, error.row, error.column


@pytest.mark.parametrize(
    ("main", "side", "options", "expected"),
    [
        ("agent,x,y\nA,1,2\nB,3,4x4\n", "", {}, (None, "a.csv", 3, 3)),
        ('agent,x,y\nA,1,"1,234"\n', "", {}, ("decimal", "a.csv", 2, 3)),
        ("agent,item,value\nA,x,1\n,y,2\n", "", {}, (None, "a.csv", 3, 1)),
        ("agent,item,value\nA,x,1\nA,x,2\n", "", {}, ("repeats", "a.csv", 3, 3)),
        ("agent,x,x\nA,1,2\n", "", {}, (None, "a.csv", 1, 3)),
        (GOOD, "", {"missing": "some"}, ("missing", None, None, None)),
        (GOOD, "", {"sheet": 2}, ("sheet", None, None, None)),
        (GOOD, "", {"load": {"A": "many"}}, ("load", None, None, None)),
        (GOOD, "", {"agents": "none.csv"}, (None, "none.csv", None, None)),
        (GOOD, "agent,load\nA,1\nB,lots\n", {"agents": "b.csv"}, (None, "b.csv", 3, 2)),
        (GOOD, "load,agent\n1,A\n1,C\n", {"agents": "b.csv"}, (None, "b.csv", 3, 2)),
        (GOOD, "agent,item\nA,z\n", {"conflicts": "b.csv"}, (None, "b.csv", 2, 2)),
    ],
)
def test_an_error_carries_its_place(main, side, options, expected):
    saved("b.csv", side)
    with pytest.raises(quantalloc.InputError) as caught:
        quantalloc.solve(saved("a.csv", main), **options)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert facts(caught.value) == facts(copy) == expected
    assert str(copy) == str(caught.value)


def test_an_error_in_a_workbook_carries_its_sheet():
    with Workbook("a.xlsx") as book:
        sheet = book.add_worksheet("Marks")
        for row, cells in enumerate([["agent", "x", "y"], ["A", 1, 2], ["B", 3, "4x4"]]):
            sheet.write_row(row + 1, 1, cells)
    with pytest.raises(quantalloc.InputError) as caught:
        quantalloc.read("a.xlsx")
    assert (caught.value.sheet, *facts(caught.value)) == ("Marks", None, "a.xlsx", 4, 4)


def test_plain_errors_and_subclasses_have_no_place():
    for error in (quantalloc.InputError("message"), quantalloc.DeclinedError("greedy", "why")):
        assert facts(pickle.loads(pickle.dumps(error))) == (None,) * 4
