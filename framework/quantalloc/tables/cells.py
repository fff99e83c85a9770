"""What a cell is worth: a number in any common spelling, a scored word, a blank or a conflict."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from types import NoneType
from typing import Any

import numpy as np

from quantalloc.errors import InputError, Place
from quantalloc.model.arrays import FloatArray
from quantalloc.tables.headers import folded
from quantalloc.tables.source import Source
from quantalloc.tables.text import quoted
from quantalloc.tables.workbook import Dotted
from quantalloc.wording import listed, number

BLANK = math.nan
FORBIDDEN = -math.inf
"""Stands for a conflict until `make_instance` turns it into a mask. No cell is ever read as an infinity."""
MAX_MAGNITUDE = 1e100
EXACT_INTEGERS = 2**53

# No bid is worth 0, so the words that mean as much are 0 too.
BID_WORDS = {
    "yes": 3,
    "maybe": 2,
    "no": 0,
    "eager": 3,
    "willing": 2,
    "in a pinch": 1,
    "not willing": 0,
    "not entered": 0,
    "very high": 3,
    "high": 2,
    "neutral": 0,
    "low": -1,
    "very low": -2,
}
_SPECIAL = {"forbid": FORBIDDEN, "conflict": FORBIDDEN, "blank": BLANK}
_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}
_SPELLINGS = {
    mark: re.compile(
        rf"([+-]?(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d+|(?=[{mark}]\d)))"
        rf"(?:[{mark}](\d*))?(e[+-]?\d{{1,3}})? ?(%?)"
    )
    for mark, other in (".,", ",.")
}
_IN_DOUBT = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3} ?%?")
_SETTLES = "give --decimal comma or --decimal point"
_MEMORY = 100_000


def checked(value: Any) -> float:
    """A number as a float, or ValueError if it cannot be worked with."""
    if abs(value) > MAX_MAGNITUDE:
        if abs(value) == math.inf:
            raise ValueError("infinity is not a value; write conflict to forbid a pair")
        raise ValueError(f"the number is beyond ±{MAX_MAGNITUDE:g}")
    if isinstance(value, Integral) and int(float(value)) != int(value):
        raise ValueError(f"{value} has too many digits to be held exactly; scale the numbers down")
    return float(value)


def _normal(text: str) -> str:
    return folded(text.replace("_", "?")).replace("−", "-")


def _spelled(text: str, mark: str) -> float | None:
    if len(text) > 400 or (match := _SPELLINGS[mark].fullmatch(text)) is None:
        return None
    whole, decimals, exponent, percent = re.sub(r"[^\d+-]", "", match[1]), match[2] or "", match[3] or "", match[4]
    if not (decimals.strip("0") or exponent or percent) and whole.strip("+-"):
        return checked(int(whole))
    value = Decimal(f"{whole}.{decimals}{exponent}")
    return checked(value.scaleb(-2) if percent else value)


def is_number(text: str) -> bool:
    return any(spelling.fullmatch(_normal(text)) for spelling in _SPELLINGS.values())


def plainly(text: str) -> str:
    """A whole number in its simplest spelling, and anything else as it is.

    >>> plainly("2E+00"), plainly("−1,0"), plainly("2-6"), plainly("1.000")
    ('2', '-1', '2-6', '1.000')
    """
    simple = _normal(text).replace(",", ".")
    is_whole = re.fullmatch(r"[+-]?\d{1,9}(\.0{1,2}|(\.\d+)?e\+0?\d)?", simple) and float(simple).is_integer()
    return number(float(simple)) if is_whole else text


def parse_worth(setting: object, place: str) -> float:
    """An option's number, or `forbid` or `blank`."""
    text = _normal(str(setting))
    try:
        worth = _SPECIAL[text] if text in _SPECIAL else _spelled(text, "," if "," in text else ".")
    except ValueError as error:
        raise InputError.at(place, str(error)) from None
    if worth is None or ("," in text and _IN_DOUBT.fullmatch(text)):
        raise InputError.at(place, f"{quoted(setting)} is neither a plain number nor forbid")
    return worth


def parse_scores(setting: object) -> dict[str, float]:
    """
    >>> parse_scores("Yes=3, in a pinch=0,5,no=forbid")
    {'yes': 3.0, 'in a pinch': 0.5, 'no': -inf}
    """
    if isinstance(setting, Mapping):
        pairs = list(setting.items())
    else:
        parts = re.split(r"[,;](?!\d+\s*(?:[,;]|$))", "" if setting is None else str(setting))
        pairs = [part.rpartition("=")[::2] for part in parts if part.strip()]
    scores: dict[str, float] = {}
    for word, worth in pairs:
        key = folded(str(word))
        if not key:
            raise InputError.in_option("scores", f"write word=number, as in yes=3,maybe=2, not {quoted(setting)}")
        if key in scores:
            raise InputError.in_option("scores", f"{quoted(word)} is given twice")
        scores[key] = parse_worth(worth, Place(f"--scores {key}", option="scores"))
    return scores


def describe_scores(scores: Mapping[str, float]) -> str:
    def shown(worth: float) -> str:
        return "forbid" if worth == FORBIDDEN else "blank" if math.isnan(worth) else number(worth)

    return ", ".join(f"{word}={shown(worth)}" for word, worth in scores.items())


