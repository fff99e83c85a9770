"""Results to standard output, and all else to standard error. No name is taken as markup or a control code."""

import codecs
import ctypes
import json
import os
import re
import shutil
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from quantalloc.errors import InputError

# Control codes, line separators, and the marks that reverse the direction of what follows.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_PLAIN = str.maketrans({"×": "x", "−": "-", "…": "...", "τ": "tau", "≥": ">=", "≤": "<=", "←": "<-", "▇": "#"})
# Text fills the terminal, within these widths. After a long head, it still gets the least room.
_LEAST_WIDTH, _MOST_WIDTH = 40, 110
_LEAST_ROOM = 20


def safe(text: str) -> str:
    r"""The text on one line, with its control codes spelt out.

    >>> print(safe("\x1b[31mZoë\n"))
    \x1b[31mZoë\n
    """
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def show(lines: Iterable[str]) -> None:
    """Print lines of a result."""
    _write(sys.stdout, "".join(f"{safe(line).rstrip()}\n" for line in lines))


def show_json(document: Any) -> None:
    """Print a result as JSON. It is ASCII, so it means the same in every encoding."""
    _write(sys.stdout, json.dumps(document, indent=2, allow_nan=False) + "\n")


def tell(kind: str, *messages: object) -> None:
    """Print each message on one line of standard error, after a word such as `note` or `error`."""
    _write(sys.stderr, "".join(f"{kind}: {safe(str(message))}\n" for message in messages))


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # What is left in the buffer would fail again when Python exits.
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        # A reader such as `head` may leave early. The files and the exit status are still wanted.
        if stream is not sys.stderr and not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output could not be written: {error.strerror}") from error


def tolerate_any_encoding() -> None:
    """Make the standard streams spell out the characters that their encoding lacks."""
    codecs.register_error("quantalloc", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="quantalloc")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end].translate(_PLAIN)
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


@contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send to standard error whatever a plugin or a solver prints, so that standard output holds the result alone."""
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))
        # Compiled code and child processes write to the file descriptor itself. Either descriptor may be closed.
        with suppress(OSError):
            stack.callback(_restore_stdout, os.dup(1))
            os.dup2(2, 1)
        yield


def _restore_stdout(saved: int) -> None:
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
    os.dup2(saved, 1)
    os.close(saved)


def width() -> int:
    """The columns to fill: the terminal's, within what is easy to read."""
    return min(max(shutil.get_terminal_size().columns, _LEAST_WIDTH), _MOST_WIDTH)


def cells(text: str) -> int:
    """The columns that the text takes when it is shown."""
    return sum(
        0 if unicodedata.combining(character) else 1 + (unicodedata.east_asian_width(character) in "WF")
        for character in safe(text)
    )


def wrapped(head: str, text: str | Sequence[str]) -> list[str]:
    """Words, or pieces that must stay whole, after a head. Further lines are indented as far."""
    indent, full = cells(head), width()
    lines, used = [head], indent
    for piece in text.split(" ") if isinstance(text, str) else text:
        if used > indent and used + cells(piece) > max(full, indent + _LEAST_ROOM):
            lines.append(" " * indent)
            used = indent
        lines[-1] += piece + " "
        used += cells(piece) + 1
    return lines


def aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """Rows as columns, each kept to the side that its `<` or `>` says.

    >>> aligned([["Zoë", "7"], ["Al", "10"]], "<>")
    ['Zoë   7', 'Al   10']
    """
    widths = [max(map(cells, column)) for column in zip(*rows, strict=True)]

    def padded(text: str, side: str, wanted: int) -> str:
        gap = " " * (wanted - cells(text))
        return text + gap if side == "<" else gap + text

    return ["  ".join(map(padded, row, sides, widths)) for row in rows]
