"""From a file to its bytes, text or JSON, however it was saved."""

import codecs
import json
import re
import reprlib
import stat
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.model.pair_table import MAX_PAIRS
from quantalloc.tables.code_pages import guess_code_page

MAX_FILE_BYTES = 50 * MAX_PAIRS
"""Room for the longest list, at 50 bytes a row."""
MAX_TEXT_BYTES = 500_000_000
MAX_NESTING = 32

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_START_BYTES = 4096
"""How much of a file is searched for the zero bytes of UTF-16."""
_SAMPLE_BEFORE, _SAMPLE_AFTER = 4096, 65536
"""The bytes around the first one that is not UTF-8, from which the code page is guessed."""
_JSON_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 80


def quoted(thing: object) -> str:
    """A cell or setting for a message: on one line, and cut short if it is long."""
    return re.sub(r"\s*\n\s*", " ", _BRIEF.repr(thing.item() if isinstance(thing, np.generic) else thing))


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    place = Place(str(path), file=str(path))
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError.at(place, "this is a folder, not a file")
        if stat.S_ISCHR(status.st_mode) or stat.S_ISBLK(status.st_mode):
            raise InputError.at(place, "this is a device, not a file")
        check_bytes(status.st_size, limit, place)
        with path.open("rb") as stream:
            data = stream.read() if stat.S_ISREG(status.st_mode) else stream.read(limit + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError.at(place, "there is no such file") from None
    except (OSError, ValueError) as error:
        raise InputError.at(place, f"cannot be read: {getattr(error, 'strerror', error)}") from None
    check_bytes(len(data), limit, place)
    return data


def check_bytes(size: int, limit: int, place: str) -> None:
    if size > limit:
        raise InputError.at(place, f"{size:,} bytes is over the limit of {limit:,}")


def find_encoding(data: bytes, place: str, code_page: str | None = None) -> str:
    """The codec that reads the bytes: Unicode if they show it, else the given code page or the likeliest one.

    >>> [find_encoding("Zoë,1".encode(codec), "") for codec in ("utf-8", "utf-16-le", "cp1252")]
    ['utf-8', 'utf-16-le', 'cp1252']
    """
    if code_page is not None:
        try:
            "a".encode(code_page)
        except (LookupError, TypeError, ValueError):
            raise InputError.in_option(
                "encoding", f"{quoted(code_page)} is unknown; write a name such as cp1250"
            ) from None
    codec = next((codec for mark, codec in _MARKS if data.startswith(mark)), None) or _unmarked(data, place, code_page)
    if codec == "utf-8" and data.isascii():
        return codec
    try:
        data.decode(codec)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError.at(
            Place(place).at_line(line), f"this is not {codec} text; save it as UTF-8 or give " + Advice("encoding")
        ) from None
    return codec


def _unmarked(data: bytes, place: str, code_page: str | None) -> str:
    """The codec of a file that has no byte-order mark."""
    if b"\0" in (start := data[:_START_BYTES]):
        return _utf16_byte_order(start, place)
    if data.isascii():
        return "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        sample = data[max(0, error.start - _SAMPLE_BEFORE) : error.start + _SAMPLE_AFTER]
        return code_page or ("utf-8" if _is_damaged_utf8(sample) else guess_code_page(sample, place))
    return "utf-8"


def _utf16_byte_order(start: bytes, place: str) -> str:
    """In UTF-16, each digit and comma has a zero byte, always on the same side. Other zeros mean a binary file."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    on_both_sides = min(even, odd) * 4 > max(even, odd)
    too_few = max(even, odd) * 16 < len(start)
    if b"\0\0\0" in start or on_both_sides or too_few:
        raise InputError.at(place, "this is not a text file")
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_damaged_utf8(sample: bytes) -> bool:
    """Whether at least half of its non-ASCII characters are valid UTF-8, which any code page would garble."""
    text = sample.decode(errors="replace")
    return len(re.findall(r"[^\0-\x7f]", text)) >= 2 * text.count("\ufffd")


def decode(data: bytes, place: str, encoding: str | None = None) -> str:
    r"""Text without its byte-order mark, with every line ending as `\n`.

    `encoding` is the code page to use if the bytes are not Unicode.

    >>> decode("Zoë\r\n".encode("utf-16"), "names.txt")
    'Zoë\n'
    """
    text = data.decode(find_encoding(data, place, encoding))
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, as `decode` gives it. A missing, unreadable or huge file is an InputError."""
    return decode(read_bytes(path, MAX_TEXT_BYTES), Place(str(path), file=str(path)), encoding)


def parse_json(text: str, place: str) -> Any:
    """The document, in which no key may be repeated."""

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError.at(place, f"the name {quoted(repeated)} is repeated")
        return found

    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", _JSON_STRING.sub("", text)).encode(), np.uint8)
    if np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0) > MAX_NESTING:
        raise InputError.at(place, f"it is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return json.loads(text, object_pairs_hook=mapping)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        spot = Place(place).within(f"line {error.lineno}, column {error.colno}", row=error.lineno, column=error.colno)
        raise InputError.at(spot, f"not valid JSON: {error.msg}") from None
    except ValueError:
        raise InputError.at(place, "a number has too many digits") from None
