"""Rows and columns at the edges of a matrix that hold no scores: sums, spare columns and facts about the columns."""

import re
import warnings
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from quantalloc.model.arrays import FloatArray
from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.meanings import column_kind, grid_parts
from quantalloc.tables.guessing.scales import is_off_scale
from quantalloc.tables.guessing.survey import Survey, plain_numbers
from quantalloc.tables.guessing.words import says
from quantalloc.tables.headers import tidy

_ROUNDED_MEAN = 0.051
"""How far a mean that was saved with one decimal may be from the true one."""
_EXACT = 1e-9
_WELL_FILLED = 0.9
"""Where this share of the other cells is filled, a wholly blank column is no item."""
_ID_DIGITS = 3
_LEAST_ADDED = 3
"""A row that is not named as a sum must add up so many others, in so many columns that differ."""

# By name: how to work a summary out from the other rows, and how near the saved one must be.
SUMMARIES: dict[str, tuple[Callable[..., FloatArray], float]] = {
    **dict.fromkeys(("total", "totals", "grand total", "sum"), (np.nansum, _EXACT)),
    **dict.fromkeys(("average", "mean"), (np.nanmean, _ROUNDED_MEAN)),
    **dict.fromkeys(("max", "maximum", "highest"), (np.nanmax, _EXACT)),
    **dict.fromkeys(("min", "minimum", "lowest"), (np.nanmin, _EXACT)),
}


def summary_rows(names: Sequence[str], values: FloatArray) -> list[int]:
    """The rows that are named as a sum, a mean or an extreme, and do hold that of the others."""
    named = {row: word for row, name in enumerate(names) if (word := name.lower()) in SUMMARIES}
    # Max and Min are people's names too, so each counts only beside the other.
    if not {"max", "min"} <= set(named.values()):
        named = {row: word for row, word in named.items() if word not in ("max", "min")}
    if not named or len(names) - len(named) < 2:
        return []
    others = np.delete(values, list(named), axis=0)
    others[np.isinf(others)] = np.nan
    found = []
    for row, word in named.items():
        summarise, tolerance = SUMMARIES[word]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A column may be all blank.
            expected = np.nan_to_num(summarise(others, axis=0))
        given = ~np.isnan(values[row])
        if given.any() and np.allclose(values[row, given], expected[given], atol=tolerance):
            found.append(row)
    return found


def ends_in_a_sum(survey: Survey, values: FloatArray) -> bool:
    """Whether the last row, whatever its name, adds up the others too exactly for chance."""
    if survey.is_plain or not survey.columns[0].kind or len(values) <= _LEAST_ADDED:
        return False
    # The first column alone rules out nearly every table.
    if not (is_sum(values[-1, :1], values[:-1, :1]) and is_sum(values[-1], values[:-1])):
        return False
    return np.unique(np.where(np.isfinite(values), values, 0), axis=1).shape[1] >= _LEAST_ADDED and _exceeds(values)


def _exceeds(values: FloatArray) -> bool:
    """Among small scores one row may be the sum of the others by chance, but it then stays on their scale."""
    highest = np.nan_to_num(values[:-1]).max(axis=0)
    return bool(values[-1].max() > highest.max() and (values[-1] > highest).mean() > 1 / 2)


def is_sum(row: FloatArray, others: FloatArray) -> bool:
    return bool(np.allclose(row, np.where(np.isfinite(others), others, 0).sum(axis=0), rtol=0, atol=_EXACT))


def is_mean(row: FloatArray, others: FloatArray) -> bool:
    """Whole numbers could be the scores of somebody whose name is missing, so there must be a fraction."""
    given = np.isfinite(others)
    means = np.where(given, others, 0).sum(axis=0) / np.maximum(given.sum(axis=0), 1)
    return bool((row % 1).any() and np.allclose(row, means, rtol=0, atol=_ROUNDED_MEAN))


def spare_columns(survey: Survey, headings: Sequence[str], values: FloatArray) -> list[int]:
    """The wholly blank columns at either end of a sheet that is otherwise filled in, unless they follow a series."""
    if survey.is_plain or not survey.columns[0].heading or not np.isnan(values[0, [0, -1]]).any():
        return []
    blanks = np.isnan(values)
    used = ~np.ravel(blanks.all(axis=0))
    scored = blanks[~np.ravel(blanks.all(axis=1))][:, used]
    if min(scored.shape) < 2 or scored.mean() > 1 - _WELL_FILLED:
        return []
    series = set(map(_series, compress(headings, used))) - {None}
    first, last = np.flatnonzero(used)[[0, -1]]
    return [at for at, heading in enumerate(headings) if not first <= at <= last and _series(heading) not in series]


def _series(heading: str) -> str | None:
    """What headings such as P1 and P2, or Ms O and Mr H, have in common."""
    if parts := grid_parts(heading):
        return parts[0]
    if says(words.PERSON_TITLE, heading):
        return "a title"
    is_code = len(heading) <= 2 or any(map(str.isdecimal, heading))
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", heading)) if is_code else _first_word(heading)


def _first_word(heading: str) -> str | None:
    first, *others = heading.split()
    return first if others else None


def describes_columns(survey: Survey, name: str, cells: Sequence[str]) -> bool:
    """Whether a row, such as ID or Gender, tells of the columns and gives them no scores."""
    kind, texts = column_kind(name), [text for text in map(tidy, cells) if text]
    if texts and not survey.is_plain and _labels_columns(survey, name, texts):
        return True
    if kind not in ("id", "email", "fact", "comment") or not texts:
        return False
    if not any(map(survey.cells.is_value, texts)):
        return not all(says(words.SCORE_LIKE, text) for text in texts)
    if kind == "id":
        return len(set(texts)) == len(texts) > 1 and all(text.isdecimal() and len(text) >= _ID_DIGITS for text in texts)
    return kind == "fact" and not survey.is_plain


def _labels_columns(survey: Survey, name: str, texts: Sequence[str]) -> bool:
    """A row such as Teacher or Room, whose cells are text, or numbers far above the scores."""
    is_label = says(words.LABEL, name)
    if not any(map(survey.cells.is_value, texts)):
        is_role = is_label or words.STAFF.fullmatch(words.words_of(name)) is not None
        return is_role and not any(says(words.SCORE_LIKE, text) or says(words.MISSING, text) for text in texts)
    if not is_label or len(numbers := plain_numbers(texts)) < len(texts):
        return False
    scores = plain_numbers(cell for row in survey.rows if name not in row for cell in row[1:])
    is_of_people = survey.columns[0].kind is not None
    return is_of_people and is_off_scale(numbers, max(scores, default=0))
