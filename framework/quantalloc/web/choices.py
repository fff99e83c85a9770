"""What the user can choose from, in plain words: the shipped plugins, and whatever else is installed."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import attrs

from quantalloc.errors import InputError
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.plugin import Plugin
from quantalloc.model.settings import parse_quantile
from quantalloc.registry import Registry
from quantalloc.registry.parameters import file_parameters
from quantalloc.registry.released import is_shipped
from quantalloc.reports.terms import Nouns
from quantalloc.web.setup import Stated

# These have controls of their own.
_OWN_CONTROLS = {
    Valuation: {"quantile", "additive"},
    Objective: {"egalitarian", "leximin", "utilitarian", "nash"},
    Constraint: {
        "load",
        "copies",
        "conflicts",
        "forced",
        "apart",
        "together",
        "friends",
        "spread",
        "groups",
        "quota",
        "max-changes",
    },
}


class Choice(NamedTuple):
    """A radio button, and the options that it sets."""

    title: str
    about: str
    options: dict[str, Any]
    is_chosen: bool


class Parameter(NamedTuple):
    name: str
    about: str
    default: str
    is_required: bool
    names_a_file: bool


class Offered(NamedTuple):
    """A plugin that the page knows only by what it says of itself."""

    name: str
    about: str
    parameters: list[Parameter]


def chosen_quantile(stated: Stated) -> Fraction | None:
    """None if the valuation is another, or the setting is wrong."""
    try:
        is_quantile = stated.options.get("valuation", "quantile") == "quantile"
        return parse_quantile(stated.options.get("quantile", "median")) if is_quantile else None
    except InputError:
        return None


def valuations(stated: Stated, nouns: Nouns) -> Iterator[Choice]:
    bundle, item, items = nouns.bundle, nouns.item, nouns.items
    for word, title, about in (
        ("median", f"By its typical {item}", f"The middle one counts, so a few unusual {items} do not sway it."),
        ("min", f"By its {nouns.worst} {item}", f"One poor fit spoils the {bundle}, so every {item} must suit."),
        ("max", f"By its {nouns.best} {item}", f"One very good fit makes the {bundle}."),
    ):
        yield Choice(
            title, about, {"valuation": None, "quantile": word}, chosen_quantile(stated) == parse_quantile(word)
        )
    is_additive = stated.options.get("valuation") == "additive"
    about = f"The {'costs' if nouns.chores else 'scores'} are added up."
    yield Choice(f"By all its {items} together", about, {"valuation": "additive", "quantile": None}, is_additive)


def objectives(stated: Stated, nouns: Nouns) -> Iterator[Choice]:
    agent, agents = nouns.agent, nouns.agents
    for name, title, about in (
        ("leximin", f"Look after every {agent} in turn", "The worst off first, then the next worst off, and so on."),
        ("egalitarian", f"Look after the worst-off {agent}", "Beyond that, the best total. It is the quickest."),
        ("utilitarian", f"Do the best for the {agents} overall", "The best sum of their values. A few may fare badly."),
        ("nash", "Something in between", "The best product of their values, which favours evenness."),
    ):
        is_chosen = stated.options.get("objective", "egalitarian") == name
        if is_chosen or not (name == "nash" and nouns.chores):
            yield Choice(title, f"{about} ({name})", {"objective": name}, is_chosen)


def other_plugins(registry: Registry, kind: type[Any]) -> list[Offered]:
    return [
        Offered(name, entry.plugin.summary(), list(_parameters(entry.plugin)))
        for name, entry in registry.of_kind(kind).items()
        if not (is_shipped(entry) and entry.plugin.name in _OWN_CONTROLS[kind])
    ]


def _parameters(plugin: type[Plugin]) -> Iterator[Parameter]:
    for name, field in plugin.parameters().items():
        is_required = field.default is attrs.NOTHING
        default = str(field.default) if isinstance(field.default, str | int | float | Fraction) else ""
        about = field.metadata.get("help", "")
        yield Parameter(name, about, "" if is_required else default, is_required, name in file_parameters(plugin))
