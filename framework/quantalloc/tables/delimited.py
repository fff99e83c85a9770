"""Text with commas, semicolons or tabs between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from quantalloc.errors import InputError, Place
from quantalloc.tables.table import Row, Table

_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\r*(?:\n|\r|$)', re.IGNORECASE)
_FENCE = re.compile(r"`{3,} ?\w*\s*")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def delimited_table(data: bytes, codec: str, place: Place) -> Table:
    def opened() -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(data), codec, newline="")
        return chain([stream.readline().lstrip("\ufeff")], stream)

    if codec.startswith(("utf-8", "cp")):
        data = data.rstrip(b"\x1a")
    sample = [line[:10_000] for line in islice(filter(str.strip, opened()), 50)]
    declared = _DECLARATION.match(sample[0]) if sample else None
    delimiter = declared[1] if declared else _likeliest_delimiter(sample)
    has_fence = b"```" in data

    def lines() -> Iterator[Row]:
        text = opened()
        if declared:
            text = chain(["\n" if _DECLARATION.match(first := next(text)) else first], text)
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
        try:
            yield from map(_without_fence, reader) if has_fence else reader
        except csv.Error as error:
            raise InputError.at(place.at_line(reader.line_num), f"{error}; is a quotation mark left open?") from None

    if delimiter in ' "':
        raise InputError.at(place.at_line(1), f"{delimiter!r} cannot separate cells; use commas, semicolons or tabs")
    return Table(place, lines, delimiter, data.count(delimiter.encode()))


def _without_fence(row: Row) -> Row:
    """A table that was copied from Markdown may still stand between its fences."""
    return [] if row and _FENCE.fullmatch(row[0]) and not any(row[1:]) else row


def _likeliest_delimiter(lines: list[str]) -> str:
    """The one that splits the most lines, and into equal parts. `csv.Sniffer` fails on titles and decimal commas."""
    masked = [_DECIMAL_COMMA.sub(".", line) if ";" in line or "\t" in line else line for line in lines]

    def merit(delimiter: str) -> int:
        try:
            widths = [len(row) for row in csv.reader(masked, delimiter=delimiter, skipinitialspace=True)]
        except csv.Error:
            return -1
        split = Counter(width for width in widths if width > 1)
        if not split or (delimiter != "," and widths[-1] == 1 and split.total() * 2 < len(widths)):
            return 0 if delimiter == "," else -1
        return split.total() + max(split.values())

    return max("\t;,", key=merit)
