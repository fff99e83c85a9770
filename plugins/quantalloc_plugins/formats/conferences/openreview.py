"""The files of OpenReview's matcher."""

from collections.abc import Iterable, Mapping
from typing import BinaryIO

from attrs import evolve, frozen

from quantalloc import Instance, Reader, Result, Writer
from quantalloc.tables import Pair, Source, is_number, read_list, table_pairs, tidy, with_names
from quantalloc.wording import counted, listed
from quantalloc_plugins.formats.conferences import common
from quantalloc_plugins.formats.documents import dump

_CONSTRAINTS = ("paper", "reviewer", "constraint")
_QUOTAS = ("reviewer", "max")


@frozen
class OpenReviewReader(Reader):
    """The OpenReview matcher's paper,user,score. Its constraints go in --conflicts and its quotas in --agents."""

    name = "openreview"

    def read(self, source: Source) -> Instance:
        instance = read_list(source, common.three_columns(source, "paper,user,score", paper_first=True), common.NOUNS)
        return evolve(instance, side_headers=(_CONSTRAINTS, _QUOTAS), side_file_adapter=_adapt_side_files)


def _adapt_side_files(instance: Instance, files: Mapping[str, Source]) -> Instance:
    """As in the matcher, a name in the constraints is added, and a name that is only in the quotas is not."""
    for option in ("conflicts", "forced"):
        if option in files:
            instance = _with_constrained_names(instance, files[option])
    if (quotas := common.rosters(instance, files)[0]) is not None:
        _skip_stale_quotas(instance, quotas)
    return instance


def _with_constrained_names(instance: Instance, source: Source) -> Instance:
    agents: dict[str, None] = {}
    items: dict[str, None] = {}
    for pair in table_pairs(source, instance):
        agent, item = tidy(str(pair.agent)), tidy(str(pair.item))
        # Other files of pairs, and swapped columns, are still errors, so that a mistake cannot pass.
        is_swapped = agent in instance.item_index and item in instance.agent_index
        if pair.sign is not None and agent and item and not is_swapped:
            if agent not in instance.agent_index:
                agents[agent] = None
            if item not in instance.item_index:
                items[item] = None
    for noun, names in ((instance.agent_noun, agents), (instance.item_noun, items)):
        if names:
            source.note(f"it adds {counted(len(names), noun)} with no score, as the matcher does: {listed(names)}")
    return with_names(instance, (*instance.agents, *agents), (*instance.items, *items))


def _skip_stale_quotas(instance: Instance, source: Source) -> None:
    table = source.table
    if len(table.columns) != len(_QUOTAS):
        return
    user, quota = table.columns
    headed = [common.headings(source)[column] for column in table.columns] == ["user", "max"]
    starts_with_user = table.header[user].startswith("~") or "@" in table.header[user]
    if not (headed or starts_with_user or is_number(table.header[quota])):
        return
    reviewers = common.reviewers_and_papers(instance)[0]
    users = {number: tidy(row[user]) for number, row in table.rows(headed)}
    stale = {number: name for number, name in users.items() if name and name not in reviewers}
    if not stale:
        return
    count = counted(len(stale), "reviewer")
    source.note(f"left out {count} with a quota but no score, as the matcher does: {listed(stale.values())}")
    common.rewrite(source, table.header if headed else None, stale, instead=_QUOTAS)


@frozen
class OpenReviewWriter(Writer):
    """The OpenReview matcher's assignments.json."""

    name = "openreview"
    suffixes = (".json",)
    by_suffix = False
    needs_allocation = True

    def write(self, subject: Result, stream: BinaryIO) -> None:
        papers: dict[str, list[dict[str, object]]] = {}
        for reviewer, paper, score in common.reviews(subject):
            papers.setdefault(paper, []).append({"user": reviewer, "aggregate_score": score})
        dump(papers, stream)

    def read_back(self, source: Source, instance: Instance, chosen: bool) -> Iterable[Pair] | None:
        papers = source.json
        if not (isinstance(papers, dict) and all(isinstance(entries, list) for entries in papers.values())):
            return None
        reviews = [(paper, entry) for paper, entries in papers.items() for entry in entries]
        if not all(isinstance(entry, dict) and "user" in entry for _, entry in reviews):
            return None
        return [common.review_pair(instance, entry["user"], paper, source.place) for paper, entry in reviews]
