"""An experiment's TOML file, with its shape checked."""

import json
import math
import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from attrs import frozen

from quantalloc.advice import Advice, reworded
from quantalloc.errors import InputError, Place
from quantalloc.experiments.records import FORMAT, check_format
from quantalloc.tables import read_text
from quantalloc.wording import suggestion

_USUAL_GRACE_SECONDS = 10
_KEYS = (
    "format",
    "title",
    "seed",
    "repetitions",
    "plugins",
    "score_under",
    "compare_with",
    "audits",
    "grace",
    "instances",
    "grid",
)


@frozen
class Table:
    """One `[[instances]]` or `[grid]` table, and how messages refer to it."""

    place: str
    keys: Mapping[str, Any]


@frozen(kw_only=True)
class Config:
    path: Path
    text: str
    title: str
    seed: int
    repetitions: int
    plugins: list[str]
    score_under: list[str]
    compare_with: list[str]
    audits: list[str]
    grace: float
    instances: list[Table]
    grids: list[Table]
    data: Path | None
    """The folder of the data and side files, if it is not the config's own."""

    def locate(self, written: str, folder: Path | None = None) -> Path:
        """A path relative to a folder, by default the config's.

        Systems differ in how they store accents, so both ways are tried.
        """
        spellings = (written, *(unicodedata.normalize(form, written) for form in ("NFC", "NFD")))
        paths = [(folder or self.path.parent) / os.path.expanduser(spelling) for spelling in spellings]  # noqa: PTH111
        return next(filter(os.path.exists, paths), paths[0])


def read_config(path: Path, data: Path | None = None) -> Config:
    place = Place(str(path), file=str(path))
    try:
        text = read_text(path)
        keys = tomllib.loads(text)
    except InputError as error:
        if error.option != "encoding":
            raise
        # The option that the reader advises is for data, and does not apply to a config.
        at = place.at_line(error.row) if error.row else place
        raise InputError.at(at, "its text cannot be decoded; save it as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}{_toml_hint(text, error)}", file=str(path)) from error
    check_format(whole_number(keys, "format", place, default=FORMAT, least=1), path)
    top = Table(place, _normalise_keys(keys, place))
    refuse_unknown(top, _KEYS, "; a problem's options go under [grid]")
    if not (instances := _tables(top, "instances", "[[instances]]")):
        raise InputError(
            f"{path}: there is no [[instances]] table; give one with a generator or a path", file=str(path)
        )
    grace = top.keys.get("grace", _USUAL_GRACE_SECONDS)
    if type(grace) not in (int, float) or not 0 < grace <= math.inf:
        raise InputError(f"{path}: grace is {grace!r}, not a number of seconds above 0", file=str(path))
    return Config(
        path=path,
        text=text,
        title=one_text(top, "title") or path.stem,
        seed=whole_number(top.keys, "seed", top.place, default=0, least=0),
        repetitions=whole_number(top.keys, "repetitions", top.place, default=1, least=1),
        plugins=texts(top, "plugins"),
        score_under=texts(top, "score_under"),
        compare_with=texts(top, "compare_with"),
        audits=texts(top, "audits"),
        grace=grace,
        data=data,
        instances=instances,
        grids=_tables(top, "grid", "[grid]") or [Table(f"{path}: [grid]", {})],
    )


def in_keys(message: str) -> str:
    """A message about a problem's options, with each as a config writes it.

    >>> in_keys("raise " + Advice("time_limit") + ", or give " + Advice(load="0-2", chores=True))
    'raise time_limit, or give load = "0-2", chores = true'
    """

    def as_keys(advice: Advice) -> str:
        given = {key: setting for key, setting in advice.settings.items() if setting is not None}
        lines = (f"{key} = {json.dumps(setting, ensure_ascii=False, default=str)}" for key, setting in given.items())
        return ", ".join(lines) or advice.option + advice[len(Advice(advice.option)) :]

    return reworded(message, as_keys)


def whole_number(keys: Mapping[str, Any], key: str, place: str, default: int, least: int) -> int:
    setting = keys.get(key, default)
    if isinstance(setting, str) and re.fullmatch("[0-9]{1,99}", setting):
        setting = int(setting)
    if type(setting) is not int or setting < least:
        raise InputError.at(place, f"{key} is {setting!r}, not one whole number, {least} or more")
    return setting


def one_text(table: Table, key: str) -> str:
    if not isinstance(setting := table.keys.get(key, ""), str):
        raise InputError.at(table.place, f"{key} is {setting!r}, not one text in quotes")
    return setting


def texts(table: Table, key: str) -> list[str]:
    """A key that takes one text or a list of them."""
    setting = table.keys.get(key, [])
    given = setting if isinstance(setting, list) else [setting]
    if not all(isinstance(text, str) for text in given):
        raise InputError.at(table.place, f"{key} is {setting!r}, not a list of texts in quotes")
    return list(dict.fromkeys(given))


def refuse_unknown(table: Table, known: Collection[str], otherwise: str = "") -> None:
    for key in table.keys:
        if key not in known:
            hint = suggestion(key, known)
            if "did you mean" not in hint:
                hint += "; it goes above the first table" if key in _KEYS else otherwise
            raise InputError.at(table.place, f"there is no key {key!r}{hint}")


def _tables(top: Table, key: str, header: str) -> list[Table]:
    setting = top.keys.get(key, [])
    tables = setting if isinstance(setting, list) else [setting]
    if not all(isinstance(table, dict) for table in tables):
        raise InputError.at(top.place, f"write {key} as a table, under the line {header}")
    names = [header] if len(tables) == 1 else [f"[[{key}]] {number}" for number in range(1, len(tables) + 1)]
    places = [Place(f"{top.place}: {name}", file=top.place) for name in names]
    return [Table(place, _normalise_keys(table, place)) for place, table in zip(places, tables, strict=True)]


def _normalise_keys(keys: Mapping[str, Any], place: str) -> dict[str, Any]:
    """The keys with `_` for `-`, so that an option may be written as on the command line."""
    normalised: dict[str, Any] = {}
    for typed, setting in keys.items():
        if (key := typed.replace("-", "_")) in normalised:
            raise InputError.at(place, f"{key} is given twice")
        normalised[key] = setting
    return normalised


def _toml_hint(text: str, error: Exception) -> str:
    """Advice for the most common mistakes, guessed from the line at fault."""
    at = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(at[1]) - 1] if at else ""
    if re.search("[“”‘’]", line):
        return '; use straight quotes (")'
    if re.search(r"[^\S \t]", line):
        return "; the line has a special space, as text from web pages does, so type it anew"
    if "\\" in line:
        return "; write paths with /"
    if re.search(r"[=\[,]\s*\d+\s*[/%-]", line):
        return '; put a fraction or a range in quotes, as in "1/2" or "2-6"'
    if line.strip() == "[grid]":
        return "; write [[grid]] above each of several grids"
    return ""
