"""The mix by kind in the terminal: a row for each class if there are few, and otherwise the range of each count."""

from collections.abc import Iterator

from quantalloc.cli.terminal import aligned, cells
from quantalloc.model.allocation import Allocation
from quantalloc.model.problem import Problem
from quantalloc.reports.kinds import KindColumn, mixed_columns
from quantalloc.reports.summary import span
from quantalloc.wording import counted

_MOST_ROWS = 16
_MOST_KINDS = 6


def mix_parts(problem: Problem, allocation: Allocation, room: int) -> Iterator[list[str] | str]:
    """For each side that has kinds: the lines of a table that fits the room, or else a sentence for each column."""
    instance, columns = problem.instance, mixed_columns(problem)
    holders: list[list[int]] = [[] for _ in problem.items] if columns else []
    for agent, item in zip(*allocation.pairs, strict=True) if columns else ():
        holders[item].append(int(agent))
    for side, noun, names, groups in (
        ("items", instance.agent_noun, problem.agents, [bundle.tolist() for bundle in allocation.bundles]),
        ("agents", instance.item_noun, problem.items, holders),
    ):
        counts = {column: [dict(column.mix(group)) for group in groups] for column in columns if column.side == side}
        tabled = [column for column in counts if len(column.sizes) <= _MOST_KINDS and len(names) <= _MOST_ROWS]
        table = _table(noun, names, {column: counts[column] for column in tabled}) if tabled else []
        if table and max(map(cells, table)) <= room:
            yield table
        else:
            tabled = []
        yield from (_ranges(column, own, noun) for column, own in counts.items() if column not in tabled)


def _table(noun: str, names: tuple[str, ...], counts: dict[KindColumn, list[dict[str, int]]]) -> list[str]:
    kinds = [(column, kind) for column in counts for kind in sorted(column.sizes)]
    header = [noun, *(f"{column.name}: {kind}" if kind == min(column.sizes) else kind for column, kind in kinds)]
    rows = [[name, *(str(counts[column][at].get(kind, 0)) for column, kind in kinds)] for at, name in enumerate(names)]
    return aligned([header, *rows], "<" + ">" * len(kinds))


def _ranges(column: KindColumn, counts: list[dict[str, int]], noun: str) -> str:
    if len(column.sizes) > _MOST_KINDS:
        most = max(count for own in counts for count in (0, *own.values()))
        return f"{column.name}: each {noun} has at most {most} of any of the {counted(len(column.sizes), 'kind')}"
    numbers = {kind: [own.get(kind, 0) for own in counts] for kind in sorted(column.sizes)}
    # A kind that begins with a digit would run into its count.
    joiner = " of kind " if any(kind[:1].isdigit() for kind in numbers) else " "
    spans = ", ".join(f"{span(min(own), max(own))}{joiner}{kind}" for kind, own in numbers.items())
    return f"{column.name}: each {noun} has {spans}"
