"""EasyChair's bids, committee, submissions and assignments."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import BinaryIO

from attrs import evolve, frozen

from quantalloc import Instance, Reader, Result, Writer
from quantalloc.tables import Columns, Pair, Source, normalise_word, read_list, table_pairs, tidy, write_rows
from quantalloc.wording import counted, listed
from quantalloc_plugins.formats.conferences import common
from quantalloc_plugins.formats.tables import TABLE_SUFFIXES

# reviewer.csv goes on to give a name, an email and a role, which are not needed.
_REVIEWERS = ("reviewer", "", "", "")
_DELETED = ("yes", "true", "1", "✔", "✓")


def _export_columns(source: Source) -> Columns | None:
    header, wanted = common.headings(source), ("member #", "submission #", "bid")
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
        return source.option("columns") is None and _export_columns(source) is not None

    def read(self, source: Source) -> Instance:
        columns = _export_columns(source) or common.three_columns(source, "reviewer,paper,bid", paper_first=False)
        instance = read_list(source, columns, common.NOUNS)
        return evolve(instance, side_headers=(common.NOUNS, _REVIEWERS), side_file_adapter=_adapt_side_files)


def _adapt_side_files(instance: Instance, files: Mapping[str, Source]) -> Instance:
    committee, submissions = common.rosters(instance, files)
    reviewers, papers = common.reviewers_and_papers(instance)
    if committee is not None and "#" in (header := common.headings(committee)):
        common.check_numbers(committee, header.index("#"), reviewers)
        _name_rows_by_number(committee, "reviewer", _repeated_rows(committee))
        _note_roles(committee)
    if submissions is None or "#" not in (header := common.headings(submissions)):
        return instance
    number = header.index("#")
    common.check_numbers(submissions, number, papers)
    deleted = (
        common.rows_that_say(submissions, header.index("deleted?"), _DELETED, number) if "deleted?" in header else {}
    )
    if "decision" in header:
        common.note_desk_rejects(submissions, header.index("decision"), number, deleted)
    _name_rows_by_number(submissions, "paper", deleted)
    if deleted and "conflicts" in files:
        common.skip_conflicts(instance, files["conflicts"], set(deleted.values()).__contains__)
    return common.without_papers(instance, deleted.values(), submissions, "deleted")


def _name_rows_by_number(source: Source, noun: str, without_rows: Collection[int] = ()) -> None:
    """Bids and uploads use the column #. A member's person # is another number, which may be someone else's #."""
    header = source.table.header
    if any(normalise_word(heading) in (f"{word} #", f"{word} id") for heading in header for word in (noun, "member")):
        return  # Then # only counts the rows.
    renamed = {"#": noun, "person #": ""}
    common.rewrite(source, [renamed.get(normalise_word(heading), heading) for heading in header], without_rows)


def _repeated_rows(source: Source) -> list[int]:
    """The rows that say just what an earlier one does."""
    first: dict[tuple[str, ...], int] = {}
    return [number for number, row in source.table.rows(pad=True) if first.setdefault(tuple(row), number) != number]


def _note_roles(committee: Source) -> None:
    header = common.headings(committee)
    if "role" in header:
        roles = Counter(tidy(row[header.index("role")]) for _, row in committee.table.rows(pad=True))
        if len(roles) > 1:
            counts = listed(f"{role or 'none'} ({count})" for role, count in roles.most_common())
            committee.note(f"every role counts as a reviewer, unless a column load says 0: {counts}")


@frozen
class EasyChairWriter(Writer):
    """EasyChair's assignment upload: reviewer,paper with no header."""

    name = "easychair"
    suffixes = (".csv",)
    by_suffix = False
    needs_allocation = True

    def write(self, subject: Result, stream: BinaryIO) -> None:
        write_rows(stream, [review[:2] for review in common.reviews(subject)], for_people=False)

    def read_back(self, source: Source, instance: Instance, chosen: bool) -> Iterable[Pair] | None:
        if _has_submissions(instance) and {"member #", "submission #"} <= {*common.headings(source)}:
            return _downloaded_pairs(source, instance)
        if not chosen:
            return None
        nouns = (instance.agent_noun, instance.item_noun)
        order = nouns[::-1] if common.is_transposed(instance) else nouns
        return table_pairs(source, evolve(instance, side_headers=(order,)))


def _has_submissions(instance: Instance) -> bool:
    """Whether submission.csv was merged into it, so that every paper which still exists is known."""
    return "deleted?" in (instance.agent_attributes if common.is_transposed(instance) else instance.item_attributes)


def _downloaded_pairs(source: Source, instance: Instance) -> list[Pair]:
    """The pairs of assignment.csv, which may still have the reviews of deleted papers."""
    member, submission = map(common.headings(source).index, ("member #", "submission #"))
    papers = common.reviewers_and_papers(instance)[1]
    pairs, deleted = [], {}
    for number, row in source.table.rows():
        if (paper := tidy(row[submission])) and paper not in papers:
            deleted[paper] = number
        else:
            pairs.append(common.review_pair(instance, row[member], row[submission], source.place.at_row(number)))
    if deleted:
        source.note(f"left out the reviews of {counted(len(deleted), 'deleted or unlisted paper')}: {listed(deleted)}")
    return pairs
