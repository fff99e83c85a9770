"""The rows and columns of a table that is given as `--agents` or `--items`."""

from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches

from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.model.instance import Instance
from quantalloc.registry import Registry
from quantalloc.registry.options import options_by_role
from quantalloc.tables import Table, is_heading, quoted, tidy
from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.meanings import column_kind, limit_kind, rule_option
from quantalloc.tables.guessing.partners import name_part_columns
from quantalloc.tables.guessing.remarks import is_plain_remark
from quantalloc.tables.headers import AGENT_WORDS, ID_WORDS, ITEM_NOUNS, columns_of, name_in, normalise_word, nouns
from quantalloc.tables.names import Names
from quantalloc.tables.pair_tables import assumed_header
from quantalloc.tables.settings import is_unlimited
from quantalloc.wording import listed

Entry = tuple[object, Mapping[str, object], str]
"""A name, its settings by column, and where they were given."""

COUNT = {"agents": "load", "items": "copies"}
OWN_COLUMNS = {"agents": ("quantile", "load", "min", "max"), "items": ("copies", "min", "max")}
# How alike a heading must be to a known one, by difflib's ratio, to be taken for its misspelling.
_NEAR_SHORT, _NEAR_LONG = 0.7, 0.75
_SHORT_WORD = 4


def column_meaning(
    heading: str, cells: list[object], known: Mapping[str, str], side: str, place: str, registry: Registry
) -> str:
    """The attribute that a column gives. One that looks like a rule, and cannot be kept as one, is an error."""
    word, filled = normalise_word(heading), [text for cell in cells if cell is not None and (text := tidy(str(cell)))]
    if word in known:
        return known[word]
    other = "items" if side == "agents" else "agents"
    if word in OWN_COLUMNS[other]:
        raise InputError.at(place, f"the column {quoted(heading)} belongs in " + Advice(other), other)
    has_counts = any(text[0].isdecimal() or is_unlimited(text) or words.UP_TO.fullmatch(text) for text in filled)
    if (kind := limit_kind(heading)) and (has_counts or not filled):
        return kind
    near = get_close_matches(
        word, [*known, "capacity"], n=1, cutoff=_NEAR_LONG if len(word) > _SHORT_WORD else _NEAR_SHORT
    )
    near += [part for part in words.words_of(heading).split() if part in OWN_COLUMNS[side]]
    near += ["copies"] * (word == "copy")
    if near:
        raise InputError.at(
            place, f"the column {quoted(heading)} is not read; did you mean {known.get(near[0], near[0])!r}?"
        )
    is_limit = words.says(words.SOME_COUNT, heading) or words.says(words.MAYBE_LIMIT, heading)
    if has_counts and is_limit and Place(place).file:
        raise InputError.at(
            place,
            f"the column {quoted(heading)} looks like a limit; head it {COUNT[side]} for exactly so many, "
            "capacity for up to so many, or something else if it is no limit",
        )
    option = rule_option(heading, options_by_role(registry))
    if filled and option and Place(place).file:
        cause = f"the column {quoted(heading)} looks like a rule; state it with " + Advice(option)
        raise InputError.at(place, cause + ", and rename or delete it here", option)
    return word


