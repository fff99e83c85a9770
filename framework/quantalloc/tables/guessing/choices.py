"""Whether a sheet's cells name items, best first, and in which columns."""

import re
from typing import NamedTuple

from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.meanings import grid_parts, ordinal_of, rank_in, rule_option, without_ordinals
from quantalloc.tables.guessing.survey import Column, Survey
from quantalloc.tables.guessing.words import says, words_of

SEPARATORS = ("\n", ";", "|", ">", ",")
"""In order of preference, since a name is likelier to hold a comma than a semicolon."""
_REPEATING_ROWS = 0.34
"""People seldom choose one item twice, but often give one score twice. Up to this share of rows may repeat a cell."""
_COLUMNS_SEEN = 10
_NUMBERS = re.compile(r"\d+(?: +\d+)*")
_ENUMERATION = re.compile(r"^\d{1,2}[.)]\s+")


class ChoiceColumns(NamedTuple):
    places: dict[int, int]
    """Each column's place in the order of preference, from 1."""
    separator: str | None = None
    """What separates the items, if one column lists them all."""


def find_choices(survey: Survey, taken: list[int]) -> ChoiceColumns | None:
    """Those that the sheet plainly shows, among the columns that are not `taken`."""
    columns = [column for column in survey.columns if column.index not in taken]
    return _by_ordinal(survey, columns) or _in_one_cell(survey, columns)


def _place(heading: str) -> int | None:
    parts = grid_parts(heading)
    for text in (parts[1], heading) if parts else (heading,):
        found = words_of(text).split()
        # In "top 3 choices" and "your 3 choices" the number is a count.
        counts = [at for at, word in enumerate(found[:-1]) if word.isdecimal() and found[at + 1].endswith("s")]
        counts += [at + 1 for at, word in enumerate(found[:-1]) if word == "top" and ordinal_of(found[at + 1])]
        ordinals = {
            at: place
            for at, place in enumerate(map(ordinal_of, found))
            if place is not None and at not in counts and not (found[at] == "top" and at + 1 in counts)
        }
        keys = [at for at, word in enumerate(found) if says(words.CHOICE, word)]
        if len(found) == 2 and keys == [0] and found[1] in tuple("abcdefgh"):
            return ord(found[1]) - ord("a") + 1
        if ordinals:
            # In "Week 2, 1st choice" the ordinal that counts is the one beside the word.
            def distance(at: int) -> tuple[int, bool]:
                return min((abs(at - key) for key in keys), default=0), found[at].isdecimal()  # noqa: B023

            return ordinals[min(reversed(ordinals), key=distance)]
    return None


def _by_ordinal(survey: Survey, columns: list[Column]) -> ChoiceColumns | None:
    """Headings such as "1st choice", or such as "Workshop 1" above text."""
    numbered = {one: place for one in columns if one.kind is None and (place := _place(one.heading)) is not None}
    chosen = [column for column in numbered if _says_choice(column.heading)]
    # "Choice 1 supervisor" only tells more about "Choice 1".
    bare = {numbered[column] for column in chosen if not says(words.CHOICE_DETAIL, column.heading)}
    chosen = [one for one in chosen if not (numbered[one] in bare and says(words.CHOICE_DETAIL, one.heading))]
    is_said = bool(chosen)
    if not is_said:
        chosen = [one for one in numbered if (one.is_text or not one.texts) and not rule_option(one.heading)]
        series = {without_ordinals(column.heading) for column in chosen}
        has_scores = any(column.has_numbers for column in numbered) or sum(one.is_values for one in columns) > 1
        if len(chosen) < 2 or has_scores or (len(series) > 1 and len(chosen) < 2 * len(series)):
            return None
    places = sorted({numbered[column] for column in chosen})
    if all(column.is_values or not column.texts for column in chosen):
        # Above numbers, "Social choice 2" is an item with scores, unless its neighbours go on with the count.
        is_series = len(places) > 1 and len({without_ordinals(column.heading) for column in chosen}) == 1
        is_alone = len(columns) == 1 and rank_in(chosen[0].heading) and says(words.CHOICE, chosen[0].heading)
        is_spelled = all(rank_in(column.heading) for column in chosen) and len(places) > 1
        if not (is_series or is_alone or is_spelled or all(_spells_place(column.heading) for column in chosen)):
            return None
        # "First choice voting" is one more item, where its numbers are like those of others.
        others = [one for one in columns if one not in chosen and one.kind is None and one.is_values]
        is_title = len(chosen) == 1 and not rank_in(chosen[0].heading)
        if is_title and others and survey.is_like_scores(chosen[0]):
            return None
    if places[0] > 1 or not _name_items(survey, chosen, is_said):
        return None
    found = {column.index: places.index(numbered[column]) + 1 for column in chosen}
    for column in columns:
        if column.index == max(found) + 1 and says(words.BACKUP, column.heading):
            found[column.index] = max(found.values()) + 1
    return ChoiceColumns(found)


