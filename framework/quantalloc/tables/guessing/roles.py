"""Which columns of a sheet hold its names, which only describe its rows, and which are left for scores."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property

from quantalloc.errors import InputError
from quantalloc.tables.cells import Cells
from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.words import column_kind, grid_parts, says
from quantalloc.tables.headers import AGENT_WORDS, corner_words, is_heading, normalise_word, stem
from quantalloc.tables.numbers import is_number
from quantalloc.tables.table import Table

EDGE_COLUMNS = 100
"""In a wide table only so many columns at each end are examined. Those between them hold scores."""
_MOSTLY = 0.6
"""The share of rows in which a column of names is filled, and in which its cells differ."""
_ID_DIGITS = 4
_PHONE_DIGITS = 7
_MOMENT = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}(?:[ T,].*)?")


class Column:
    """One column's heading, and its filled cells among the first rows."""

    def __init__(self, index: int, heading: str, rows: Sequence[Sequence[str]], cells: Cells) -> None:
        self.index, self.heading, self.height = index, heading, len(rows)
        self.texts = [row[index] for row in rows if row[index]]
        self.kind = column_kind(heading)
        self._cells = cells

    @cached_property
    def is_text(self) -> bool:
        """Whether it has cells, and none is a value."""
        return bool(self.texts) and not any(map(self._cells.is_value, self.texts))

    @cached_property
    def is_values(self) -> bool:
        return bool(self.texts) and all(map(self._cells.is_value, self.texts))

    @cached_property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.texts))

    @cached_property
    def whole_numbers(self) -> list[int]:
        """Its cells as numbers, or nothing unless they are all whole."""
        return list(map(int, self.texts)) if all(text.isdecimal() and len(text) < 20 for text in self.texts) else []

    @property
    def is_distinct(self) -> bool:
        return len(set(self.texts)) == len(self.texts)

    @property
    def is_full(self) -> bool:
        return bool(self.texts) and len(self.texts) >= _MOSTLY * self.height

    @property
    def is_varied(self) -> bool:
        return self.is_full and len(set(self.texts)) >= _MOSTLY * len(self.texts)

    @property
    def is_serial(self) -> bool:
        numbers = self.whole_numbers
        return len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))

    @cached_property
    def is_dates(self) -> bool:
        return bool(self.texts) and all(map(_MOMENT.fullmatch, self.texts))


class Survey:
    """What the first rows of a sheet show about its columns."""

    def __init__(self, table: Table, cells: Cells) -> None:
        self.table, self.cells = table, cells
        used = table.columns
        edges = used if len(used) <= 2 * EDGE_COLUMNS else used[:EDGE_COLUMNS] + used[-EDGE_COLUMNS:]
        # Section labels and footnotes have one cell, and say nothing about the columns.
        rows = [row for row in table.head[1:] if len(row) - row.count("") > 1 and row != table.header] or table.head[1:]
        self.columns = [Column(index, table.header[index], rows, cells) for index in edges]
        self.is_form = any(column.kind == "form" and not column.is_values for column in self.columns)
        corner = self.columns[0].heading
        self.is_plain = corner == "agent" or all(map(is_heading, corner_words(corner)))
        """Whether the corner declares a matrix, as quantalloc writes it. An item may then have any name."""

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds and column.is_full]


def name_columns(survey: Survey, skipped: Sequence[int] = ()) -> list[int]:
    """The column of names, or those of the first name and the surname."""
    columns = [column for column in survey.columns if column.index not in skipped] or survey.columns
    first = columns[0]

    def texts(*kinds: str) -> list[Column]:
        return [column for column in survey.of_kind(*kinds) if column in columns and not column.is_values]

    headed = [one for one in columns if stem(corner_words(one.heading)[0]) in AGENT_WORDS and one.kind != "email"]
    full = [one for one in columns if one.is_full and one.is_text and (one.kind == "full name" or one in headed)]
    full.sort(key=lambda column: (not column.is_varied, column.kind == "id"))
    given, family = texts("first name"), texts("surname")
    if first.kind is None and first.is_text and not first.is_dates and first.is_varied and not (given and family):
        return [first.index]
    is_whole_name = bool(full) and full[0].is_varied and full[0].kind != "id"
    if given and family and not (is_whole_name and full[0].index < given[0].index):
        return [given[0].index, family[0].index]
    if full and (part := given or family) and abs(part[0].index - full[0].index) == 1:
        return [(given or full)[0].index, (family or full)[0].index]
    ids = [column for column in survey.of_kind("id") if column in columns and _is_id(column, survey)]
    own_ids = [one for one in ids if not says(words.ROW_NUMBER, one.heading) and not is_response_id(one, survey)]
    unknown = [one for one in columns if one.kind is None and one.is_text and not one.is_dates and _may_be_names(one)]
    is_label = first.kind is not None or first.is_dates or (not first.heading and first.is_serial)
    emails = [column for column in texts("email") if column.is_varied or len(column.texts) < 3]
    for candidates in (full if is_whole_name or first.kind != "id" else [], given, family):
        if candidates and (candidates[0].is_varied or is_label or not first.is_text):
            return [candidates[0].index]
    if first.kind in ("full name", "email") or first in own_ids or not is_label:
        return [first.index]
    is_counter = survey.is_form or first.is_dates or first.kind != "id" or says(words.ROW_NUMBER, first.heading)
    numbered = [column for column in survey.of_kind("full name") if column in columns and column.is_varied]
    for candidates in (emails, own_ids, unknown, numbered, ids) if is_counter else ():
        if candidates:
            return [candidates[0].index]
    return [first.index]


