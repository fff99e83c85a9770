"""Choices: a row for each agent, whose cells name items, best first."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.model.instance import Instance
from quantalloc.model.settings import EVEN
from quantalloc.tables.guessing import words
from quantalloc.tables.guessing.choices import ChoiceColumns, find_choices, pads_with_zeros, separator_of, split_choices
from quantalloc.tables.guessing.meanings import column_kind, ordinal_of, rank_in
from quantalloc.tables.headers import ITEM_NOUNS, caseless, name_in, nouns, stem, tidy
from quantalloc.tables.nested import make_instance
from quantalloc.tables.numbers import simplest_spelling
from quantalloc.tables.ranks import rank_labels
from quantalloc.tables.scores import parse_scores
from quantalloc.tables.sheet import Sheet
from quantalloc.tables.sheet_rows import SheetRows
from quantalloc.tables.source import Source
from quantalloc.tables.sparse import table_of
from quantalloc.tables.table import Row, Table
from quantalloc.tables.text import quoted
from quantalloc.wording import counted, listed, ordinal

_SIMILAR = 0.85
"""How alike two names must be, by difflib's ratio, to be pointed out as perhaps one item."""
_MOST_COMPARED = 300

_Chosen = dict[str, int]
"""One agent's items, each with its place from 1."""


def read_choices(source: Source) -> Instance:
    """The instance in which the k-th of K choices is worth K + 1 − k, and each agent gets one item."""
    if source.option("ranks") is False:
        raise InputError.in_option("ranks", f"{source.place} holds choices, which are always read as ranks")
    sheet, found = _choice_columns(source)
    table, columns = sheet.table, sorted(found.places)
    sheet.skip([at for at in sheet.free if at not in found.places and table.header[at]])
    spellings = _Spellings(zero_is_blank=pads_with_zeros(sheet.survey, columns))
    sheet_rows = SheetRows(sheet)
    rows = [_chosen(table, number, row, found, spellings) for number, row in sheet_rows.read(columns, pad=True)]
    agents = sheet_rows.agents(lambda one, other: rows[one] == rows[other])
    chosen = [rows[index] for index in agents.indexes]
    times = Counter(key for own in chosen for key in own)
    if not times:
        raise InputError.at(table.place, "nobody has chosen anything")
    position = {key: index for index, key in enumerate(times)}
    items = [spellings.commonest(key) for key in times]
    pairs = np.array([agent * len(items) + position[key] for agent, own in enumerate(chosen) for key in own])
    places = np.array([place for own in chosen for place in own.values()], np.float64)

    is_unordered = found.separator is not None and _is_unordered(table.header[columns[0]])
    count = 1 if is_unordered else max(int(places.max()), *found.places.values())
    values = np.ones(len(places)) if is_unordered else count + 1 - places
    worth = "each is worth 1, in any order" if count == 1 else f"the 1st is worth {count} and the {ordinal(count)} 1"
    worth = worth if source.option("scores") is None else Advice("scores") + " says what each is worth"
    unchosen = Advice("items") + " adds those that nobody chose"
    source.note(f"read as choices among {counted(len(items), 'item')}: " + worth + "; " + unchosen)
    if silent := [quoted(name) for name, own in zip(agents.names, chosen, strict=True) if not own]:
        source.note(f"nothing is chosen in the row of {listed(silent)}")
    spellings.note(source, dict(zip(items, times.values(), strict=True)))
    agent_noun, item_noun = nouns(table.header[sheet.names[0]], _item_word(table.header[columns[0]]))
    labels = {1.0: "chosen"} if is_unordered else rank_labels(count)
    if scores := _scores_by_place(source, count):
        values = np.array(scores)[count - values.astype(np.int64)]
        labels = {score: labels[count - at] for at, score in enumerate(scores) if np.isfinite(score)}
    return make_instance(
        source,
        agents.names,
        items,
        table_of((len(chosen), len(items)), pairs, values),
        agent_attributes=agents.attributes,
        options={"load": 1, "copies": EVEN},
        extensible=True,
        agent_noun=agent_noun,
        item_noun=item_noun,
        labels=labels,
        lowest_rank=None if scores else count,
        layout=sheet_rows.layout(columns, "choices"),
    )


def _scores_by_place(source: Source, count: int) -> list[float]:
    """What each place is worth, if --scores such as 1=10,2=5 changes that."""
    given = parse_scores(source.option("scores"))
    scores = [float(count - at) for at in range(count)] if given else []
    for word, score in given.items():
        if not 0 < (place := rank_in(word) or ordinal_of(word) or 0) <= count:
            cause = (
                f"{source.place} holds {counted(count, 'choice')}, so score places, as in 1=10,2=5, not {quoted(word)}"
            )
            raise InputError.in_option("scores", cause)
        scores[place - 1] = score
    return scores