class Cells:
    """Reads the values of one file. `texts` gives all of them again, for when a decimal comma is in doubt."""

    def __init__(self, source: Source, texts: Callable[[], Iterable[str]] = tuple, typed: bool = True) -> None:
        """In a `typed` file, such as a workbook, a point is a decimal point unless the cell is `Dotted`."""
        self._source, self._texts, self._typed = source, texts, typed
        self._scores = parse_scores(source.option("scores"))
        mark = source.option("decimal")
        self._mark = None if mark is None else _MARKS.get(folded(str(mark)))
        if mark is not None and self._mark is None:
            raise InputError.in_option("decimal", f"write point or comma, not {quoted(mark)}")
        self._floats_suffice = not any(map(is_number, self._scores))
        self._commas_are_decimal = self._mark == ","
        self._known: dict[str | None, float] = {None: BLANK}
        self._words: set[str] = set()

    def is_value(self, text: str) -> bool:
        word = folded(text)
        return word in ("", "conflict") or word in self._scores or word in BID_WORDS or is_number(text)

    def read(self, cells: Sequence[Any], place: Callable[[int], str]) -> FloatArray:
        """The worth of each cell. `place` says where the cell with some index is."""
        if self._floats_suffice and (plain := self._plain(cells)) is not None:
            return plain
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = self._worth(cell)
            except ValueError as error:
                raise InputError.at(place(index), str(error), getattr(error, "option", None)) from None
        return values

    def finish(self) -> None:
        """Report the default scores that were used, and the given ones that were not."""
        unused = [repr(word) for word in self._scores if word not in self._words]
        if unused and len(unused) == len(self._scores):
            raise InputError.in_option("scores", f"no cell of {self._source.place} says {listed(unused, joiner='or')}")
        if unused:
            self._source.note(f"no cell says {listed(unused, joiner='or')}, which --scores names")
        if defaults := {word: worth for word, worth in BID_WORDS.items() if word in self._words - self._scores.keys()}:
            self._source.note(f"words have their default scores, {describe_scores(defaults)}; --scores changes them")

    def _plain(self, cells: Sequence[Any]) -> FloatArray | None:
        """All cells at once, if each was met before or is a modest number that `float` reads as people would."""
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
                if len(self._known) < _MEMORY or not cell[-1:].isdecimal():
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
        value = checked(cell)
        return value if self._floats_suffice or number(value) not in self._scores else self._text_worth(number(value))

    def _text_worth(self, cell: str) -> float:
        word = folded(cell)
        if word in self._scores or word in BID_WORDS:
            self._words.add(word)
            return self._scores[word] if word in self._scores else BID_WORDS[word]
        if word in ("", "conflict"):
            return FORBIDDEN if word else BLANK
        text = _normal(cell)
        if is_number(text):
            mark = self._mark_of_dotted(text) if isinstance(cell, Dotted) else self._mark_of(text)
            if (value := _spelled(text, mark)) is not None:
                return value
            raise ValueError(
                f"{quoted(cell)} is not a number with a decimal {'comma' if self._mark == ',' else 'point'}"
            )
        if word.lstrip("+-") in ("inf", "infinity", "∞"):
            checked(math.inf)
        example = "blank" if word in ("na", "n/a", "#n/a", "nan", "null", "none", "-", "?") else "1"
        is_word = len(word) < 30 and not any(map(str.isdecimal, word))
        advice = f"; if it is meant, say what it is worth with --scores {quoted(f'{word}={example}')}"
        raise InputError(
            f"{quoted(cell.strip())} is not a number{advice * is_word}", option="scores" if is_word else None
        )

    def _mark_of_dotted(self, text: str) -> str:
        if self._mark is None and "," in self._evidence[0]:
            raise InputError(
                f"the point in the text {text!r} may mark decimals or thousands; {_SETTLES}", option="decimal"
            )
        return self._mark or "."

    def _mark_of(self, text: str) -> str:
        if "," not in text and text.count(".") < 2 and (self._typed or self._mark is None):
            return "."
        if self._mark is not None:
            return self._mark
        clear, doubtful = self._evidence
        self._commas_are_decimal = clear == {","} and not doubtful
        if _IN_DOUBT.fullmatch(text) and clear != {","}:
            raise InputError(
                f"{text!r} may be {text.replace(',', '.')} or {text.replace(',', '')}; {_SETTLES}", option="decimal"
            )
        mark = "," if _SPELLINGS[","].fullmatch(text) else "."
        if mark == "," and doubtful and "." not in clear and not self._typed:
            raise InputError(
                f"beside {text!r}, the point in {doubtful!r} may mark decimals or thousands; {_SETTLES}",
                option="decimal",
            )
        return mark

    @cached_property
    def _evidence(self) -> tuple[set[str], str | None]:
        """The decimal marks that some cell clearly uses, and a cell such as 1.234 if there is one."""
        clear: set[str] = set()
        doubtful = None
        for text in (_normal(cell) for cell in self._texts() if "." in cell or ("," in cell and "," not in clear)):
            if not _IN_DOUBT.fullmatch(text):
                clear.update(mark for mark in ".," if mark not in clear and _SPELLINGS[mark].fullmatch(text))
            elif "." in text:
                doubtful = text
        return clear, doubtful

    def warn_of_points(self, sample: Iterable[str]) -> None:
        """Files with semicolons or tabs may come from places where 1.234 is a thousand and more."""
        dotted = [cell for cell in sample if "." in cell]
        if self._mark is None and dotted and all(map(_IN_DOUBT.fullmatch, dotted)):
            self._source.note(f"{dotted[0]} was read as a decimal; if the point marks thousands, give --decimal comma")
