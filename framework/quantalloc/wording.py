"""Small pieces of English for messages and summaries."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_EVEN, Decimal
from difflib import get_close_matches

from quantalloc.advice import joined

__all__ = ["counted", "listed", "named", "number", "ordinal", "plural", "suggestion"]

# A number of up to so many digits may be one that the user typed, or an exact sum of those, so it is shown whole.
_MOST_EXACT_DIGITS = 11
_ROUNDED_DIGITS = 6


def plural(noun: str) -> str:
    """
    >>> plural("paper"), plural("class"), plural("copy")
    ('papers', 'classes', 'copies')
    """
    if noun == "child":
        return "children"
    if noun.endswith(("s", "x", "ch", "sh")):
        return noun + "es"
    if noun.endswith("y") and noun[-2:-1] not in "aeiou":
        return noun[:-1] + "ies"
    return noun + "s"


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "paper"), counted(1200, "paper")
    ('1 paper', '1,200 papers')
    """
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def listed(names: Iterable[str], most: int = 5, joiner: str = "and") -> str:
    """
    >>> listed(["a", "b", "c"]), listed("abcdefgh", most=2)
    ('a, b and c', 'a, b and 6 more')
    """
    shown = list(names)
    if len(shown) > most + 1:
        shown[most:] = [f"{len(shown) - most:,} more"]
    return joined(f" {joiner} ", [joined(", ", shown[:-1]), shown[-1]] if len(shown) > 1 else shown)


def named(noun: str, names: Sequence[str]) -> str:
    """
    >>> named("paper", ["12"]), named("paper", ["12", "40"])
    ('paper 12', 'papers 12 and 40')
    """
    return f"{noun if len(names) == 1 else plural(noun)} {listed(names)}"


def number(value: float) -> str:
    """A number in full, with no digit rounded away.

    >>> number(2.0), number(0.1234567), number(-0.0)
    ('2', '0.1234567', '0')
    """
    value = float(value)
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)


def rounded(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """A number for a summary: in full if it is short, and otherwise to six digits, or one decimal if that is more.

    >>> rounded(53771.5752), rounded(108 / 13), rounded(1e7 / 3), rounded(108 / 13, "ROUND_CEILING")
    ('53771.5752', '8.30769', '3333333.3', '8.3077')
    """
    exact = Decimal(repr(float(value))).normalize()
    if (
        not exact.is_finite()
        or exact == exact.to_integral_value()
        or len(exact.as_tuple().digits) <= _MOST_EXACT_DIGITS
    ):
        return number(value)
    last_place = min(exact.adjusted() + 1 - _ROUNDED_DIGITS, -1)
    return number(float(exact.quantize(Decimal(1).scaleb(last_place), rounding)))


def suggestion(unknown: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known ones, or else all of a short list.

    >>> suggestion("gredy", ["auto", "greedy"])
    "; did you mean 'greedy'?"
    """
    by_folded = {name.casefold(): name for name in known}
    if nearest := get_close_matches(unknown.casefold(), by_folded, n=3):
        return f"; did you mean {listed((repr(by_folded[name]) for name in nearest), joiner='or')}?"
    return f"; choose from {listed(by_folded.values(), most=20, joiner='or')}" if by_folded else ""


def ordinal(position: int) -> str:
    """
    >>> ordinal(1), ordinal(12), ordinal(23)
    ('1st', '12th', '23rd')
    """
    ending = "th" if position % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(position % 10, "th")
    return f"{position}{ending}"
