"""The arguments of fairpyx's `Instance`, saved as JSON. Its capacities are upper limits."""

from collections.abc import Sequence
from typing import Any

from attrs import evolve, frozen

from quantalloc import InputError, Instance, Reader, parse_range
from quantalloc.tables import Source
from quantalloc.wording import listed
from quantalloc_plugins.formats.documents import fields_of, instance_with_options


@frozen
class Fairpyx(Reader):
    """fairpyx's JSON: valuations, with the capacities, conflicts and categories of agents and items."""

    name = "fairpyx"
    suffixes = (".json",)
    by_suffix = False

    def recognises(self, source: Source) -> bool:
        return fields_of(source).keys() & {"values", "valuations"} == {"valuations"}

    def read(self, source: Source) -> Instance:
        fields = fields_of(source)
        if "valuations" not in fields:
            raise InputError.at(source.place, 'there is no "valuations"')
        _refuse_unsupported(source, fields)
        capacities = {key: fields.pop(key, None) for key in ("agent_capacities", "item_capacities")}
        conflicts = fields.pop("agent_conflicts", None)
        rules = {key: fields.pop(key, None) for key in ("item_conflicts", "item_categories", "category_capacities")}
        instance = instance_with_options(source, fields.pop("valuations"), fields)

        options = dict(instance.options)
        for option, key, setting in (
            ("apart", "item_conflicts", _apart(source, rules["item_conflicts"], instance.items)),
            ("groups", "category_capacities", _categories(source, rules, instance.items)),
        ):
            if setting and options.setdefault(option, setting) is not setting:
                raise InputError.at(source.place, f"give {key} or {option}, not both")
        for side, key, option, usual in (
            ("agents", "agent_capacities", "load", len(instance.items)),
            ("items", "item_capacities", "copies", 1),
        ):
            names, given, place = getattr(instance, side), capacities[key], source.place.within(key)
            if given is not None and option in options:
                raise InputError.at(source.place, f"give {key} or {option}, not both")
            _check_roster(source, side, options.get(side), names)
            if isinstance(given, dict | list):
                own = _by_name(source, key, given, names)
                if side == "items":
                    _check_roster(source, key, list(own), names)
                    options.setdefault(side, list(own))
                options[option] = {name: parse_range((0, most), place) for name, most in own.items()}
            else:
                options.setdefault(option, parse_range((0, usual if given is None else given), place))
        if conflicts is not None:
            if "conflicts" in options:
                raise InputError.at(source.place, "give agent_conflicts or conflicts, not both")
            options["conflicts"] = _by_name(source, "agent_conflicts", conflicts, instance.agents)
        if isinstance(options["load"], dict):
            options.setdefault("constraint", "unconstrained")
        source.note("capacities are upper limits, as in fairpyx, so an item may stay unassigned")
        return evolve(instance, options=options, extensible=True)


def _apart(source: Source, conflicts: object, items: Sequence[str]) -> dict[str, Any] | None:
    """Each pair of items that conflict, once."""
    pairs: dict[frozenset[str], list[str]] = {}
    for item, others in _by_name(source, "item_conflicts", conflicts or {}, items).items():
        if not isinstance(others, list):
            raise InputError.at(source.place.within("item_conflicts"), f"{item!r} needs a list of items")
        for other in map(str, others):
            if other != item:
                pairs.setdefault(frozenset((item, other)), [item, other])
    return {"items": list(pairs.values())} if pairs else None


def _categories(source: Source, rules: dict[str, Any], items: Sequence[str]) -> dict[str, Any]:
    """A limit for each agent on each category. The categories are given by item, or as lists of items."""
    categories = _by_name(source, "item_categories", rules["item_categories"] or {}, items)
    members: dict[str, list[str]] = {}
    for key, own in categories.items():
        if isinstance(own, list):
            members.setdefault(key, []).extend(own)
        elif own is not None:
            members.setdefault(str(own), []).append(key)
    capacities = rules["category_capacities"] or {}
    if not isinstance(capacities, dict) or (capacities and not members):
        raise InputError.at(source.place, "category_capacities needs a mapping by category, and item_categories")
    if unlimited := [category for category in members if category not in capacities]:
        source.note(f"category_capacities sets no limit on {listed(unlimited)}")
    if empty := [category for category in capacities if not members.get(category)]:
        source.note(f"no item is in the category {listed(empty, joiner='or')}")
    limited = {category: most for category, most in capacities.items() if category not in empty}
    return {category: {"items": members[category], "max": most, "each": True} for category, most in limited.items()}


def _refuse_unsupported(source: Source, fields: dict[str, Any]) -> None:
    """Take out the fields that have no counterpart here, which is allowed only where they ask for nothing."""
    for key, meaning in (
        ("item_weights", "items that count unequally towards a capacity"),
        ("agent_entitlements", "unequal entitlements"),
    ):
        given = fields.pop(key, [])
        settings = list(given.values()) if isinstance(given, dict) else given if isinstance(given, list) else [given]
        neutral = 1 if key == "item_weights" else next(iter(settings), 1)
        if any(setting != neutral for setting in settings):
            raise InputError.at(source.place, f"{key} cannot be honoured, because {meaning} are not supported")


def _by_name(source: Source, key: str, given: object, names: Sequence[str]) -> dict[str, Any]:
    if isinstance(given, dict):
        return given
    if not isinstance(given, list) or len(given) != len(names):
        raise InputError.at(source.place, f"{key} needs a mapping by name, or a list of {len(names)}")
    return dict(zip(names, given, strict=True))


def _check_roster(source: Source, key: str, roster: object, names: Sequence[str]) -> None:
    """fairpyx would drop whoever is valued but not listed."""
    if isinstance(roster, list) and (left_out := set(names) - set(map(str, roster))):
        raise InputError.at(source.place, f"{key} leaves out {min(left_out)!r}; add it, or remove it from valuations")
