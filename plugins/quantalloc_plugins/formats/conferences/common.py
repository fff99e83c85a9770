"""What the conference systems share. Their files speak of reviewers and papers, whichever side is the agents."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from quantalloc import InputError, Instance, Result
from quantalloc.tables import (
    Columns,
    Pair,
    Source,
    Table,
    has_header,
    header_columns,
    normalise_word,
    quoted,
    table_pairs,
    tidy,
    with_names,
)
from quantalloc.wording import counted, listed
from quantalloc_plugins.formats.grids import assigned

NOUNS = ("reviewer", "paper")
_MOST_HEADINGS = 200
"""No export has more columns. Every table is tested for being one, and a matrix may have very many."""


def is_transposed(instance: Instance) -> bool:
    return instance.agent_noun in ("paper", "submission")


def reviews(result: Result) -> list[tuple[str, str, float]]:
    """Reviewer, paper and score of each assigned pair."""
    if is_transposed(result.problem.instance):
        return [(reviewer, paper, score) for paper, reviewer, score in assigned(result)]
    return list(assigned(result))


def review_pair(instance: Instance, reviewer: object, paper: object, place: str) -> Pair:
    return Pair(paper, reviewer, place) if is_transposed(instance) else Pair(reviewer, paper, place)


def reviewers_and_papers(instance: Instance) -> tuple[Mapping[str, int], Mapping[str, int]]:
    agents, items = instance.agent_index, instance.item_index
    return (items, agents) if is_transposed(instance) else (agents, items)


def rosters(instance: Instance, files: Mapping[str, Source]) -> tuple[Source | None, Source | None]:
    """The side files that list the reviewers and the papers."""
    agents, items = files.get("agents"), files.get("items")
    return (items, agents) if is_transposed(instance) else (agents, items)


def headings(source: Source) -> list[str]:
    return list(map(normalise_word, source.table.header[:_MOST_HEADINGS]))


def three_columns(source: Source, order: str, paper_first: bool) -> Columns:
    """The columns of a list that has a fixed order, unless a header says otherwise."""
    table = source.table
    if len(table.columns) != 3:
        raise InputError.at(table.place, f"expected the three columns {order}, but there are {len(table.columns)}")
    reviewer, paper, value = header_columns(table.header)
    if reviewer is not None and paper is not None and value is not None:
        return Columns(reviewer, paper, value)
    first, second, value = table.columns
    reviewer, paper = (second, first) if paper_first else (first, second)
    return Columns(reviewer, paper, value, has_header(source, reviewer, paper, value))


def rewrite(
    source: Source, header: Sequence[str] | None, without_rows: Collection[int] = (), instead: Sequence[str] = ()
) -> None:
    """Give a side file's table a new header, and empty these rows and the columns that it leaves unheaded.

    Every cell keeps its position, so that messages still point into the file. None stands for a file with no header,
    which gets the header `instead` if none of its rows is left.
    """
    table = source.table

    def lines() -> Iterator[list[str]]:
        written = 0
        if header is not None:
            yield from [[]] * (table.start - 1)
            yield list(header)
            written = table.start
        for number, row in table.rows(headed=header is not None, pad=True):
            if number not in without_rows:
                yield from [[]] * (number - written - 1)
                yield row if header is None else [cell if name else "" for cell, name in zip(row, header, strict=True)]
                written = number
        if not written:
            yield list(instead)

    source.table = Table(table.place, lines, table.delimiter)


def check_numbers(source: Source, column: int, known: Collection[str]) -> None:
    """Refuse an id such as 1.0 in a system's own list. It would pass for a newcomer, and reach the upload."""
    for number, row in source.table.rows(pad=True):
        name = tidy(row[column])
        if name and name not in known and not (name.isascii() and name.isdecimal()) and not name.isidentifier():
            raise InputError.at(source.table.cell(number, column), f"{quoted(name)} is not an id; write a whole number")


def rows_that_say(source: Source, column: int, words: Collection[str], name_column: int) -> dict[int, str]:
    """The number and name of each row that has one of the words in a column."""
    rows = source.table.rows(pad=True)
    return {number: tidy(row[name_column]) for number, row in rows if normalise_word(row[column]) in words}


def without_papers(instance: Instance, papers: Collection[str], source: Source, state: str) -> Instance:
    """The instance less the papers that a side file shows to be in a state such as "deleted"."""
    if not papers:
        return instance
    source.note(f"left out {counted(len(papers), f'{state} paper')} and any bids on them: {listed(papers)}")
    gone = set(papers)
    kept = [paper for paper in reviewers_and_papers(instance)[1] if paper not in gone]
    return with_names(instance, agents=kept) if is_transposed(instance) else with_names(instance, items=kept)


def note_desk_rejects(source: Source, column: int, name_column: int, gone: Collection[int]) -> None:
    rows = rows_that_say(source, column, ("desk reject", "desk rejected"), name_column)
    if papers := [paper for number, paper in rows.items() if number not in gone]:
        count = counted(len(papers), "desk-rejected paper")
        source.note(f"{count} will get reviewers too, unless a column copies says 0: {listed(papers)}")


def skip_conflicts(instance: Instance, source: Source, is_left_out: Callable[[str], bool]) -> int:
    """Empty the rows of a file of conflicts whose paper is left out, and return how many there are."""
    pairs = list(table_pairs(source, instance))
    rows: dict[int, bool] = {}
    for pair in pairs:
        paper = tidy(str(pair.agent if is_transposed(instance) else pair.item))
        number = getattr(pair.place, "row", 0)
        rows[number] = rows.get(number, True) and is_left_out(paper)
    skipped = {number for number, left_out in rows.items() if left_out}
    if skipped:
        headed = source.table.start not in rows
        rewrite(source, source.table.header if headed else None, skipped, instead=NOUNS)
    return len(skipped)
