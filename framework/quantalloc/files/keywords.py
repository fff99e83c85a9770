"""The options as typed keywords of `solve` and its siblings. A test holds them equal to the shipped options."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal, Protocol, TypedDict, TypeVar, get_args

from quantalloc.files.options import CORE_OPTIONS
from quantalloc.model.allocation import Allocation
from quantalloc.model.plugin import Plugin
from quantalloc.model.result import Result


class Frame(Protocol):
    """A pandas DataFrame or Series."""

    def to_dict(self) -> Any: ...


File = str | os.PathLike[str]
Spec = str | Mapping[str, Any] | Plugin | type[Plugin]
"""A plugin: `"NAME"`, `"NAME:key=value"`, `{"name": NAME, key: value}`, a class or an object."""
Quantile = str | float | Fraction
Count = int | str | Sequence[int]
"""A number, or a range as `(2, 6)` or `"2-6"`."""
Pairs = File | Iterable[Sequence[Any]] | Mapping[Any, Any] | Frame
NameRows = File | Iterable[Iterable[Any]] | Mapping[Any, Any] | Frame
Roster = File | Iterable[Any] | Frame


class ProblemKeywords(TypedDict, total=False):
    """The options that `evaluate` takes: all but `algorithm` and `why_not`. None is the same as leaving one out."""

    valuation: Spec | Sequence[Spec] | None
    """How a bundle is judged: "quantile" (the default), "additive" or a plugin. Only `compare` takes a list."""
    quantile: Quantile | Mapping[Any, Quantile] | Frame | None
    """Which item sets a bundle's value: 0 or "min", "1/2" (the default), 1 or "max". A mapping sets each agent's."""
    objective: Spec | None
    """What to optimise: "egalitarian" (the default), "utilitarian", "leximin", "nash" or a plugin."""
    constraint: Spec | Sequence[Spec] | None
    """One or a list of "balanced" (the default), "unconstrained" and plugins."""
    load: Count | Mapping[Any, Count] | Frame | None
    """Items per agent, as a number or a range. A mapping sets each agent's."""
    copies: Count | Mapping[Any, Count] | Frame | None
    """Agents per item, as a number, a range or "even"; by default 1. A mapping sets each item's."""
    conflicts: Pairs | None
    """A file or list of (agent, item) pairs that must not be assigned."""
    forced: Pairs | None
    """A file or list of (agent, item) pairs that must be assigned."""
    agents: Roster | None
    """A file, a list of names, or `{agent: {column: setting}}`."""
    items: Roster | None
    """A file, a list of names, or `{item: {column: setting}}`."""
    chores: bool | None
    """Whether the numbers are costs."""

    apart: NameRows | None
    """A file or rows of names: items of which no agent holds two, or agents of whom no two share an item."""
    together: NameRows | None
    """A file or rows of names: items that have the same holders, or agents that have the same bundle."""
    friends: NameRows | None
    """A file or `{item: [item, …]}`. Each item shares a holder with at least one of those it asks for."""
    spread: str | Sequence[str] | None
    """Columns of `items`. The agents' counts of each kind differ by at most one."""
    groups: File | Mapping[Any, Mapping[str, Any]] | Frame | None
    """A file or `{group: {"members": […], "min": …, "max": …}}`: limits on the pairs that each group has in all."""

    soft: str | Sequence[str] | None
    """Rules of the other options that may be broken. Their fewest breaches, in this order, precede the objective."""
    priority: str | None
    """A column of the agents, whose lowest number goes first, or with "COLUMN:high" the highest."""
    wish: str | Sequence[str] | None
    """Rules of the other options that may be broken. Their fewest breaches, in this order, come after the objective."""
    near: Pairs | Result | Allocation | None
    """An earlier allocation, as `evaluate` takes it. Ties go to the fewest of its pairs dropped, then to the total."""
    max_changes: int | str | None
    """The most pairs of `near` that may be dropped."""

    format: Spec | None
    """The reader, where the file's name and header do not settle it."""
    transpose: bool | None
    """Whether to swap agents and items before any other option applies."""
    columns: str | Sequence[str | int] | None
    """A list's agent, item and value columns, by name or position from 1."""
    names: str | int | Sequence[str | int] | None
    """The columns that name a table's rows, by heading or position from 1. Several are joined by a space."""
    skip: str | int | Sequence[str | int] | None
    """Columns that hold no scores. If the first is "none", the reader skips no others by itself."""
    ranks: bool | None
    """Whether the numbers are ranks, with 1 the best. By default the headings and cells decide."""
    repeats: Literal["first", "last"] | None
    """Which row counts, where a name comes twice."""
    scores: str | Mapping[str, float | str] | None
    """What words and categories are worth, as in `{"yes": 3, "maybe": 2}`."""
    missing: float | str | None
    """What a blank or absent pair is: a number or "forbid". For goods it is 0 by default."""
    sheet: str | int | None
    """The workbook's sheet, by name or position from 1."""
    decimal: Literal["point", "comma"] | None
    """The decimal mark, where a number such as 1,234 leaves it open."""
    encoding: str | None
    """The code page of files that are not Unicode, such as "cp1250"."""

    time_limit: float | str | None
    """Seconds of search; by default 30."""
    seed: int | str | None
    """The draw among ties. A seed repeats, unless time cut the search."""


class Keywords(ProblemKeywords, total=False):
    """Every option."""

    algorithm: Spec | None
    """By default "auto". A named algorithm runs as published, with nothing added."""
    why_not: str | Sequence[Any] | None
    """For `solve`: "agent,item", (agent, item) or a list of those. Each is also solved with that pair forced."""


F = TypeVar("F", bound=Callable[..., Any])


def shows_keywords(function: F) -> F:
    """List the keywords of `**options: Unpack[…]` in a function's signature and docstring.

    Type checkers read the annotation itself. This is for `help` and notebooks, which inspect the running function.
    """
    signature = inspect.signature(function)
    *own, options = signature.parameters.values()
    types = get_args(options.annotation)[0].__annotations__
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=types[name]) for name in types
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords, options])
    lines = "".join(f"\n    {name}: {_described(name)}" for name in types)
    function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nOptions:{lines}"
    return function


def _described(name: str) -> str:
    if (info := CORE_OPTIONS.get(name)) is None:
        return "A plugin's option, which the command `quantalloc plugins` describes."
    return info.help if info.default is None else f"{info.help} Default: {info.default!r}."
