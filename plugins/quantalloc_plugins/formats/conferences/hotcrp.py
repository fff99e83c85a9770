"""HotCRP's review preferences and bulk assignments."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import BinaryIO

from attrs import evolve, frozen

from quantalloc import Advice, InputError, Instance, Reader, Result, Writer
from quantalloc.tables import (
    Columns,
    Pair,
    Source,
    column_of,
    find_columns,
    normalise_word,
    parse_scores,
    quoted,
    read_list,
    write_rows,
)
from quantalloc.wording import counted, listed
from quantalloc_plugins.formats.conferences import common
from quantalloc_plugins.formats.tables import TABLE_SUFFIXES

CONFLICT_PREFERENCE = -100
"""HotCRP tells reviewers that this preference declares a conflict, and takes any lower one as such too."""

_EXPERTISE = re.compile(r"^\s*([^a-z]*?)\s*[xyz]\s*$", re.IGNORECASE)
# The actions of a bulk assignment, without their ending "review".
_REVIEWS = ("primary", "pri", "secondary", "sec", "optional", "optionalpc", "pc", "")
_OTHER_REVIEWS = {"meta": "metareview", "external": "external review", "ext": "external review"}


def _columns(source: Source, *words: str) -> list[int | None]:
    """The paper, the email and the columns with these headings."""
    header = common.headings(source)
    return [column_of(header, ["paper", "pid"]), *(column_of(header, [word]) for word in ("email", *words))]


def _is_own_download(source: Source) -> bool:
    """Whether a reviewer downloaded the file for themselves, in which case it does not say who they are."""
    return common.headings(source)[:3] == ["paper", "title", "preference"] and _columns(source)[1] is None


def _without_expertise(cell: str) -> str:
    return _EXPERTISE.sub(r"\1", cell).strip() or "0"


def _declares_conflict(preference: str) -> bool:
    try:
        return float(preference.replace("−", "-").replace(",", ".")) <= CONFLICT_PREFERENCE
    except ValueError:
        return False


@frozen
class HotCrpReader(Reader):
    """HotCRP's export of review preferences. Reviewers are named by email, and a blank or absent pair is 0."""

    name = "hotcrp"
    suffixes = TABLE_SUFFIXES
    by_suffix = False

    def recognises(self, source: Source) -> bool:
        return None not in _columns(source, "preference") or (not source.option("columns") and _is_own_download(source))

    def read(self, source: Source) -> Instance:
        paper, email, preference, topics, notes = _columns(source, "preference", "topic score", "notes")
        if paper is None or email is None or preference is None:
            cause = "a HotCRP export has the columns paper, email and preference"
            advice = "; this is one reviewer's own file, so download the whole committee's preferences"
            raise InputError.at(source.place, cause + advice * _is_own_download(source))
        chosen = find_columns(source) if source.option("columns") is not None else None
        scored = parse_scores(source.option("scores"))
        conflicts_shown: set[str] = set()

        @cache
        def worth(cell: str) -> str:
            text = _without_expertise(cell)
            if _declares_conflict(text) and normalise_word(text) not in scored:
                conflicts_shown.add(f"a preference of {CONFLICT_PREFERENCE} or less is a conflict, as in HotCRP")
                return "conflict"
            return text

        def value(row: list[str]) -> str:
            if notes is not None and row[notes] and normalise_word(row[notes]) == "conflict":
                conflicts_shown.add("the pairs that say conflict under 'notes' are forbidden")
                return "conflict"
            text = worth(row[preference])
            return text if chosen is None or chosen.value == preference or text == "conflict" else row[chosen.value]

        instance = read_list(
            source, chosen or Columns(email, paper, preference), None if chosen else common.NOUNS, value
        )
        for note in sorted(conflicts_shown):
            source.note(note)
        if chosen:
            return instance
        unless = "unless " + Advice("missing") + " is given"
        source.note("in a HotCRP export, a blank preference is 0, and so is an absent one " + unless)
        if topics is not None:
            source.note(
                "topic_score is not used; " + Advice(columns="email,paper,topic_score") + " would read it instead"
            )
        return evolve(instance, options={"missing": 0})


@frozen
class HotCrpWriter(Writer):
    """HotCRP's bulk assignment: paper,action,email with the action primary."""

    name = "hotcrp"
    suffixes = (".csv",)
    by_suffix = False
    needs_allocation = True

    def write(self, subject: Result, stream: BinaryIO) -> None:
        rows = [(paper, "primary", reviewer) for reviewer, paper, _ in common.reviews(subject)]
        write_rows(stream, [("paper", "action", "email"), *rows], for_people=False)

    def read_back(self, source: Source, instance: Instance, chosen: bool) -> Iterable[Pair] | None:
        paper, email, action = _columns(source, "action")
        if paper is None or email is None or action is None:
            return None
        reviews: list[Pair] = []
        others: list[tuple[str, Pair]] = []
        hidden: list[str] = []
        for number, row in source.table.rows(pad=True):
            kind = normalise_word(row[action]).removesuffix("review").strip()
            pair = common.review_pair(instance, row[email], row[paper], source.place.at_row(number))
            if kind in _REVIEWS:
                reviews.append(pair)
            elif kind in _OTHER_REVIEWS:
                others.append((_OTHER_REVIEWS[kind], pair))
            elif kind in ("none", "null"):
                hidden.append(row[paper])
            # HotCRP's own download first clears the reviews that it goes on to list.
            elif not (kind == "clear" and normalise_word(row[email]) in ("#pc", "all", "any")):
                raise InputError.at(source.table.cell(number, action), f"{quoted(row[action])} is not a review")
        if hidden:
            count = counted(len(hidden), "paper")
            source.note(f"it lists no reviews of {count}, as where the chair has a conflict: {listed(hidden)}")
        # A metareview is another job than a review, so it counts only in a file that assigns no reviews.
        if not reviews:
            return [pair for _, pair in others]
        for noun, times in Counter(noun for noun, _ in others).items():
            source.note(f"left out {counted(times, noun)}; a file with no other reviews would be judged by them")
        return reviews
