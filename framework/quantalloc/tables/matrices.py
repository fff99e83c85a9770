"""A matrix: a row for each agent and a column for each item."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np

from quantalloc.errors import InputError
from quantalloc.model.arrays import FloatArray
from quantalloc.model.instance import Instance, Layout, check_size
from quantalloc.model.pair_table import MAX_CELLS
from quantalloc.tables.cells import Cells
from quantalloc.tables.guessing import roles
from quantalloc.tables.guessing.ranks import says_rank
from quantalloc.tables.headers import corner_words, name_in, normalise_word, nouns, tidy
from quantalloc.tables.nested import make_instance
from quantalloc.tables.ranks import with_ranks_read
from quantalloc.tables.repeats import note_case
from quantalloc.tables.settings import limit_settings, parse_setting
from quantalloc.tables.sheet import Sheet, setting_kind
from quantalloc.tables.source import Source
from quantalloc.tables.table import Row
from quantalloc.tables.text import quoted
from quantalloc.wording import listed, number

_SUMMARIES = ("total", "totals", "grand total", "sum", "average", "mean")
_SETTINGS = ("load", "copies", "capacity", "quantiles", "min", "max")
_ROUNDED_MEAN = 0.051
"""How far a mean that was saved with one decimal may be from the true one."""
_EDGE_ROWS = 3
"""A row of the items' capacities is looked for among so many rows at the top and at the bottom."""
_WELL_FILLED = 0.9
"""Where this share of the other cells is filled, a wholly blank column is no item."""

_ItemSettings = dict[str, dict[str, Any]]
"""{item: {setting: its value}}"""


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
    items = _items(sheet)
    settings: _ItemSettings = defaultdict(dict)
    values, numbers, row_names, cells = _read_rows(sheet, items, settings)

    aside = _limit_rows(sheet, row_names, numbers, values, list(items), settings)
    agents = sheet.agents(
        lambda one, other: np.array_equal(values[one], values[other], equal_nan=True), aside.__contains__
    )
    values = values if agents.indexes == list(range(len(values))) else values[agents.indexes]
    row_of = {name: numbers[index] for name, index in zip(agents.names, agents.indexes, strict=True)}
    rows, values = _without_sums(source, agents.names, values)
    item_names = list(items)
    if sheet.guesses:
        item_names, values = _without_sums(source, item_names, values.T)
        item_names, values = _without_spare_columns(sheet, item_names, values)
        values = np.ascontiguousarray(values.T)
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
        item_attributes=_by_setting(source, settings, item_names),
        agent_noun=agent_noun,
        item_noun=item_noun,
        labels=cells.labels(),
        layout=sheet.layout(columns, "scores"),
    )
    return with_ranks_read(
        source,
        instance,
        [corner] if says_rank(corner) else item_names,
        cells.saw_ranks,
        lambda agent, item: table.cell(row_of[rows[agent]], columns[item]),
    )


def _picker(columns: Sequence[int]) -> Callable[[Row], Sequence[str]]:
    """A function that takes these ascending columns from a row."""
    return (
        itemgetter(slice(columns[0], columns[-1] + 1))
        if columns[-1] - columns[0] < len(columns)
        else itemgetter(*columns)
    )


def _is_quantiles(name: str) -> bool:
    return len(name) < 20 and normalise_word(name) == "quantile"


