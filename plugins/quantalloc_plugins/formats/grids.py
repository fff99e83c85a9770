"""Results and instances as rows, for the writers to share."""

import io
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quantalloc import FloatArray, InputError, Instance, IntArray, PairTable, Result
from quantalloc.tables import FORBIDDEN, Source, header_columns, normalise_word, read_table, tidy, write_rows

_SAMPLE = 1000
"""How many cells of a sparse table are drawn to find the value that most of them share."""
# A matrix is tried on the reader with about so many cells, and at least so many rows, from each of its ends.
_TRIAL_CELLS, _EDGE_ROWS = 10_000, 4
_MISREAD = "some names would be read back as headings; write a .json file"


def plain_number(value: float) -> int | float:
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else value


def assigned(result: Result) -> Iterator[tuple[str, str, int | float]]:
    """Each agent, item and the number that the user gave for them."""
    assert result.indexed is not None
    instance = result.problem.instance
    agents, items = result.indexed.pairs
    for agent, item, value in zip(agents, items, instance.value_table.at(agents, items).tolist(), strict=True):
        yield instance.agents[agent], instance.items[item], plain_number(value)


def is_sparse(instance: Instance) -> bool:
    return instance.value_table.stored < instance.value_table.size


def _coded(instance: Instance) -> PairTable:
    """The values, with FORBIDDEN for each conflict."""
    return instance.value_table.map(lambda value, marked: np.where(marked, FORBIDDEN, value), instance.forbidden_table)


def as_cells(values: FloatArray, blank: str | None = "") -> list[Any]:
    return [
        blank if math.isnan(value) else "conflict" if value == FORBIDDEN else plain_number(value)
        for value in values.tolist()
    ]


def value_rows(instance: Instance, blank: str | None = "") -> Iterator[list[Any]]:
    return (_row_cells(instance, agent, blank) for agent in range(len(instance.agents)))


def _row_cells(instance: Instance, agent: int, blank: str | None = "") -> list[Any]:
    return as_cells(np.where(instance.forbidden_table.row(agent), FORBIDDEN, instance.value_table.row(agent)), blank)


class Listed(NamedTuple):
    """A sparse instance as the flat pairs that a file must list, and what --missing must say of the others."""

    pairs: IntArray
    values: FloatArray
    missing: float | str | None


def listed_pairs(instance: Instance, every_name: bool = True) -> Listed:
    """With `every_name`, each agent has a pair and the first has all, so that reading restores every name in order."""
    coded = _coded(instance)
    if not is_sparse(instance) or math.isnan(coded.min()):
        missing, listed = None, ~coded.map(np.isnan)
    else:
        sample = coded.take(np.random.default_rng(0).integers(coded.size, size=_SAMPLE))
        found, times = np.unique(sample, return_counts=True)
        commonest = float(found[times.argmax()])
        missing = "forbid" if commonest == FORBIDDEN else plain_number(commonest)
        listed = coded.map(lambda value: value != commonest)
    if coded.too_large and listed.marked > coded.stored + sum(coded.shape):
        raise InputError(f"its unlisted pairs are not all alike, so {coded.too_large}")
    if every_name:
        n, m = coded.shape
        unlisted = np.flatnonzero(listed.count(1) == 0)
        listed |= PairTable.marking((n, m), [0] * m + unlisted.tolist(), [*range(m)] + [0] * len(unlisted))
    pairs = listed.pairs()
    return Listed(pairs, coded.take(pairs), missing)


def listed_rows(instance: Instance, listed: Listed, blank: str | None = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each agent, with the cells of its listed pairs by item."""
    m = len(instance.items)
    starts = np.searchsorted(listed.pairs, np.arange(len(instance.agents) + 1) * m).tolist()
    for agent, (start, end) in zip(instance.agents, pairwise(starts), strict=True):
        items = map(instance.items.__getitem__, (listed.pairs[start:end] % m).tolist())
        yield agent, dict(zip(items, as_cells(listed.values[start:end], blank), strict=True))


def instance_rows(instance: Instance) -> Iterator[list[Any]]:
    """The instance as the table reader takes it: a matrix, or a list if it is sparse or a matrix would be misread."""
    if not is_sparse(instance):
        if _reads_back_as_matrix(instance):
            yield from _matrix_rows(instance, range(len(instance.agents)))
            return
        if instance.agent_attributes.get("quantile"):
            raise InputError(_MISREAD)
    header = [instance.agent_noun, instance.item_noun, "value"]
    yield header if header_columns(header) == (0, 1, 2) else ["agent", "item", "value"]
    for agent, cells in listed_rows(instance, listed_pairs(instance)):
        yield from ([agent, item, cell] for item, cell in cells.items())


def _reads_back_as_matrix(instance: Instance) -> bool:
    """The reader guesses what rows and columns are, so it may take an item named ID for a column of ids."""
    n, edge = len(instance.agents), max(_EDGE_ROWS, _TRIAL_CELLS // len(instance.items))
    agents = sorted({*range(n)[:edge], *range(n)[-edge:]})
    written, source = io.BytesIO(), Source(Path("trial.csv"))
    write_rows(written, list(_matrix_rows(instance, agents)), ",")
    source.data = written.getvalue()
    try:
        read = read_table(source)
    except InputError:
        return False
    return read.value_table.shape == (len(agents), len(instance.items)) and read.lowest_rank is None


def _matrix_rows(instance: Instance, agents: Sequence[int]) -> Iterator[list[Any]]:
    quantiles = instance.agent_attributes.get("quantile", {})
    nouns = (instance.agent_noun, instance.item_noun)
    header = [
        "agent" if nouns == ("agent", "item") else "/".join(nouns),
        *["quantile"][: len(quantiles)],
        *instance.items,
    ]
    is_list = header_columns(header).count(None) <= (len(header) == 3)
    if is_list or "quantile" in map(normalise_word, (*instance.agents, *instance.items)):
        raise InputError(_MISREAD)
    yield header
    for agent in agents:
        name = instance.agents[agent]
        yield [name, *([str(quantiles.get(name, ""))] if quantiles else []), *_row_cells(instance, agent)]


def beyond_values(instance: Instance, held: tuple[str, ...] = ()) -> list[str]:
    """The settings of an instance, other than the agents' columns that are `held`."""
    return [
        *(f"the agents' {column}" for column in instance.agent_attributes if column not in held),
        *(f"the items' {column}" for column in instance.item_attributes),
        *["the forced pairs"] * instance.forced_table.any(),
        *dict.fromkeys(f"the rule {rule.option}" for rule in instance.rules),
        *(f"the option {key}={setting}" for key, setting in instance.options.items()),
    ]


def beyond_list(instance: Instance) -> list[str]:
    missing = listed_pairs(instance, every_name=False).missing
    return beyond_values(instance) + [f"the option missing={missing}"] * (missing is not None)


def beyond_table(subject: Result | Instance) -> list[str]:
    if not isinstance(subject, Instance):
        return []
    untidy = any(tidy(name) != name for name in (*subject.agents, *subject.items))
    lost = beyond_list(subject) if is_sparse(subject) else beyond_values(subject, held=("quantile",))
    return lost + ["the exact spacing and accents of names"] * untidy
