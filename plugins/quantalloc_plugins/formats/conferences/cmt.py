"""The exports of Microsoft's Conference Management Toolkit, and its XML for importing assignments."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import BinaryIO
from xml.etree import ElementTree

from attrs import evolve, frozen

from quantalloc import InputError, Instance, Reader, Result, Writer
from quantalloc.tables import Columns, Pair, Source, normalise_word, quoted, read_list, tidy
from quantalloc.wording import counted
from quantalloc_plugins.formats.conferences import common
from quantalloc_plugins.formats.tables import TABLE_SUFFIXES

_PAPER = re.compile(r"(paper|submission) id")
_EMAIL = re.compile(r"((senior )?(meta-)?reviewer )?e-?mail( address)?")
# CMT's own counts and form questions, which could be mistaken for limits or rules. Other columns stay.
_UNUSED = re.compile(
    r"conflicts|assigned|(% |percent )?completed|bids|number of (supplementary )?files|q\d+ .*"
    r"|(senior ?)?(meta-?)?reviewer(s| ?emails)",
    re.DOTALL,
)


def _headings(source: Source) -> list[str]:
    """Some exports begin their header with a #."""
    return [heading.removeprefix("#").strip() for heading in common.headings(source)]


def _column(source: Source, heading: re.Pattern[str]) -> int | None:
    return next((column for column, text in enumerate(_headings(source)) if heading.fullmatch(text)), None)


def _bid_columns(source: Source) -> Columns | None:
    email, paper, bid = _column(source, _EMAIL), _column(source, _PAPER), _column(source, re.compile("bid"))
    return None if email is None or paper is None or bid is None else Columns(email, paper, bid)


@frozen
class CmtReader(Reader):
    """CMT's bids, with the columns Paper ID, Reviewer Email and Bid. Its other exports serve as side files."""

    name = "cmt"
    suffixes = TABLE_SUFFIXES
    by_suffix = False

    def recognises(self, source: Source) -> bool:
        return source.option("columns") is None and _bid_columns(source) is not None

    def read(self, source: Source) -> Instance:
        if (columns := _bid_columns(source)) is None:
            raise InputError.at(source.table.place, "CMT's bids have the columns Paper ID, Reviewer Email and Bid")
        source.offer("word_for_absent", "not entered")
        instance = read_list(source, columns, common.NOUNS)
        return evolve(instance, side_file_adapter=partial(_adapt_side_files, source.table.place.sheet))


def _adapt_side_files(track: str | None, instance: Instance, files: Mapping[str, Source]) -> Instance:
    reviewers, papers = common.rosters(instance, files)
    if reviewers is not None and (email := _column(reviewers, _EMAIL)) is not None:
        _name_columns(reviewers, {email: "reviewer"})
    listed: set[str] | None = None
    if papers is not None and _column(papers, _PAPER) is not None:
        instance, listed = _with_papers(instance, papers, track)
    if "forced" in files:
        _name_pair_columns(files["forced"])
    if "conflicts" in files and _name_pair_columns(conflicts := files["conflicts"]) and listed is not None:
        # The export may also have the conflicts of withdrawn papers and of other tracks.
        known = listed.union(common.reviewers_and_papers(instance)[1])
        if skipped := common.skip_conflicts(instance, conflicts, lambda paper: paper not in known):
            conflicts.note(f"left out {counted(skipped, 'conflict')} with papers that are not to be assigned")
    return instance


def _name_pair_columns(source: Source) -> bool:
    """Whether it is a file of pairs under CMT's header, which is then replaced by ours."""
    try:
        email, paper = _column(source, _EMAIL), _column(source, _PAPER)
    except InputError:
        return False  # An empty file of pairs is allowed, and any other fault is reported when the pairs are read.
    if email is None or paper is None:
        return False
    _name_columns(source, {email: "reviewer", paper: "paper"})
    return True


def _with_papers(instance: Instance, source: Source, track: str | None) -> tuple[Instance, set[str]]:
    """The instance less the withdrawn papers, and the papers that the file lists otherwise."""
    if track is not None and source.table.place.sheet not in (None, track):
        # A workbook has a sheet for each track, and the papers must be those of the bids' track.
        same_track = Source(source.path, usual_sheet=normalise_word(track))
        if same_track.table.place.sheet == track and _column(same_track, _PAPER) is not None:
            source.table, source.notes = same_track.table, same_track.notes
    paper, status = _column(source, _PAPER), _column(source, re.compile("status"))
    assert paper is not None
    common.check_numbers(source, paper, common.reviewers_and_papers(instance)[1])
    withdrawn = {}
    if status is not None:
        withdrawn = common.rows_that_say(source, status, ("withdrawn",), paper)
        common.note_desk_rejects(source, status, paper, withdrawn)
    _name_columns(source, {paper: "paper"}, withdrawn)
    listed = {tidy(row[paper]) for _, row in source.table.rows()}
    return common.without_papers(instance, withdrawn.values(), source, "withdrawn"), listed


def _name_columns(source: Source, nouns: Mapping[int, str], without_rows: Collection[int] = ()) -> None:
    header = [heading.removeprefix("#").strip() for heading in source.table.header]
    # A column such as Reviewer Name must not be taken for the names, which are emails.
    rivals = {f"{noun} name" for noun in nouns.values()} | set(nouns.values())
    kept = [
        "" if _UNUSED.fullmatch(normalise_word(heading)) or normalise_word(heading) in rivals else heading
        for heading in header
    ]
    common.rewrite(source, [nouns.get(column, heading) for column, heading in enumerate(kept)], without_rows)


@frozen
class CmtWriter(Writer):
    """CMT's XML for importing assignments. Reviewers must be named by email, and papers by number."""

    name = "cmt"
    suffixes = (".xml",)
    by_suffix = False
    needs_allocation = True

    def write(self, subject: Result, stream: BinaryIO) -> None:
        root = ElementTree.Element("assignments")
        submissions: dict[str, ElementTree.Element] = {}
        for reviewer, paper, _ in common.reviews(subject):
            if not (paper + reviewer).isprintable():
                raise InputError(f"XML cannot hold the names {quoted(reviewer)} and {quoted(paper)}")
            if paper not in submissions:
                submissions[paper] = ElementTree.SubElement(root, "submission", submissionId=paper)
            ElementTree.SubElement(submissions[paper], "user", email=reviewer)
        ElementTree.indent(root)
        stream.write(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")

    def read_back(self, source: Source, instance: Instance, chosen: bool) -> Iterable[Pair] | None:
        if "<!DOCTYPE" in source.text:
            raise InputError.at(source.place, "it has a DOCTYPE, which CMT's assignments do not")
        try:
            root = ElementTree.fromstring(source.text.strip())
        except ElementTree.ParseError as error:
            if not chosen and not source.text.lstrip().startswith("<"):
                return None
            raise InputError.at(source.place.at_line(error.position[0]), f"not valid XML: {error}") from None
        if root.tag != "assignments":
            return None
        pairs = []
        for submission in root:
            paper = submission.get("submissionId", "")
            place = source.place.within(f"submission {quoted(paper)}")
            if submission.tag != "submission" or any(user.tag != "user" for user in submission):
                raise InputError.at(place, "expected <submission> elements, which hold <user> elements")
            pairs += [common.review_pair(instance, user.get("email", ""), paper, place) for user in submission]
        return pairs
