"""An instance with more or fewer agents and items. A sparse table stays sparse."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from quantalloc.errors import InputError
from quantalloc.model.instance import Instance
from quantalloc.model.pair_table import PairTable
from quantalloc.tables.scores import BLANK
from quantalloc.tables.sparse import padded


def with_names(instance: Instance, agents: Iterable[str] | None = None, items: Iterable[str] | None = None) -> Instance:
    """The instance with just these agents and items. Known ones keep their order, and new ones follow, all blank.

    >>> bids = Instance(agents=["Ada", "Bo"], items=["x"], values=[[1], [2]])
    >>> with_names(bids, agents=["Cy", "Bo"]).values.tolist()
    [[2.0], [nan]]
    """
    kept_agents, all_agents = _kept_and_all(instance.agents, agents)
    kept_items, all_items = _kept_and_all(instance.items, items)
    if (all_agents, all_items) == (instance.agents, instance.items):
        return instance
    gone_agents, gone_items = {*instance.agents} - {*all_agents}, {*instance.items} - {*all_items}
    for rule in instance.rules:
        if gone := (gone_items if rule.of_items else gone_agents).intersection(rule.names):
            raise InputError.at(rule.place or instance.place, f"{min(gone)!r} is left out, but a rule names it")

    def resized(table: PairTable, fill: float | bool) -> PairTable:
        if gone_agents:
            table = table.rows(np.array(kept_agents, np.int64))
        if gone_items:
            table = table.transposed().rows(np.array(kept_items, np.int64)).transposed()
        shape = len(all_agents), len(all_items)
        return table if table.shape == shape else padded(table, shape, fill)

    return evolve(
        instance,
        agents=all_agents,
        items=all_items,
        values=resized(instance.value_table, BLANK),
        forbidden=resized(instance.forbidden_table, False),
        forced=resized(instance.forced_table, False),
        agent_attributes=_without(instance.agent_attributes, gone_agents),
        item_attributes=_without(instance.item_attributes, gone_items),
    )


def _kept_and_all(known: tuple[str, ...], names: Iterable[str] | None) -> tuple[list[int], tuple[str, ...]]:
    wanted = dict.fromkeys(known if names is None else names)
    kept = {name: index for index, name in enumerate(known) if name in wanted}
    return list(kept.values()), (*kept, *(name for name in wanted if name not in kept))


def _without(attributes: Mapping[str, Mapping[str, Any]], gone: set[str]) -> dict[str, dict[str, Any]]:
    return {column: {name: own[name] for name in own if name not in gone} for column, own in attributes.items()}
