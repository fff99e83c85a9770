"""From a config to its runs, in grid order. Every key and setting is checked before the first run is made."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from attrs import frozen

from quantalloc.errors import InputError
from quantalloc.experiments import no_effect
from quantalloc.experiments.axes import RULE_KEYS, Level, label, levels
from quantalloc.experiments.config import Config, Table, in_keys, one_text, refuse_unknown, texts, whole_number
from quantalloc.experiments.counting import family_name, refuse_too_many_runs, repetitions
from quantalloc.experiments.packing import Packer, named_files
from quantalloc.experiments.records import GridRun, InputFile, SharedInputs, Task, digest
from quantalloc.experiments.results import RESULT_COLUMNS
from quantalloc.files.options import CORE_OPTIONS, Options, all_options
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.audit import Audit
from quantalloc.model.formats import Reader
from quantalloc.model.generator import Generator
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.settings import parse_quantile, parse_range
from quantalloc.registry import Registry, as_list, registry_for
from quantalloc.registry.released import RELEASED_OPTIONS, late_parameters
from quantalloc.wording import suggestion

_SEARCH = {key for key, info in CORE_OPTIONS.items() if info.group == "Search"}
_PLUGINS: dict[str, type[Any]] = {"valuation": Valuation, "objective": Objective, "algorithm": Algorithm}
# A spreadsheet shows a number of so many digits in full.
_SEED_DIGITS = 12
_SIZES = ("agents", "items")
_PARAMETERS_HINT = "; a generator's parameters go under [[instances]]"


@frozen
class _Point(Level):
    identity: object
    """The same for all spellings of one setting, such as 0.5 and "1/2"."""


_Axes = dict[str, list[_Point]]


@frozen(kw_only=True)
class _Source:
    """One file, or one generator with its parameters, and the options that its table gives."""

    name: str
    place: str
    point: _Point
    axes: _Axes
    seed: int
    repetitions: int


@frozen
class _Block:
    """A grid on one source."""

    labels: Mapping[str, str]
    place: str
    source: _Source
    axes: _Axes


class Plan:
    """The runs of a config. They are made one at a time, so a large grid takes no memory."""

    def __init__(self, config: Config, plugins: Iterable[Path] = ()) -> None:
        refuse_too_many_runs(config)
        self.config = config
        self.notes = dict.fromkeys(no_effect.in_config(config))
        self._packer = Packer(config)
        paths = {config.locate(written): written for written in config.plugins}
        paths |= {path: str(path) for path in plugins}
        plugin_files = [self._packer.pack(path, paths[path], f"{config.path}: plugins") for path in paths]
        self.registry: Registry = registry_for(list(paths), None)
        self._options = all_options(self.registry)
        self._measures: list[object] = [self._listed_plugins("score_under", Valuation)]
        if config.compare_with or config.audits:
            # Only where they are asked for, so that the keys of other runs stay as older folders have them.
            self._measures += [self._listed_plugins("compare_with", Valuation), self._listed_plugins("audits", Audit)]
        sources = [source for table in config.instances for source in self._sources(table)]
        self._blocks = [block for at, grid in enumerate(config.grids, 1) for block in self._grid(grid, at, sources)]
        used = {block.source.place for block in self._blocks}
        if idle := next((source for source in sources if source.place not in used), None):
            raise InputError.at(idle.place, f"no grid runs on it; add {idle.name!r} to the instances of one")
        self.shared = SharedInputs(
            files=self._packer.contents,
            plugins=tuple(plugin_files),
            side_files=tuple(self._packer.side_files.values()),
            score_under=tuple(config.score_under),
            compare_with=tuple(config.compare_with),
            audits=tuple(config.audits),
            grace=config.grace,
        )

    def inputs(self) -> list[Path]:
        """Every file that the experiment reads."""
        return [self.config.path, *self._packer.read]

    def count(self) -> int:
        return sum(block.source.repetitions * prod(map(len, block.axes.values())) for block in self._blocks)

    def columns(self) -> list[str]:
        """The columns that the config's settings fill."""
        labels = [{**block.labels, **block.source.point.labels} for block in self._blocks]
        labels += [dict(point.labels) for block in self._blocks for axis in block.axes.values() for point in axis]
        return list(dict.fromkeys(column for columns in labels for column in columns))

    def runs(self) -> Iterator[GridRun]:
        for block in self._blocks:
            for points in product(*block.axes.values()):
                yield from self._repetitions(block, dict(zip(block.axes, points, strict=True)))

    def first_runs(self) -> Iterator[GridRun]:
        """The first run of each problem's settings. The others differ from it only in their search or repetition."""
        for block in self._blocks:
            for points in product(*(axis[:1] if key in _SEARCH else axis for key, axis in block.axes.items())):
                yield next(self._repetitions(block, dict(zip(block.axes, points, strict=True))))

    def _repetitions(self, block: _Block, points: dict[str, _Point]) -> Iterator[GridRun]:
        source = block.source
        settings = dict(block.labels)
        for point in (source.point, *points.values()):
            settings.update(point.labels)
        of_problem = {key: point for key, point in points.items() if key not in _SEARCH}
        of_search = {key: point for key, point in points.items() if key in _SEARCH}
        generated = not isinstance(source.point.setting, InputFile)
        for repetition in range(source.repetitions):
            instance_seed = _seed(source.seed, source.point.identity, repetition) if generated else None
            seed = {"seed": _seed(source.seed, repetition)}
            problem = digest(source.point.identity, instance_seed, _identities(of_problem))
            yield GridRun(
                key=digest(problem, seed | _identities(of_search), *self._measures),
                task=Task(
                    source=source.point.setting,
                    instance_seed=instance_seed,
                    options={key: point.setting for key, point in of_problem.items()},
                    search=seed | {key: point.setting for key, point in of_search.items()},
                    problem=problem,
                ),
                settings=settings,
                repetition=repetition,
                place=block.place,
            )

    def _sources(self, table: Table) -> Iterator[_Source]:
        keys, place = table.keys, table.place
        kinds = [kind for kind in ("generator", "path") if kind in keys]
        own = ("generator", "path", "name", "seed", "repetitions")
        if len(kinds) != 1:
            for key in keys.keys() - own:
                if "did you mean" in suggestion(key, own[:2]):
                    refuse_unknown(Table(place, {key: None}), own)
            raise InputError.at(place, "give either a generator or a path")
        kind = kinds[0]
        choices = levels(kind, keys[kind], place)
        name, repeats = family_name(table), repetitions(self.config, table)
        seed = whole_number(keys, "seed", place, default=self.config.seed, least=0)
        for choice in choices:
            parameters = self._parameters(choice, table) if kind == "generator" else []
            refuse_unknown(table, [*own, *parameters, *self._options])
            given = {key: written for key, written in keys.items() if key not in own}
            varied = {key: given.pop(key) for key in list(given) if key in parameters}
            axes = self._axes(given, place)
            points = self._generators(choice, varied, place) if kind == "generator" else [self._data(choice, table)]
            for point in points:
                yield _Source(name=name, place=place, point=point, axes=axes, seed=seed, repetitions=repeats)

    def _parameters(self, generator: Level, table: Table) -> list[str]:
        """The keys of the table that would be the generator's parameters."""
        name = generator.labels.get("generator", "").partition(":")[0].strip()
        entry = self.registry.entry(Generator, name, table.place)
        late = late_parameters(entry)
        for key in table.keys.keys() & late:
            self.notes[
                f"{key} beside {entry.name} is the problem's option, and does not shape the instance; "
                f'for the parameter, write generator = {{name = "{entry.name}", {key} = …}}'
            ] = None
        return [key for key in entry.plugin.parameters() if key not in late]

    def _generators(self, generator: Level, varied: Mapping[str, Any], place: str) -> Iterator[_Point]:
        # A newer option takes a parameter's column only if a grid sets it, so stored configs keep their columns.
        options = RELEASED_OPTIONS | {key for grid in self.config.grids for key in grid.keys if key in self._options}
        taken = {*options, *RESULT_COLUMNS, "grid", "instance"} - {*_SIZES}
        axes = [levels(key, varied[key], place, f"generator.{key}" if key in taken else key) for key in varied]
        for chosen in product(*axes):
            parameters = {key: level.setting for key, level in zip(varied, chosen, strict=True)}
            labels = {column: text for level in (generator, *chosen) for column, text in level.labels.items()}
            identity = self._plugin(Generator, generator.setting, parameters, place)
            yield _Point((generator.setting, parameters), labels, identity)

    def _data(self, level: Level, table: Table) -> _Point:
        if not isinstance(level.setting, str):
            raise InputError.at(table.place, f"path is {level.setting!r}, not a text in quotes")
        named = named_files(self._packer.locate_data(level.setting), table.keys.get("format"), self.registry)
        return self._file(level, table.place, named)

    def _file(self, level: Level, place: str, named: Sequence[Path] = ()) -> _Point:
        file = self._packer.pack_data(level.setting, place, named)
        return _Point(file, level.labels, file.identity)

    def _grid(self, grid: Table, number: int, sources: list[_Source]) -> Iterator[_Block]:
        own = ("name", "instances")
        refuse_unknown(grid, [*own, *self._options], _PARAMETERS_HINT)
        name = one_text(grid, "name") or (str(number) if len(self.config.grids) > 1 else "")
        known = dict.fromkeys(source.name for source in sources)
        wanted = texts(grid, "instances") if "instances" in grid.keys else list(known)
        for instance in wanted:
            if instance not in known:
                raise InputError.at(grid.place, f"no instances are named {instance!r}{suggestion(instance, known)}")
        if not wanted:
            raise InputError.at(grid.place, "instances is an empty list, so nothing would run")
        axes = self._axes({key: written for key, written in grid.keys.items() if key not in own}, grid.place)
        for source in sources:
            if source.name in wanted:
                if twice := source.axes.keys() & axes.keys():
                    raise InputError.at(source.place, f"{min(twice)} is set here and in the grid; keep one of the two")
                labels = {"grid": name, "instance": source.name} if name else {"instance": source.name}
                yield _Block(labels, f"{grid.place} on {source.name}", source, source.axes | axes)

    def _axes(self, given: Mapping[str, Any], place: str) -> _Axes:
        axes = {}
        for key, written in given.items():
            # In the table of results, `agents` and `items` are counts.
            column = f"{key}_file" if key in _SIZES else key
            axes[key] = [self._point(key, level, place) for level in levels(key, written, place, column)]
        return axes

    def _point(self, key: str, level: Level, place: str) -> _Point:
        if self._options[key].is_file and isinstance(level.setting, str):
            return self._file(level, f"{place}: {key}")
        if key in _SIZES and type(level.setting) is int:
            raise InputError.at(place, f"{key} names a file here{_PARAMETERS_HINT}")
        try:
            return _Point(level.setting, level.labels, self._identity(key, level.setting))
        except InputError as error:
            raise InputError.at(place, in_keys(str(error)), key) from error

    def _identity(self, key: str, setting: Any) -> object:
        """A checked setting in its one spelling. Those that need the data are checked when the problem is stated."""
        options = Options.of({key: setting})
        if key in _PLUGINS:
            return self._plugin(_PLUGINS[key], setting)
        if key == "format" and (isinstance(setting, dict) or ":" in str(setting)):
            return self._plugin(Reader, setting, name=label(setting))
        if key == "constraint":
            return [self._plugin(Constraint, spec) for spec in as_list(setting)]
        if key in RULE_KEYS:
            return list(map(label, as_list(setting)))
        if key == "copies" and str(setting).strip().lower() == "even":
            return "even"
        if key in ("quantile", "load", "copies") and not isinstance(setting, dict):
            return str((parse_quantile if key == "quantile" else parse_range)(setting, key))
        if self._options[key].is_switch:
            return options.switch(key)
        if key == "time_limit":
            return options.checked_time_limit()
        return options.checked_seed() if key == "seed" else label(setting)

    def _plugin(self, kind: type[Any], *arguments: Any, **keywords: Any) -> object:
        return self._packer.plugin(self.registry, kind, *arguments, **keywords)

    def _listed_plugins(self, key: str, kind: type[Any]) -> list[object]:
        """The identities of the plugins under a key above the first table."""
        place = f"{self.config.path}: {key}"
        return [self._plugin(kind, spec, place=place, name=spec) for spec in sorted(getattr(self.config, key))]


def _identities(points: Mapping[str, _Point]) -> dict[str, object]:
    return {key: point.identity for key, point in points.items()}


def _seed(*parts: object) -> int:
    return int(int(digest("seed", *parts), 16) % 10**_SEED_DIGITS)
