"""A name that comes twice: a form that was sent again, or two people who share it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.tables.guessing.meanings import column_kind
from quantalloc.tables.guessing.survey import Survey
from quantalloc.tables.headers import caseless, normalise_word
from quantalloc.tables.remedies import WHICH_ROW_COUNTS
from quantalloc.tables.source import Source
from quantalloc.tables.text import quoted
from quantalloc.wording import listed


class Entry(NamedTuple):
    """A row's number, its name, and its cells in the columns that describe it."""

    row: int
    name: str
    cells: Mapping[int, str]


def repeats_option(source: Source) -> str | None:
    setting = source.option("repeats")
    if setting is not None and normalise_word(str(setting)) not in ("first", "last"):
        raise InputError.in_option("repeats", f"write first or last, not {quoted(setting)}")
    return None if setting is None else normalise_word(str(setting))


def without_repeats(
    source: Source,
    survey: Survey,
    names: Sequence[int],
    entries: Mapping[int, Entry],
    agree: Callable[[int, int], bool],
) -> dict[str, int]:
    """Each agent's name, and the index of the entry that counts for it."""
    keep = repeats_option(source)
    if len({caseless(entry.name) for entry in entries.values()}) == len(entries):
        return {entry.name: index for index, entry in entries.items()}
    # Case can be all that tells two ids apart.
    ignores_case = not survey.is_plain and column_kind(source.table.header[names[0]]) != "id"
    namesakes: dict[str, list[int]] = defaultdict(list)
    for index, entry in entries.items():
        namesakes[caseless(entry.name) if ignores_case else entry.name].append(index)
    if len(namesakes) == len(entries):
        note_case(source, [entry.name for entry in entries.values()])
    people = _people(source, survey, entries, list(namesakes.values()))
    facts = [] if survey.is_form else [column.index for column in survey.of_kind("id", "fact")]
    kept, repeated = {}, []
    for name, (first, *later) in people:
        for other in later if keep is None else ():
            if not agree(first, other) or any(
                entries[first].cells.get(at) != entries[other].cells.get(at) for at in facts
            ):
                raise _disagreement(source, survey, names[0], entries[first], entries[other])
        repeated += [quoted(name)] * bool(later)
        kept[name] = later[-1] if later and keep == "last" else first
    if repeated:
        how = f"the {keep} row counts" if keep else "the rows agree, and count once"
        source.note(f"{how} for {listed(repeated)}, which came more than once")
    return kept


def note_case(source: Source, names: Sequence[str]) -> None:
    """Point out names that are kept apart although they differ only in letter case."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(caseless(name), name)) != name:
            source.note(f"{quoted(other)} and {quoted(name)} differ only in letter case, and are read as two names")
            return


def _people(
    source: Source, survey: Survey, entries: Mapping[int, Entry], namesakes: list[list[int]]
) -> list[tuple[str, list[int]]]:
    """Each person's name and entries. Namesakes who have different ids or addresses get those added."""
    identifying = [
        column.index for column in (*survey.of_kind("id"), *survey.of_kind("email")) if not survey.is_counter(column)
    ]
    people = []
    for indexes in namesakes:
        name = entries[indexes[0]].name
        column = next((at for at in identifying if all(entries[index].cells.get(at) for index in indexes)), None)
        by_id: dict[str, list[int]] = defaultdict(list)
        for index in indexes:
            by_id["" if column is None else entries[index].cells[column].casefold()].append(index)
        if column is None or len(by_id) == 1:
            people.append((name, indexes))
            continue
        people += [(f"{name} ({entries[own[0]].cells[column]})", own) for own in by_id.values()]
        source.note(f"rows that share a name are told apart by their {quoted(source.table.header[column])}")
    return sorted(people, key=lambda person: person[1][0])


def _disagreement(source: Source, survey: Survey, column: int, first: Entry, second: Entry) -> InputError:
    spelling = "" if first.name == second.name else f" as {quoted(second.name)}"
    advice = WHICH_ROW_COUNTS
    if not survey.is_form and sum(column.is_text for column in survey.columns) > 1:
        advice += ", or " + Advice("names") + " with further columns if they are two people"
    elif not survey.is_form and len(survey.columns) == 3 and survey.columns[0].kind != "full name":
        advice += ", or " + Advice("columns") + " if this is a list with a row for each pair"
    else:
        advice += ", or change one name if they are two people"
    return InputError.at(
        source.table.place.within(f"rows {first.row} and {second.row}", row=second.row, column=column + 1),
        f"the name {quoted(first.name)} is repeated{spelling}, and the rows differ; " + advice,
    )
