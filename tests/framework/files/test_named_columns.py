"""Columns that options name."""

from pathlib import Path

import pandas as pd
import pytest
from attrs import frozen

import quantalloc
from quantalloc import InputError, PluginOption

SHEET = "Name,Art,Chess\nAda,9,1\nBo,5,4\n"


@pytest.fixture
def sheet():
    Path("wishes.csv").write_text(SHEET)
    return "wishes.csv"


def as_file(table):
    Path("table.csv").write_text(pd.DataFrame(table).T.to_csv(index_label="name"))
    return "table.csv"


FORMS = pytest.mark.parametrize("form", [dict, as_file, lambda table: pd.DataFrame(table).T])


@FORMS
def test_a_column_of_the_rows_table_takes_nothing_from_the_sheet(sheet, form):
    grades = form({"Ada": {"art": 1}, "Bo": {"art": 2}})
    result = quantalloc.solve(sheet, agents=grades, priority="Art:high")
    assert result.allocation == {"Ada": ["Chess"], "Bo": ["Art"]}
    assert quantalloc.state(sheet, transpose=True, items=grades, spread="art").agents == ("Art", "Chess")


@FORMS
def test_an_item_may_be_named_as_a_column_of_the_items(sheet, form):
    kinds = form({"Art": {"art": "yes"}, "Chess": {"art": "no"}})
    assert quantalloc.state(sheet, items=kinds, spread="art").items == ("Art", "Chess")


def test_both_sides_may_have_the_column_that_a_rule_matches(sheet):
    problem = quantalloc.state(sheet, items={"Chess": {"art": 5}}, constraint="same:by=art", load="0-1")
    assert (problem.items, problem.limits.allowed.tolist()) == (("Chess",), [[False], [True]])


def test_a_priority_by_a_column_of_the_items_says_so(sheet):
    with pytest.raises(InputError, match="'art' is a column of the items, but only agents take turns"):
        quantalloc.state(sheet, transpose=True, priority="Art")


def test_a_declared_column_is_in_use(sheet):
    @frozen
    class ByColumn(quantalloc.Constraint):
        name = "by-column"
        quantalloc_options = (PluginOption("by", "column", has_flag=False),)
        by: str

        def violations(self, problem, allocation):
            return ()

    problem = quantalloc.state(sheet, items={"Art": {"room": "a", "day": "b"}}, constraint=ByColumn("Room"))
    assert problem.notes == ("the items' column 'day' has no effect on this problem",)


def test_a_saved_option_says_that_it_needs_its_plugin():
    Path("saved.json").write_text('{"escorts": [["x", "y"]], "values": {"Ada": {"x": 1, "y": 2}}}')
    with pytest.raises(InputError, match=r"saved\.json: there is no option 'escorts'.*needs that plugin"):
        quantalloc.read("saved.json")
