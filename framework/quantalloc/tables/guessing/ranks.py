"""Signs that the numbers are ranks."""

from collections.abc import Iterator, Sequence

import numpy as np

from quantalloc.model.arrays import FloatArray
from quantalloc.model.pair_table import PairTable, SparseTable
from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.meanings import grid_parts
from quantalloc.tables.guessing.words import says

_ROWS_SEEN = 200


def says_rank(heading: str) -> bool:
    """
    >>> [says_rank(text) for text in ("Rank the clubs [Art]", "Art (1 = best)", "Rank, 5 being best", "Frank")]
    [True, True, False, False]
    """
    question = (grid_parts(heading) or (heading,))[0]
    if says(words.ONE_IS_BEST, heading) or words.words_of(heading) == "choice":
        return True
    return says(words.RANK, question) and not says(words.ONE_IS_WORST, heading) and not says(words.NOT_RANK, question)


def headings_say_rank(headings: Sequence[str], values: PairTable) -> bool:
    """Items may be called "Learning to rank", so unless the headings plainly ask for ranks the numbers must agree."""
    if not headings or not all(map(says_rank, headings)):
        return False
    plain = (words.ONE_IS_BEST, words.LIST_RANK, words.RANK_REQUEST)
    if all(one.endswith("]") or any(says(pattern, one) for pattern in plain) for one in headings):
        return True
    # "Art rank" and "Chess rank" may hold ties, but most people still put something first.
    parts = [words.words_of(heading).split() for heading in headings]
    is_series = any(len({part[end] for part in parts}) == 1 for end in (0, -1))
    has_first = [(values.row(agent) == 1).any() for agent in range(min(values.shape[0], _ROWS_SEEN))]
    return (is_series and 2 * sum(has_first) >= len(has_first)) or are_permutations(values)


def titles_say_rank(titles: Sequence[str], values: PairTable) -> bool:
    """A title may speak loosely of a ranking, so unless it says that 1 is best the numbers must agree."""
    if any(says(words.ONE_IS_BEST, title) for title in titles):
        return True
    return any(map(says_rank, titles)) and are_permutations(values)


def are_permutations(values: PairTable) -> bool:
    """Whether every row, or every column, holds each of 1 to some k once."""
    n, m = values.shape
    rows = (values.row(agent) for agent in range(min(n, _ROWS_SEEN)))
    if _all_permutations(rows):
        return True
    return not isinstance(values, SparseTable) and _all_permutations(iter(values.dense.T[: min(m, _ROWS_SEEN)]))


def _all_permutations(lines: Iterator[FloatArray]) -> bool:
    longer_than_one = 0
    for line in lines:
        # A conflict is held as 0, and people write 0 for what they have not ranked.
        ranks = np.sort(line[~np.isnan(line) & (line != 0)])
        if not np.array_equal(ranks, np.arange(1, len(ranks) + 1)):
            return False
        longer_than_one += len(ranks) > 1
    return longer_than_one > 1
