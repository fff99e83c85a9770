"""Results and instances as rows, for the writers to share."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from quantalloc import InputError, Instance, Result
from quantalloc.tables import folded, header_columns, tidy


def plain_number(value: float) -> int | float:
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else value


def assigned(result: Result) -> Iterator[tuple[str, str, int | float]]:
    """Each agent, item and the number that the user gave for them."""
    assert result.indexed is not None
    instance = result.problem.instance
    agents, items = result.indexed.pairs
    for agent, item, value in zip(agents, items, instance.values[agents, items].tolist(), strict=True):
        yield instance.agents[agent], instance.items[item], plain_number(value)


def value_rows(instance: Instance, blank: str | None = "") -> Iterator[list[Any]]:
    for values, forbidden in zip(instance.values, instance.forbidden, strict=True):
        row: list[Any] = [blank if math.isnan(value) else plain_number(value) for value in values.tolist()]
        for item in np.flatnonzero(forbidden):
            row[item] = "conflict"
        yield row


def matrix_rows(instance: Instance) -> Iterator[list[Any]]:
    """The instance as the table reader takes it."""
    quantiles = instance.agent_attributes.get("quantile", {})
    nouns = (instance.agent_noun, instance.item_noun)
    header = [
        "agent" if nouns == ("agent", "item") else "/".join(nouns),
        *["quantile"][: len(quantiles)],
        *instance.items,
    ]
    is_list = header_columns(header).count(None) <= (len(header) == 3)
    if is_list or "quantile" in map(folded, (*instance.agents, *instance.items)):
        raise InputError("some names would be read back as headings; write a .json file")
    yield header
    for agent, row in zip(instance.agents, value_rows(instance), strict=True):
        yield [agent, *([str(quantiles.get(agent, ""))] if quantiles else []), *row]


def beyond_values(instance: Instance, held: tuple[str, ...] = ()) -> list[str]:
    """The settings of an instance, other than the agents' columns that are `held`."""
    return [
        *(f"the agents' {column}" for column in instance.agent_attributes if column not in held),
        *(f"the items' {column}" for column in instance.item_attributes),
        *["the forced pairs"] * bool(instance.forced.any()),
        *(f"the option {key}={setting}" for key, setting in instance.options.items()),
    ]


def beyond_matrix(subject: Result | Instance) -> list[str]:
    if not isinstance(subject, Instance):
        return []
    untidy = any(tidy(name) != name for name in (*subject.agents, *subject.items))
    return beyond_values(subject, held=("quantile",)) + ["the exact spacing and accents of names"] * untidy
