"""Bids from, and assignments for, OpenReview's matcher, HotCRP and EasyChair."""

import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from attrs import evolve, frozen

from quantalloc import InputError, Instance, Reader, Result, Writer
from quantalloc.tables import (
    Columns,
    Pair,
    Source,
    column_of,
    folded,
    has_header,
    header_columns,
    quoted,
    read_list,
    table_pairs,
    write_rows,
)
from quantalloc_plugins.formats.documents import dump
from quantalloc_plugins.formats.grids import assigned
from quantalloc_plugins.formats.tables import TABLE_SUFFIXES

_NOUNS = ("reviewer", "paper")
# reviewer.csv goes on to give a name, an email and a role, which are not needed.
_EASYCHAIR_REVIEWERS = ("reviewer", "", "", "")
_EXPERTISE = re.compile(r"^\s*([^a-z]*?)\s*[xyz]\s*$", re.IGNORECASE)


def _is_transposed(instance: Instance) -> bool:
    return instance.agent_noun in ("paper", "submission")


def _reviews(result: Result) -> list[tuple[str, str, float]]:
    """Reviewer, paper and score, whichever side was optimised for."""
    if _is_transposed(result.problem.instance):
        return [(reviewer, paper, score) for paper, reviewer, score in assigned(result)]
    return list(assigned(result))


def _pair(instance: Instance, reviewer: object, paper: object, place: str) -> Pair:
    return Pair(paper, reviewer, place) if _is_transposed(instance) else Pair(reviewer, paper, place)


def _three_columns(source: Source, order: str, paper_first: bool) -> Columns:
    table = source.table
    if len(table.columns) != 3:
        raise InputError.at(table.place, f"expected the three columns {order}, but there are {len(table.columns)}")
    reviewer, paper, value = header_columns(table.header)
    if reviewer is not None and paper is not None and value is not None:
        return Columns(reviewer, paper, value)
    first, second, value = table.columns
    reviewer, paper = (second, first) if paper_first else (first, second)
    return Columns(reviewer, paper, value, has_header(source, reviewer, paper, value))


@frozen
class OpenReviewReader(Reader):
    """The OpenReview matcher's paper,user,score. Its constraints go in --conflicts and its quotas in --agents."""

    name = "openreview"

    def read(self, source: Source) -> Instance:
        instance = read_list(source, _three_columns(source, "paper,user,score", paper_first=True), _NOUNS)
        return evolve(instance, side_headers=(("paper", "reviewer", "constraint"), ("reviewer", "max")))


@frozen
class OpenReviewWriter(Writer):
    """The OpenReview matcher's assignments.json."""

    name = "openreview"
    suffixes = (".json",)
    by_suffix = False
    needs_allocation = True

    def write(self, subject: Result, stream: BinaryIO) -> None:
        papers: dict[str, list[dict[str, object]]] = {}
        for reviewer, paper, score in _reviews(subject):
            papers.setdefault(paper, []).append({"user": reviewer, "aggregate_score": score})
        dump(papers, stream)

    def read_back(self, source: Source, instance: Instance, chosen: bool) -> Iterable[Pair] | None:
        papers = source.json
        if not (isinstance(papers, dict) and all(isinstance(entries, list) for entries in papers.values())):
            return None
        reviews = [(paper, entry) for paper, entries in papers.items() for entry in entries]
        if not all(isinstance(entry, dict) and "user" in entry for _, entry in reviews):
            return None
        return [_pair(instance, entry["user"], paper, source.place) for paper, entry in reviews]


def _hotcrp_columns(source: Source, *words: str) -> list[int | None]:
    header = source.table.header[:100]
    return [column_of(header, ["paper", "pid"]), *(column_of(header, [word]) for word in ("email", *words))]


