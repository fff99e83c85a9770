"""Which columns of a sheet name its rows."""

from collections.abc import Sequence

from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.survey import Column, Survey
from quantalloc.tables.guessing.words import says
from quantalloc.tables.headers import AGENT_WORDS, corner_words, stem


def name_columns(survey: Survey, skipped: Sequence[int] = ()) -> list[int]:
    """Those of the first rule that finds any, or else the first column."""
    columns = [column for column in survey.columns if column.index not in skipped] or survey.columns
    for rule in (_in_two_parts, _first_column, _headed_as_names, _after_a_label):
        if found := rule(columns, survey):
            return [column.index for column in found]
    return [columns[0].index]


def _texts(columns: list[Column], kind: str) -> list[Column]:
    return [column for column in columns if column.kind == kind and column.is_full and not column.is_values]


def _whole_names(columns: list[Column]) -> list[Column]:
    """The columns of text that are headed as people, the likeliest first."""

    def is_headed(column: Column) -> bool:
        is_agent = stem(corner_words(column.heading)[0]) in AGENT_WORDS and column.kind in (None, "id")
        return (column.kind == "full name" or is_agent) and not says(words.SEVERAL_PEOPLE, column.heading)

    def doubts(column: Column) -> tuple[bool, ...]:
        # A class list may name each student's teacher too.
        return not column.is_varied, column.kind == "id", says(words.STAFF, column.heading) and not column.is_distinct

    return sorted((one for one in columns if one.is_full and one.is_text and is_headed(one)), key=doubts)


def _may_be_names(column: Column) -> bool:
    """Varied text under a heading that means nothing here."""
    is_text = column.kind is None and column.is_text and not column.is_dates and not column.is_answers
    return is_text and column.is_varied and not says(words.CHOICE_LIST, column.heading)


def _in_two_parts(columns: list[Column], survey: Survey) -> list[Column]:
    """A first name and a surname, unless the whole name comes before them."""
    given, family = _texts(columns, "first name")[:1], _texts(columns, "surname")[:1]
    whole = [column for column in _whole_names(columns)[:1] if column.kind != "id"]
    if given and family:
        return whole if whole and whole[0].is_varied and whole[0].index < given[0].index else given + family
    # Beside "Surname" or "Vorname", the column "Name" holds the other part.
    if whole and (part := given or family) and abs(part[0].index - whole[0].index) == 1:
        return (given or whole) + (family or whole)
    return []


def _first_column(columns: list[Column], survey: Survey) -> list[Column]:
    first = columns[0]
    # A class list may be sorted under each student's teacher.
    is_staff = says(words.STAFF, first.heading) and not first.is_distinct
    gives_way = is_staff and any(one.is_distinct for one in _whole_names(columns[1:]))
    return [first] if _may_be_names(first) and not gives_way else []


def _headed_as_names(columns: list[Column], survey: Survey) -> list[Column]:
    """An id in the first column gives way only to names that are varied enough to tell the rows apart."""
    first = columns[0]
    for found in (_whole_names(columns), _texts(columns, "first name"), _texts(columns, "surname")):
        if found and (found[0].is_varied or first.kind not in ("id", "email")):
            return found[:1]
    return []


def _after_a_label(columns: list[Column], survey: Survey) -> list[Column]:
    """After a first column of times, serial numbers, classes or blanks: an address, an id or any varied text."""
    first = columns[0]
    is_time = first.kind == "form" or first.is_dates
    is_counter = survey.is_counter(first) or (not first.heading and first.is_serial)
    is_label = is_time or is_counter or (first.kind == "fact" and not first.is_distinct) or not first.is_full
    if not (is_label or says(words.CHOICE, first.heading)):
        return []
    ids = [column for column in columns if column.is_full and survey.is_id(column)]
    candidates = (
        *(one for one in _texts(columns, "email") if one.is_varied or all("@" in text for text in one.texts)),
        *(column for column in ids if not survey.is_counter(column)),
        *filter(_may_be_names, columns),
        *(column for column in columns if column.kind == "full name" and column.is_varied),
        *ids,
    )
    return list(candidates[:1])
