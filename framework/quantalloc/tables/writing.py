"""CSV that spreadsheets open as it was meant, and that the table reader reads back unchanged."""

import codecs
import re
import shutil
import tempfile
from collections.abc import Iterable
from typing import BinaryIO

from quantalloc.tables.headers import escape_formula
from quantalloc.wording import number

# All three delimiters are quoted, since both the reader and a spreadsheet have to guess which one is in use.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^ ')
_MOST_BYTES_IN_MEMORY = 1 << 24


def write_rows(
    stream: BinaryIO, rows: Iterable[Iterable[str | float]], delimiter: str = ",", for_people: bool = True
) -> None:
    """Write rows of names and numbers.

    For people, a name that looks like a formula gets an apostrophe, and a file with accents gets the
    byte-order mark without which Excel garbles them. For programs, names are written as they are.
    """

    def text(cell: str | float) -> str:
        if not isinstance(cell, str):
            return number(cell)
        name = escape_formula(cell) if for_people else cell
        return '"' + name.replace('"', '""') + '"' if _NEEDS_QUOTES.search(name) else name

    # The mark comes first but depends on every row, so the rows wait in a buffer that spills to disk.
    plain = True
    with tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY) as buffer:
        for row in rows:
            line = delimiter.join(map(text, row)) + "\n"
            plain = plain and line.isascii()
            buffer.write(line.encode())
        if for_people and not plain:
            stream.write(codecs.BOM_UTF8)
        buffer.seek(0)
        shutil.copyfileobj(buffer, stream)