def _may_be_names(column: Column) -> bool:
    return column.is_varied and not is_answers(column) and not says(words.CHOICE_LIST, column.heading)


def is_response_id(column: Column, survey: Survey) -> bool:
    """Whether it numbers a form's responses, so that one person may have several."""
    return survey.is_form and says(words.RESPONSE_ID, column.heading)


def _is_id(column: Column, survey: Survey) -> bool:
    if not says(words.ROW_NUMBER, column.heading):
        return column.kind == "id" and (not column.is_values or (bool(column.whole_numbers) and column.is_varied))
    return column is survey.columns[0] or (column.is_serial and not survey.is_plain)


def is_answers(column: Column) -> bool:
    """Whether its words are such as people give in place of a score."""
    return all(says(words.SCORE_LIKE, text) or says(words.MISSING, text) for text in column.texts)


def _by_heading(column: Column, survey: Survey) -> bool:
    """A known heading, above cells that do not contradict it."""
    if survey.is_form and says(words.FORM_EXTRAS, column.heading) and not says(words.CHOICE, column.heading):
        return True
    if column.kind == "id" and column.texts:
        return _is_id(column, survey) or not column.is_values
    if column.kind is None or (survey.is_plain and not column.is_text):
        return False
    if column.kind == "phone" and column.is_values:
        return all(len(text) >= _PHONE_DIGITS for text in column.texts)
    if grid_parts(column.heading) and survey.is_form and column.kind in ("comment", "email", "phone"):
        return column.is_text and not is_answers(column)
    return column.kind in ("fact", "summary", "form") or not column.is_values


def _by_cells(column: Column, survey: Survey) -> bool:
    """Dates or email addresses, under any heading."""
    return column.is_dates or (column.is_text and all("@" in text for text in column.texts))


DESCRIBING_RULES: tuple[Callable[[Column, Survey], bool], ...] = (_by_heading, _by_cells)


def describing_columns(survey: Survey, names: Sequence[int]) -> list[int]:
    """The columns that plainly hold neither scores nor choices."""
    return [
        column.index
        for column in survey.columns
        if column.index not in names
        and (
            any(rule(column, survey) for rule in DESCRIBING_RULES)
            or (column.index < names[0] and column.is_serial and (not column.heading or column.kind == "id"))
        )
    ]


def unlike_the_scores(survey: Survey, names: Sequence[int], taken: Sequence[int]) -> list[int]:
    """The further columns of a matrix that hold no scores, as shown by how they differ from those that do."""
    left = [column for column in survey.columns if column.heading and column.index not in (*names, *taken)]
    for rule in (_outside_the_grid, _flags_among_numbers, _text_beside_scores, _before_the_names, _unheaded_ids):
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


def _text_beside_scores(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """Text before or after the scores. Text among them, or words that other columns use too, may be meant as scores."""
    texts = [column for column in columns if column.is_text and column.height > 1 and not is_answers(column)]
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


def _unheaded_ids(columns: list[Column], survey: Survey, names: Sequence[int]) -> list[Column]:
    """Long numbers under an unknown heading, which differ in every row while all other numbers are short."""
    if survey.is_plain or len(columns) < 3:
        return []
    long = [one for one in columns if one.whole_numbers and min(map(len, one.texts)) >= _ID_DIGITS]
    if len(long) != 1 or not long[0].is_distinct or len(long[0].texts) < 3:
        return []
    (column,) = long
    if any(len(text.partition(".")[0]) >= _ID_DIGITS - 1 for one in columns if one is not column for text in one.texts):
        return []
    # Prices are round, and ids are not.
    if column.is_serial or all(number % 5 == 0 for number in column.whole_numbers):
        return long if column.is_serial else []
    cause = f"these numbers look like ids; give --skip {column.index + 1} if so, or --skip none if they are scores"
    raise InputError.at(survey.table.cell(survey.table.start, column.index), cause, "skip")


def is_spare_heading(heading: str, scored: Sequence[str]) -> bool:
    """Whether a wholly blank column is no item: its heading does not follow the pattern of those with scores."""

    def pattern(text: str) -> str:
        if parts := grid_parts(text):
            return parts[0]
        if says(words.PERSON_TITLE, text):
            return "title"
        return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", text)) if len(text) < 3 or re.search(r"\d", text) else "?"

    return pattern(heading) == "?" or pattern(heading) not in set(map(pattern, scored))
