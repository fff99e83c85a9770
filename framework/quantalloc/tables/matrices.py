"""A matrix: a row for each agent and a column for each item."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.model.arrays import FloatArray
from quantalloc.model.instance import Instance, Layout, check_size
from quantalloc.model.pair_table import MAX_CELLS
from quantalloc.tables.cells import Cells
from quantalloc.tables.guessing import margins, roles, scales
from quantalloc.tables.guessing.meanings import may_be_title
from quantalloc.tables.guessing.ranks import says_rank
from quantalloc.tables.guessing.words import SCORE_LIKE, says
from quantalloc.tables.headers import corner_words, name_in, normalise_word, nouns, tidy
from quantalloc.tables.nested import make_instance
from quantalloc.tables.numbers import is_number
from quantalloc.tables.ranks import with_ranks_read
from quantalloc.tables.remedies import skipping
from quantalloc.tables.repeats import note_case
from quantalloc.tables.settings import is_unlimited, limit_settings, parse_setting
from quantalloc.tables.sheet import Sheet, setting_kind
from quantalloc.tables.sheet_rows import SheetRows
from quantalloc.tables.source import Source
from quantalloc.tables.table import Row
from quantalloc.tables.text import quoted
from quantalloc.wording import listed, number

_SETTINGS = ("load", "copies", "capacity", "quantiles", "min", "max")
_EDGE_ROWS = 3
"""A row of the items' capacities is looked for among so many rows at the top and at the bottom."""
_ROWS_WITH_WORDS = 1000


class _Body(NamedTuple):
    """A row of values for each row that `SheetRows.read` gave, with its number and name."""

    values: FloatArray
    numbers: list[int]
    names: list[str]
    cells: Cells
    item_settings: dict[str, dict[str, Any]]
    """{item: {attribute: its setting}}, from the rows that describe the columns."""


def names_column(source: Source) -> int:
    """The column that names the rows, or the first of them."""
    return Sheet(source).names[0]


def read_matrix(source: Source, named: bool = True) -> Instance:
    """The instance of a matrix. Unless it is `named`, every cell is a value, and names are positions from 0."""
    return read_sheet(Sheet(source)) if named else _read_bare(source)


def read_sheet(sheet: Sheet) -> Instance:
    source, table = sheet.source, sheet.table
    if sheet.guesses:
        sheet.skip(roles.unlike_the_scores(sheet.survey, sheet.names, sheet.taken))
        if doubt := scales.doubt(sheet.survey, sheet.names, sheet.free):
            source.note(doubt)
    items = _items(sheet)
    sheet_rows = SheetRows(sheet)
    body = _read_rows(sheet, sheet_rows, items)
    aside = _take_limit_rows(sheet, body, list(items))
    agents = sheet_rows.agents(
        lambda one, other: np.array_equal(body.values[one], body.values[other], equal_nan=True), aside
    )
    values = body.values if agents.indexes == list(range(len(body.values))) else body.values[agents.indexes]
    rows, item_names, values = _without_margins(sheet, agents.names, list(items), values)
    _note_likely_mistakes(source, rows, item_names, values)

    columns = [items[name] for name in item_names]
    sheet.skip(sorted({*items.values()} - {*columns}))
    corner = table.header[sheet.names[0]]
    agent_noun, item_noun = nouns(*corner_words(corner))
    kept = set(rows)
    instance = make_instance(
        source,
        rows,
        item_names,
        values,
        agent_attributes={
            key: {name: own[name] for name in own if name in kept} for key, own in agents.attributes.items()
        },
        item_attributes=_by_setting(source, body.item_settings, item_names),
        agent_noun=agent_noun,
        item_noun=item_noun,
        labels=body.cells.labels(),
        layout=sheet_rows.layout(columns, "scores"),
    )

    def cell_of(agent: int, item: int) -> str:
        return table.cell(body.numbers[agents.indexes[agents.names.index(rows[agent])]], columns[item])

    headings = [corner] if says_rank(corner) else item_names
    return with_ranks_read(source, instance, headings, body.cells.saw_ranks, cell_of, sheet_rows.remarks)


def _picker(columns: Sequence[int]) -> Callable[[Row], Sequence[str]]:
    """A function that takes these ascending columns from a row."""
    return (
        itemgetter(slice(columns[0], columns[-1] + 1))
        if columns[-1] - columns[0] < len(columns)
        else itemgetter(*columns)
    )


def _is_quantiles(name: str) -> bool:
    return name.strip().lower() == "quantile"


