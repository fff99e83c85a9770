"""What the browser posts, checked field by field, and what it is told in return."""

from collections.abc import Collection, Mapping, Sized
from typing import Any

from attrs import frozen

from quantalloc.errors import InputError


@frozen
class Reply:
    """A sentence to show, and the step to go to, if any."""

    say: str = ""
    step: str | None = None


@frozen
class Form:
    """The fields of a request: JSON, or the query of an address."""

    fields: Mapping[str, Any]

    def text(self, key: str) -> str:
        """Empty if it was not given."""
        text = self.fields.get(key)
        if not isinstance(text, str | int | None):
            raise InputError(f"{key}: expected a text")
        return "" if text is None else str(text).strip()

    def texts(self, key: str) -> list[str]:
        """The filled ones of a field that may repeat."""
        given = self.fields.get(key)
        texts = [Form({key: one}).text(key) for one in (given if isinstance(given, list) else [given])]
        return [text for text in texts if text]

    def choice(self, key: str, choices: Collection[str]) -> str:
        if (text := self.text(key)) not in choices:
            raise InputError(f"{key}: choose from {', '.join(choices)}")
        return text

    def number(self, key: str) -> int | None:
        if not (text := self.text(key)):
            return None
        if not (text.isascii() and text.isdecimal() and len(text) < 12):
            raise InputError(f"{text!r} is not a whole number, 0 or more")
        return int(text)

    def index(self, key: str, among: Sized) -> int:
        if (index := self.number(key)) is None or index >= len(among):
            raise InputError(f"{key}: there is no such entry")
        return index

    def optional_index(self, key: str, among: Sized) -> int | None:
        return self.index(key, among) if self.text(key) else None

    def mapping(self, key: str) -> Mapping[str, Any]:
        given = self.fields.get(key, {})
        if not isinstance(given, Mapping):
            raise InputError(f"{key}: expected an object")
        return given
