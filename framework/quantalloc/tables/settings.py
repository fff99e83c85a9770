"""An agent's or item's own setting, as a spreadsheet may have saved it."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from quantalloc.errors import InputError
from quantalloc.model.settings import Range, parse_quantile, parse_range
from quantalloc.tables.guessing.meanings import limit_kind
from quantalloc.tables.guessing.words import UNLIMITED, UP_TO
from quantalloc.tables.headers import tidy
from quantalloc.tables.numbers import simplest_spelling
from quantalloc.tables.text import quoted

_ENDS = ("min", "max", "capacity")
OWN_SETTINGS = ("quantile", "load", "copies", *_ENDS)
NO_LIMIT = 999_999_999
"""The `max` of "unlimited", until the side files are merged and the number of possible partners is known."""
_LARGEST_DENOMINATOR = 1000
_SAVED_PRECISION = 1e-15

_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{1,2}[-. ]+[^\W\d]{3}\.?|[^\W\d]{3}[- ]\d{1,2}")
_ROUNDED_FRACTION = re.compile(r"0[.,]\d{15,17}")


def is_unlimited(text: str) -> bool:
    return UNLIMITED.fullmatch(tidy(text)) is not None


def parse_setting(column: str, setting: object, place: str) -> Any:
    """A quantile as a Fraction, a load or copies as a Range, a min, max or capacity as a number, and the rest as text.

    >>> parse_setting("quantile", "0.666666666666667", ""), parse_setting("topic", " AI ", "")
    (Fraction(2, 3), 'AI')
    """
    if isinstance(setting, str):
        setting = tidy(setting)
    if column not in OWN_SETTINGS:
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
            simple = quantile.limit_denominator(_LARGEST_DENOMINATOR)
            return simple if abs(simple - quantile) < _SAVED_PRECISION else quantile
        return quantile
    if column != "min" and is_unlimited(str(setting)):
        return NO_LIMIT if column in _ENDS else Range(0, NO_LIMIT)
    if column in ("capacity", "max") and isinstance(setting, str) and (worded := UP_TO.fullmatch(setting)):
        setting = worded[1]
    counts = parse_range(simplest_spelling(setting) if isinstance(setting, str) else setting, place)
    if column in _ENDS and counts.least != counts.most:
        raise InputError.at(place, f"{column} is one number, not the range {counts}")
    return counts.least if column in _ENDS else counts


def is_limit_column(heading: str, cells: Iterable[str]) -> bool:
    """Whether a column of a table of agents or items gives each a min, a max or a capacity.

    >>> is_limit_column("Seats", ["3", "", "no limit"]), is_limit_column("Seats", ["3", "by the door"])
    (True, False)
    """
    if (kind := limit_kind(heading)) is None:
        return False
    try:
        for cell in filter(tidy, cells):
            parse_setting(kind, cell, heading)
    except InputError:
        return False
    return True


def limit_settings(own: Mapping[str, Any], count: str, place: str) -> dict[str, Any]:
    """One name's parsed settings, with its capacity as a range of `count`, which is "load" or "copies".

    >>> limit_settings({"capacity": 3}, "copies", "")
    {'copies': Range(least=0, most=3)}
    """
    settings = dict(own)
    if "capacity" in settings:
        if rival := next((key for key in (count, "max") if key in settings), None):
            raise InputError.at(place, f"give either a capacity or {rival}, not both")
        settings[count] = parse_range((settings.pop("min", 0), settings.pop("capacity")), place)
    if count in settings and settings[count].most == NO_LIMIT and not settings.keys() & {"min", "max"}:
        settings["min"], settings["max"] = settings.pop(count).least, NO_LIMIT
    return settings
