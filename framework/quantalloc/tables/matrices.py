"""A matrix: a row for each agent and a column for each item."""

from array import array
from collections.abc import Iterator
from fractions import Fraction
from itertools import compress

import numpy as np

from quantalloc.errors import InputError
from quantalloc.model.arrays import FloatArray
from quantalloc.model.instance import Instance, check_size
from quantalloc.model.pair_table import MAX_CELLS
from quantalloc.tables.cells import Cells
from quantalloc.tables.columns import text_columns
from quantalloc.tables.headers import AGENT_WORDS, ID_WORDS, column_of, folded, name_in, nouns, stem, tidy
from quantalloc.tables.nested import make_instance
from quantalloc.tables.settings import parse_setting
from quantalloc.tables.source import Source
from quantalloc.tables.table import Row, Table
from quantalloc.tables.text import quoted
from quantalloc.wording import listed

_SUMMARIES = ("total", "totals", "grand total", "sum", "average", "mean")
_SETTINGS = ("load", "copies", "capacity", "quantiles", "min", "max")

_Written = dict[str, tuple[str, str]]
"""Each name's quantile as it was written, and where."""


def read_matrix(source: Source, named: bool = True) -> Instance:
    """The instance of a matrix. Unless it is `named`, every cell is a value, and names are positions from 0."""
    table = source.table
    corner = names_column(source) if named else table.columns[0]
    labels = _label_columns(table, corner)
    items, quantile_column = (
        _items(table, [corner, *labels]) if named else ({str(i): at for i, at in enumerate(table.columns)}, None)
    )
    if labels:
        source.note(f"not read: {listed(quoted(table.header[column]) for column in labels)}, before the names")
    columns = list(items.values())
    unread = sorted(set(range(table.width)) - {*columns, *labels, corner, quantile_column})
    if table.size > MAX_CELLS:
        check_size(table.size // table.width, len(items), table.place)

    def texts(row: Row) -> Row:
        return (
            row[columns[0] : columns[-1] + 1]
            if columns[-1] - columns[0] < len(columns)
            else [row[at] for at in columns]
        )

    def every_text() -> Iterator[str]:
        return (text for _, row in table.rows(named) if not _is_quantiles(row[corner]) for text in texts(row))

    cells = Cells(source, every_text, typed=table.delimiter is None)
    agents: dict[str, int] = {}
    quantiles: _Written = {}
    transposed_quantiles: _Written = {}
    worth = array("d")
    for number, row in table.rows(named):
        if (stray := next((at for at in unread if tidy(row[at])), None)) is not None:
            raise InputError.at(table.cell(number, stray), f"{quoted(row[stray])} is in a column that has no name")
        if named and _is_quantiles(row[corner]) and not transposed_quantiles:
            transposed_quantiles = {
                item: (row[at], table.cell(number, at)) for item, at in items.items() if tidy(row[at])
            }
            continue
        agent = name_in(row[corner]) if named else str(len(agents))
        if not agent:
            raise InputError.at(table.cell(number, corner), "the name is missing")
        if agents.setdefault(agent, number) != number:
            raise InputError.at(
                table.place.within(f"rows {agents[agent]} and {number}", row=number, column=corner + 1),
                f"the name {quoted(agent)} is repeated; if this is a list with a row for each pair, give --columns",
            )
        check_size(len(agents), len(items), table.place)
        if quantile_column is not None and tidy(row[quantile_column]):
            quantiles[agent] = row[quantile_column], table.cell(number, quantile_column)
        worth.frombytes(cells.read(texts(row), lambda at: table.cell(number, columns[at], named)).tobytes())  # noqa: B023
    if not agents:
        raise InputError.at(table.place, "there is no row below the header")
    cells.finish()
    values = np.frombuffer(worth).reshape(len(agents), -1)
    rows, values = _without_sums(source, list(agents), values)
    item_names, values = _without_sums(source, list(items), values.T)
    values = np.ascontiguousarray(values.T)
    if silent := list(compress(rows, np.ravel(np.isnan(values).all(axis=1)))):
        source.note(f"every cell is blank in the row of {listed(map(quoted, silent))}")
    for name in (*rows, *item_names):
        if folded(name) in _SUMMARIES:
            source.note(f"{name!r} is read as a name like any other; delete it if it only sums up the rest")
        elif name.casefold() in _SETTINGS:
            source.note(f"{name!r} is read as a name like any other; a setting belongs in --agents or --items")
    if table.delimiter in (";", "\t"):
        cells.warn_of_points(text for row in table.head[named:] for text in texts(row))
    agent_noun, item_noun = nouns(*_corner(table.header[corner]))
    return make_instance(
        source,
        rows,
        item_names,
        values,
        agent_attributes=_attributes(quantiles, rows),
        item_attributes=_attributes(transposed_quantiles, item_names),
        agent_noun=agent_noun,
        item_noun=item_noun,
    )


def _attributes(written: _Written, names: list[str]) -> dict[str, dict[str, Fraction]]:
    quantiles = {name: parse_setting("quantile", *written[name]) for name in names if name in written}
    return {"quantile": quantiles} if quantiles else {}


def _without_sums(source: Source, names: list[str], values: FloatArray) -> tuple[list[str], FloatArray]:
    """Without the rows that are named as a sum or a mean, and do hold that of the others."""
    named = np.array([folded(name) in _SUMMARIES for name in names])
    if not named.any() or np.count_nonzero(~named) < 2:
        return names, values
    numbers = np.isfinite(values) & ~named[:, None]
    sums = values.sum(axis=0, where=numbers)
    kept = np.ones(len(names), np.bool_)
    for row in np.flatnonzero(named).tolist():
        given = ~np.isnan(values[row])
        is_mean = folded(names[row]) in ("average", "mean")
        expected = sums / np.maximum(numbers.sum(axis=0), 1) if is_mean else sums
        # A mean may have been saved with one decimal.
        if given.any() and np.allclose(values[row, given], expected[given], atol=0.051 * is_mean + 1e-9):
            source.note(f"{names[row]!r} is left out, because it only sums up the rest")
            kept[row] = False
    return list(compress(names, kept)), values[kept]


def _label_columns(table: Table, corner: int) -> list[int]:
    """The serial numbers and a form's time stamps, to the left of the names."""
    return [at for at in table.columns if at < corner and stem(table.header[at]) in (*ID_WORDS, "timestamp")]


def names_column(source: Source) -> int:
    """The first column, unless that holds values or labels and another, headed as the agents', holds names."""
    table = source.table
    first, headed = table.columns[0], column_of([_corner(cell)[0] for cell in table.header[:100]], AGENT_WORDS)
    if headed is None or headed == first:
        return first
    return headed if {*text_columns(source)} - {*_label_columns(table, headed)} == {headed} else first


def _corner(cell: str) -> tuple[str, str]:
    """The two words of a corner such as teacher/student."""
    agent, _, item = cell.replace("\\", "/").partition("/")
    return agent, item


def _is_quantiles(heading: str) -> bool:
    return folded(heading) == "quantile"


def _items(table: Table, others: list[int]) -> tuple[dict[str, int], int | None]:
    """Each item's column, and that of the quantiles."""
    columns: dict[str, int] = {}
    for column in table.columns:
        heading = "" if column in others else table.header[column]
        name = "quantile" if _is_quantiles(heading) else name_in(heading)
        if name and columns.setdefault(name, column) != column:
            place = table.place.at_row(table.start).within(
                f"columns {columns[name] + 1} and {column + 1}", column=column + 1
            )
            raise InputError.at(place, f"the name {quoted(name)} is repeated")
    quantile_column = columns.pop("quantile", None)
    if not columns:
        raise InputError.at(
            table.place.at_row(table.start), "the header names no item; separate cells by commas, semicolons or tabs"
        )
    return columns, quantile_column
