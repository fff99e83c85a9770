import zipfile
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import quantalloc
from files import refused

VALUES = {"=1+1": {"@Zoë": -1, "007": -5}, "-B": {"@Zoë": -5, "007": 0.1234567891}}


def test_csv_opens_in_excel_as_text():
    quantalloc.solve(VALUES, out="a.csv")
    assert Path("a.csv").read_text(encoding="utf-8") == (
        "\ufeffagent,item,value\n'=1+1,'@Zoë,-1\n'-B,007,0.1234567891\n"
    )


def test_chores_are_written_as_costs():
    quantalloc.solve({"A": {"x": 2}}, chores=True, out="a.csv")
    assert Path("a.csv").read_text() == "agent,item,value\nA,x,2\n"


def test_xlsx_has_three_sheets_and_no_formula():
    quantalloc.solve(VALUES, out="a.xlsx")
    book = CalamineWorkbook.from_path("a.xlsx")
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert sheets["By agent"][1:] == [["=1+1", "@Zoë", -1], ["-B", "007", 0.1234567891]]
    assert sheets["By item"][1:] == [["@Zoë", "=1+1", -1], ["007", "-B", 0.1234567891]]
    assert ["status", "optimal", ""] in sheets["Summary"]
    with zipfile.ZipFile("a.xlsx") as archive:
        assert not any(b"<f>" in archive.read(member) for member in archive.namelist())


@pytest.mark.parametrize(("name", "lost"), [("a.csv", "the forced pairs"), ("a.npy", "the names, the forced pairs")])
def test_a_format_says_what_it_cannot_hold(name, lost):
    instance = quantalloc.read(VALUES, forced=[("-B", "007")], chores=True)
    with pytest.warns(UserWarning, match=f"{name} cannot hold {lost} and the option chores=True"):
        quantalloc.write(instance, name)


def test_a_sheet_is_never_cut_short():
    with refused("16,384 columns"):
        quantalloc.write(quantalloc.read([[1] * 16_384]), "a.xlsx")
    assert not list(Path().iterdir())


def test_xlsx_speaks_of_choices_and_is_read_back():
    Path("c.csv").write_text("Student,1st choice,2nd choice\nAda,Art,Chess\nBo,Art,Drama\nCy,Drama,Art\n")
    result = quantalloc.solve("c.csv", out="a.xlsx")
    rows = CalamineWorkbook.from_path("a.xlsx").get_sheet_by_name("By agent").to_python()
    assert rows[1:3] == [["Ada", "Chess", 1, "2nd choice"], ["Bo", "Art", 2, "1st choice"]]
    assert quantalloc.evaluate("c.csv", "a.xlsx", audit="none").total == result.total == 5
