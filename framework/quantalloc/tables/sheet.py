"""A sheet with a row for each agent, as people keep it: who the rows are, and what else they say."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.model.instance import Layout
from quantalloc.tables.cells import Cells
from quantalloc.tables.columns import columns_named, skip_option
from quantalloc.tables.guessing import roles, words
from quantalloc.tables.guessing.meanings import column_kind, limit_kind, rule_option
from quantalloc.tables.guessing.name_columns import name_columns
from quantalloc.tables.guessing.remarks import LoneCell, is_plain_remark, may_be_remark, remarks_among
from quantalloc.tables.guessing.side_tables import side_table
from quantalloc.tables.guessing.survey import Survey
from quantalloc.tables.headers import name_in, normalise_word, tidy
from quantalloc.tables.remedies import skipping
from quantalloc.tables.repeats import Entry, without_repeats
from quantalloc.tables.settings import OWN_SETTINGS, is_unlimited, limit_settings, parse_setting
from quantalloc.tables.source import Source
from quantalloc.tables.table import Row
from quantalloc.tables.text import quoted
from quantalloc.wording import listed

_COUNT = re.compile(r"\d+(?:[.,]0+)?(?: ?(?:[-–]|to) ?\d+)?")
_NONE: Mapping[int, str] = {}


class Rows(NamedTuple):
    """The agents, which of the rows that `Sheet.rows` gave are theirs, and their attributes."""

    names: list[str]
    indexes: list[int]
    attributes: dict[str, dict[str, Any]]


class Sheet:
    """A reader chooses among the `free` columns, takes the `rows`, and then asks for the `agents`."""

    def __init__(self, source: Source) -> None:
        self.source, self.table = source, source.table
        self.survey = Survey(self.table, Cells(source, reads_ranks=True))
        self.asked_to_skip, self.guesses = skip_option(source)
        chosen = source.option("names")
        if chosen is None:
            self.names = name_columns(self.survey, self.asked_to_skip)
        elif not (names := columns_named(source, "names", chosen)):
            raise InputError.in_option("names", "name at least one column")
        else:
            self.names = names
        if both := set(self.names) & set(self.asked_to_skip):
            raise InputError.in_option("skip", f"column {min(both) + 1} of {self.table.place} holds the names")
        beside = side_table(self.survey, self.names) if self.guesses else []
        self.settings = {at: kind for at, kind in self._setting_columns().items() if at not in beside}
        """The columns that give each row its own quantile, load or capacity."""
        self.skipped = [at for at in self.asked_to_skip if at not in self.settings]
        named = [at for at in self.free if normalise_word(self.table.header[at]) in source._attribute_headings]
        self.asked_to_skip, self.skipped = [*self.asked_to_skip, *named], [*self.skipped, *named]
        if self.guesses:
            self.skip(sorted({*roles.describing_columns(self.survey, self.names), *beside}))
        self.row_attributes: list[str] = []
        """The attributes that the reader took from rows which describe the columns."""
        self._entries: list[Entry] = []
        self._lone: dict[int, LoneCell] = {}
        self._left_out: dict[int, str] = {}
        self._strays: list[tuple[int, str]] = []

    @property
    def taken(self) -> list[int]:
        return [*self.names, *self.settings, *self.skipped]

    @property
    def free(self) -> list[int]:
        """The columns that may hold scores or choices."""
        taken = set(self.taken)
        return [at for at in self.table.columns if at not in taken]

    @property
    def remarks(self) -> list[str]:
        """The footnotes and stray text that were left out."""
        return [*self._left_out.values(), *(text for _, text in self._strays)]

    def skip(self, columns: Sequence[int]) -> None:
        taken = set(self.taken)
        self.skipped += [at for at in columns if at not in taken]

    def _setting_columns(self) -> dict[int, str]:
        found: dict[int, str] = {}
        may_guess = self.guesses and self.survey.columns[0].heading != "agent"
        for column in self.survey.columns:
            kind = setting_kind(column.heading)
            if kind is None:
                continue
            is_plain = kind in ("load", "copies") or words.says(words.PLAIN_LIMIT, column.heading)
            is_count = bool(column.texts) and all(_COUNT.fullmatch(one) or is_unlimited(one) for one in column.texts)
            is_setting = kind == "quantile" or (
                is_count and ((may_guess and is_plain) or column.index in self.asked_to_skip)
            )
            if is_setting and column.index not in self.names:
                if kind in found.values():
                    place = self.table.cell(self.table.start, column.index)
                    raise InputError.at(place, f"the {kind} is repeated; keep one such column")
                found[column.index] = kind
        return found

    def rows(
        self, columns: Sequence[int], pad: bool = False, claims: Callable[[int, str, Row], bool] | None = None
    ) -> Iterator[tuple[int, Row]]:
        """The numbered rows that may be agents, for a reader of these columns.

        With `pad`, a row may be short. `claims` is shown each row's number, name and cells, and may keep it back.
        """
        table, names = self.table, self.names
        described = sorted([*self.skipped, *self.settings])
        self._refuse_rules()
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

    def _refuse_rules(self) -> None:
        for column in self.survey.columns:
            is_guessed = column.index in self.skipped and column.index not in self.asked_to_skip
            if is_guessed and column.texts and (option := rule_option(column.heading)):
                raise InputError.at(
                    self.table.cell(self.table.start, column.index),
                    "this column looks like a rule, which would not be kept; state it with "
                    + Advice(option)
                    + ", and give "
                    + skipping(self.source, column.index),
                    "skip",
                )

    def agents(self, agree: Callable[[int, int], bool], aside: Collection[int] = ()) -> Rows:
        """Call it after `rows`. `agree` says whether two rows, by index, give the same scores.

        `aside` holds the rows that the reader has found another use for.
        """
        entries, source = self._entries, self.source
        remarks = remarks_among(self._lone, [entry.name for entry in entries])
        self._left_out |= {entries[index].row: entries[index].name for index in remarks}
        indexes = [at for at in range(len(entries)) if at not in remarks and at not in aside]
        if not indexes:
            raise InputError.at(self.table.place, "there is no row below the header")
        kept = without_repeats(source, self.survey, self.names, {at: entries[at] for at in indexes}, agree)
        if self._left_out:
            shown = listed(f"{number} ({quoted(text)})" for number, text in sorted(self._left_out.items()))
            source.note(f"left out, as no name with scores: row{'s' * (len(self._left_out) > 1)} {shown}")
        if self._strays:
            shown = listed((f"{quoted(text)} in row {number}" for number, text in self._strays), most=3)
            source.note(f"not read, because it is beside the table: {shown}")
        self._note_columns()
        return Rows(list(kept), list(kept.values()), self._attributes({name: entries[at] for name, at in kept.items()}))

    def _note_columns(self) -> None:
        def shown(columns: Sequence[int]) -> str:
            return listed((quoted(self.table.header[at] or at + 1) for at in sorted(columns)), most=8)

        if self.source.option("names") is None and self.names != self.table.columns[:1]:
            self.source.note(f"the names are those under {shown(self.names)}; " + Advice("names") + " changes that")
        if guessed := [at for at in self.skipped if at not in self.asked_to_skip]:
            advice = Advice("skip", "none,COLUMN,…") + " chooses the columns yourself"
            self.source.note(f"not read as scores: {shown(guessed)}; " + advice)
        if limits := [at for at, kind in self.settings.items() if kind != "quantile"]:
            self.source.note(f"the numbers under {shown(limits)} limit how many each row gets")

    def attribute_of(self, column: int) -> str:
        heading = normalise_word(self.table.header[column])
        return heading if heading and heading not in OWN_SETTINGS else f"column {column + 1}"

    def _attributes(self, agents: Mapping[str, Entry]) -> dict[str, dict[str, Any]]:
        attributes: dict[str, dict[str, Any]] = defaultdict(dict)
        keys = {at: self.attribute_of(at) for at in sorted(self.skipped)}
        for name, entry in agents.items() if keys or self.settings else ():
            for at, key in keys.items():
                if text := entry.cells.get(at):
                    attributes[key].setdefault(name, text)
            given = {kind: (text, at) for at, kind in self.settings.items() if (text := entry.cells[at])}
            own = {
                kind: parse_setting(kind, text, self.table.cell(entry.row, at)) for kind, (text, at) in given.items()
            }
            for key, setting in limit_settings(own, "load", self.table.place.at_row(entry.row)).items():
                attributes[key][name] = setting
        return dict(attributes)

    def layout(self, columns: Sequence[int], role: str) -> Layout:
        table = self.table
        found = (
            dict.fromkeys(columns, role) | dict.fromkeys(self.skipped, "skipped") | dict.fromkeys(self.names, "names")
        )
        found |= {at: "quantile" if kind == "quantile" else "skipped" for at, kind in self.settings.items()}
        above = (*(number for number, _ in table.title), *range(table.start + 1, table.body))
        return Layout(
            header_row=table.start if table.body > table.start else None,
            columns={at + 1: found[at] for at in sorted(found)},
            skipped_rows=(*above, *sorted(self._left_out)),
            attributes=(*map(self.attribute_of, sorted(self.skipped)), *self.row_attributes),
        )


def setting_kind(heading: str) -> str | None:
    """The setting that a heading or a row's name stands for. Max and Min alone are people's names too."""
    word = words.words_of(heading)
    if word in ("quantile", "load", "copies"):
        return word if normalise_word(heading) == word else None
    return None if word in ("max", "min", "cap") else limit_kind(heading)


def _is_lone(row: Row, width: int, unheaded: Sequence[int]) -> bool:
    """Whether just one of the row's headed cells is filled."""
    if len(row) > 2 and row[1] and row[2] and not unheaded:
        return False
    headed = row[:width]
    return len(headed) - headed.count("") - sum(bool(headed[at]) for at in unheaded if at < len(headed)) == 1


def _joined(row: Row, columns: Sequence[int]) -> str:
    return " ".join(filter(None, (name_in(row[at]) for at in columns if at < len(row))))
