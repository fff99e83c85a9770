"""When a search must end: at a time, or sooner if another thread asks it to stop."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, Self


class Stop(Protocol):
    """A request to stop, such as a `threading.Event`."""

    def is_set(self) -> bool: ...


Stops = tuple[Stop, ...]

_active: ContextVar[Stops] = ContextVar("stops", default=())


class Deadline(float):
    """A time on the clock of `time.monotonic`, with the stops that end the wait early.

    It is a float, so it passes through any function that takes a deadline. Arithmetic gives a plain float.
    """

    stops: Stops

    def __new__(cls, moment: float, stops: Stops = ()) -> Self:
        deadline = super().__new__(cls, moment)
        deadline.stops = stops
        return deadline

    def __reduce__(self) -> tuple[type[float], tuple[float]]:
        """Another process cannot see the stops, so it gets the time alone."""
        return float, (float(self),)


def seconds_left(deadline: float) -> float:
    """The seconds until a deadline. It is 0 once the deadline has passed or its search was stopped.

    >>> from threading import Event
    >>> stop = Event()
    >>> deadline = Deadline(float("inf"), (stop,))
    >>> seconds_left(deadline), stop.set(), seconds_left(deadline)
    (inf, None, 0.0)
    """
    if isinstance(deadline, Deadline) and any_set(deadline.stops):
        return 0.0
    return max(0.0, deadline - time.monotonic())


def deadline_in(seconds: float) -> Deadline:
    """A deadline so many seconds from now, which the active stops end early."""
    return Deadline(time.monotonic() + seconds, active_stops())


def any_set(stops: Stops) -> bool:
    return bool(stops) and any(stop.is_set() for stop in stops)


def active_stops() -> Stops:
    """The stops of the calls that this thread is inside. A search within a search inherits them."""
    return _active.get()


@contextmanager
def stopping_on(stop: Stop | None) -> Iterator[None]:
    """Let `stop` end every search that begins inside the block."""
    token = _active.set(active_stops() if stop is None else (*active_stops(), stop))
    try:
        yield
    finally:
        _active.reset(token)
