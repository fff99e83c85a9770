"""The pluggy hooks. Each returns plugin classes, and the shipped plugins use them as any others do."""

from collections.abc import Iterable

import pluggy

from quantalloc.model.algorithm import Algorithm
from quantalloc.model.audit import Audit
from quantalloc.model.formats import Reader, Writer
from quantalloc.model.generator import Generator
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.plugin import Plugin

PROJECT = "quantalloc"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)

KINDS: dict[type[Plugin], str] = {
    Valuation: "valuation",
    Objective: "objective",
    Constraint: "constraint",
    Algorithm: "algorithm",
    Reader: "reader",
    Writer: "writer",
    Generator: "generator",
    Audit: "audit",
}
"""Each interface and its noun. Its hook is `quantalloc_<noun>s`."""


@hookspec
def quantalloc_valuations() -> Iterable[type[Valuation]]:
    """Ways to judge a bundle."""
    return ()


@hookspec
def quantalloc_objectives() -> Iterable[type[Objective]]:
    """Ways to judge the agents' values together."""
    return ()


@hookspec
def quantalloc_constraints() -> Iterable[type[Constraint]]:
    """Rules that an allocation must keep."""
    return ()


@hookspec
def quantalloc_algorithms() -> Iterable[type[Algorithm]]:
    """Ways to find an allocation."""
    return ()


@hookspec
def quantalloc_readers() -> Iterable[type[Reader]]:
    """Input formats."""
    return ()


@hookspec
def quantalloc_writers() -> Iterable[type[Writer]]:
    """Output formats."""
    return ()


@hookspec
def quantalloc_generators() -> Iterable[type[Generator]]:
    """Families of made-up instances."""
    return ()


@hookspec
def quantalloc_audits() -> Iterable[type[Audit]]:
    """Properties to check on an allocation."""
    return ()
