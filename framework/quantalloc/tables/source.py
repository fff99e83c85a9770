"""A file that is being read."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from quantalloc.advice import Advice, joined
from quantalloc.errors import InputError, Place
from quantalloc.model.instance import IN_MEMORY
from quantalloc.tables import text
from quantalloc.tables.delimited import delimited_table
from quantalloc.tables.table import Table
from quantalloc.tables.workbook import is_workbook, workbook_table

_LOWER_CASE = bytes(range(256)).lower()
_SPACING = b" \t_\0\xc2\xa0"


def _title_note(table: Table) -> str:
    return f"the table begins at row {table.start}, and what is above it is taken as a title"


class Source:
    """A file as bytes, text, JSON or a table, with the input options and the notes for the user.

    It records which options a reader asks for, so that one which cannot apply is refused.
    """

    def __init__(self, path: Path, options: Mapping[str, Any] | None = None, usual_sheet: str = "values") -> None:
        self.path = path
        self.place = Place(str(path), file=None if str(path) == IN_MEMORY else str(path))
        """How messages refer to it."""
        self.notes: list[str] = []
        self._is_outdated = False
        """Whether it may name agents and items that have since gone, as the allocation of --near may."""
        self._is_attribute: Callable[[str], bool] = frozenset[str]().__contains__
        """Whether an option means the column with this normalised heading, which then holds no scores."""
        self._options_by_role: Mapping[str, str] = {}
        self._options = dict(options or {})
        self._usual_sheet = usual_sheet
        self._asked: set[str] = set()

    def option(self, key: str) -> Any:
        """The setting of an input option, such as `columns`, `scores` or `skip`, or None. To ask is to honour it."""
        self._asked.add(key)
        return self._options.get(key)

    def _peek(self, key: str) -> Any:
        """The setting of an option, without a promise to honour it."""
        return self._options.get(key)

    def offer(self, key: str, setting: object) -> None:
        """Take an option from the file itself, unless the user gave it."""
        if setting is not None:
            self._options.setdefault(key, setting)

    def honours(self, key: str) -> bool:
        return key in self._asked

    def refuse_unused(self, what: str) -> None:
        # The code page also serves the side files, and the other two apply to any values once they are read.
        if unused := self._options.keys() - self._asked - {"encoding", "chores", "ranks"}:
            raise InputError.in_option(min(unused), f"it does not apply to {what}")

    def note(self, message: str) -> None:
        """Tell the user how something was read."""
        if (note := joined(": ", (self.path.name, message))) not in self.notes:
            self.notes.append(note)

    @cached_property
    def data(self) -> bytes:
        return text.read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        text.check_bytes(len(self.data), text.MAX_TEXT_BYTES, self.place)
        return text.decode(self.data, self.place, self._codec())

    @cached_property
    def json(self) -> Any:
        return text.parse_json(self.text, self.place)

    @cached_property
    def table(self) -> Table:
        """Its cells, whether it is delimited text or a workbook."""
        if is_workbook(self.data):
            table = workbook_table(self.data, self.place, self.option("sheet"), self._usual_sheet, self.note)
        else:
            table = delimited_table(self.data, self._codec(), self.place)
        if table.title:
            self.note(_title_note(table))
        if table.body > table.start + 1:
            self.note(f"rows {table.start} to {table.body - 1} are read as one header")
        return table

    def _withdraw_title_note(self) -> None:
        """For a reader that takes the rows above the table as data."""
        self.notes[:] = [note for note in self.notes if note != f"{self.path.name}: {_title_note(self.table)}"]

    def _may_say(self, phrases: Iterable[str]) -> bool:
        """False if a text file holds none of these lower-case ASCII phrases. It is far quicker than parsing."""
        if "data" not in vars(self) or is_workbook(self.data):
            return True
        letters = self.data.translate(_LOWER_CASE, _SPACING)
        return any(phrase.replace(" ", "").encode() in letters for phrase in phrases)

    def _forget_contents(self) -> None:
        """Free the memory of a file that has been read."""
        for contents in ("data", "text", "json", "table"):
            vars(self).pop(contents, None)

    def _codec(self) -> str:
        given = self.option("encoding")
        codec = text.find_encoding(self.data, self.place, given)
        if given is None and not codec.startswith("utf"):
            self.note(f"it is not Unicode, and was read as {codec}; if names look wrong, give " + Advice("encoding"))
        return codec
