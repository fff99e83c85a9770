"""The two kinds of setting that people type: a quantile, and a count or range of counts."""

import re
from fractions import Fraction
from numbers import Real
from typing import NamedTuple

from quantalloc.errors import InputError

_QUANTILE_WORDS = {"min": Fraction(0), "median": Fraction(1, 2), "max": Fraction(1)}
_DECIMAL = r"[+-]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:e[+-]?\d{1,2})?"
_QUANTILE = re.compile(rf"({_DECIMAL})\s*(?:(%)|/\s*(\d{{1,40}}))?")
_COUNT = r"(\d{1,9})(?:[.,]0{1,2})?"
_RANGE = re.compile(rf"{_COUNT}(?:\s*(?:[-–—]|\.\.|to)\s*{_COUNT})?")


class Range(NamedTuple):
    """A count between two ends, both included."""

    least: int
    most: int

    def __str__(self) -> str:
        return str(self.least) if self.least == self.most else f"{self.least}-{self.most}"


EVEN = "even"
"""As a setting of `copies`: the items share the agents evenly."""


def is_even(setting: object) -> bool:
    return isinstance(setting, str) and setting.strip().lower() == EVEN


def parse_quantile(setting: object, place: str = "quantile") -> Fraction:
    """An exact fraction in [0, 1]. A float is read as the decimal that it prints as.

    >>> [str(parse_quantile(setting)) for setting in (0.4, "40%", "1/3", "median")]
    ['2/5', '2/5', '1/3', '1/2']
    """
    text = str(setting).strip().lower().replace(",", ".")
    if text in _QUANTILE_WORDS:
        return _QUANTILE_WORDS[text]
    match = _QUANTILE.fullmatch(text)
    divisor = (100 if match[2] else int(match[3] or 1)) if match else 0
    if match is None or divisor == 0:
        raise InputError.at(place, f"{setting!r} is not a quantile; write 1/3, 0.4, 40%, min, median or max")
    quantile = Fraction(match[1]) / divisor
    if not 0 <= quantile <= 1:
        raise InputError.at(place, f"the quantile {text} is outside [0, 1]")
    return quantile


def parse_range(setting: object, place: str = "range") -> Range:
    """
    >>> parse_range("2-6"), parse_range(4), parse_range([0, 1])
    (Range(least=2, most=6), Range(least=4, most=4), Range(least=0, most=1))
    """
    text = ""
    if isinstance(setting, list | tuple) and len(setting) == 2:
        text = f"{setting[0]} to {setting[1]}"
    elif isinstance(setting, str | Real):
        text = str(setting).strip().lower()
    match = _RANGE.fullmatch(text)
    if match is None:
        raise InputError.at(place, f"{setting!r} is not a whole number such as 4 or a range such as 2-6")
    least, most = int(match[1]), int(match[2] or match[1])
    if least > most:
        raise InputError.at(place, f"the range {least}-{most} runs backwards")
    return Range(least, most)
