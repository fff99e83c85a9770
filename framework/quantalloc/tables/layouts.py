"""Telling a matrix, a list and choices apart."""

from itertools import pairwise

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.model.instance import Instance
from quantalloc.tables.cells import Cells
from quantalloc.tables.choices import read_choices
from quantalloc.tables.columns import find_columns, header_columns
from quantalloc.tables.guessing.choices import find_choices
from quantalloc.tables.guessing.meanings import rank_in
from quantalloc.tables.guessing.words import CHOICE, says
from quantalloc.tables.headers import corner_words, is_heading, tidy
from quantalloc.tables.lists import read_list
from quantalloc.tables.matrices import read_sheet
from quantalloc.tables.numbers import is_number
from quantalloc.tables.sheet import Sheet
from quantalloc.tables.source import Source

_LONGEST_INTEGER = 19


def read_table(source: Source) -> Instance:
    """The instance of a matrix, a list or choices, whichever the options, the header and the cells show it to be."""
    is_list, is_named = source.option("columns") is not None, source.option("names") is not None
    if is_list and is_named:
        raise InputError.in_option(
            "names", "it is for a row for each agent, and " + Advice("columns") + " for a row for each pair"
        )
    if not is_list and shows_choices(sheet := Sheet(source)):
        return read_choices(source)
    if not is_named and (columns := find_columns(source)):
        return read_list(source, columns)
    if not is_named:
        _refuse_unheaded(sheet)
        if sheet.names == source.table.columns[:1]:
            _refuse_doubt(sheet)
    return read_sheet(sheet)


def shows_choices(sheet: Sheet) -> bool:
    """Whether the headings, or lists in the cells, plainly show it to hold choices."""
    table = sheet.table
    if says(CHOICE, heading := table.header[sheet.names[0]]) and rank_in(heading):
        return True
    if len(table.columns) < 2 or len(table.head) < 2 or (found := find_choices(sheet.survey, sheet.taken)) is None:
        return False
    # A list of pairs may have one column that is headed as a choice, or whose cells hold commas.
    agent, item, value = header_columns(table.header)
    return len(found.places) > 1 or agent is None or item is None or (value is None and found.separator is not None)


def _refuse_unheaded(sheet: Sheet) -> None:
    """Stop where the first row has text above text and values above values, and no word that heads a column."""
    columns, is_value = sheet.survey.columns, sheet.survey.cells.is_value
    if len(columns) <= 3 or not columns[0].heading or any(one.kind or is_heading(one.heading) for one in columns):
        return
    texts = [column for column in columns[1:] if column.heading and not is_value(column.heading)]
    if (
        texts
        and any(column.heading and column not in texts for column in columns[1:])
        and all(one.is_text for one in texts)
    ):
        as_list = Advice("columns") + " if it is a list with a row for each pair"
        as_choices = Advice(format="choices") + " if the cells name what each row chose"
        cause = "this looks like data, not a header; add one, or give " + as_list + ", or " + as_choices
        raise InputError.at(sheet.table.place.at_row(sheet.table.start), cause, "format")


def _refuse_doubt(sheet: Sheet) -> None:
    """Stop unless the table can only be a matrix under a header."""
    source, table, cells = sheet.source, sheet.table, Cells(sheet.source)
    corner, *items = (table.header[column] for column in table.columns)
    if not items:
        return
    marked = not corner or any(map(is_heading, corner_words(corner)))
    if len(items) == 1 and is_heading(corner) and is_heading(items[0]):
        as_matrix = Advice(format="matrix") + f" if {items[0]!r} is the only item"
        as_choices = Advice(format="choices") + " if each row names its choice"
        cause = "it has pairs but no column of values; add one, or give " + as_matrix + ", or " + as_choices
        raise InputError.at(table.place, cause)
    if len(items) == 2 and not marked and items[1] and cells.is_value(items[1]):
        as_list = Advice(columns="1,2,3") + " if they are agent, item and value"
        others = Advice("format", "openreview, easychair or matrix")
        raise InputError.at(table.place, "it has three columns and no header; give " + as_list + ", or " + others)
    _refuse_likely_list(sheet)
    if not marked and all(map(cells.is_value, items)):
        ascending = all(item.isdecimal() and len(item) <= _LONGEST_INTEGER for item in items) and all(
            int(this) < int(that) for this, that in pairwise(items)
        )
        if is_number(corner) or len(items) == 1 or not ascending:
            named, bare = Advice(format="matrix"), Advice(format="matrix:names=false")
            advice = "add a header, or give " + named + " if it is one, or " + bare + " if nothing is named"
            raise InputError.at(
                table.place.at_row(table.start), "this looks like values, not the names of items; " + advice
            )
        source.note(f"row {table.start} is taken as the names of the items")


def _refuse_likely_list(sheet: Sheet) -> None:
    """A second column of names, where the first names recur or there are just three columns."""
    table, columns = sheet.table, sheet.survey.columns
    texts = [column for column in columns[1:] if column.is_text and column.index in sheet.free]
    if not texts or len(texts) == len(sheet.free) or sheet.source.option("skip") is not None:
        return
    firsts = columns[0].texts
    if not columns[0].is_varied or (len(columns) == 3 and (texts[0] is columns[1] or len(set(firsts)) < len(firsts))):
        number = next(number for number, row in table._ragged_rows() if texts[0].texts[0] in map(tidy, row))
        raise InputError.at(
            table.cell(number, texts[0].index),
            f"{texts[0].texts[0]!r} is not a number; if this is a list, name its agent, item and value columns "
            "with " + Advice("columns") + ", and if not, give " + Advice("names") + " or " + Advice("skip"),
        )
