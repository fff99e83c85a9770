"""What the user can choose from, in the words that the plugins declare."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import attrs

from quantalloc.errors import InputError
from quantalloc.files.options import CORE_OPTIONS
from quantalloc.files.roster_tables import OWN_COLUMNS
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.plugin_option import PluginOption
from quantalloc.model.settings import parse_quantile
from quantalloc.registry import Registry
from quantalloc.registry.discovery import Entry
from quantalloc.registry.options import declared_options
from quantalloc.registry.parameters import file_parameters
from quantalloc.registry.released import is_shipped
from quantalloc.reports.terms import Nouns
from quantalloc.tables import is_number
from quantalloc.web.setup import Stated

_NOUNS = ("agent", "agents", "item", "items", "bundle")


class Choice(NamedTuple):
    """A radio button, and the options that it sets."""

    title: str
    about: str
    options: dict[str, Any]
    is_chosen: bool


class Parameter(NamedTuple):
    """A box in a plugin's form. Its `type` is that of a `PluginOption`."""

    name: str
    type: str
    label: str
    about: str
    default: str
    is_required: bool


class Offered(NamedTuple):
    """A plugin as it describes itself."""

    name: str
    title: str
    about: str
    options: list[PluginOption]
    """Those that have a flag, with the user's nouns filled in."""
    parameters: list[Parameter]
    """Those that no flag sets."""
    is_described: bool
    """Whether it declares words for the page."""


def chosen_quantile(stated: Stated) -> Fraction | None:
    """None if the valuation is another, or the setting is wrong."""
    try:
        is_default = _chosen(stated, "valuation") == CORE_OPTIONS["valuation"].default
        return parse_quantile(stated.options.get("quantile", "median")) if is_default else None
    except InputError:
        return None


def _chosen(stated: Stated, key: str) -> object:
    return stated.options.get(key, CORE_OPTIONS[key].default)


def valuations(stated: Stated, nouns: Nouns) -> Iterator[Choice]:
    """Three quantiles of the default valuation, and then each other valuation that has no boxes to fill."""
    bundle, item, items = nouns.bundle, nouns.item, nouns.items
    for word, title, about in (
        ("median", f"By its typical {item}", f"The middle one counts, so a few unusual {items} do not sway it."),
        ("min", f"By its {nouns.worst} {item}", f"One poor fit spoils the {bundle}, so every {item} must suit."),
        ("max", f"By its {nouns.best} {item}", f"One very good fit makes the {bundle}."),
    ):
        yield Choice(
            title, about, {"valuation": None, "quantile": word}, chosen_quantile(stated) == parse_quantile(word)
        )
    for one in offered(stated.registry, Valuation, nouns):
        if not one.parameters:
            is_chosen = _chosen(stated, "valuation") == one.name
            yield Choice(one.title, one.about, {"valuation": one.name, "quantile": None}, is_chosen)


def objectives(stated: Stated, nouns: Nouns) -> Iterator[Choice]:
    """Each objective that has no boxes to fill, and that takes the present problem."""
    for one in offered(stated.registry, Objective, nouns):
        is_chosen = _chosen(stated, "objective") == one.name
        if not one.parameters and (is_chosen or one.options or not one.is_described or not _refuses(stated, one.name)):
            about = f"{one.about} ({one.name})" if one.is_described else one.about
            yield Choice(one.title, about, {"objective": one.name}, is_chosen)


def _refuses(stated: Stated, name: str) -> bool:
    try:
        if stated.problem is not None:
            objective = stated.registry.create(Objective, name)
            objective.check(attrs.evolve(stated.problem, objective=objective))
    except InputError as error:
        # What another option could mend is still offered, so that the error can say how.
        return error.option == "objective"
    return False


def priorities(nouns: Nouns) -> Iterator[tuple[str, str]]:
    """The settings of `priority` and their words, for each column of the agents that holds only numbers."""
    for column, cells in nouns.instance.agent_attributes.items():
        if column not in OWN_COLUMNS["agents"] and all(is_number(str(cell)) for cell in cells.values()):
            yield column, f"Lowest {column} first"
            yield f"{column}:high", f"Highest {column} first"


def offered(registry: Registry, kind: type[Any], nouns: Nouns) -> list[Offered]:
    """The plugins of a kind. Those that the core's own options stand for have controls of their own."""
    return [
        _offered(registry, entry, nouns)
        for entry in registry.of_kind(kind).values()
        if not (is_shipped(entry) and entry.plugin.name.replace("-", "_") in CORE_OPTIONS)
        and not (kind is Constraint and _only_shares_options(registry, entry))
    ]


def _only_shares_options(registry: Registry, entry: Entry) -> bool:
    """Whether it only reads another plugin's rows, as `all-friends` does. Those are offered under "How strictly"."""
    owners = [own.entry for own in declared_options(registry).values() if own.option in entry.plugin.quantalloc_options]
    return bool(owners) and entry not in owners and not entry.plugin.parameters()


def _offered(registry: Registry, entry: Entry, nouns: Nouns) -> Offered:
    def worded(text: str) -> str:
        for noun in _NOUNS:
            text = text.replace(f"{{{noun}}}", getattr(nouns, noun))
        return text

    plugin, flagged = entry.plugin, [own.option for own in declared_options(registry).values() if own.entry == entry]
    options = [
        attrs.evolve(own, label=worded(own.label), hint=worded(own.hint), prompts=tuple(map(worded, own.prompts)))
        for own in plugin.quantalloc_options
        if own in flagged or not own.has_flag
    ]
    # A subclass is another plugin, which its parent's caption would not describe.
    caption = vars(plugin).get("quantalloc_caption")
    if caption is None and options and entry.kind is Constraint:
        caption = options[0].label, options[0].hint or options[0].help or plugin.summary()
    title, about = map(worded, caption or (entry.name.capitalize(), plugin.summary()))
    parameters = list(_parameters(entry, options))
    return Offered(entry.name, title, about, [own for own in options if own.has_flag], parameters, bool(caption))


def _parameters(entry: Entry, options: list[PluginOption]) -> Iterator[Parameter]:
    declared, files = {own.parameter: own for own in options if not own.has_rows}, file_parameters(entry.plugin)
    for name, field in entry.plugin.parameters().items():
        own = declared.get(name)
        if own is None or not own.has_flag:
            is_required = field.default is attrs.NOTHING
            yield Parameter(
                name=name,
                type="file" if name in files else own.type if own else "text",
                label=own.prompts[0] if own and own.prompts else name,
                about=own.help if own else field.metadata.get("help", ""),
                default=str(field.default)
                if isinstance(field.default, str | int | float | Fraction) and not is_required
                else "",
                is_required=is_required,
            )