def _spells_place(heading: str) -> bool:
    """Whether it has "1st" or "first" beside a word such as choice."""
    return says(words.CHOICE, heading) and any(map(rank_in, words_of(heading).split()))


def _says_choice(heading: str) -> bool:
    # In "Rank the clubs [Room 1]" the number belongs to an item, and in "Preference (1 is best)" to a scale.
    parts = grid_parts(heading)
    if parts and _place(parts[0]) is None and without_ordinals(parts[1]):
        heading = parts[1]
    is_scale = says(words.ONE_IS_BEST, heading) or says(words.ONE_IS_WORST, heading)
    is_spelled = any(word in words.ORDINALS or word.endswith("1st") for word in words_of(heading).split())
    return rank_in(heading) is not None or (says(words.CHOICE, heading) and (is_spelled or not is_scale))


def _name_items(survey: Survey, columns: list[Column], is_said: bool) -> bool:
    """Whether the cells could be items' names or numbers, and are not scores."""
    texts = [text for column in columns for text in column.texts if not says(words.NO_CHOICE, text)]
    if not texts or all(says(words.SCORE_LIKE, text) or rank_in(text) for text in texts):
        return False
    if all(column.is_values or not column.texts for column in columns):
        if not all(map(str.isdecimal, texts)):
            return False
        # "1st choice" is never an item, but "Choice 1" or "Rank project 1" may be.
        heading = columns[0].heading
        if _spells_place(heading):
            return True
        if survey.is_plain:
            return False
        if len(without_ordinals(heading).split()) > 1 and says(words.RANK, heading):
            return False
    elif is_said:
        return True
    series = [one.index for one in columns if without_ordinals(one.heading) == without_ordinals(columns[0].heading)]
    rows = [[row[at] for at in series if row[at] not in ("", "0")] for row in survey.table.head[1:]]
    return sum(len(set(row)) < len(row) for row in rows) <= _REPEATING_ROWS * len(rows)


def pads_with_zeros(survey: Survey, columns: list[int]) -> bool:
    """Whether 0 stands for no choice, as it must where a row has it twice."""
    return any([row[at] for at in columns].count("0") > 1 for row in survey.rows)


def separator_of(column: Column) -> str | None:
    is_list = says(words.LIST_HEADING, column.heading)
    if column.is_values and not is_list:
        return None
    if is_list and all(map(_NUMBERS.fullmatch, column.texts)) and any(" " in text for text in column.texts):
        return " "
    for separator in SEPARATORS:
        if 2 * sum(separator in text for text in column.texts) >= max(1, len(column.texts)):
            return separator
    is_said = says(words.CHOICE_LIST, column.heading)
    return next((one for one in SEPARATORS if is_said and any(one in text for text in column.texts)), None)


def split_choices(cell: str, separator: str) -> list[str]:
    """
    >>> split_choices("Art; Chess;", ";"), split_choices("['A', 'B']", ","), split_choices("1. A|2. B", "|")
    (['Art', 'Chess'], ['A', 'B'], ['A', 'B'])
    """
    if cell.startswith("[") and cell.endswith("]"):
        return [name for part in cell[1:-1].split(separator) if (name := part.strip().strip("'\""))]
    parts = [part.strip() for part in cell.split(separator) if part.strip()]
    return [_ENUMERATION.sub("", part) for part in parts] if cell.startswith(("1. ", "1) ")) else parts


def _in_one_cell(survey: Survey, columns: list[Column]) -> ChoiceColumns | None:
    """A column of lists whose entries recur from row to row, in a sheet without scores."""
    scored = sum(
        bool(column.texts) and not column.is_text and not separator_of(column) for column in columns[:_COLUMNS_SEEN]
    )
    if scored > 1 or (survey.is_plain and scored):
        return None
    lists = {one: mark for one in columns if not rule_option(one.heading) and (mark := separator_of(one))}
    said = [column for column in lists if says(words.CHOICE_LIST, column.heading)]
    recurring = [column for column, separator in lists.items() if _entries_recur(column, separator) and not scored]
    if found := said or recurring * (len(recurring) == 1):
        return ChoiceColumns(dict.fromkeys((column.index for column in found), 1), lists[found[0]])
    single = [column for column in columns if column.is_text and says(words.CHOICE, column.heading)]
    if len(single) != 1 or scored or not _name_items(survey, single, is_said=True):
        return None
    # A heading such as "Choices" may be merged over the columns that follow it.
    places = [single[0].index]
    for column in columns:
        if column.index == places[-1] + 1 and not column.heading:
            places.append(column.index)
    return ChoiceColumns({column: place for place, column in enumerate(places, 1)})


def _entries_recur(column: Column, separator: str) -> bool:
    entries = [entry for text in column.texts for entry in split_choices(text, separator)]
    return len(set(entries)) < len(entries)
