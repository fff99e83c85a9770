"""Output for people: CSV, TSV and xlsx."""

import datetime
import io
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, ClassVar

from attrs import frozen

from quantalloc import InputError, Instance, Result, Writer
from quantalloc.tables import Pair, Source, escape_formula, table_pairs, write_rows
from quantalloc_plugins.formats.grids import assigned, beyond_table, instance_rows

Rows = Iterable[Iterable[Any]]

_CREATED = datetime.datetime(2000, 1, 1)
"""A fixed date makes the same subject give the same bytes."""
_XLSX_DIGITS = 16
_SUMMARY_WIDTH = 20


class _Tabular(Writer):
    subjects = (Result, Instance)
    needs_allocation = True

    def omits(self, subject: Result | Instance) -> list[str]:
        return beyond_table(subject)

    def read_back(self, source: Source, instance: Instance, chosen: bool) -> Iterable[Pair]:
        return table_pairs(source, instance, spare_columns=True)


@frozen
class CsvWriter(_Tabular):
    """A row of agent, item and value for each assigned pair, or an instance as a matrix or list."""

    name = "csv"
    suffixes = (".csv",)
    delimiter: ClassVar[str] = ","

    def write(self, subject: Result | Instance, stream: BinaryIO) -> None:
        rows = instance_rows(subject) if isinstance(subject, Instance) else _by_agent(subject)
        write_rows(stream, rows, self.delimiter)


@frozen
class TsvWriter(CsvWriter):
    """As csv, with tabs."""

    name = "tsv"
    suffixes = (".tsv",)
    delimiter = "\t"


@frozen
class XlsxWriter(_Tabular):
    """A workbook with sheets by agent, by item and a summary, or an instance as a matrix or list."""

    name = "xlsx"
    suffixes = (".xlsx",)

    def write(self, subject: Result | Instance, stream: BinaryIO) -> None:
        from xlsxwriter import Workbook

        sheets: dict[str, Rows]
        if isinstance(subject, Instance):
            sheets = {"Values": instance_rows(subject)}
        else:
            sheets = {
                "By agent": _with_choices(subject, _by_agent(subject)),
                "By item": _with_choices(subject, _by_item(subject)),
                "Summary": _summary(subject),
            }
        packed = io.BytesIO()
        with Workbook(packed, {"in_memory": True}) as book:
            book.set_properties({"created": _CREATED})
            for title, rows in sheets.items():
                _fill(book, title, rows)
        stream.write(packed.getvalue())

    def omits(self, subject: Result | Instance) -> list[str]:
        rounded = isinstance(subject, Instance) and any(
            float(f"{value:.{_XLSX_DIGITS}g}") != value
            for part in subject.value_table.distinct()
            for value in part.tolist()
            if value == value
        )
        return beyond_table(subject) + (["a number's 17th digit"] if rounded else [])


def _by_agent(result: Result) -> Rows:
    return [("agent", "item", "value"), *assigned(result)]


def _by_item(result: Result) -> Rows:
    order = result.problem.instance.item_index
    pairs = sorted(assigned(result), key=lambda pair: order[pair[1]])
    return [("item", "agent", "value"), *((item, agent, value) for agent, item, value in pairs)]


def _with_choices(result: Result, rows: Rows) -> Rows:
    """Add a column that says "2nd choice" and so on, if the values were ranks or choices."""
    instance = result.problem.instance
    if instance.lowest_rank is None:
        return rows
    header, *pairs = rows
    return [(*header, "meaning"), *((*names, value, instance.label(value)) for *names, value in pairs)]


def _summary(result: Result) -> Iterator[tuple[Any, ...]]:
    from quantalloc.reports import verdict_rows

    assert result.allocation is not None
    assert result.agent_values is not None
    document = result.to_dict()
    problem = document["problem"]
    yield "summary", ""
    for key in ("status", "value", "bound", "gap", "total", "guarantee", "algorithm", "seed", "version"):
        yield key, str(document[key]) if key == "seed" else document[key]
    yield "total proven", "yes" if result.total_proven else "no"
    for key in ("source", "agents", "items", "valuation", "objective"):
        yield key, problem[key]
    yield "constraints", ", ".join(problem["constraints"])
    yield "numbers are", "costs" if problem["chores"] else "values"
    yield from verdict_rows(result)
    held = {item for bundle in result.allocation.values() for item in bundle}
    yield from (("unassigned item", item) for item in result.problem.items if item not in held)
    yield from (("note", note) for note in result.notes)
    yield ()
    yield "agent", "bundle's cost" if problem["chores"] else "bundle's value", "items"
    yield from ((agent, value, len(result.allocation[agent])) for agent, value in result.agent_values.items())


def _fill(book: Any, title: str, rows: Rows) -> None:
    sheet = book.add_worksheet(title)
    # The text format keeps a name such as 007 or =A1 a name, even after its cell is edited.
    heading, text = book.add_format({"bold": True, "num_format": "@"}), book.add_format({"num_format": "@"})
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell is None or cell == "":
                continue
            if isinstance(cell, str):
                name = escape_formula(cell) if cell.startswith("'") else cell
                failed = sheet.write_string(row, column, name, text if row else heading)
            else:
                failed = sheet.write_number(row, column, cell)
            if failed:
                raise InputError("a sheet holds 1,048,576 rows, 16,384 columns and 32,767 letters a cell; write .csv")
    sheet.freeze_panes(1, int(title == "Values"))
    sheet.autofit()
    if title == "Summary":
        # A sentence runs on over the empty cells beside it, and the numbers stay near their labels.
        sheet.set_column(1, 1, _SUMMARY_WIDTH)
