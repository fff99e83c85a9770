"""What a cell can be worth besides a number, and the options that give words their scores."""

import math
import re
from collections.abc import Mapping

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.tables.headers import normalise_word
from quantalloc.tables.numbers import AMBIGUOUS, normalise_number, parse_number
from quantalloc.tables.text import quoted
from quantalloc.wording import number

BLANK = math.nan
FORBIDDEN = -math.inf
"""Stands for a conflict until `make_instance` turns it into a mask. No cell is ever read as an infinity."""

_SPECIAL = {"forbid": FORBIDDEN, "conflict": FORBIDDEN, "blank": BLANK}


def parse_worth(setting: object, place: str) -> float:
    """An option's number, or `forbid` or `blank`."""
    text = normalise_number(str(setting))
    try:
        worth = _SPECIAL[text] if text in _SPECIAL else parse_number(text, "," if "," in text else ".")
    except ValueError as error:
        raise InputError.at(place, str(error)) from None
    if worth is None or ("," in text and AMBIGUOUS.fullmatch(text)):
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
        pairs = [part.rpartition("=")[::2] for part in _with_commas_restored(parts) if part.strip()]
    scores: dict[str, float] = {}
    for word, worth in pairs:
        key = normalise_word(str(word))
        if not key:
            raise InputError.in_option("scores", f"write word=number, as in yes=3,maybe=2, not {quoted(setting)}")
        if key in scores:
            raise InputError.in_option("scores", f"{quoted(word)} is given twice")
        scores[key] = parse_worth(worth, Place(Advice("scores") + f" {key}", option="scores"))
    return scores


def _with_commas_restored(parts: list[str]) -> list[str]:
    """A part without "=" that is followed by a space is the start of a word, as in "yes, gladly=3"."""
    whole: list[str] = []
    for part in parts:
        if whole and whole[-1].strip() and "=" not in whole[-1] and part.startswith(" "):
            whole[-1] += "," + part
        else:
            whole.append(part)
    return whole


def describe_scores(scores: Mapping[str, float]) -> str:
    def shown(worth: float) -> str:
        return "forbid" if worth == FORBIDDEN else "blank" if math.isnan(worth) else number(worth)

    return ", ".join(f"{word}={shown(worth)}" for word, worth in scores.items())