@frozen
class HotCrpReader(Reader):
    """HotCRP's export of review preferences. Reviewers are named by email, and a blank or absent pair is 0."""

    name = "hotcrp"
    suffixes = TABLE_SUFFIXES
    by_suffix = False

    def recognises(self, source: Source) -> bool:
        return source.option("columns") is None and None not in _hotcrp_columns(source, "preference")

    def read(self, source: Source) -> Instance:
        paper, email, preference, topics = _hotcrp_columns(source, "preference", "topic score")
        if paper is None or email is None or preference is None:
            raise InputError.at(source.place, "a HotCRP export has the columns paper, email and preference")

        def value(row: list[str]) -> str:
            return _EXPERTISE.sub(r"\1", row[preference]).strip() or "0"

        instance = read_list(source, Columns(email, paper, preference), _NOUNS, value)
        source.note("in a HotCRP export, a blank preference is 0, and so is an absent one unless --missing is given")
        if topics is not None:
            source.note("topic_score is not used; --columns email,paper,topic_score would read it instead")
        return evolve(instance, options={"missing": 0})


@frozen
class HotCrpWriter(Writer):
    """HotCRP's bulk assignment: paper,action,email with the action primary."""

    name = "hotcrp"
    suffixes = (".csv",)
    by_suffix = False
    needs_allocation = True

    def write(self, subject: Result, stream: BinaryIO) -> None:
        rows = [(paper, "primary", reviewer) for reviewer, paper, _ in _reviews(subject)]
        write_rows(stream, [("paper", "action", "email"), *rows], for_people=False)

    def read_back(self, source: Source, instance: Instance, chosen: bool) -> Iterable[Pair] | None:
        paper, email, action = _hotcrp_columns(source, "action")
        if paper is None or email is None or action is None:
            return None

        def pairs() -> Iterator[Pair]:
            for number, row in source.table.rows(pad=True):
                kind = folded(row[action]).removesuffix("review").strip()
                # HotCRP's own download first clears the reviews that it goes on to list.
                if kind == "clear" and folded(row[email]) in ("#pc", "all", "any"):
                    continue
                if kind not in ("primary", "secondary", "optional", "pc", ""):
                    raise InputError.at(source.table.cell(number, action), f"{quoted(row[action])} is not a review")
                yield _pair(instance, row[email], row[paper], source.place.at_row(number))

        return pairs()


def _easychair_columns(source: Source) -> Columns | None:
    header = list(map(folded, source.table.header[:100]))
    wanted = ("member #", "submission #", "bid")
    if not {*wanted} <= {*header}:
        return None
    member, submission, bid = map(header.index, wanted)
    return Columns(member, submission, bid)


@frozen
class EasyChairReader(Reader):
    """EasyChair's bids: reviewer,paper,yes|maybe with no header, or the export headed member #."""

    name = "easychair"
    suffixes = TABLE_SUFFIXES
    by_suffix = False

    def recognises(self, source: Source) -> bool:
        return source.option("columns") is None and _easychair_columns(source) is not None

    def read(self, source: Source) -> Instance:
        columns = _easychair_columns(source) or _three_columns(source, "reviewer,paper,bid", paper_first=False)
        return evolve(read_list(source, columns, _NOUNS), side_headers=(_NOUNS, _EASYCHAIR_REVIEWERS))


@frozen
class EasyChairWriter(Writer):
    """EasyChair's assignment upload: reviewer,paper with no header."""

    name = "easychair"
    suffixes = (".csv",)
    by_suffix = False
    needs_allocation = True

    def write(self, subject: Result, stream: BinaryIO) -> None:
        write_rows(stream, [review[:2] for review in _reviews(subject)], for_people=False)

    def read_back(self, source: Source, instance: Instance, chosen: bool) -> Iterable[Pair] | None:
        if not chosen:
            return None
        nouns = (instance.agent_noun, instance.item_noun)
        return table_pairs(source, evolve(instance, side_headers=(nouns[::-1] if _is_transposed(instance) else nouns,)))
