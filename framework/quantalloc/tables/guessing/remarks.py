"""Whether a row that has only one cell is somebody without scores, or a footnote or a section's label."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.words import says

_PROSE_WORDS = 4
_LONGEST_CODE = 8
_NAMES_SEEN = 200
_ORNAMENT = re.compile(r"```\w*|[-=_~*.]{3,}|…")


class LoneCell(NamedTuple):
    text: str
    set_apart: bool = False
    """Whether it follows an empty row or the header."""
    lacks_labels: bool = False
    """Whether all other rows have something more that describes them, such as an id."""


def is_ornament(text: str) -> bool:
    """A Markdown fence, a ruled line or a row of dots."""
    return _ORNAMENT.fullmatch(text) is not None


def _is_marked(text: str) -> bool:
    return (
        bool(re.match(r"[*†‡(\[]|#\s|//|--|==|```", text))
        or is_ornament(text)
        or text.endswith(":")
        or "=" in text[1:]
        or says(words.REMARK, text)
    )


def _is_prose(text: str) -> bool:
    if says(words.PERSON_TITLE, text) and not text.endswith(".") and len(text.split()) < 2 * _PROSE_WORDS:
        return False
    return len(text.split()) >= _PROSE_WORDS and (says(words.PROSE, text) or text.endswith((".", "!")) or ": " in text)


def _has_digit(text: str) -> bool:
    return any(map(str.isdecimal, text))


def _names_a_section(text: str) -> bool:
    # Many of these words are surnames too, as in Ann House, so the word must come first.
    return words.SECTION.match(words.words_of(text)) is not None


def _is_heading_case(text: str) -> bool:
    return text.isupper() and len(text) > 3 and not _has_digit(text)


def may_be_remark(text: str) -> bool:
    """In a plain matrix any name is allowed, so there a row that is not set apart must be wordy or name a section."""
    return len(text) > _LONGEST_CODE or _names_a_section(text) or is_ornament(text)


def is_plain_remark(text: str, names: Sequence[str]) -> bool:
    """Whether the text is marked as a note or reads as a sentence, as none of the `names` does."""
    return any(sign(text) and not any(map(sign, names)) for sign in (_is_marked, _is_prose))


def remarks_among(lone: Mapping[int, LoneCell], names: Sequence[str]) -> set[int]:
    """Which of the rows with one cell are remarks, by their index among the `names` of all rows."""
    if not lone:
        return set()
    scored = list(islice((name for index, name in enumerate(names) if index not in lone), _NAMES_SEEN))
    if not scored:
        return set()
    # Sections: the table opens with a lone cell, and more follow, each after an empty row and above some scores.
    openers = {
        index for index, cell in lone.items() if cell.set_apart and index + 1 not in lone and index + 1 < len(names)
    }
    sections = openers if 0 in openers and len(openers) > 1 else set()
    found = sections | {index for index, cell in lone.items() if _is_remark(cell, scored)}
    # After "Red group", "Blue group" is a label too.
    label_words = {word for index in found for word in lone[index].text.lower().split() if says(words.SECTION, word)}
    label_words -= {word for name in scored for word in name.lower().split()}
    return found | {index for index, cell in lone.items() if label_words.intersection(cell.text.lower().split())}


def _is_remark(cell: LoneCell, names: Sequence[str]) -> bool:
    """It is judged against the `names` of rows that do have scores: a sign counts only if none of them shows it."""

    def only_here(sign: Callable[[str], bool]) -> bool:
        return sign(cell.text) and not any(map(sign, names))

    if is_plain_remark(cell.text, names) or only_here(_names_a_section):
        return True
    longest = max((len(name.split()) for name in names), default=0)
    signs_when_apart = (
        _has_digit,
        _is_heading_case,
        lambda text: text[:1].islower(),
        lambda text: "@" not in text,
        lambda text: not _has_digit(text),
        lambda text: says(words.SECTION, text),
        lambda text: len(text.split()) > longest + 1,
    )
    if cell.set_apart or cell.lacks_labels:
        return len(names) > 1 and any(map(only_here, signs_when_apart))
    return len(names) > 1 and only_here(lambda text: _has_digit(text) and (text[0].isdecimal() or " " in text))
