"""Whether a column's numbers are on the scale of the scores beside it. A heading alone often cannot say."""

from collections.abc import Sequence
from statistics import median

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.survey import PERCENT_TOP, RATING_TOP, Column, Survey, plain_numbers
from quantalloc.tables.guessing.words import says
from quantalloc.tables.remedies import skipping
from quantalloc.tables.text import quoted
from quantalloc.wording import listed

_FAR = 2
"""A number is far off a scale if it is more than so many times its top."""
_LEAST_ROWS = 3
_ID_DIGITS = 4
_ROUND = 5
"""Prices tend to be multiples of this, and labels do not."""


def is_off_scale(numbers: Sequence[float], top: float) -> bool:
    """Whether most of the numbers are above the highest score, and some far above, or all are past a scale to 100."""
    if not numbers or top <= 0:
        return False
    return (median(numbers) > top and max(numbers) > _FAR * top) or min(numbers) > PERCENT_TOP >= top


def _top(columns: Sequence[Column]) -> float:
    return max((abs(number) for column in columns for number in column.numbers), default=0)


def labels_off_scale(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """Headings such as Bus or Room, which could be items, above numbers that could not be their scores."""
    labels = [column for column in columns if says(words.LABEL, column.heading)]
    if survey.is_plain or not labels:
        return []
    scored = [column for column in columns if column.numbers and column not in labels]
    top = _top(scored)
    found = [column for column in labels if is_off_scale(column.numbers, top) or _is_mostly_codes(column, survey)]
    return found if len(found) < len(scored) and not _spends_a_budget(survey, [*found, *scored]) else []


def _is_mostly_codes(column: Column, survey: Survey) -> bool:
    """Cells such as B12, too many to be slips."""
    texts = [text for text in column.texts if not survey.cells.is_value(text)]
    codes = [text for text in texts if not says(words.SCORE_LIKE, text) and not says(words.MISSING, text)]
    return 2 * len(codes) > len(column.texts) > 1


def unheaded_ids(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """Long numbers under an unknown heading, which differ in every row while all other numbers are short."""
    if survey.is_plain or len(columns) < 3:
        return []
    long = [one for one in columns if one.whole_numbers and min(map(len, one.texts)) >= _ID_DIGITS]
    if len(long) != 1 or not long[0].is_distinct or len(long[0].texts) < _LEAST_ROWS:
        return []
    (column,) = long
    if any(len(text.partition(".")[0]) >= _ID_DIGITS - 1 for one in columns if one is not column for text in one.texts):
        return []
    if column.is_serial or _are_round(column):
        return long if column.is_serial else []
    skip, keep = skipping(survey.cells._source, column.index), skipping(survey.cells._source, only=True)
    cause = "these numbers look like ids; give " + skip + " if so, or " + keep + " if they are scores"
    raise InputError.at(survey.table.cell(survey.table.start, column.index), cause)


def doubt(survey: Survey, names: Sequence[int], scores: Sequence[int]) -> str | None:
    """A note on the columns that are read as `scores` but may be none. Where that is likelier, it is an error."""
    indexes = set(scores)
    columns = [column for column in survey.columns if column.heading and column.index in indexes]
    if found := _far_larger(columns, survey):
        if _are_at_the_ends(found, columns) and min(len(column.texts) for column in found) >= _LEAST_ROWS:
            _refuse_among_people(found, survey, names)
        how = "are far above the other scores"
    elif found := _kept_despite_heading(columns, survey):
        how = "are read as scores, like the others"
    else:
        return None
    headings = listed(quoted(column.heading) for column in found)
    return f"the numbers under {headings} {how}; " + Advice("skip") + " leaves a column out"


def _far_larger(columns: list[Column], survey: Survey) -> list[Column]:
    """A few columns of large whole numbers, among scores that are all on a short scale."""
    if survey.is_plain or not survey.columns[0].heading:
        return []
    large = [column for column in columns if _top([column]) > RATING_TOP]
    rated = [column for column in columns if column.numbers and column not in large]
    if not 0 < len(large) < len(rated):
        return []
    top = _top(rated)
    are_unlike = all(column.whole_numbers and is_off_scale(column.numbers, top) for column in large)
    return large if are_unlike and not _spends_a_budget(survey, [*large, *rated]) else []


def _are_at_the_ends(found: list[Column], columns: list[Column]) -> bool:
    others = [column.index for column in columns if column.numbers and column not in found]
    return not any(others[0] < column.index < others[-1] for column in found)


def _refuse_among_people(doubtful: list[Column], survey: Survey, names: Sequence[int]) -> None:
    """In a list of people such numbers are seldom scores, unless they are round like prices."""
    is_of_people = any(column.kind for column in survey.columns if column.index in names)
    if is_of_people and not all(map(_are_round, doubtful)):
        first, source = doubtful[0], survey.cells._source
        skip, keep = skipping(source, *(column.index for column in doubtful)), skipping(source, only=True)
        raise InputError.at(
            survey.table.cell(survey.table.start, first.index),
            f"numbers such as {max(first.whole_numbers)} are far above the scores beside them; "
            + ("give " + skip + " if they are no scores, or " + keep + " if they are"),
        )


def _kept_despite_heading(columns: list[Column], survey: Survey) -> list[Column]:
    """Those of the columns of scores whose headings could as well describe the rows."""
    found = [
        one
        for one in columns
        if one.numbers and (one.kind == "id" or says(words.MEASURE, one.heading) or says(words.LABEL, one.heading))
    ]
    return found if not survey.is_plain and len(found) < len(columns) else []


def _are_round(column: Column) -> bool:
    return all(number % _ROUND == 0 for number in column.whole_numbers)


def _spends_a_budget(survey: Survey, columns: Sequence[Column]) -> bool:
    """Whether each row shares out the same number of points, so that the large numbers are scores too."""
    totals = {round(sum(plain_numbers(row[one.index] for one in columns)), 2) for row in survey.rows}
    return len(survey.rows) > 1 and len(totals) == 1
