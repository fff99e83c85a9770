"""The arguments of fairpyx's `Instance`, saved as JSON. Its capacities are upper limits."""

from collections.abc import Sequence
from typing import Any

from attrs import evolve, frozen

from quantalloc import InputError, Instance, Reader, parse_range
from quantalloc.tables import Source
from quantalloc_plugins.formats.documents import fields_of, instance_with_options


@frozen
class Fairpyx(Reader):
    """fairpyx's JSON: valuations, agent_capacities, item_capacities and agent_conflicts."""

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
        instance = instance_with_options(source, fields.pop("valuations"), fields)

        options = dict(instance.options)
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


def _refuse_unsupported(source: Source, fields: dict[str, Any]) -> None:
    """Take out the fields that have no counterpart here, which is allowed only where they ask for nothing."""
    for key, meaning in (
        ("item_conflicts", "items that may not share a bundle"),
        ("item_weights", "items that count unequally towards a capacity"),
        ("agent_entitlements", "unequal entitlements"),
    ):
        given = fields.pop(key, [])
        settings = list(given.values()) if isinstance(given, dict) else given if isinstance(given, list) else [given]
        neutral = [] if key == "item_conflicts" else 1 if key == "item_weights" else next(iter(settings), 1)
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
