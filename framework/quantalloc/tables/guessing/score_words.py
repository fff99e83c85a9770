"""Whether a word that is not a number could be meant as a score."""

import re
from collections import Counter
from collections.abc import Sequence

from quantalloc.tables.guessing.words import MISSING, SCORE_LIKE, says

_SCALE_POINT = re.compile(r"(\d{1,2}) ?[-–=:(] ?[^\W\d]")
"""A point on a form's scale, such as "5 - very"."""
_LONGEST_WORD = 40
_MOST_WORDS = 8


def scores_to_offer(word: str, unknown: Sequence[str], among_ranks: bool) -> str | None:
    """A setting of --scores for the word and its like, if it is a usual answer or one of a few that recur.

    `unknown` holds the file's cells that have no value.

    >>> scores_to_offer("ok", ["ok", "5 - very", "n/a", "see tom"], False), scores_to_offer("see tom", [], False)
    ('ok=N,5 - very=5', None)
    """
    if says(MISSING, word):
        return f"{word}=blank"
    times = Counter(unknown)
    words = [
        other
        for other in dict.fromkeys([word, *times])
        if len(other) <= _LONGEST_WORD and "@" not in other and any(map(str.isalpha, other))
        if says(SCORE_LIKE, other) or _SCALE_POINT.match(other) or (times[other] > 1 and len(times) <= _MOST_WORDS)
    ]

    def example(other: str) -> str:
        point = _SCALE_POINT.match(other)
        return "blank" if among_ranks or says(MISSING, other) else point[1] if point else "N"

    return ",".join(f"{other}={example(other)}" for other in words[:_MOST_WORDS]) if word in words else None