def _read_rows(
    sheet: Sheet, items: dict[str, int], settings: _ItemSettings
) -> tuple[FloatArray, list[int], list[str], Cells]:
    """The values, and each row's number and name. A row of quantiles goes into `settings`."""
    source, table, columns = sheet.source, sheet.table, list(items.values())
    pick, corner = _picker(columns), sheet.names[0]
    if table.size > MAX_CELLS:
        check_size(table.size // table.width, len(items), table.place)

    def every_text() -> Iterator[str]:
        whole = (row for _, row in table._ragged_rows() if len(row) > max(corner, columns[-1]))
        return (text for row in whole if not _is_quantiles(row[corner]) for text in pick(row))

    def takes_quantiles(number: int, name: str, row: Row) -> bool:
        if settings or not _is_quantiles(name):
            names.append(name)
            return False
        for item, at in items.items():
            if tidy(row[at]):
                settings[item]["quantile"] = parse_setting("quantile", row[at], table.cell(number, at))
        return True

    cells = Cells(source, every_text, typed=table.delimiter is None, reads_ranks=True)
    worth = array("d")
    numbers: list[int] = []
    names: list[str] = []
    for row_number, row in sheet.rows(columns, claims=takes_quantiles):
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
    return np.frombuffer(worth).reshape(len(numbers), len(items)), numbers, names, cells


def _with_advice(error: InputError, sheet: Sheet) -> InputError:
    """Where the faulty cell's whole column is text, say how to read it otherwise."""
    faulty = next((column for column in sheet.survey.columns if column.index + 1 == error.column), None)
    if faulty is None or not (faulty.is_text or not faulty.texts) or (roles.is_answers(faulty) and faulty.texts):
        return error
    free = [column for column in sheet.survey.columns if column.index in sheet.free and column.texts]
    if all(column.is_text for column in free):
        advice, option = "if the cells name what each row chose, give --format choices", "format"
    else:
        advice, option = f"if this column holds no scores, give --skip {error.column}", "skip"
    error.args, error.option = (f"{error}; {advice}",), error.option or option
    return error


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
        cause = f"no column holds scores; if one of {shown} does, give --skip none and then the columns that do not"
        raise InputError.at(table.place.at_row(table.start), cause, "skip")
    if not columns:
        cause = "the header names no item; separate cells by commas, semicolons or tabs"
        raise InputError.at(table.place.at_row(table.start), cause)
    return columns


def _limit_rows(
    sheet: Sheet, names: list[str], numbers: list[int], values: FloatArray, items: list[str], settings: _ItemSettings
) -> set[int]:
    """The rows, such as Capacity, that limit the items. They go into `settings`."""
    if sheet.survey.columns[0].heading == "agent":
        return set()
    edges = {*range(len(names))[:_EDGE_ROWS], *range(len(names))[-_EDGE_ROWS:]}
    found = {row: kind for row in edges if (kind := setting_kind(names[row])) and kind != "quantile"}
    for row, kind in found.items():
        sheet.source.note(f"the numbers in the row {quoted(names[row])} limit how many each column gets")
        for item, value in zip(items, values[row].tolist(), strict=True):
            if not np.isnan(value):
                place = sheet.table.place.at_row(numbers[row]).within(f"{kind} of {quoted(item)}")
                settings[item][kind] = parse_setting(kind, number(value), place)
    return set(found)


def _by_setting(source: Source, settings: _ItemSettings, items: list[str]) -> dict[str, dict[str, Any]]:
    attributes: dict[str, dict[str, Any]] = defaultdict(dict)
    for item in items if settings else ():
        for key, setting in limit_settings(settings[item], "copies", source.place.within(quoted(item))).items():
            attributes[key][item] = setting
    return dict(attributes)


def _without_sums(source: Source, names: list[str], values: FloatArray) -> tuple[list[str], FloatArray]:
    """Without the rows that are named as a sum or a mean, and do hold that of the others."""
    named = np.array([name.lower() in _SUMMARIES for name in names])
    if not named.any() or np.count_nonzero(~named) < 2:
        return names, values
    numbers = np.isfinite(values) & ~named[:, None]
    sums = values.sum(axis=0, where=numbers)
    kept = np.ones(len(names), np.bool_)
    for row in np.flatnonzero(named).tolist():
        given = ~np.isnan(values[row])
        is_mean = names[row].lower() in ("average", "mean")
        expected = sums / np.maximum(numbers.sum(axis=0), 1) if is_mean else sums
        if given.any() and np.allclose(values[row, given], expected[given], atol=_ROUNDED_MEAN * is_mean + 1e-9):
            source.note(f"{names[row]!r} is left out, because it only sums up the rest")
            kept[row] = False
    return list(compress(names, kept)), values[kept]


def _without_spare_columns(sheet: Sheet, items: list[str], columns: FloatArray) -> tuple[list[str], FloatArray]:
    """Without the wholly blank columns at either end of a sheet that is otherwise filled in."""
    if sheet.survey.is_plain or not sheet.table.header[sheet.names[0]]:
        return items, columns
    blanks = np.isnan(columns)
    empty = np.ravel(blanks.all(axis=1))
    if not empty.any() or empty.all() or blanks[~empty][:, ~blanks.all(axis=0)].mean() > 1 - _WELL_FILLED:
        return items, columns
    scored = list(compress(items, ~empty))
    first, last = np.flatnonzero(~empty)[[0, -1]]
    kept = [first <= at <= last or not roles.is_spare_heading(item, scored) for at, item in enumerate(items)]
    if spare := [quoted(item) for item, keep in zip(items, kept, strict=True) if not keep]:
        sheet.source.note(f"left out, because wholly blank: the column {listed(spare)}; --skip none keeps it")
    return list(compress(items, kept)), columns[kept]


def _note_likely_mistakes(source: Source, agents: list[str], items: list[str], values: FloatArray) -> None:
    if silent := list(compress(agents, np.ravel(np.isnan(values).all(axis=1)))):
        source.note(f"every cell is blank in the row of {listed(map(quoted, silent))}")
    note_case(source, items)
    for name in (*agents, *items):
        if (word := name.lower()) in _SUMMARIES:
            source.note(f"{name!r} is read as a name like any other; delete it if it only sums up the rest")
        elif word in _SETTINGS:
            source.note(f"{name!r} is read as a name like any other; a setting belongs in --agents or --items")