def table_entries(table: Table, instance: Instance, side: str, note: Callable[[str], None]) -> Iterator[Entry]:
    names = Names(instance, side)
    columns = _name_columns(table, names)
    headed, header = columns is not None, table.header
    if columns is None:
        first = table.columns[0]
        columns, header = [first], assumed_header(instance, table.columns, [names.noun]) or []
        if (len(table.columns) > 1 and not header) or (
            is_heading(table.header[first]) and not _starts_with_name(table, names)
        ):
            raise InputError.at(
                table.place.at_row(table.start),
                f"it needs a header that names the column {side[:-1]} "
                f"and any of {listed((*OWN_COLUMNS[side], 'capacity'))}",
            )
    for number, row in table.title:
        if names.find(name_in("".join(row))) is not None:
            raise InputError.at(table.place.at_row(number), f"it has 1 cell, but row {table.start} has {table.width}")
    read = [at for at, heading in enumerate(header) if heading and at not in columns]
    for at in read:
        if list(map(normalise_word, header)).count(normalise_word(header[at])) > 1:
            raise InputError.at(table.cell(table.start, at), "this heading is repeated")
    fields = {header[at]: at + 1 for at in read} | {side: columns[0] + 1}
    explained = {*columns, *read} if headed else table.columns
    full_rows = [row[columns[0]] for row in table.head[headed:] if sum(map(bool, row)) > 1]

    def is_remark(number: int, text: str) -> bool:
        if found := bool(full_rows) and names.find(text) is None and is_plain_remark(text, full_rows):
            note(f"row {number} is left out, as a remark: {quoted(text)}")
        return found

    for numbers, rows in table._blocks(headed, is_remark=is_remark):
        for number, row in zip(numbers, rows, strict=True):
            if stray := [at for at, cell in enumerate(row) if at not in explained and tidy(cell)]:
                raise InputError.at(table.cell(number, stray[0], False), f"{quoted(row[stray[0]])} has no heading")
            name = " ".join(filter(None, (name_in(row[at]) for at in columns)))
            if not name:
                raise InputError.at(table.cell(number, columns[0], headed), "the name is missing")
            if (
                read
                and len(name) < 20
                and names.find(name) is None
                and name.lower().rstrip(":") in ("total", "totals", "sum")
            ):
                note(f"row {number} is left out, as a sum of the others")
                continue
            yield name, {header[at]: row[at] for at in read}, table.place.at_row(number, fields)


def with_heading_noun(instance: Instance, side: str, table: Table) -> Instance:
    """Where the main file had no word for this side, take the one that heads its names here, such as teacher."""
    names = Names(instance, side)
    if names.noun != side[:-1] or not (columns := _name_columns(table, names)):
        return instance
    heading = table.header[columns[0]]
    agent, item = nouns(heading, instance.item_noun) if side == "agents" else nouns(instance.agent_noun, heading)
    keeps_other = item == instance.item_noun if side == "agents" else agent == instance.agent_noun
    return evolve(instance, agent_noun=agent, item_noun=item) if keeps_other else instance


def _starts_with_name(table: Table, names: Names) -> bool:
    return names.find(name_in(table.header[table.columns[0]])) is not None


def _name_columns(table: Table, names: Names) -> list[int] | None:
    """By their headings and by which hold known names, or None if the table has no header."""
    header, body, first = table.header, table.head[1:], table.columns[0]
    parts = name_part_columns(header)
    if parts and any(names.find(" ".join(row[at] for at in parts)) is not None for row in body):
        return parts
    starts_with_name = _starts_with_name(table, names)
    usual = (names.noun, names.side[:-1], *(AGENT_WORDS if names.side == "agents" else (*ITEM_NOUNS, "name")))
    candidates = columns_of(header, usual if starts_with_name else (*usual, *ID_WORDS))
    if candidates and names.count_in(body, headed := names.likeliest(table, candidates)):
        return [headed]
    if starts_with_name:
        return candidates[:1] or None
    settings = [
        at for at in table.columns if normalise_word(header[at]) in OWN_COLUMNS[names.side] or limit_kind(header[at])
    ]
    free = [at for at in table.columns if at not in settings]
    if len(table.columns) > 1 and free and not any(cell[:1].isdecimal() and cell.isdecimal() for cell in header):
        best = max(free, key=lambda at: names.count_in(body, at))
        if names.count_in(body, best) and names.find(name_in(header[best])) is None:
            return [best]
    if candidates or (settings and free):
        return (candidates or free)[:1]
    is_titled = words.says(words.THINGS, header[first]) or column_kind(header[first]) in (
        "full name",
        "id",
        "email",
    )
    return [first] if is_titled and "@" not in header[first] else None
