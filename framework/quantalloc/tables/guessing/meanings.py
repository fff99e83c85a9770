"""What one heading or cell means, by the known words."""

import re
from collections.abc import Mapping

from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.words import says, words_of

_INSTRUCTION = re.compile(r"\([^()]*\)")


def column_kind(heading: str) -> str | None:
    """
    >>> [column_kind(heading) for heading in ("Student Name", "E-mail", "Roll No.", "Any comments?", "Ms O")]
    ['full name', 'email', 'id', 'comment', None]
    """
    # What a form's question says in brackets is only an instruction, as in "Name (first and last)".
    whole, bare = words_of(heading), words_of(_INSTRUCTION.sub(" ", heading[: words.LONGEST_HEADING]))
    for kind, pattern in words.COLUMN_KINDS.items():
        if pattern.search(bare if kind in ("email", "comment", "phone") else whole):
            return kind
    return (
        next(
            (kind for kind in ("full name", "first name", "surname", "id") if words.COLUMN_KINDS[kind].search(bare)),
            None,
        )
        if bare != whole
        else None
    )


def limit_kind(heading: str) -> str | None:
    """
    >>> [limit_kind(heading) for heading in ("Seats", "Max Size", "min_students", "max papers", "Age limit")]
    ['capacity', 'capacity', 'min', 'max', None]
    """
    if says(words.NOT_A_COUNT, heading):
        return None
    return next((kind for kind in ("min", "max", "capacity") if says(words.LIMITS[kind], heading)), None)


def may_be_title(heading: str) -> bool:
    """
    >>> [may_be_title(heading) for heading in ("Heat capacity", "Most wanted", "Room capacity", "Capacity")]
    [True, True, False, False]
    """
    return " " in words_of(heading) and not says(words.OF_A_COUNT, heading)


def rule_option(heading: str, by_role: Mapping[str, str] | None = None) -> str | None:
    """The option for the rule that a column seems to hold: by its usual words, or by a role that a plugin declares."""
    usual = next((option for option, pattern in words.RULES.items() if says(pattern, heading)), None)
    return usual or (by_role or {}).get(without_ordinals(heading))


def ordinal_of(word: str) -> int | None:
    """
    >>> ordinal_of("2nd"), ordinal_of("third"), ordinal_of("12"), ordinal_of("art")
    (2, 3, 12, None)
    """
    if digits := re.fullmatch(r"([0-9]{1,3})(?:st|nd|rd|th|er|re|eme|e)?", word):
        return int(digits[1])
    return words.ORDINALS.index(word) + 1 if word in words.ORDINALS else words.OTHER_ORDINALS.get(word)


def without_ordinals(heading: str) -> str:
    """
    >>> without_ordinals("Reviewer #2"), without_ordinals("Second reviewer")
    ('reviewer', 'reviewer')
    """
    return " ".join(word for word in re.sub(r"# (?=\d)", "", words_of(heading)).split() if ordinal_of(word) is None)


def rank_in(cell: str) -> int | None:
    """The rank that a cell spells out.

    >>> [rank_in(cell) for cell in ("1st choice", "Second", "Choice #3", "4", "two", "Room 5")]
    [1, 2, 3, None, None, None]
    """
    parts = words_of(cell).split()
    ranks = [rank for rank in map(ordinal_of, parts) if rank]
    if len(ranks) != 1 or not says(words.RANK_CELL, cell):
        return None
    return (
        ranks[0]
        if len(parts) > 1 or parts[0] in words.ORDINALS or parts[0].endswith(("st", "nd", "rd", "th"))
        else None
    )


def grid_parts(heading: str) -> tuple[str, str] | None:
    """The question and the item, in the heading that a form gives to one line of a grid.

    >>> grid_parts("Rank the clubs [Art]"), grid_parts("Interest - Art"), grid_parts("Art")
    (('Rank the clubs', 'Art'), ('Interest', 'Art'), None)
    """
    if heading.endswith("]") and "[" in heading:
        question, _, item = heading[:-1].partition("[")
    else:
        question, _, item = heading.partition(" - ")
    return (question.strip(), item.strip()) if item.strip() else None
