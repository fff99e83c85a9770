"""What can go wrong, by whose fault it is."""

from collections.abc import Mapping
from typing import Any, Self

from quantalloc.advice import Advice, Message, advice_in, joined, pieces


class Place(Message):
    """Where something is in the input: words for a message, with the same facts as attributes.

    >>> cell = Place("bids.csv", file="bids.csv").at_cell(3, 2, "'Ann'")
    >>> cell, cell.file, cell.row, cell.column
    ("bids.csv, row 3, column 2 ('Ann')", 'bids.csv', 3, 2)
    """

    option: str | None = None
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: int | None = None
    fields: Mapping[str, int] | None = None
    """In a row, the column of each of its fields, such as "agents" or "load"."""

    def __new__(cls, words: str, **facts: Any) -> Self:
        """If `words` is itself a place, its facts are kept."""
        place = super().__new__(cls, words)
        vars(place).update(vars(words) if isinstance(words, Place) else {}, **facts)
        return place

    @classmethod
    def of_option(cls, option: str) -> Self:
        return cls(Advice(option), option=option)

    def within(self, detail: str, **facts: Any) -> "Place":
        """A part of this place."""
        return Place(f"{self}, {detail}", **vars(self) | facts)

    def at_row(self, row: int, fields: Mapping[str, int] | None = None) -> "Place":
        # A long side file makes one for each row, so this avoids the keywords of __new__.
        place = str.__new__(Place, f"{self}, row {row}")
        place.__dict__ = {**self.__dict__, "row": row, "fields": fields}
        return place

    def of_field(self, field: str) -> "Place":
        """The same words, with the column of one field of the row, if that is known."""
        return Place(self, column=(self.fields or {}).get(field, self.column))

    def at_line(self, line: int) -> "Place":
        return self.within(f"line {line}", row=line)

    def at_cell(self, row: int, column: int, heading: str = "") -> "Place":
        """Rows and columns count from 1."""
        return self.within(f"row {row}, column {column}{f' ({heading})' if heading else ''}", row=row, column=column)


class InputError(ValueError):
    """Bad data or options. The message is one line that names the place and the cause.

    The place is also in the attributes, each of which is None where it does not apply. `option` is the keyword,
    such as "time_limit", of the option that is at fault or that would settle the matter. `file` is the path as it
    was given, and `sheet` a workbook's sheet. `row` and `column` count from 1, as a spreadsheet does.

    `advice` has the options that the message goes on to name. A traceback shows them as keywords, in a note.
    """

    # Defaults for subclasses that do not call __init__.
    option: str | None = None
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: int | None = None
    advice: tuple[Advice, ...] = ()

    def __init__(
        self,
        *args: object,
        option: str | None = None,
        file: str | None = None,
        sheet: str | None = None,
        row: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(*args)
        facts = {"option": option, "file": file, "sheet": sheet, "row": row, "column": column}
        vars(self).update({key: fact for key, fact in facts.items() if fact is not None})
        # An option that opens the message is the place, not advice.
        if advice := tuple(each for part in args for each in advice_in(part)[_opens_with_option(part) :]):
            self.advice = advice
            self.add_note("In Python, " + "; ".join(dict.fromkeys(map(_as_keywords, advice))))

    def __str__(self) -> str:
        """The message itself, so that its advice is kept."""
        return self.args[0] if len(self.args) == 1 and isinstance(self.args[0], Message) else super().__str__()

    def _reworded(self, message: str) -> "InputError":
        """An error at the same place with another message."""
        option = self.option or next((advice.option for advice in advice_in(message)), None)
        return InputError(message, option=option, file=self.file, sheet=self.sheet, row=self.row, column=self.column)

    @staticmethod
    def at(place: str, cause: str, option: str | None = None) -> "InputError":
        """The error "place: cause", with the facts of the place if it has any.

        `option` is one that would settle it: by default, the first that the cause advises.

        >>> error = InputError.at(Place("a.csv", file="a.csv").at_row(4), "the name is missing")
        >>> str(error), error.file, error.row, error.column
        ('a.csv, row 4: the name is missing', 'a.csv', 4, None)
        """
        at = Place(place)
        option = option or at.option or next((advice.option for advice in advice_in(cause)), None)
        return InputError(
            joined(": ", (at, cause)),
            option=option,
            file=at.file,
            sheet=at.sheet,
            row=at.row,
            column=at.column,
        )

    @staticmethod
    def in_option(option: str, cause: str) -> "InputError":
        """The error "--option: cause"."""
        return InputError.at(Place.of_option(option), cause)


def _opens_with_option(message: object) -> bool:
    return isinstance(message, Message) and not next(pieces(message))


def _as_keywords(advice: Advice) -> str:
    keywords = ", ".join(f"{key}={setting!r}" for key, setting in advice.settings.items())
    return f"{advice} is {keywords or f'{advice.option}=…'}"


class DeclinedError(InputError):
    """The algorithm that was asked for does not take this problem."""

    def __init__(self, algorithm: str, reason: str) -> None:
        super().__init__(algorithm, reason)
        self.algorithm = algorithm
        self.reason = reason

    def __str__(self) -> str:
        return joined(" declines this problem: ", (self.algorithm, self.reason))


class TooLargeError(InputError):
    """A sparse table is too large to be built whole. An algorithm that meets this has declined the problem."""


class PluginError(RuntimeError):
    """A plugin crashed or gave a wrong answer. The message names it."""


class PluginWarning(UserWarning):
    """An installed plugin could not be registered; the others still work."""
