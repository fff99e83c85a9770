"""What a cell is worth: a number in any common spelling, a scored word, a blank or a conflict."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Real
from types import NoneType
from typing import Any

import numpy as np

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.model.arrays import FloatArray
from quantalloc.tables.bid_words import BID_WORDS, NO_BID_WORDS, REFUSALS, refusal_score
from quantalloc.tables.guessing.meanings import rank_in
from quantalloc.tables.guessing.score_words import scores_to_offer
from quantalloc.tables.headers import normalise_word
from quantalloc.tables.numbers import (
    AMBIGUOUS,
    EXACT_INTEGERS,
    SPELLINGS,
    as_float,
    is_number,
    normalise_number,
    parse_number,
)
from quantalloc.tables.scores import BLANK, FORBIDDEN, describe_scores, parse_scores
from quantalloc.tables.source import Source
from quantalloc.tables.text import quoted
from quantalloc.tables.workbook import Dotted
from quantalloc.wording import listed, number

_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}
_SETTLES = "give " + Advice(decimal="comma") + " or " + Advice(decimal="point")
_MOST_REMEMBERED = 100_000
"""How many spellings of numbers are kept with their values."""
_SAMPLE = 2000
"""How many cells are looked at to word an error, or to see whether a file has only words."""


class Cells:
    """Reads the values of one file. `texts` gives all of them again, for when a decimal comma is in doubt."""

    def __init__(
        self, source: Source, texts: Callable[[], Iterable[str]] = tuple, typed: bool = True, reads_ranks: bool = False
    ) -> None:
        """In a `typed` file, such as a workbook, a point is a decimal point unless the cell is `Dotted`.

        If it `reads_ranks`, a cell such as "2nd choice" is that number, and `saw_ranks` tells the reader so.
        """
        self._reads_ranks = reads_ranks
        self.saw_ranks = False
        self._source, self._texts, self._typed = source, texts, typed
        self._scores = parse_scores(source.option("scores"))
        # A reader offers this where its format has no row for a pair without a bid.
        self._word_for_absent = source.option("word_for_absent")
        mark = source.option("decimal")
        self._mark = None if mark is None else _MARKS.get(normalise_word(str(mark)))
        if mark is not None and self._mark is None:
            raise InputError.in_option("decimal", f"write point or comma, not {quoted(mark)}")
        self._floats_suffice = not any(map(is_number, self._scores))
        self._commas_are_decimal = self._mark == ","
        self._known: dict[str | None, float] = {None: BLANK}
        self._words: set[str] = set()
        self._value_texts: set[str] = set()

    def is_value(self, text: str) -> bool:
        if text in self._value_texts or is_number(text):
            return True
        word = normalise_word(text)
        is_known = word in ("", "conflict") or word in self._scores or word in BID_WORDS
        if found := is_known or (self._reads_ranks and rank_in(text) is not None):
            self._value_texts.add(text)
        return found

    def read(self, cells: Sequence[Any], place: Callable[[int], str]) -> FloatArray:
        """The worth of each cell. `place` says where the cell with some index is."""
        if self._floats_suffice and (plain := self._all_at_once(cells)) is not None:
            return plain
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = self._worth(cell)
            except ValueError as error:
                raise InputError.at(place(index), str(error)) from None
        return values

    def finish(self) -> None:
        """Report the default scores that were used, and the given ones that were not."""
        unused = [repr(word) for word in self._scores if word not in self._words]
        if unused and len(unused) == len(self._scores):
            raise InputError.in_option("scores", f"no cell of {self._source.place} says {listed(unused, joiner='or')}")
        if unused:
            self._source.note(f"no cell says {listed(unused, joiner='or')}, which " + Advice("scores") + " names")
        if defaults := {word: self._default(word) for word in BID_WORDS if word in self._words - self._scores.keys()}:
            self._source.note(
                f"words have their default scores, {describe_scores(defaults)}; " + Advice("scores") + " changes them"
            )

    def labels(self) -> dict[float, str]:
        """The word for each score, if the file's cells are words and not numbers."""
        words = [word for word in self._words if not is_number(word)]
        if not words or any(map(is_number, islice(self._texts(), _SAMPLE))):
            return {}
        by_worth: dict[float, list[str]] = {}
        for word in sorted(words):
            if math.isfinite(worth := self._text_worth(word)):
                by_worth.setdefault(worth, []).append(word)
        return {worth: " or ".join(by_worth[worth]) for worth in sorted(by_worth)}

    def _all_at_once(self, cells: Sequence[Any]) -> FloatArray | None:
        """All cells at once, if each was met before or is a modest number that `float` reads as people would."""
        if not self._typed and len(self._known) > 1 and cells and isinstance(cells[0], str) and cells[0] in self._known:
            with suppress(KeyError, TypeError):
                return np.fromiter(map(self._known.__getitem__, cells), np.float64, len(cells))
        kinds = set(map(type, cells))
        if kinds == {str}:
            text = "\0".join(cells)
            if "_" in text or (self._mark == "," and "." in text and not self._typed):
                return None
            spelled = text.replace(",", ".").split("\0") if self._commas_are_decimal else cells
            if len(spelled) != len(cells):
                return None
        elif kinds <= {int, float, NoneType}:
            spelled = cells
        else:
            return None
        numbers = spelled if kinds <= {int, float} else map(self._known.get, cells, spelled)
        try:
            values = np.fromiter(map(float, numbers), np.float64, len(cells))
        except (ValueError, OverflowError):
            return None
        doubtful = np.flatnonzero(~(np.abs(values) < EXACT_INTEGERS)).tolist()
        return values if all(map(self._known.__contains__, map(cells.__getitem__, doubtful))) else None

    def _worth(self, cell: object) -> float:
        if isinstance(cell, Dotted):
            return self._text_worth(cell)
        if isinstance(cell, str):
            if (worth := self._known.get(cell)) is None:
                worth = self._text_worth(cell)
                if len(self._known) < _MOST_REMEMBERED or not cell[-1:].isdecimal():
                    self._known[cell] = worth
            return worth
        if isinstance(cell, bool | np.bool_):
            return self._text_worth(str(cell))
        if cell is None or cell is np.ma.masked:
            return BLANK
        if not isinstance(cell, Real | Decimal):
            raise ValueError(f"{quoted(cell)} is not a number")
        if cell != cell:
            return BLANK
        value = as_float(cell)
        return value if self._floats_suffice or number(value) not in self._scores else self._text_worth(number(value))

    def _text_worth(self, cell: str) -> float:
        word = normalise_word(cell)
        if word in self._scores or word in BID_WORDS:
            self._words.add(word)
            return self._scores[word] if word in self._scores else self._default(word)
        if word in ("", "conflict"):
            return FORBIDDEN if word else BLANK
        text = normalise_number(cell)
        if is_number(text):
            mark = self._mark_of_dotted(text) if isinstance(cell, Dotted) else self._mark_of(text)
            if (value := parse_number(text, mark)) is not None:
                return value
            raise ValueError(
                f"{quoted(cell)} is not a number with a decimal {'comma' if self._mark == ',' else 'point'}"
            )
        if word.lstrip("+-") in ("inf", "infinity", "∞"):
            as_float(math.inf)
        if self._reads_ranks and (rank := rank_in(cell)):
            self.saw_ranks = True
            return rank
        raise InputError(f"{quoted(cell.strip())} is not a number" + self._advice(word))

    def _default(self, word: str) -> float:
        return self._refusal_score if word in REFUSALS else BID_WORDS[word]

    @cached_property
    def _refusal_score(self) -> float:
        said = {self._word_for_absent}
        # One word for no bid settles it, unless the user has scored some of them.
        is_open = self._word_for_absent is None or self._scores.keys() & NO_BID_WORDS
        if is_open and self._source._may_say(NO_BID_WORDS):
            said.update(map(normalise_word, set(self._texts())))
        return refusal_score(said.intersection(NO_BID_WORDS), self._scores)

    def _advice(self, word: str) -> str:
        """How to give the word a score, if it could be one."""
        sample = list(islice(self._texts(), _SAMPLE))
        unknown = [normalise_word(text) for text in sample if not self.is_value(text)]
        setting = scores_to_offer(word, unknown, among_ranks=self._reads_ranks and any(map(rank_in, sample)))
        return (
            "" if setting is None else "; if it is meant, say what it is worth with " + Advice("scores", repr(setting))
        )

    def _mark_of_dotted(self, text: str) -> str:
        if self._mark is None and "," in self._evidence[0]:
            raise InputError(f"the point in the text {text!r} may mark decimals or thousands; " + _SETTLES)
        return self._mark or "."

    def _mark_of(self, text: str) -> str:
        if "," not in text and text.count(".") < 2 and (self._typed or self._mark is None):
            return "."
        if self._mark is not None:
            return self._mark
        clear, doubtful = self._evidence
        self._commas_are_decimal = clear == {","} and not doubtful
        if AMBIGUOUS.fullmatch(text) and clear != {","}:
            raise InputError(f"{text!r} may be {text.replace(',', '.')} or {text.replace(',', '')}; " + _SETTLES)
        mark = "," if SPELLINGS[","].fullmatch(text) else "."
        if mark == "," and doubtful and "." not in clear and not self._typed:
            raise InputError(f"beside {text!r}, the point in {doubtful!r} may mark decimals or thousands; " + _SETTLES)
        return mark

    @cached_property
    def _evidence(self) -> tuple[set[str], str | None]:
        """The decimal marks that some cell clearly uses, and a cell such as 1.234 if there is one."""
        clear: set[str] = set()
        doubtful = None
        for text in (
            normalise_number(cell) for cell in self._texts() if "." in cell or ("," in cell and "," not in clear)
        ):
            if not AMBIGUOUS.fullmatch(text):
                clear.update(mark for mark in ".," if mark not in clear and SPELLINGS[mark].fullmatch(text))
            elif "." in text:
                doubtful = text
        return clear, doubtful

    def warn_of_points(self, sample: Iterable[str]) -> None:
        """Files with semicolons or tabs may come from places where 1.234 is a thousand and more."""
        dotted = [cell for cell in sample if "." in cell]
        if self._mark is None and dotted and all(map(AMBIGUOUS.fullmatch, dotted)):
            self._source.note(
                f"{dotted[0]} was read as a decimal; if the point marks thousands, give " + Advice(decimal="comma")
            )
