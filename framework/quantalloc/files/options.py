"""The options of a solve: one list for the command line, Python, JSON instances and experiment configs."""

import math
from collections.abc import Mapping
from typing import Any, Self

import attrs
from attrs import frozen

from quantalloc.errors import InputError
from quantalloc.registry.parameters import parse_truth
from quantalloc.wording import suggestion


def _option(group: str, metavar: str | None, about: str, default: object = None, many: bool = False) -> Any:
    metadata = {"group": group, "metavar": metavar, "help": about, "default": default, "many": many}
    return attrs.field(default=None, metadata=metadata)


@frozen(kw_only=True)
class Options:
    """Settings as they were given. None means not given, and an option without a metavar is a switch."""

    valuation: Any = _option("Problem", "NAME", "How a bundle is judged: quantile, additive or a plugin's.", "quantile")
    quantile: Any = _option("Problem", "Q", "1/3, 0.4, 40%, min, median (the default) or max. An agent's own wins.")
    objective: Any = _option("Problem", "NAME", "egalitarian, utilitarian, leximin, nash or a plugin's.", "egalitarian")
    constraint: Any = _option(
        "Problem", "NAME", "balanced or unconstrained. Repeat it to add a plugin's.", "balanced", many=True
    )
    load: Any = _option("Problem", "N|N-M", "Items per agent. It replaces the default balanced.")
    copies: Any = _option("Problem", "N|N-M|even", "Agents per item. A range needs --load or unconstrained.", 1)
    conflicts: Any = _option("Problem", "FILE", "agent,item pairs that must not be assigned.")
    forced: Any = _option("Problem", "FILE", "agent,item pairs that must be assigned.")
    agents: Any = _option("Problem", "FILE", "A table with the column agent, and any of quantile and load.")
    items: Any = _option("Problem", "FILE", "A table with the columns item and copies.")
    chores: Any = _option("Problem", None, "The numbers are costs.", False)

    apart: Any = _option("Rules", "FILE", "Rows of items that no agent holds two of, or of agents who share no item.")
    together: Any = _option("Rules", "FILE", "Rows of items with the same holders, or of agents with the same bundle.")
    friends: Any = _option("Rules", "FILE", "Rows of an item and those it asks for. It is placed with at least one.")
    spread: Any = _option("Rules", "COLUMN", "Mix the kinds in a column of --items evenly. It may repeat.", many=True)
    groups: Any = _option("Rules", "FILE", "A column of --items or --agents, with each group's min, max or capacity.")

    near: Any = _option("What if", "FILE", "An earlier allocation. Break ties by dropping the fewest of its pairs.")
    max_changes: Any = _option("What if", "N", "The best allocation that drops at most N pairs of --near.")
    why_not: Any = _option("What if", "AGENT,ITEM", "Say what forcing this pair would cost. It may repeat.", many=True)

    format: Any = _option("Input", "NAME", "The reader, where the file's name and header do not settle it.")
    transpose: Any = _option("Input", None, "Swap agents and items before any other option applies.", False)
    columns: Any = _option("Input", "A,I,V", "A list's agent, item and value columns, by name or position from 1.")
    names: Any = _option("Input", "COL[,COL]", "The columns that name a table's rows, by heading or position from 1.")
    skip: Any = _option("Input", "COL,…", "Columns that hold no scores. With none first, no others are skipped.")
    ranks: Any = _option("Input", None, "The numbers are, or are not, ranks with 1 the best.")
    repeats: Any = _option("Input", "first|last", "Which row counts, where a name comes twice.")
    scores: Any = _option("Input", "WORD=N,…", "What words and categories are worth, as in yes=3,maybe=2.")
    missing: Any = _option("Input", "N|forbid", "What a blank or absent pair is. For goods it is 0 by default.")
    sheet: Any = _option("Input", "NAME|N", "The workbook's sheet, by name or position from 1.")
    decimal: Any = _option("Input", "point|comma", "The decimal mark, where a number such as 1,234 leaves it open.")
    encoding: Any = _option("Input", "NAME", "The code page of files that are not Unicode, such as cp1250.")

    algorithm: Any = _option("Search", "NAME", "A named algorithm runs as published, with nothing added.", "auto")
    time_limit: Any = _option("Search", "SECONDS", "Seconds of search.", 30)
    seed: Any = _option("Search", "N", "The same seed gives the same allocation, unless time cut the search.", 0)

    @classmethod
    def of(cls, settings: Mapping[str, Any], place: str | None = None) -> Self:
        """Options from their names, where `-` and `_` are the same."""
        known = attrs.fields_dict(cls)
        given = {str(key).replace("-", "_"): setting for key, setting in settings.items()}
        for key in given:
            if key not in known:
                cause = f"there is no option {key!r}{suggestion(key, known)}"
                raise InputError.at(place, cause) if place else InputError(cause)
        return cls(**given)

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in attrs.asdict(self, recurse=False).items() if value is not None}

    def over(self, weaker: "Options") -> Self:
        """These options, with the gaps filled from weaker ones."""
        return type(self)(**weaker.given() | self.given())

    def setting(self, key: str) -> Any:
        """What was given, or else the default."""
        value = getattr(self, key)
        return attrs.fields_dict(type(self))[key].metadata["default"] if value is None else value

    def switch(self, key: str) -> bool:
        try:
            return parse_truth(self.setting(key))
        except ValueError:
            raise InputError.in_option(key, f"{self.setting(key)!r} is neither true nor false") from None

    def checked_time_limit(self) -> float:
        setting = self.setting("time_limit")
        try:
            seconds = math.nan if isinstance(setting, bool) else float(setting)
        except (TypeError, ValueError):
            seconds = math.nan
        if not seconds >= 0:
            raise InputError.in_option("time_limit", f"{setting!r} is not a number of seconds, 0 or more")
        return seconds

    def checked_seed(self) -> int:
        return self.whole_number("seed")

    def whole_number(self, key: str) -> int:
        text = str(self.setting(key)).strip()
        if not (text.isdecimal() and len(text) < 100):
            raise InputError.in_option(key, f"{self.setting(key)!r} is not a whole number, 0 or more")
        return int(text)
