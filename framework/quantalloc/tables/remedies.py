"""Advice that several readers give."""

from quantalloc.advice import Advice
from quantalloc.tables.source import Source

WHICH_ROW_COUNTS = "give " + Advice(repeats="first") + " or " + Advice(repeats="last") + " to say which row counts"


def skipping(source: Source, *columns: int, only: bool = False) -> Advice:
    """To skip these columns, counted from 0, as well as those already asked for. `only` also stops the guessing."""
    given = source._peek("skip")
    asked = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    return Advice(skip=",".join(map(str, ["none"] * only + asked + [column + 1 for column in columns])))
