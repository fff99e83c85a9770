"""Numbers in any common spelling."""

import math
import re
from decimal import Decimal
from numbers import Integral
from typing import Any

from quantalloc.tables.headers import normalise_word
from quantalloc.wording import number

MAX_MAGNITUDE = 1e100
EXACT_INTEGERS = 2**53
_LONGEST_NUMBER = 400
_SIMPLE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")

# By decimal mark: a sign, digits that may be grouped in threes, decimals, an exponent and a per cent sign.
SPELLINGS = {
    mark: re.compile(
        rf"([+-]?(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d+|(?=[{mark}]\d)))"
        rf"(?:[{mark}](\d*))?(e[+-]?\d{{1,3}})? ?(%?)"
    )
    for mark, other in (".,", ",.")
}
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3} ?%?")
"""A number such as 1,234, whose mark may be for decimals or for thousands."""


def as_float(value: Any) -> float:
    """A number as a float, or ValueError if it cannot be worked with."""
    if abs(value) > MAX_MAGNITUDE:
        if abs(value) == math.inf:
            raise ValueError("infinity is not a value; write conflict to forbid a pair")
        raise ValueError(f"the number is beyond ±{MAX_MAGNITUDE:g}")
    if isinstance(value, Integral) and int(float(value)) != int(value):
        raise ValueError(f"{value} has too many digits to be held exactly; scale the numbers down")
    return float(value)


def normalise_number(text: str) -> str:
    return normalise_word(text.replace("_", "?")).replace("−", "-")


def parse_number(text: str, mark: str) -> float | None:
    if len(text) > _LONGEST_NUMBER or (match := SPELLINGS[mark].fullmatch(text)) is None:
        return None
    whole, decimals, exponent, percent = re.sub(r"[^\d+-]", "", match[1]), match[2] or "", match[3] or "", match[4]
    if not (decimals.strip("0") or exponent or percent) and whole.strip("+-"):
        return as_float(int(whole))
    value = Decimal(f"{whole}.{decimals}{exponent}")
    return as_float(value.scaleb(-2) if percent else value)


def is_number(text: str) -> bool:
    if _SIMPLE.fullmatch(text):
        return True
    return any(spelling.fullmatch(normalise_number(text)) for spelling in SPELLINGS.values())


def simplest_spelling(text: str) -> str:
    """A whole number in its simplest spelling, and anything else as it is.

    >>> simplest_spelling("2E+00"), simplest_spelling("−1,0"), simplest_spelling("2-6"), simplest_spelling("1.000")
    ('2', '-1', '2-6', '1.000')
    """
    simple = normalise_number(text).replace(",", ".")
    is_whole = re.fullmatch(r"[+-]?\d{1,9}(\.0{1,2}|(\.\d+)?e\+0?\d)?", simple) and float(simple).is_integer()
    return number(float(simple)) if is_whole else text