def _read_rows(sheet: Sheet, sheet_rows: SheetRows, items: dict[str, int]) -> _Body:
    source, table, columns = sheet.source, sheet.table, list(items.values())
    pick, corner = _picker(columns), sheet.names[0]
    if table.size > MAX_CELLS:
        check_size(table.size // table.width, len(items), table.place)

    def every_text() -> Iterator[str]:
        whole = (row for _, row in table._ragged_rows() if len(row) > max(corner, columns[-1]))
        return (text for row in whole if not _is_quantiles(row[corner]) for text in pick(row))

    def is_edge(number: int) -> bool:
        """Only the first rows are searched for words of limits, which would slow a long table."""
        return number < table.body + _ROWS_WITH_WORDS

    def is_bare_sum(number: int, row: Row) -> bool:
        if not all(map(is_number, map(tidy, pick(row)))):
            return False
        own = cells.read(pick(row), lambda at: table.cell(number, columns[at]))
        above = np.array(worth).reshape(len(numbers), len(items))
        return margins.is_sum(own, above) or margins.is_mean(own, above)

    def describes_items(number: int, name: str, row: Row) -> bool:
        if not name and len(numbers) > 1 and is_bare_sum(number, row):
            source.note(f"row {number} is left out, because it only sums up the rows above it")
            return True
        if is_edge(number) and (kind := setting_kind(name)) and any(map(is_unlimited, pick(row))):
            source.note(f"the row {quoted(name)} limits how many each column gets")
            for item, at in items.items():
                if tidy(row[at]):
                    settings[item][kind] = parse_setting(kind, row[at], table.cell(number, at))
            return True
        is_fact = not numbers and sheet.guesses and margins.describes_columns(sheet.survey, name, pick(row))
        if not (is_fact or (_is_quantiles(name) and not any("quantile" in own for own in settings.values()))):
            names.append(name)
            return False
        if is_fact:
            source.note(f"the row {quoted(name)} describes the columns, and is not read as scores")
            sheet_rows.item_attributes.append(normalise_word(name))
        for item, at in items.items():
            if tidy(row[at]):
                settings[item][normalise_word(name)] = parse_setting(
                    normalise_word(name), row[at], table.cell(number, at)
                )
        return True

    settings: dict[str, dict[str, Any]] = defaultdict(dict)
    cells = Cells(source, every_text, typed=table.delimiter is None, reads_ranks=True)
    worth = array("d")
    numbers: list[int] = []
    names: list[str] = []
    for row_number, row in sheet_rows.read(columns, claims=describes_items):
        numbers.append(row_number)
        check_size(len(numbers), len(items), table.place)
        try:
            worth.frombytes(cells.read(pick(row), lambda at: table.cell(numbers[-1], columns[at])).tobytes())
        except InputError as error:
            raise _with_advice(error, sheet) from None
    if numbers:
        cells.finish()
    if table.delimiter in (";", "\t"):
        cells.warn_of_points(text for row in table.head[1:] for text in pick(row))
    return _Body(np.frombuffer(worth).reshape(len(numbers), len(items)), numbers, names, cells, settings)


def _with_advice(error: InputError, sheet: Sheet) -> InputError:
    """Where the faulty cell's whole column is text, say how to read it otherwise."""
    faulty = next((column for column in sheet.survey.columns if column.index + 1 == error.column), None)
    if faulty is None or not (faulty.is_text or not faulty.texts) or (faulty.is_answers and faulty.texts):
        return error
    free = [column for column in sheet.survey.columns if column.index in sheet.free and column.texts]
    if all(column.is_text for column in free):
        if any(says(SCORE_LIKE, text) for text in faulty.texts):
            return error
        advice = "; if the cells name what each row chose, give " + Advice(format="choices")
    else:
        advice = "; if this column holds no scores, give " + skipping(sheet.source, faulty.index)
    return error._reworded(str(error) + advice)


def _read_bare(source: Source) -> Instance:
    table = source.table._without_header()
    pick, columns = _picker(table.columns), table.columns
    if table.size > MAX_CELLS:
        check_size(table.size // table.width, len(columns), table.place)
    cells = Cells(source, lambda: (text for _, row in table.rows() for text in pick(row)), table.delimiter is None)
    worth, count = array("d"), 0
    unread = sorted(set(range(table.width)) - set(columns))
    for count, (row_number, row) in enumerate(table.rows(), 1):
        check_size(count, len(columns), table.place)
        for at in unread:
            if tidy(row[at]):
                raise InputError.at(table.cell(row_number, at), f"{quoted(row[at])} is in a column that began empty")
        worth.frombytes(cells.read(pick(row), lambda at: table.cell(row_number, columns[at])).tobytes())  # noqa: B023
    cells.finish()
    if table.delimiter in (";", "\t"):
        cells.warn_of_points(text for row in table.head[1:] for text in pick(row))
    layout = Layout(columns={at + 1: "scores" for at in columns})
    values = np.frombuffer(worth).reshape(count, -1)
    return make_instance(source, range(count), range(len(columns)), values, labels=cells.labels(), layout=layout)


def _items(sheet: Sheet) -> dict[str, int]:
    """Each item's column."""
    table = sheet.table
    columns: dict[str, int] = {}
    for column in sheet.free:
        name = name_in(table.header[column])
        if name and columns.setdefault(name, column) != column:
            place = table.place.at_row(table.start).within(
                f"columns {columns[name] + 1} and {column + 1}", column=column + 1
            )
            raise InputError.at(place, f"the name {quoted(name)} is repeated")
    if not columns and (others := sorted([*sheet.skipped, *sheet.settings])):
        shown = listed(quoted(table.header[at]) for at in others)
        cause = f"no column holds scores; if one of {shown} does, give " + Advice(
            "skip", "none and then the columns that do not"
        )
        raise InputError.at(table.place.at_row(table.start), cause)
    if not columns:
        cause = "the header names no item; separate cells by commas, semicolons or tabs"
        raise InputError.at(table.place.at_row(table.start), cause)
    return columns


def _take_limit_rows(sheet: Sheet, body: _Body, items: list[str]) -> set[int]:
    """The rows, such as Capacity, that limit the items. They go into the body's settings."""
    values, numbers, names, _, settings = body
    if sheet.survey.columns[0].heading == "agent":
        return set()
    edges = {*range(len(names))[:_EDGE_ROWS], *range(len(names))[-_EDGE_ROWS:]}
    found = {row: kind for row in edges if (kind := setting_kind(names[row])) and kind != "quantile"}
    found = {row: kind for row, kind in found.items() if not may_be_title(names[row])}
    for row, kind in found.items():
        sheet.source.note(f"the numbers in the row {quoted(names[row])} limit how many each column gets")
        for item, value in zip(items, values[row].tolist(), strict=True):
            if not np.isnan(value):
                place = sheet.table.place.at_row(numbers[row]).within(f"{kind} of {quoted(item)}")
                settings[item][kind] = parse_setting(kind, number(value), place)
    return set(found)


def _by_setting(source: Source, settings: dict[str, dict[str, Any]], items: list[str]) -> dict[str, dict[str, Any]]:
    attributes: dict[str, dict[str, Any]] = defaultdict(dict)
    for item in items if settings else ():
        for key, setting in limit_settings(settings[item], "copies", source.place.within(quoted(item))).items():
            attributes[key][item] = setting
    return dict(attributes)


def _without_margins(
    sheet: Sheet, agents: list[str], items: list[str], values: FloatArray
) -> tuple[list[str], list[str], FloatArray]:
    def without(names: list[str], found: list[int], axis: int, reason: str) -> list[str]:
        nonlocal values
        if not found:
            return names
        sheet.source.note("left out, because " + reason + f": {listed(quoted(names[at]) for at in found)}")
        values = np.delete(values, found, axis)
        return [name for at, name in enumerate(names) if at not in found]

    way_back = " (" + Advice("skip", "none") + " keeps it)"
    agents = without(agents, margins.summary_rows(agents, values), 0, "they only sum up the other rows")
    if sheet.guesses:
        items = without(items, margins.summary_rows(items, values.T), 1, "they only sum up the other columns")
        if margins.ends_in_a_sum(sheet.survey, values):
            agents = without(agents, [len(agents) - 1], 0, "it is the sum of the other rows" + way_back)
        if margins.ends_in_a_sum(sheet.survey, values.T):
            items = without(items, [len(items) - 1], 1, "it is the sum of the other columns" + way_back)
        spare = margins.spare_columns(sheet.survey, items, values)
        items = without(items, spare, 1, "the column is wholly blank" + way_back)
    return agents, items, values


def _note_likely_mistakes(source: Source, agents: list[str], items: list[str], values: FloatArray) -> None:
    if silent := list(compress(agents, np.ravel(np.isnan(values).all(axis=1)))):
        source.note(f"every cell is blank in the row of {listed(map(quoted, silent))}")
    note_case(source, items)
    for name in (*agents, *items):
        if (word := name.lower()) in _SETTINGS:
            advice = "a setting belongs in " + Advice("agents") + " or " + Advice("items")
            source.note(f"{name!r} is read as a name like any other; " + advice)
        elif word in margins.SUMMARIES:
            source.note(f"{name!r} is read as a name like any other; delete it if it only sums up the rest")
