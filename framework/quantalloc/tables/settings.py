"""An agent's or item's own setting, as a spreadsheet may have saved it."""

import re
from typing import Any

from quantalloc.errors import InputError
from quantalloc.model.settings import parse_quantile, parse_range
from quantalloc.tables.cells import plainly
from quantalloc.tables.headers import tidy
from quantalloc.tables.text import quoted

_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{1,2}[-. ]+[^\W\d]{3}\.?|[^\W\d]{3}[- ]\d{1,2}")
_ROUNDED_FRACTION = re.compile(r"0[.,]\d{15,17}")


def parse_setting(column: str, setting: object, place: str) -> Any:
    """A quantile as a Fraction, a load or copies as a Range, a min or max as a number, and the rest as text.

    >>> parse_setting("quantile", "0.666666666666667", ""), parse_setting("topic", " AI ", "")
    (Fraction(2, 3), 'AI')
    """
    if isinstance(setting, str):
        setting = tidy(setting)
    if column not in ("quantile", "load", "copies", "min", "max"):
        return str(setting)
    if isinstance(setting, str) and _DATE.fullmatch(setting):
        raise InputError.at(
            place,
            f"{quoted(setting)} is a date, which a spreadsheet makes of 1/2 or 2-6; "
            "format the column as text, or write 50% or 2 to 6",
        )
    if column == "quantile":
        quantile = parse_quantile(setting, place)
        # A spreadsheet holds 2/3 to 15 digits, and a hair above 2/3 would pick the next item.
        if isinstance(setting, str) and _ROUNDED_FRACTION.fullmatch(setting):
            simple = quantile.limit_denominator(1000)
            return simple if abs(simple - quantile) < 1e-15 else quantile
        return quantile
    counts = parse_range(plainly(setting) if isinstance(setting, str) else setting, place)
    if column in ("min", "max") and counts.least != counts.most:
        raise InputError.at(place, f"{column} is one number, not the range {counts}")
    return counts.least if column in ("min", "max") else counts
