"""The words that people bid with, and their default scores."""

import math
from collections.abc import Iterable, Mapping

# An absent bid is worth 0, so the words that mean as much are 0 too.
BID_WORDS = {
    "yes": 3,
    "maybe": 2,
    "no": 0,
    "eager": 3,
    "willing": 2,
    "in a pinch": 1,
    "not willing": 0,
    "not entered": 0,
    "no bid": 0,
    "very high": 3,
    "high": 2,
    "neutral": 0,
    "low": -1,
    "very low": -2,
}
REFUSALS = ("no", "not willing")
NO_BID_WORDS = ("not entered", "no bid", "neutral", "no answer", "no response")


def refusal_score(no_bid_words: Iterable[str], given: Mapping[str, float]) -> float:
    """0, or less where it must be to stay below these words for no bid. `given` holds the user's own scores.

    >>> refusal_score([], {}), refusal_score(["neutral"], {}), refusal_score(["neutral"], {"neutral": 1})
    (0, -1, 0)
    """
    scores = (given.get(word, 0) for word in no_bid_words)
    # A blank counts as 0 by default, and a forbidden pair has no score to stay below.
    lowest = min((0 if math.isnan(score) else score for score in scores if not math.isinf(score)), default=math.inf)
    return 0 if lowest > 0 else lowest - 1
