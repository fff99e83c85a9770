"""`runs.jsonl`: a line for each finished run, written at once and never changed."""

import json
import os
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from quantalloc.experiments.records import FORMAT, STATUSES, Row, check_format

_SYNC_SECONDS = 1.0


class Journal:
    """The rows that can be reused, by their run's key. They are indexed on disk, so that memory does not grow."""

    def __init__(self, path: Path | None, reusable: Callable[[Row], bool]) -> None:
        self.damaged = 0
        """How many whole lines could not be read."""
        self._index = sqlite3.connect("")
        self._index.execute("CREATE TABLE runs (key TEXT PRIMARY KEY, line BLOB)")
        self._stream: BinaryIO | None = None
        self._synced = time.monotonic()
        self._whole_bytes = 0
        if path is not None and path.exists():
            self._read(path, reusable)

    def _read(self, path: Path, reusable: Callable[[Row], bool]) -> None:
        with path.open("rb") as lines:
            for line in lines:
                if not line.endswith(b"\n"):
                    return
                self._whole_bytes += len(line)
                if (row := parse_line(line, path)) is None:
                    self.damaged += bool(line.strip())
                elif reusable(row):
                    self._remember(row["run"], line)

    def _remember(self, key: str, line: bytes) -> None:
        self._index.execute("INSERT OR REPLACE INTO runs VALUES (?, ?)", (key, line))

    def __bool__(self) -> bool:
        return self._whole_bytes > 0

    def __contains__(self, key: str) -> bool:
        return self._index.execute("SELECT 1 FROM runs WHERE key = ?", (key,)).fetchone() is not None

    def __getitem__(self, key: str) -> Row:
        row: Row = json.loads(self._index.execute("SELECT line FROM runs WHERE key = ?", (key,)).fetchone()[0])
        return row

    def has_column(self, column: str) -> bool:
        """Whether any row has this key, at any depth."""
        found = self._index.execute("SELECT 1 FROM runs WHERE instr(line, ?)", (f'"{column}":'.encode(),))
        return found.fetchone() is not None

    def open(self, path: Path) -> None:
        """Get ready to add rows. If the last line is incomplete, it is cut off and its run is done again."""
        self._stream = path.open("ab")
        self._stream.truncate(self._whole_bytes)

    def add(self, key: str, row: Row) -> None:
        assert self._stream is not None
        line = json.dumps({"format": FORMAT, "run": key, **row}, separators=(",", ":")).encode() + b"\n"
        self._stream.write(line)
        # A flush survives the death of this process. A sync also survives the machine's, but is slow.
        self._stream.flush()
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._stream.fileno())
            self._synced = time.monotonic()
        self._remember(key, line)

    def close(self) -> None:
        self._index.close()
        if self._stream is not None:
            with self._stream:
                os.fsync(self._stream.fileno())


def parse_line(line: bytes, path: Path) -> Row | None:
    """A line's row, or None if it is not one of ours."""
    try:
        row: Any = json.loads(line)
    except ValueError:
        return None
    if not (isinstance(row, dict) and type(row.get("format")) is int and isinstance(row.get("run"), str)):
        return None
    check_format(row["format"], path)
    return row if row.get("status") in STATUSES and isinstance(row.get("versions"), dict) else None
