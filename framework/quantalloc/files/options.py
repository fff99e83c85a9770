"""The options of a solve: one list for the command line, Python, JSON instances and experiment configs."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import attrs
from attrs import frozen

from quantalloc.errors import InputError
from quantalloc.model.interfaces import Constraint
from quantalloc.registry import Registry
from quantalloc.registry.options import Declared, declared_options
from quantalloc.registry.parameters import parse_truth
from quantalloc.wording import suggestion

_METAVARS = {"column": "COLUMN", "kind": "KIND", "number": "N", "text": "TEXT"}


class OptionInfo(NamedTuple):
    """What the faces need to know of an option, whether it is the core's or a plugin's."""

    group: str
    metavar: str | None
    help: str
    default: object = None
    many: bool = False
    """Whether it may repeat."""
    label: str = ""
    """The title of its control on the page, where its name will not do."""

    @property
    def is_switch(self) -> bool:
        return self.metavar is None

    @property
    def is_file(self) -> bool:
        return self.metavar == "FILE"


def _option(group: str, metavar: str | None, about: str, default: object = None, **more: Any) -> Any:
    return attrs.field(default=None, metadata={"info": OptionInfo(group, metavar, about, default, **more)})


@frozen(kw_only=True)
class Options:
    """Settings as they were given. None means not given. The fields are the core's own options."""

    valuation: Any = _option(
        "Problem", "NAME", "How a bundle is judged: quantile, additive or a plugin's.", "quantile", label="How to judge"
    )
    quantile: Any = _option(
        "Problem", "Q", "1/3, 0.4, 40%, min, median (the default) or max. An agent's own wins.", label="How to judge"
    )
    objective: Any = _option(
        "Problem", "NAME", "egalitarian, utilitarian, leximin, nash or a plugin's.", "egalitarian", label="Aim"
    )
    constraint: Any = _option(
        "Problem",
        "NAME",
        "balanced or unconstrained. Repeat it to add a plugin's.",
        "balanced",
        many=True,
        label="Rules",
    )
    load: Any = _option("Problem", "N|N-M", "Items per agent. It replaces the default balanced.", label="Size")
    copies: Any = _option(
        "Problem",
        "N|N-M|even",
        "Agents per item. A range needs --load or unconstrained.",
        1,
        label="How many each goes to",
    )
    conflicts: Any = _option("Problem", "FILE", "agent,item pairs that must not be assigned.", label="Forbidden pairs")
    forced: Any = _option("Problem", "FILE", "agent,item pairs that must be assigned.", label="Pinned pairs")
    agents: Any = _option(
        "Problem", "FILE", "A table with the column agent, and any of quantile and load.", label="Extra tables"
    )
    items: Any = _option("Problem", "FILE", "A table with the columns item and copies.", label="Extra tables")
    chores: Any = _option("Problem", None, "The numbers are costs.", False, label="The numbers are")

    soft: Any = _option(
        "Goals",
        "RULE",
        "Break this rule least, before the objective. It may repeat.",
        many=True,
        label="Allow exceptions to",
    )
    priority: Any = _option(
        "Goals",
        "COLUMN[:high]",
        "Serve the agents in tiers, by a column. The lowest goes first.",
        label="Who goes first",
    )
    wish: Any = _option(
        "Goals",
        "RULE",
        "Keep this rule as far as the objective allows. It may repeat.",
        many=True,
        label="Only wish for",
    )
    near: Any = _option(
        "What if", "FILE", "An earlier allocation. Break ties by dropping the fewest of its pairs.", label="the board"
    )
    max_changes: Any = _option(
        "What if", "N", "The best allocation that drops at most N pairs of --near.", label="Most changes"
    )
    why_not: Any = _option("What if", "AGENT,ITEM", "Say what forcing this pair would cost. It may repeat.", many=True)

    format: Any = _option(
        "Input", "NAME", "The reader, where the file's name and header do not settle it.", label="Kind of file"
    )
    transpose: Any = _option(
        "Input", None, "Swap agents and items before any other option applies.", False, label="Swap"
    )
    columns: Any = _option(
        "Input", "A,I,V", "A list's agent, item and value columns, by name or position from 1.", label="Column roles"
    )
    names: Any = _option(
        "Input",
        "COL[,COL]",
        "The columns that name a table's rows, by heading or position from 1.",
        label="Column roles",
    )
    skip: Any = _option(
        "Input", "COL,…", "Columns that hold no scores. With none first, no others are skipped.", label="Column roles"
    )
    ranks: Any = _option("Input", None, "The numbers are, or are not, ranks with 1 the best.", label="The numbers are")
    repeats: Any = _option("Input", "first|last", "Which row counts, where a name comes twice.", label="Repeated names")
    scores: Any = _option(
        "Input", "WORD=N,…", "What words and categories are worth, as in yes=3,maybe=2.", label="What words are worth"
    )
    missing: Any = _option(
        "Input", "N|forbid", "What a blank or absent pair is. For goods it is 0 by default.", label="Blank cells"
    )
    sheet: Any = _option("Input", "NAME|N", "The workbook's sheet, by name or position from 1.")
    decimal: Any = _option(
        "Input", "point|comma", "The decimal mark, where a number such as 1,234 leaves it open.", label="Decimal mark"
    )
    encoding: Any = _option(
        "Input", "NAME", "The code page of files that are not Unicode, such as cp1250.", label="Text encoding"
    )

    algorithm: Any = _option("Search", "NAME", "A named algorithm runs as published, with nothing added.", "auto")
    time_limit: Any = _option("Search", "SECONDS", "Seconds of search.", 30)
    seed: Any = _option("Search", "N", "The draw among ties. A seed repeats, unless time cut the search.", 0)

    of_plugins: Mapping[str, Any] = attrs.field(factory=dict)
    """The settings of all other names. `checked` refuses those that no plugin declares."""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """Options from their names, where `-` and `_` are the same."""
        given = {str(key).replace("-", "_"): setting for key, setting in settings.items()}
        own = {key: given.pop(key) for key in CORE_OPTIONS if key in given}
        return cls(**own, of_plugins=given)

    def checked(self, registry: Registry, place: str | None = None) -> Self:
        for key in self.of_plugins:
            if key not in declared_options(registry):
                cause = f"there is no option {key!r}{suggestion(key, all_options(registry))}"
                if place is None:
                    raise InputError(cause)
                # A saved problem holds the options of the plugins that were loaded then.
                raise InputError.at(place, f"{cause} (a plugin's option needs that plugin)")
        return self

    def given(self) -> dict[str, Any]:
        settings = {key: getattr(self, key) for key in CORE_OPTIONS} | dict(self.of_plugins)
        return {key: setting for key, setting in settings.items() if setting is not None}

    def over(self, weaker: "Options") -> Self:
        """These options, with the gaps filled from weaker ones."""
        return self.of(weaker.given() | self.given())

    def setting(self, key: str) -> Any:
        """What was given, or else the default."""
        if key not in CORE_OPTIONS:
            return self.of_plugins.get(key)
        value = getattr(self, key)
        return CORE_OPTIONS[key].default if value is None else value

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


CORE_OPTIONS: Mapping[str, OptionInfo] = {
    field.name: field.metadata["info"] for field in attrs.fields(Options) if field.metadata
}


def all_options(registry: Registry) -> dict[str, OptionInfo]:
    """The core's options and those that plugins declare, by name. The rules follow the problem's other options."""
    first = {name: info for name, info in CORE_OPTIONS.items() if info.group == "Problem"}
    return first | {name: _info(own) for name, own in declared_options(registry).items()} | dict(CORE_OPTIONS)


def _info(declared: Declared) -> OptionInfo:
    option, is_rule = declared.option, declared.entry.kind is Constraint
    about = (option.help or declared.entry.plugin.summary()) + " It may repeat." * declared.repeats
    metavar = "FILE" if option.names_a_file else _METAVARS[option.type]
    return OptionInfo("Rules" if is_rule else "Problem", metavar, about, many=declared.repeats, label=option.label)
