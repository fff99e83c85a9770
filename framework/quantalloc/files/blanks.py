"""The last step of loading: check the numbers, and give every blank a meaning."""

import math

import numpy as np
from attrs import evolve

from quantalloc.errors import InputError
from quantalloc.files.options import Options
from quantalloc.model.arrays import BoolArray
from quantalloc.model.instance import Instance, check_size
from quantalloc.tables.cells import FORBIDDEN, MAX_MAGNITUDE, checked, parse_worth
from quantalloc.wording import counted


def first_pair(instance: Instance, mask: BoolArray) -> str:
    agent, item = divmod(int(mask.argmax()), len(instance.items))
    return f"{instance.agent_noun} {instance.agents[agent]!r} and {instance.item_noun} {instance.items[item]!r}"


def filled(instance: Instance, options: Options) -> Instance:
    """The instance without blanks, and with 0 in its forbidden cells. A clean one is returned as it is."""
    check_size(len(instance.agents), len(instance.items), instance.place)
    missing = None if options.missing is None else parse_worth(options.missing, "--missing")
    if missing is not None and math.isnan(missing):
        raise InputError(f"--missing: write a number or forbid, not {options.missing!r}")
    values, forbidden, notes = instance.values, instance.forbidden, instance.notes
    if forbidden.any():
        if (both := forbidden & instance.forced).any():
            raise InputError(f"--forced: {first_pair(instance, both)} are both forced and forbidden")
        if values[forbidden].any():
            values = np.where(forbidden, 0.0, values)

    least = values.min()
    if math.isnan(least):
        blank = np.isnan(values)
        count = counted(int(np.count_nonzero(blank)), "blank or absent pair")
        if missing is None and options.switch("chores"):
            raise InputError(
                f"{instance.place}: there is no cost for {first_pair(instance, blank)} ({count} in all); "
                "say what they are with --missing NUMBER or --missing forbid"
            )
        if missing is None:
            notes = (*notes, f"{count} counted as 0; --missing NUMBER or --missing forbid changes that")
        if missing == FORBIDDEN:
            if (both := blank & instance.forced).any():
                raise InputError(f"--forced: {first_pair(instance, both)} are forced, but --missing forbids them")
            forbidden = forbidden | blank
        values = np.where(blank, 0.0 if missing in (None, FORBIDDEN) else missing, values)
        least = values.min()

    if max(-least, values.max()) > MAX_MAGNITUDE:
        absurd = np.abs(values) > MAX_MAGNITUDE
        try:
            checked(float(values.flat[absurd.argmax()]))
        except ValueError as error:
            raise InputError(f"{instance.place}, {first_pair(instance, absurd)}: {error}") from None
    return instance if values is instance.values else evolve(instance, values=values, forbidden=forbidden, notes=notes)
