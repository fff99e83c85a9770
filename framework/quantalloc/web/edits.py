"""What the user changed by picking names, kept apart from the files so that those can be read again."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from quantalloc.files import read
from quantalloc.files.leaving import without_names
from quantalloc.model.instance import Instance
from quantalloc.model.pair_table import PairTable
from quantalloc.model.rule import Rule
from quantalloc.registry import Registry
from quantalloc.wording import listed

SIDES = ("agents", "items")


def names_on(instance: Instance, side: str) -> Mapping[str, int]:
    return instance.agent_index if side == "agents" else instance.item_index


def attributes_of(instance: Instance, side: str) -> Mapping[str, Mapping[str, Any]]:
    return instance.agent_attributes if side == "agents" else instance.item_attributes


def side_of(rule: Rule) -> str:
    return "items" if rule.of_items else "agents"


@frozen
class Edits:
    """Changes on top of what the files say. Names that the files no longer have are left out, with a note."""

    added: tuple[Rule, ...] = ()
    removed: tuple[Rule, ...] = ()
    pairs: Mapping[tuple[str, str], str | None] = field(factory=dict)
    """{(agent, item): "forced" or "conflicts"}. None frees a pair that the files marked."""
    settings: Mapping[tuple[str, str, str], str | None] = field(factory=dict)
    """{(side, name, column): setting}, such as one agent's load. None clears the files' own."""
    left_out: tuple[tuple[str, str], ...] = ()
    """(side, name) of those who have withdrawn."""

    def without_rule(self, rule: Rule) -> "Edits":
        if rule in self.added:
            return evolve(self, added=tuple(own for own in self.added if own != rule))
        return evolve(self, removed=(*self.removed, rule))

    def applied_to(self, instance: Instance, registry: Registry) -> Instance:
        """The instance that the same rules would give if they came from files."""
        if self == Edits():
            return instance
        note = self.set_aside(instance)
        # A rule may have been removed before some of its names were left out, or after.
        instance = self._without_removed(instance)
        for side in SIDES:
            instance = without_names(instance, side, {name for own, name in self.left_out if own == side})
        instance = self._without_removed(instance)
        pairs = {
            (agent, item): mark
            for (agent, item), mark in self.pairs.items()
            if agent in instance.agent_index and item in instance.item_index
        }
        settings = {key: own for key, own in self.settings.items() if key[1] in names_on(instance, key[0])}
        added = [rule for rule in self.added if all(name in names_on(instance, side_of(rule)) for name in rule.names)]
        changed = _marks(instance, pairs)
        cleared = evolve(
            instance,
            rules=(*instance.rules, *added),
            forced=instance.forced_table & ~changed if pairs else instance.forced_table,
            forbidden=instance.forbidden_table & ~changed if pairs else instance.forbidden_table,
            agent_attributes=_without(instance.agent_attributes, "agents", settings),
            item_attributes=_without(instance.item_attributes, "items", settings),
            notes=(*instance.notes, note) if note else instance.notes,
        )
        options: dict[str, Any] = {}
        for pair, mark in pairs.items():
            if mark is not None:
                options.setdefault(mark, []).append(pair)
        for (side, name, column), setting in settings.items():
            if setting is not None:
                options.setdefault(side, {}).setdefault(name, {})[column] = setting
        return read(cleared, registry=registry, **options)

    def set_aside(self, instance: Instance) -> str | None:
        """A note on the edits that do not apply to this instance, if there are any."""
        gone = dict.fromkeys(
            name
            for side, name in self._names()
            if name not in names_on(instance, side) or (side, name) in self.left_out
        )
        return f"rules that name {listed(gone)} do not apply, as they have gone" if gone else None

    def _without_removed(self, instance: Instance) -> Instance:
        return evolve(instance, rules=tuple(rule for rule in instance.rules if rule not in self.removed))

    def _names(self) -> Iterable[tuple[str, str]]:
        yield from ((side_of(rule), name) for rule in self.added for name in rule.names)
        yield from (named for pair, mark in self.pairs.items() if mark for named in zip(SIDES, pair, strict=True))
        yield from ((side, name) for (side, name, _), setting in self.settings.items() if setting is not None)


def _marks(instance: Instance, pairs: Iterable[tuple[str, str]]) -> PairTable:
    indexes = np.array([(instance.agent_index[agent], instance.item_index[item]) for agent, item in pairs], np.int64)
    return PairTable.marking(instance.value_table.shape, *indexes.reshape(-1, 2).T)


def _without(
    attributes: Mapping[str, Mapping[str, Any]], side: str, settings: Mapping[tuple[str, str, str], object]
) -> dict[str, dict[str, Any]]:
    kept = {
        column: {name: setting for name, setting in own.items() if (side, name, column) not in settings}
        for column, own in attributes.items()
    }
    return {column: own for column, own in kept.items() if own}
