"""Notes on the settings of a config that can have no effect, which would otherwise show only as flat lines."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from quantalloc.experiments.config import Config
from quantalloc.model.instance import Instance
from quantalloc.wording import plural

DEPENDING_ON_THE_DATA = frozenset({"load", "copies", "missing"})
"""The options that `on_instance` judges."""


def in_config(config: Config) -> Iterator[str]:
    """What the config alone shows."""
    inheriting = [table for table in config.instances if "generator" in table.keys and "repetitions" not in table.keys]
    if config.repetitions > 1 and not inheriting:
        yield "repetitions has no effect, because it applies only to generators without repetitions of their own"
    repeated_files = any("path" in table.keys and table.keys.get("repetitions", 1) != 1 for table in config.instances)
    if repeated_files and all("seed" in grid.keys for grid in config.grids):
        yield "the repetitions of a file have no effect, because they vary only the seed, which the grid sets"


def on_instance(instance: Instance, given: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each option that the instance leaves nothing to apply to, with a note. The instance still has its blanks."""
    sides = (
        ("load", "loads", instance.agent_noun, instance.agents, instance.agent_attributes),
        ("copies", "copies", instance.item_noun, instance.items, instance.item_attributes),
    )
    for option, settings, noun, names, attributes in sides:
        # A `min` or a `max` alone takes its other end from the option.
        complete = {*attributes.get(option, ()), *({*attributes.get("min", ())} & {*attributes.get("max", ())})}
        if option in given and not isinstance(given[option], Mapping) and len(complete) == len(names):
            yield option, f"{option} has no effect, because the {plural(noun)}' own {settings} win"
    if "missing" in given and not instance.value_table.map(np.isnan).any():
        yield "missing", "missing has no effect, because no pair is blank"
