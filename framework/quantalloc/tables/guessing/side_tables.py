"""A second table, such as a key or a tally, that stands to the right of the first."""

from itertools import pairwise

from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.survey import Survey
from quantalloc.tables.guessing.words import says


def side_table(survey: Survey, names: list[int]) -> list[int]:
    """The columns after an empty one, if they are a key, or a list of other things than the rows."""
    table = survey.table
    for at, (last, first) in enumerate(pairwise(survey.columns), 1):
        if table.columns[at] != first.index or first.index == last.index + 1 or last.index <= max(names):
            continue
        before, beside = survey.columns[:at], survey.columns[at:]
        if not any(one.texts and (one.has_numbers or says(words.CHOICE, one.heading)) for one in before[1:]):
            continue
        height = max(len(column.texts) for column in beside)
        below = [row[column.index] for row in survey.rows[height:] for column in beside]
        has_own_height = not any(below) and height != max(len(column.texts) for column in before)
        is_list = first.is_text and first.is_distinct and len(first.texts) == height > 1
        lists_items = set(first.texts) <= {column.heading for column in before}
        if (is_list and (has_own_height or lists_items)) or (first.texts and says(words.KEY, first.heading)):
            return [column for column in table.columns if column >= first.index]
    return []
