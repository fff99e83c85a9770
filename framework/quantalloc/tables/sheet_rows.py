"""The rows of a sheet: which are agents, and which are footnotes, examples, sums or the header again."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from quantalloc.errors import InputError
from quantalloc.model.instance import Layout
from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.meanings import column_kind
from quantalloc.tables.guessing.remarks import LoneCell, is_plain_remark, may_be_remark, remarks_among
from quantalloc.tables.headers import name_in, tidy
from quantalloc.tables.remedies import skipping
from quantalloc.tables.repeats import Entry, without_repeats
from quantalloc.tables.sheet import Sheet
from quantalloc.tables.sheet_attributes import attribute_names, row_attributes
from quantalloc.tables.table import Row
from quantalloc.tables.text import quoted
from quantalloc.wording import listed

_NONE: Mapping[int, str] = {}


class SheetAgents(NamedTuple):
    """The agents, which of the rows that `SheetRows.read` gave are theirs, and their attributes."""

    names: list[str]
    indexes: list[int]
    attributes: dict[str, dict[str, Any]]


class SheetRows:
    """One pass over a sheet. A reader takes the rows from `read`, and then asks for the `agents`."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self.source, self.table, self.survey = sheet, sheet.source, sheet.table, sheet.survey
        self.item_attributes: list[str] = []
        """The attributes that the reader took from rows which describe the columns."""
        self._entries: list[Entry] = []
        self._lone: dict[int, LoneCell] = {}
        self._left_out: dict[int, str] = {}
        self._strays: list[tuple[int, str]] = []

    @property
    def remarks(self) -> list[str]:
        """The footnotes and stray text that were left out."""
        return [*self._left_out.values(), *(text for _, text in self._strays)]

    def read(
        self, columns: Sequence[int], pad: bool = False, claims: Callable[[int, str, Row], bool] | None = None
    ) -> Iterator[tuple[int, Row]]:
        """The numbered rows that may be agents, for a reader of these columns.

        With `pad`, a row may be short. `claims` is shown each row's number, name and cells, and may keep it back.
        """
        table, names = self.table, self._sheet.names
        described = sorted([*self._sheet.skipped, *self._sheet.settings])
        self._sheet.refuse_rules()
        unheaded = sorted(set(range(table.width)) - {*columns, *names, *described})
        is_summary = words.SUMMARY_ROW.match
        has_labels = any(
            len(one.texts) == one.height for one in self.survey.columns if one.index in (*described, *names[1:])
        )
        previous, follows_lone = table.body - 1, False
        for number, row in table._ragged_rows():
            set_apart, previous = number > previous + 1 or previous in self._left_out, number
            name = name_in(row[names[0]]) if len(names) == 1 and len(row) > names[0] else _joined(row, names)
            is_odd = set_apart or follows_lone or len(row) < table.width or name[-1:] in ("", ":") or name[0] == "*"
            is_lone = follows_lone = _is_lone(row, table.width, unheaded)
            if self.survey.is_plain and name and not set_apart and len(row) >= table.width and (is_odd or is_lone):
                is_odd = is_lone = may_be_remark(name) and is_lone
            if (is_odd or name == table.header[names[0]]) and self._is_no_agent(number, name, row, columns):
                continue
            is_example = not self._entries and words.EXAMPLE.match(name)
            if not self.survey.is_plain and (is_example or is_summary(name.lower().rstrip(":"))):
                self._left_out[number] = name
                continue
            if len(row) != table.width or unheaded:
                row = self._without_strays(number, row, unheaded, pad or is_lone)
            if claims is None or not claims(number, name, row):
                if not name:
                    raise InputError.at(table.cell(number, names[0]), "the name is missing")
                if is_lone:
                    self._lone[len(self._entries)] = LoneCell(name, set_apart or not self._entries, has_labels)
                self._entries.append(
                    Entry(number, name, {at: tidy(row[at]) for at in described} if described else _NONE)
                )
                yield number, row

    def _is_no_agent(self, number: int, name: str, row: Row, columns: Sequence[int]) -> bool:
        """Whether the row is plainly a footnote, a stray cell or the header again. If so, it is noted."""
        table, cells = self.table, list(map(tidy, row))
        first = next(filter(None, cells))
        is_value = self.survey.cells.is_value
        data = [cells[at] for at in columns if at < len(cells) and cells[at]]
        if name:
            is_again = cells[: table.width] == table.header and number >= table.body and table.body > table.start
            has_values = any(map(is_value, data)) and not first.endswith(":")
            leave_out = is_again or (
                sum(map(bool, cells)) > 1 and not has_values and self._opens_remark(first, cells, data)
            )
        else:
            is_alone = sum(map(bool, cells)) == 1 and not is_value(first)
            is_summary = column_kind(first) == "summary"
            leave_out = not data or is_alone or is_summary or is_plain_remark(first, ())
        if leave_out:
            self._left_out[number] = first
        return leave_out

    def _opens_remark(self, first: str, cells: Row, data: Row) -> bool:
        """A row's first cell is compared with those of the other rows, which may be long titles themselves."""
        if not is_plain_remark(first, ()):
            return False
        rows = [row for row in self.survey.rows if row != cells[: self.table.width]]
        # "*Ann" is somebody with a footnote's mark, if she chose what others chose.
        entries = {part.strip() for text in data for part in re.split("[;,]", text)} - {""}
        if any(entry in cell for row in rows for cell in row for entry in entries if len(entry) > 1 or entry == cell):
            return False
        return bool(rows) and is_plain_remark(first, [next(filter(None, row)) for row in rows])

    def _without_strays(self, number: int, row: Row, unheaded: list[int], pad: bool) -> Row:
        """Text beside the table, such as a key, is left out. A number there may be a score that lost its column."""
        table = self.table
        for at in (*unheaded, *range(table.width, min(len(row), table._padded_width))):
            if at < len(row) and (text := tidy(row[at])):
                if self.survey.cells.is_value(text) or (pad and at == table.width and " " not in text):
                    if at >= table.width:
                        break
                    cause = f"{quoted(text)} is in a column that has no name; name it, or give "
                    raise InputError.at(table.cell(number, at), cause + skipping(self.source, at))
                self._strays.append((number, text))
                row = [*row[:at], "", *row[at + 1 :]]
        return table._fitted(number, row + [""] * table.width * pad)

    def agents(self, agree: Callable[[int, int], bool], aside: Collection[int] = ()) -> SheetAgents:
        """Call it after `read`. `agree` says whether two rows, by index, give the same scores.

        `aside` holds the rows that the reader has found another use for.
        """
        entries, source = self._entries, self.source
        remarks = remarks_among(self._lone, [entry.name for entry in entries])
        self._left_out |= {entries[index].row: entries[index].name for index in remarks}
        indexes = [at for at in range(len(entries)) if at not in remarks and at not in aside]
        if not indexes:
            raise InputError.at(self.table.place, "there is no row below the header")
        kept = without_repeats(source, self.survey, self._sheet.names, {at: entries[at] for at in indexes}, agree)
        if self._left_out:
            shown = listed(f"{number} ({quoted(text)})" for number, text in sorted(self._left_out.items()))
            source.note(f"left out, as no name with scores: row{'s' * (len(self._left_out) > 1)} {shown}")
        if self._strays:
            shown = listed((f"{quoted(text)} in row {number}" for number, text in self._strays), most=3)
            source.note(f"not read, because it is beside the table: {shown}")
        self._sheet.note_columns()
        attributes = row_attributes(self._sheet, {name: entries[at] for name, at in kept.items()})
        return SheetAgents(list(kept), list(kept.values()), attributes)

    def layout(self, columns: Sequence[int], role: str) -> Layout:
        table = self.table
        found = (
            dict.fromkeys(columns, role)
            | dict.fromkeys(self._sheet.skipped, "skipped")
            | dict.fromkeys(self._sheet.names, "names")
        )
        found |= {at: "quantile" if kind == "quantile" else "skipped" for at, kind in self._sheet.settings.items()}
        above = (*(number for number, _ in table.title), *range(table.start + 1, table.body))
        return Layout(
            header_row=table.start if table.body > table.start else None,
            columns={at + 1: found[at] for at in sorted(found)},
            skipped_rows=(*above, *sorted(self._left_out)),
            attributes=(*attribute_names(self._sheet).values(), *self.item_attributes),
        )


def _is_lone(row: Row, width: int, unheaded: Sequence[int]) -> bool:
    """Whether just one of the row's headed cells is filled."""
    if len(row) > 2 and row[1] and row[2] and not unheaded:
        return False
    headed = row[:width]
    return len(headed) - headed.count("") - sum(bool(headed[at]) for at in unheaded if at < len(headed)) == 1


def _joined(row: Row, columns: Sequence[int]) -> str:
    return " ".join(filter(None, (name_in(row[at]) for at in columns if at < len(row))))
