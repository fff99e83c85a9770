"""The plugins that options and data call for, with the parameters that their declared options set."""

from collections.abc import Iterator
from typing import TypeVar

from quantalloc.errors import InputError, Place
from quantalloc.files.options import Options
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint
from quantalloc.model.plugin import Plugin
from quantalloc.model.settings import parse_range
from quantalloc.registry import Registry, as_list
from quantalloc.registry.hooks import KINDS
from quantalloc.registry.lookup import plugin_named
from quantalloc.registry.options import declared_options
from quantalloc.registry.parameters import converted
from quantalloc.tables import normalise_word

P = TypeVar("P", bound=Plugin)


def configured(
    kind: type[P], spec: object, options: Options, registry: Registry, place: str | None = None, /, **settings: object
) -> P:
    """The plugin that a spec names, with these settings and those of the options that it declares."""
    plugin = plugin_named(registry, kind, spec)[0]
    for name, own in declared_options(registry).items():
        if own.option in plugin.quantalloc_options and not own.repeats and options.setting(name) is not None:
            settings[own.option.parameter], place = options.setting(name), place or Place.of_option(name)
            if not own.option.names_a_file:
                # A bad setting is caught here, where the error can name its own option.
                converted(plugin, own.option.parameter, options.setting(name), Place.of_option(name))
    if settings and isinstance(spec, kind):
        key = min(settings)
        raise InputError(f"{key}: the {KINDS[kind]} is given as an object, so set its {key} there", option=key)
    return registry.create(kind, spec, settings, place)


def constraints_of(instance: Instance, options: Options, registry: Registry) -> tuple[Constraint, ...]:
    """The named constraints, and those that options or the data imply, such as `copies` for --copies."""
    named = [configured(Constraint, spec, options, registry) for spec in as_list(options.constraint)]
    implied = [*_defaults(instance, options, registry, named), *_declared(instance, options, registry, named)]
    on_loads = {constraint.name for constraint in named if constraint.governs_loads}
    default = Options().setting("constraint")
    if {default, "unconstrained"} <= on_loads:
        raise InputError.in_option("constraint", f"choose {default} or unconstrained, not both")
    if options.load is None and not on_loads:
        named.append(registry.create(Constraint, default))
    # A rule on loads comes last, because it shares out what the others' limits leave.
    return (*implied, *sorted(named, key=lambda rule: (rule.governs_loads, rule.name == default)))


def _defaults(
    instance: Instance, options: Options, registry: Registry, named: list[Constraint]
) -> Iterator[Constraint]:
    """The constraints that keep what every instance can hold. Each is named as its option."""
    for name, setting, needed in (
        ("copies", options.copies, True),
        ("conflicts", None, instance.forbidden_table.any()),
        ("forced", None, instance.forced_table.any()),
        ("load", options.load, "load" in instance.agent_attributes),
    ):
        if setting is not None:
            yield registry.create(Constraint, name, {name: parse_range(setting, Place.of_option(name))})
        elif needed and all(constraint.name != name for constraint in named):
            yield registry.create(Constraint, name)


def _declared(
    instance: Instance, options: Options, registry: Registry, named: list[Constraint]
) -> Iterator[Constraint]:
    """The constraints whose own options are given, or whose rows the instance has."""
    declared, made = declared_options(registry), set(map(type, named))
    given = [name for name, own in declared.items() if own.entry.kind is Constraint and name in options.given()]
    for name in dict.fromkeys([*given, *(rule.option for rule in instance.rules)]):
        if (own := declared.get(name)) is None:
            raise InputError.at(instance.place, f"it has a rule for the option {name!r}, which no plugin declares")
        if own.repeats:
            for column in _columns(instance, name, options.setting(name)):
                setting = {own.option.parameter: column}
                yield configured(Constraint, own.entry.name, options, registry, Place.of_option(name), **setting)
        elif own.entry.plugin not in made:
            yield configured(Constraint, own.entry.name, options, registry)
        made.add(own.entry.plugin)


def _columns(instance: Instance, option: str, settings: object) -> list[str]:
    """Each column once. A setting with commas lists several, unless one is headed just so."""
    headings = set(map(normalise_word, (*instance.item_attributes, *instance.agent_attributes)))
    columns: list[str] = []
    for setting in as_list(settings):
        if not isinstance(setting, str):
            raise InputError.in_option(option, f"{setting!r} is not the name of a column")
        columns += [setting] if normalise_word(setting) in headings else map(str.strip, setting.split(","))
    return list({normalise_word(column): column for column in columns}.values())
