"""Which columns of a sheet only describe its rows, and so hold neither scores nor choices."""

import re
from collections.abc import Sequence

from quantalloc.errors import InputError
from quantalloc.tables.guessing import scales, words
from quantalloc.tables.guessing.meanings import grid_parts, may_be_title
from quantalloc.tables.guessing.survey import Column, Survey
from quantalloc.tables.guessing.words import says
from quantalloc.tables.headers import normalise_word
from quantalloc.tables.numbers import is_number
from quantalloc.tables.remedies import skipping

_ADDRESS = re.compile(r"[^\s@]+@[^\s@]+")
_PHONE_DIGITS = 7


def _by_heading(column: Column, survey: Survey) -> bool:
    """A known heading, above cells that do not contradict it."""
    if survey.is_form and says(words.FORM_EXTRAS, column.heading) and not says(words.CHOICE, column.heading):
        return not _is_among_scores(column, survey)
    if column.kind == "id" and column.texts:
        return survey.is_id(column) or not column.is_values
    if column.kind is None or (survey.is_plain and not column.is_text):
        return False
    if not column.texts and " " in column.heading and _is_among_scores(column, survey):
        return column.kind not in ("comment", "email", "phone") or column.heading.endswith("?")
    if column.kind == "phone" and column.is_values:
        return all(len(text) >= _PHONE_DIGITS for text in column.texts)
    if grid_parts(column.heading) and survey.is_form and column.kind in ("comment", "email", "phone"):
        return column.is_text and not column.is_answers
    if column.kind in ("fact", "summary", "form"):
        return True
    # A slip among the scores of "Email security" must be reported, and not hide the whole column.
    return 2 * sum(map(survey.cells.is_value, column.texts)) <= len(column.texts)


def _is_among_scores(column: Column, survey: Survey) -> bool:
    """Whether it stands between two items' columns and is like them, as "Points of view" may."""
    beside = [one for one in survey.columns if abs(one.index - column.index) == 1]
    items = [one for one in beside if one.kind is None and one.is_values and not says(words.FORM_EXTRAS, one.heading)]
    is_repeat = any(one.heading in column.heading for one in items)
    return len(items) == 2 and not is_repeat and (survey.is_like_scores(column) or not column.texts)


def _by_cells(column: Column) -> bool:
    """Dates or email addresses, under any heading."""
    return column.is_dates or (column.is_text and all(map(_ADDRESS.fullmatch, column.texts)))


def describing_columns(survey: Survey, names: Sequence[int]) -> list[int]:
    """The columns that plainly hold neither scores nor choices."""
    return [
        column.index
        for column in survey.columns
        if column.index not in names
        and (
            _by_heading(column, survey)
            or _by_cells(column)
            or (column.index < names[0] and (survey.is_counter(column) or (column.is_serial and not column.heading)))
        )
    ]


def unlike_the_scores(survey: Survey, names: Sequence[int], taken: Sequence[int]) -> list[int]:
    """The further columns of a matrix that hold no scores, as shown by how they differ from those that do."""
    left = [column for column in survey.columns if column.heading and column.index not in (*names, *taken)]
    _refuse_counts(left, survey)
    for rule in _UNLIKE_RULES:
        if len(found := rule(left, survey, names)) < len(left):
            left = [column for column in left if column not in found]
    kept = {*names, *taken, *(column.index for column in left)}
    return [column.index for column in survey.columns if column.heading and column.index not in kept]


def _outside_the_grid(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """A form's other questions, beside a grid that has a line for each item."""
    questions = [parts and parts[0] for parts in (grid_parts(column.heading) for column in columns)]
    inside = [question is not None and questions.count(question) > 1 for question in questions]
    if not survey.is_form or 2 * sum(inside) < len(columns) - sum(column.is_text for column in columns):
        return []
    return [column for column, is_inside in zip(columns, inside, strict=True) if not is_inside]


def _flags_among_numbers(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """A column of yes and no, where the scores are numbers."""
    flags = [one for one in columns if one.texts and all(says(words.YES_OR_NO, text) for text in one.texts)]
    scored = [column for column in columns if column not in flags and column.texts and not column.is_text]
    if survey.is_plain or not flags or len(scored) < 2:
        return []
    are_numbers = all(is_number(text) or normalise_word(text) == "conflict" for one in scored for text in one.texts)
    return flags if are_numbers else []


def _numbers_among_words(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """A few columns of numbers, where the scores are words."""
    numbers = [one for one in columns if len(one.texts) > 1 and all(map(is_number, one.texts))]
    worded = [
        one for one in columns if one.is_values and not one.has_numbers and "conflict" not in map(str.lower, one.texts)
    ]
    return numbers if not survey.is_plain and len(worded) > len(numbers) else []


def _measures(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """A few headings such as "Maths score" among more that are not such. "Film score" may be an item."""
    scored = [column for column in columns if not column.is_text]
    found = [column for column in scored if says(words.MEASURE, column.heading)]
    if survey.is_plain or 2 * len(found) >= len(scored):
        return []
    return [one for one in found if says(words.SURE_MEASURE, one.heading) or not survey.is_like_scores(one)]


def _text_beside_scores(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """Text before or after the scores. Text among them, or words that other columns use too, may be meant as scores."""
    texts = [column for column in columns if column.is_text and column.height > 1 and not column.is_answers]
    texts = [one for one in texts if one.heading not in one.texts and not _shares_words(one, columns)]
    scored = [column.index for column in columns if column.texts and column not in texts]
    # Beside a single column of numbers, the text may be what matters.
    return [column for column in texts if len(scored) > 1 and not scored[0] < column.index < scored[-1]]


def _shares_words(column: Column, columns: list[Column]) -> bool:
    own = {text for text in column.texts if not says(words.MISSING, text)}
    return any(other is not column and not own.isdisjoint(other.texts) for other in columns)


def _before_the_names(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """Columns to the left of the names, where more scores follow them."""
    before = [column for column in columns if column.index < min(names)]
    return before if len(before) < len(columns) - len(before) else []


_UNLIKE_RULES = (
    _outside_the_grid,
    _measures,
    _flags_among_numbers,
    _numbers_among_words,
    _text_beside_scores,
    _before_the_names,
    scales.labels_off_scale,
    scales.unheaded_ids,
)


def _refuse_counts(columns: list[Column], survey: Survey) -> None:
    """A column such as "Number of shifts" is a limit of some kind, and no item."""
    for column in () if survey.is_plain else columns:
        if column.whole_numbers and " " in words.words_of(column.heading) and says(words.SOME_COUNT, column.heading):
            if may_be_title(column.heading) and survey.is_like_scores(column):
                continue
            raise InputError.at(
                survey.table.cell(survey.table.start, column.index),
                "this column looks like a limit; head it load for exactly so many or capacity for up to so many, "
                "or give " + skipping(survey.cells._source, column.index),
            )
