"""The last step of loading: check the numbers, and give every blank a meaning."""

import math

import numpy as np
from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.files.options import Options
from quantalloc.model.instance import Instance, check_pairs, check_size
from quantalloc.model.pair_table import PairTable, SparseTable
from quantalloc.tables.numbers import MAX_MAGNITUDE, as_float
from quantalloc.tables.scores import FORBIDDEN, parse_worth
from quantalloc.wording import counted

_FOR_BLANKS = Advice("missing", "NUMBER") + " or " + Advice(missing="forbid")


def _first_pair(instance: Instance, marks: PairTable) -> str:
    agent, item = marks.first()
    return f"{instance.agent_noun} {instance.agents[agent]!r} and {instance.item_noun} {instance.items[item]!r}"


def _replaced(values: PairTable, marks: PairTable, number: float) -> PairTable:
    return values.map(lambda value, marked: np.where(marked, number, value), marks)


def _with_blank(instance: Instance, value: float) -> dict[float, str]:
    """The labels, once blanks have this value too."""
    word = "not chosen" if instance.lowest_rank or "1st choice" in instance.labels.values() else "not given"
    return {**instance.labels, value: f"{instance.labels[value]} or {word}" if value in instance.labels else word}


def fill_blanks(instance: Instance, options: Options) -> Instance:
    """The instance without blanks, and with 0 in its forbidden cells. A clean one is returned as it is."""
    values, forbidden, notes = instance.value_table, instance.forbidden_table, instance.notes
    labels = instance.labels
    if isinstance(values, SparseTable):
        check_pairs(values.stored, instance.place)
    else:
        check_size(*values.shape, instance.place)
    missing = None if options.missing is None else parse_worth(options.missing, Place.of_option("missing"))
    if missing is not None and math.isnan(missing):
        raise InputError.in_option("missing", f"write a number or forbid, not {options.missing!r}")
    if forbidden.any():
        if (both := forbidden & instance.forced_table).any():
            raise InputError.in_option("forced", f"{_first_pair(instance, both)} are both forced and forbidden")
        if values.map(lambda value, marked: marked & (value != 0), forbidden).any():
            values = _replaced(values, forbidden, 0.0)

    least = values.min()
    if math.isnan(least):
        blank = values.map(np.isnan)
        count = counted(blank.marked, "unchosen pair" if instance.lowest_rank else "blank or absent pair")
        if missing is None and options.switch("chores"):
            raise InputError.at(
                instance.place,
                f"there is no cost for {_first_pair(instance, blank)} ({count} in all); "
                "say what they are with " + _FOR_BLANKS,
            )
        if missing is None:
            notes = (*notes, f"{count} counted as 0; " + _FOR_BLANKS + " changes that")
        if missing == FORBIDDEN:
            if (both := blank & instance.forced_table).any():
                cause = f"{_first_pair(instance, both)} are forced, but " + Advice("missing") + " forbids them"
                raise InputError.in_option("forced", cause)
            forbidden = blank | forbidden
        elif labels:
            labels = _with_blank(instance, missing or 0.0)
        values = _replaced(values, blank, 0.0 if missing in (None, FORBIDDEN) else missing)
        least = values.min()

    if max(-least, values.max()) > MAX_MAGNITUDE:
        absurd = values.map(lambda value: np.abs(value) > MAX_MAGNITUDE)
        try:
            as_float(float(values.at(*absurd.first())))
        except ValueError as error:
            raise InputError.at(Place(instance.place).within(_first_pair(instance, absurd)), str(error)) from None
    if values is instance.value_table:
        return instance
    return evolve(instance, values=values, forbidden=forbidden, notes=notes, labels=labels)
