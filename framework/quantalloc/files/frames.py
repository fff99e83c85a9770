"""A pandas DataFrame, read without importing pandas."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from attrs import evolve

from quantalloc.errors import InputError, Place
from quantalloc.files.readers import readers_that_recognise
from quantalloc.model.formats import Reader
from quantalloc.model.instance import Instance, check_size
from quantalloc.registry import Registry
from quantalloc.tables import (
    Cells,
    Pair,
    Source,
    Table,
    find_columns,
    header_columns,
    is_heading,
    normalise_word,
    read_array,
    read_choices,
    read_list,
    read_matrix,
)
from quantalloc.tables.guessing.meanings import column_kind
from quantalloc.tables.guessing.words import CHOICE, says
from quantalloc.tables.headers import AGENT_WORDS, ID_WORDS, nouns, stem
from quantalloc.tables.layouts import shows_choices
from quantalloc.tables.pair_tables import pairs_in
from quantalloc.tables.sheet import Sheet
from quantalloc.tables.workbook import cell_text

_BLOCK_ROWS = 10_000
_LABELS_SEEN = 100
_NAMING_KINDS = ("full name", "first name", "surname", "email")


def is_frame(thing: object) -> bool:
    return hasattr(thing, "columns") and hasattr(thing, "itertuples")


def frame_table(frame: Any, place: str, with_index: bool, labelled: bool = True, corner: str = "agent") -> Table:
    """The frame as text, in which the column labels are row 1 if it is `labelled`."""

    def lines() -> Iterator[list[str]]:
        if labelled:
            yield [cell_text(label) for label in [frame.index.name or corner][:with_index] + list(frame.columns)]
        for start in range(0, len(frame), _BLOCK_ROWS):
            part = frame.iloc[start : start + _BLOCK_ROWS]
            rows = part.astype(object).where(part.notna(), None).itertuples(index=with_index, name=None)
            yield from (list(map(cell_text, row)) for row in rows)

    return Table(place, lines)


def has_named_rows(frame: Any) -> bool:
    """Whether the index holds names, and not just the row numbers that pandas gives by default."""
    return frame.index.name is not None or frame.index.dtype.kind not in "iu"


def _has_labels(frame: Any) -> bool:
    """Whether the columns have more than the positions that pandas gives to a file without a header."""
    return list(frame.columns) != list(range(frame.shape[1]))


def frame_pairs(frame: Any, place: str, instance: Instance, note: Callable[[str], None] | None) -> Iterator[Pair]:
    """The pairs of a DataFrame, read as those of a file are."""
    if frame.empty:
        return iter(())
    with_index = frame.index.name is not None
    labels = list(map(str, frame.columns))
    is_headed = frame.shape[1] > 2 or all(map(is_heading, labels))
    table = frame_table(frame, place, with_index, with_index or (is_headed and _has_labels(frame)))
    return pairs_in(table, instance, note and (lambda message: note(place + ": " + message)))


def read_frame(source: Source, frame: Any, format: object, registry: Registry) -> Instance:
    """A list if its labels say so, and else a matrix, whose names are in the index or the first column."""
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        raise InputError.at(source.place, "a DataFrame with a MultiIndex is not read; call reset_index() first")
    if frame.empty:
        raise InputError.at(source.place, "the DataFrame is empty")
    labels = list(map(str, frame.columns))
    index = [] if frame.index.name is None else [str(frame.index.name)]
    is_list = source.option("columns") is not None or None not in header_columns(index + labels)
    names_first = not has_named_rows(frame) and _names_come_first(source, frame)
    if not is_list:
        check_size(len(frame), len(labels) - names_first, source.place)
    numeric = all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in frame.dtypes)
    plain = numeric and frame.dtypes.nunique() == 1 and not _needs_reading_as_text(source, labels)
    if plain and format is None and not (is_list or names_first):
        agent_noun, item_noun = nouns(str(frame.index.name), str(frame.columns.name))
        instance = read_array(source, frame.to_numpy(), (list(frame.index), labels))
        return evolve(instance, agent_noun=agent_noun, item_noun=item_noun)
    reader = None if format is None else registry.create(Reader, format, place=Place.of_option("format"))
    is_list = is_list or (reader is not None and reader.name not in ("table", "matrix"))
    labelled = not is_list or bool(index) or _has_labels(frame)
    source.table = frame_table(
        frame,
        source.place,
        bool(index) if is_list else not names_first,
        labelled,
        "" if has_named_rows(frame) else "agent",
    )
    if reader is None and is_list:
        reader = next(iter(readers_that_recognise(source, ".csv", registry)), None)
    if reader is not None:
        return reader.read(source)
    if source.option("columns") is None and shows_choices(Sheet(source)):
        return read_choices(source)
    columns = find_columns(source) if (is_list or names_first) and source.option("names") is None else None
    return read_matrix(source) if columns is None else read_list(source, columns._replace(headed=labelled))


def _needs_reading_as_text(source: Source, labels: list[str]) -> bool:
    """Whether a frame of numbers may hold more than scores."""
    if any(source._peek(option) is not None for option in ("names", "skip", "repeats")):
        return True
    seen = labels[:_LABELS_SEEN]
    return "quantile" in map(normalise_word, labels) or any(column_kind(label) or says(CHOICE, label) for label in seen)


def _names_come_first(source: Source, frame: Any) -> bool:
    """Judged by the first column's label, such as the one that pandas gives an empty corner, or by its cells."""
    corner = str(frame.columns[0]).replace("\\", "/").partition("/")[0]
    if stem(corner) in (*AGENT_WORDS, *ID_WORDS, "unnamed: 0") or source._peek("names") is not None:
        return True
    if any(column_kind(str(label)) in _NAMING_KINDS for label in frame.columns[:_LABELS_SEEN]):
        return True
    cells = Cells(source)
    first = frame.iloc[:_LABELS_SEEN, 0]
    return all(isinstance(cell, str) and not cells.is_value(cell) for cell in first)
