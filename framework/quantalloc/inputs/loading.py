"""Data and options in, a complete instance out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

from quantalloc.model.instance import Instance
from quantalloc.model.settings import parse_quantile, parse_range
from quantalloc.options import Options
from quantalloc.registry import Registry


def read(path: Any, **options: Any) -> Instance:
    raise NotImplementedError


def load(data: Any, options: Options, registry: Registry) -> tuple[Instance, Options]:
    """The instance with side files merged and blanks filled, and the options that are left to apply.

    Settings by name become attributes, so `quantile`, `load` and `copies` come back as one setting or None.
    """
    if isinstance(data, Instance):
        instance = data
    elif isinstance(data, Mapping):
        items = list(dict.fromkeys(item for row in data.values() for item in row))
        instance = Instance(agents=data, items=items, values=[[row.get(g, 0) for g in items] for row in data.values()])
    else:
        table = np.asarray(data, dtype=float)
        instance = Instance(agents=range(table.shape[0]), items=range(table.shape[1]), values=table)
    options = options.over(Options.of(instance.options))
    for key, parse, side in (
        ("quantile", parse_quantile, "agent"),
        ("load", parse_range, "agent"),
        ("copies", parse_range, "item"),
    ):
        if isinstance(setting := getattr(options, key), Mapping):
            column = {key: {str(name): parse(own) for name, own in setting.items()}}
            instance = evolve(instance, **{f"{side}_attributes": {**getattr(instance, f"{side}_attributes"), **column}})
            options = evolve(options, **{key: None})
    for key, target in (("conflicts", "forbidden"), ("forced", "forced")):
        if getattr(options, key):
            mask = getattr(instance, target).copy()
            for agent, item in getattr(options, key):
                mask[instance.agent_index[str(agent)], instance.item_index[str(item)]] = True
            instance = evolve(instance, **{target: mask})
    return instance, options


def read_allocation(source: Any, instance: Instance, format: Any = None, registry: Registry | None = None) -> Any:
    """A quantalloc.Allocation from a file, a mapping of names, a list of pairs or a Result."""
    raise NotImplementedError
