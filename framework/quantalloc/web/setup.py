"""What the user has asked for, and the problem that the library makes of it."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from attrs import evolve, field, frozen

from quantalloc.errors import InputError, PluginError
from quantalloc.files.loading import read_instance
from quantalloc.files.named_columns import named_columns
from quantalloc.files.options import CORE_OPTIONS, Options
from quantalloc.model.instance import Instance
from quantalloc.model.problem import Problem
from quantalloc.registry import Registry, as_list, with_file_access
from quantalloc.registry.hooks import KINDS
from quantalloc.solver.solving import Request
from quantalloc.web.edits import Edits

READING_OPTIONS = [name for name, info in CORE_OPTIONS.items() if info.group == "Input" and name != "missing"]
SEARCH_OPTIONS = ("algorithm", "time_limit", "seed")
WHAT_IF_OPTIONS = ("near", "max_changes", "why_not")

EXAMPLE_FOLDER = Path(__file__).with_name("example_data")
NO_FILES = "the page opens no file by name, so upload it, or give it to quantalloc serve on the command line"

_MOST_FREEABLE = 100_000

Failure = InputError | PluginError


def guarded(registry: Registry) -> Registry:
    """The registry for all that comes from the browser."""
    return with_file_access(registry, refusal=NO_FILES)


@frozen
class Setup:
    """The files, options and edits. It is immutable, so that an undo can bring back an earlier one."""

    source: Path | None = None
    is_upload: bool = False
    """An upload may name no other file. A file from the command line may."""
    files: Mapping[str, Path] = field(factory=dict)
    """The side files, by option."""
    options: Mapping[str, Any] = field(factory=dict)
    """None clears an option that came with the data."""
    nouns: Mapping[str, str] = field(factory=dict)
    edits: Edits = field(factory=Edits)

    @property
    def is_example(self) -> bool:
        return self.source is not None and self.source.parent == EXAMPLE_FOLDER

    def with_options(self, **changes: Any) -> "Setup":
        return evolve(self, options={**self.options, **changes})

    def with_edits(self, **changes: Any) -> "Setup":
        return evolve(self, edits=evolve(self.edits, **changes))

    def given(self, *, reading: bool) -> dict[str, Any]:
        """The options that concern reading, or else all the others."""
        return {key: setting for key, setting in self.options.items() if (key in READING_OPTIONS) == reading}

    @property
    def of_reading(self) -> "Setup":
        """The part that decides how the files are read."""
        # Whether the numbers are costs also decides whether they may be ranks.
        given = self.given(reading=True) | {"chores": self.options.get("chores")}
        options = {key: setting for key, setting in given.items() if setting is not None}
        return Setup(self.source, self.is_upload, self.files, options)

    @property
    def of_problem(self) -> "Setup":
        """The part that decides which allocations are best."""
        others = (*SEARCH_OPTIONS, *WHAT_IF_OPTIONS)
        return evolve(self, options={key: setting for key, setting in self.options.items() if key not in others})


@frozen(eq=False)
class Reading:
    """The files as the library read them, or why it could not."""

    setup: Setup
    attributes: frozenset[str] = frozenset()
    """The columns that options name, which are therefore not read as scores."""
    instance: Instance | None = None
    error: Failure | None = None

    def updated(self, setup: Setup, registry: Registry) -> "Reading":
        """The reading for a setup. The files are read again only if something that bears on them has changed."""
        reading = Reading(setup.of_reading, named_columns(setup.options, registry))
        if (reading.setup, reading.attributes) == (self.setup, self.attributes):
            return self
        if setup.source is None:
            return reading
        options = Options.of({**reading.setup.options, **setup.files})
        try:
            registry = guarded(registry) if setup.is_upload else registry
            instance = read_instance(setup.source, options, registry, reading.attributes)
        except (InputError, PluginError) as error:
            return evolve(reading, error=error)
        own = {key: setting for key, setting in instance.options.items() if key not in reading.setup.options}
        return evolve(reading, instance=evolve(instance, options=own))


@frozen(eq=False, slots=False)
class Stated:
    """A setup, with its instance and problem as far as they could be made."""

    setup: Setup
    reading: Reading
    registry: Registry
    typed: Mapping[str, Any]
    """The options from the command line, whose plugins may name files."""

    @cached_property
    def options(self) -> dict[str, Any]:
        """Those in force, apart from reading: the data's own, and then the user's."""
        merged = {**self._own_options, **self.setup.given(reading=False)}
        return {key: setting for key, setting in merged.items() if setting is not None and key != "near"}

    @property
    def saved_options(self) -> dict[str, Any]:
        """Those that state the problem and its search, whatever is on the board."""
        return {key: setting for key, setting in self.options.items() if key not in WHAT_IF_OPTIONS}

    @property
    def near(self) -> Mapping[str, list[str]] | None:
        """An allocation that came with the command line or the data, for the board to begin with."""
        return self._own_options.get("near")

    @property
    def _own_options(self) -> Mapping[str, Any]:
        return self.reading.instance.options if self.reading.instance else {}

    @cached_property
    def _outcome(self) -> tuple[Instance | None, Request | None, Failure | None]:
        if self.reading.instance is None:
            return None, None, self.reading.error
        instance = evolve(self.reading.instance, options={}, **self.setup.nouns)  # type: ignore[arg-type]
        try:
            instance = self.setup.edits.applied_to(instance, self.registry)
            return instance, Request.of(instance, Options.of(self._library_options), guarded(self.registry)), None
        except (InputError, PluginError) as error:
            return instance, None, error

    @property
    def instance(self) -> Instance | None:
        """With the user's edits. Its blanks are not filled."""
        return self._outcome[0]

    @property
    def problem(self) -> Problem | None:
        return None if (request := self._outcome[1]) is None else request.problem

    def need_request(self) -> Request:
        if (request := self._outcome[1]) is None:
            raise self.error or InputError("there is no data yet")
        return request

    @property
    def error(self) -> Failure | None:
        return self._outcome[2]

    @property
    def notes(self) -> tuple[str, ...]:
        known = self.problem or self.instance
        return known.notes if known else ()

    @property
    def set_aside(self) -> str | None:
        return self.setup.edits.set_aside(self.reading.instance) if self.reading.instance else None

    @cached_property
    def freeable(self) -> list[int]:
        """The forbidden pairs that can be allowed again, as flat indexes. A cell that says "conflict" has no value."""
        if (instance := self.instance) is None:
            return []
        agents, items = instance.agent_index, instance.item_index
        picked = {
            agents[agent] * len(items) + items[item]
            for (agent, item), mark in self.setup.edits.pairs.items()
            if mark == "conflicts" and agent in agents and item in items
        }
        valued = instance.forbidden_table & instance.value_table.map(lambda value: value != 0)
        return sorted(picked.union(valued.pairs().tolist() if valued.marked <= _MOST_FREEABLE else ()))

    @cached_property
    def _library_options(self) -> dict[str, Any]:
        options = self.saved_options
        for kind, key in KINDS.items():
            if key in options:
                made = [self.plugin_spec(kind, spec) for spec in as_list(options[key])]
                options[key] = made if isinstance(options[key], list | tuple) else made[0]
        return options

    def plugin_spec(self, kind: type[Any], spec: object) -> object:
        """The spec as it is, or else the plugin itself if it names a file and did not come from the browser."""
        key = KINDS[kind]
        trusted = as_list(self.typed.get(key)) + ([] if self.setup.is_upload else as_list(self._own_options.get(key)))
        if spec not in trusted:
            return spec
        with suppress(InputError):
            guarded(self.registry).create(kind, spec)
            return spec
        return self.registry.create(kind, spec)
