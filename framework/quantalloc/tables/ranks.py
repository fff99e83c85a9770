"""Ranks, where 1 is the best, as values, where more is better."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.model.arrays import BoolArray, FloatArray
from quantalloc.model.instance import Instance
from quantalloc.tables.guessing.ranks import are_permutations, headings_say_rank, says_rank, titles_say_rank
from quantalloc.tables.guessing.words import ONE_IS_BEST, says
from quantalloc.tables.scores import parse_scores
from quantalloc.tables.source import Source
from quantalloc.tables.text import quoted
from quantalloc.wording import listed, number, ordinal

_MOST_LABELS = 10_000
_DROP_RANKS = "drop " + Advice("ranks")
CellOf = Callable[[int, int], str]
"""The place of an agent's and an item's cell."""


def rank_labels(lowest: float, as_costs: bool = False) -> dict[float, str]:
    """
    >>> rank_labels(2), rank_labels(2, as_costs=True)
    ({2: '1st choice', 1: '2nd choice'}, {1: '1st choice', 2: '2nd choice'})
    """
    ranks = range(1, min(int(lowest), _MOST_LABELS) + 1)
    return {rank if as_costs else lowest + 1 - rank: f"{ordinal(rank)} choice" for rank in ranks}


def _reversed(instance: Instance, lowest: float) -> Instance:
    def reverse(value: FloatArray, forbidden: BoolArray) -> FloatArray:
        return np.where(forbidden, 0.0, lowest + 1 - value)

    return evolve(instance, values=instance.value_table.map(reverse, instance.forbidden_table))


def from_ranks(instance: Instance, cell_of: CellOf | None = None, remedy: str = _DROP_RANKS) -> Instance:
    """The instance in which rank r is worth R + 1 − r, where R is the highest number in it."""
    ranks = instance.value_table.map(
        lambda value, forbidden: np.where(forbidden, np.nan, value), instance.forbidden_table
    )
    if (faulty := ranks.map(lambda rank: (rank < 1) | np.isinf(rank))).any():
        agent, item = faulty.first()
        pair = f"agent {quoted(instance.agents[agent])}, item {quoted(instance.items[item])}"
        place = cell_of(agent, item) if cell_of else Place(instance.place).within(pair)
        shown = number(float(ranks.at(agent, item)))
        blank = (
            "give " + Advice("scores", f"{shown}=blank") + " if it means unranked, or " if shown in ("0", "-1") else ""
        )
        raise InputError.at(
            place, f"{shown} is not a rank, since 1 is the best; " + blank + remedy + " if these are scores", "ranks"
        )
    lowest = ranks.map(lambda rank: np.nan_to_num(rank, nan=1.0)).max()
    return evolve(_reversed(instance, lowest), lowest_rank=lowest, labels=rank_labels(lowest))


def as_costs(instance: Instance) -> Instance:
    """Under --chores lower is already better, so each rank is its own cost."""
    if (lowest := instance.lowest_rank) is None:
        return instance
    notes = (
        *instance.notes,
        "under " + Advice("chores") + " each rank counts as a cost instead, so the 1st choice costs 1",
    )
    return evolve(_reversed(instance, lowest), lowest_rank=None, labels=rank_labels(lowest, as_costs=True), notes=notes)


def with_ranks_read(
    source: Source,
    instance: Instance,
    headings: Sequence[str],
    spelled_out: bool,
    cell_of: CellOf,
    remarks: Sequence[str] = (),
) -> Instance:
    """Read a table's numbers as ranks if --ranks, its `headings` or its cells say so.

    `spelled_out` says that a cell was such as "1st choice". `remarks` are the texts around the table.
    """
    wanted, titles = source.option("ranks"), source.table._headline
    # Whoever gives each rank a score of its own has said what the numbers mean.
    is_scored = any(map(math.isfinite, parse_scores(source.option("scores")).values()))
    if wanted is False and spelled_out:
        raise InputError.in_option(
            "ranks", f"the cells of {source.place} name ranks; give each a value with " + Advice("scores")
        )
    if wanted is False or (wanted is None and is_scored and not spelled_out):
        return instance
    if (spelled_out or wanted) and instance.labels:
        words = listed(map(quoted, instance.labels.values()))
        cause = f"it has both ranks and words with scores, {words}; give " + Advice(
            "scores", "WORD=blank or WORD=forbid"
        )
        raise InputError.at(source.place, cause)
    if spelled_out:
        reason = "the cells name ranks"
    elif instance.labels:
        return instance
    elif headings_say_rank(headings, instance.value_table):
        reason = "the header says so"
    elif key := next((text for text in remarks if says(ONE_IS_BEST, text)), None):
        reason = f"{quoted(key)} says so"
    else:
        reason = "the title says so" if titles and titles_say_rank(titles, instance.value_table) else ""
    if source.option("chores"):
        highest = instance.value_table.map(np.nan_to_num).max() if wanted or reason else 0
        return evolve(instance, labels=rank_labels(highest, as_costs=True)) if highest >= 1 else instance
    if not (wanted or reason):
        if ranked := next((heading for heading in headings[:100] if says_rank(heading)), None):
            advice = "see " + Advice("skip") + " and " + Advice("ranks")
            source.note(f"{quoted(ranked)} may hold ranks, but a higher number counts as better; " + advice)
        elif are_permutations(instance.value_table):
            advice = "if 1 is the best, give " + Advice(ranks=True)
            source.note("the numbers look like ranks, but a higher one counts as better; " + advice)
        return instance
    instance = from_ranks(instance, cell_of, _DROP_RANKS if wanted else "give " + Advice(ranks=False))
    lowest = number(instance.lowest_rank or 1)
    how = f"the numbers are read as ranks, so rank 1 is worth {lowest} and rank {lowest} is worth 1"
    way_back = "" if spelled_out else "; " + Advice(ranks=False) + " changes that"
    source.note(how if wanted else f"{reason}: {how}" + way_back)
    return instance