def _choice_columns(source: Source) -> tuple[Sheet, ChoiceColumns]:
    """Those that the headings show, or else every column that does not describe the rows."""
    sheet = Sheet(source)
    heading = sheet.table.header[sheet.names[0]]
    if source.option("names") is None and words.says(words.CHOICE, heading) and rank_in(heading):
        raise InputError.at(sheet.table.place, "no column names the rows; add one, or give " + Advice("names"))
    found = find_choices(sheet.survey, sheet.taken)
    if found is None:
        source.table = source.table._widened()
        if not _is_headed(Sheet(source)):
            # A short first row looks like a title.
            top = next((number for number, row in sheet.table.title if sum(map(bool, row)) > 1), None)
            if top:
                source._withdraw_title_note()
            source.table = source.table._without_header(top)._widened()
            source.note(f"row {source.table.start} is read as choices too, since it is not a header")
        sheet = Sheet(source)
        free = [column for column in sheet.survey.columns if column.index in sheet.free]
        if not free:
            raise InputError.at(sheet.table.place, "it needs a column of names and at least one of choices")
        separator = separator_of(free[0]) if len(free) == 1 else None
        found = ChoiceColumns({at: place for place, at in enumerate(sheet.free, 1)}, separator)
    return sheet, found


def _is_headed(sheet: Sheet) -> bool:
    """The first row is data if the items in it are chosen again below."""
    table = sheet.table
    if column_kind(table.header[sheet.names[0]]):
        return True

    def entries(row: Row) -> set[str]:
        return {part.strip() for at in sheet.free for part in row[at].replace(";", ",").split(",")} - {""}

    others = [*table.head[1:], *((row + [""] * table.width) for _, row in table.title)]
    return entries(table.header).isdisjoint(entry for row in others for entry in entries(row))


class _Spellings:
    """Makes one item of names that differ only in letter case, spacing or a final full stop."""

    def __init__(self, zero_is_blank: bool) -> None:
        self._zero_is_blank = zero_is_blank
        self._keys: dict[str, tuple[str | None, str]] = {}
        self._spelled: dict[str, Counter[str]] = defaultdict(Counter)

    def key(self, cell: str) -> str | None:
        """None for a blank, or for a word such as none."""
        if cell not in self._keys:
            name = name_in(cell)
            name = simplest_spelling(name) if name.endswith(".0") else name
            is_blank = words.says(words.NO_CHOICE, name) or (name == "0" and self._zero_is_blank)
            self._keys[cell] = None if is_blank else _key_of(name), name
        key, name = self._keys[cell]
        if key is not None:
            self._spelled[key][name] += 1
        return key

    def commonest(self, key: str) -> str:
        return self._spelled[key].most_common(1)[0][0]

    def note(self, source: Source, times: dict[str, int]) -> None:
        if blanks := sorted({quoted(name) for key, name in self._keys.values() if key is None and name}):
            source.note(f"read as no choice: {listed(blanks)}")
        if merged := [" = ".join(map(quoted, names)) for names in self._spelled.values() if len(names) > 1]:
            source.note(f"read as one item: {listed(merged, most=3)}")
        for name in [name for name, count in times.items() if count == 1] if len(times) <= _MOST_COMPARED else ():
            if near := likely_meant(name, [other for other in times if other != name and times[other] > 1]):
                source.note(f"{quoted(name)} is chosen once, and is read as another item than {quoted(near)}")


def _key_of(name: str) -> str:
    return caseless(unicodedata.normalize("NFKC", name).removesuffix("."))


def likely_meant(name: str, known: Sequence[str]) -> str | None:
    """The known name of which this one looks like a misspelling. Room 1 and Room 2, or Art A and Art B, do not."""

    def marks(text: str) -> list[str]:
        return [word for word in words.words_of(text).split() if len(word) < 4 or word.isdecimal()]

    alike = [other for other in known if marks(other) == marks(name)]
    return next(iter(get_close_matches(name, alike, n=1, cutoff=_SIMILAR)), None)


def _chosen(table: Table, number: int, row: Row, found: ChoiceColumns, spellings: _Spellings) -> _Chosen:
    by_place: dict[int, tuple[int, list[str]]] = {}
    for column, place in found.places.items():
        cell = tidy(row[column])
        parts = split_choices(cell, found.separator) if found.separator else [cell]
        keys = [key for key in map(spellings.key, parts) if key is not None]
        # A form with branches repeats a question, and each person answers it once.
        if keys and (earlier := by_place.setdefault(place, (column, keys)))[1] != keys:
            raise InputError.at(
                table.cell(number, column),
                f"{quoted(table.header[earlier[0]])} already gives this row's {ordinal(place)} choice; "
                "allocate one set of choices at a time, and name the other columns in " + Advice("skip"),
            )
    chosen: _Chosen = {}
    for place, (_, keys) in sorted(by_place.items()):
        for offset, key in enumerate(keys):
            chosen.setdefault(key, place + offset)
    return chosen


def _is_unordered(heading: str) -> bool:
    """A form lists ticked boxes in its own order, which says nothing of preference."""
    return words.says(words.UNORDERED, heading) and not words.says(words.RANK, heading)


def _item_word(heading: str) -> str:
    return next((word for word in map(stem, words.words_of(heading).split()) if word in ITEM_NOUNS), "")
