"""The process that does runs, one at a time.

Before a search it sends the seconds that the search may take, and afterwards the row.
"""

import builtins
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from quantalloc.children import Send
from quantalloc.errors import DeclinedError, InputError, PluginError, PluginWarning
from quantalloc.experiments.records import InputFile, Row, SharedInputs, Task
from quantalloc.experiments.versions import TrackingRegistry, version
from quantalloc.files import load
from quantalloc.files.generating import generate
from quantalloc.files.options import Options
from quantalloc.model.arrays import plain
from quantalloc.model.generator import Generator
from quantalloc.model.instance import Instance
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.registry import registry_for
from quantalloc.registry.parameters import split_spec
from quantalloc.registry.side_files import FileAccess
from quantalloc.solver.building import assemble
from quantalloc.solver.solving import solve

_LONGEST_MESSAGE = 2000
# An unproven search is repeated if imports took more than this share of its time limit.
_TOLERATED_IMPORT_SHARE = 0.02
_RESULT_KEYS = ("status", "value", "bound", "gap", "guarantee", "total", "reason", "found_by")


class _ImportClock:
    """The time spent in import statements. Solvers load on first use, and no run should be charged for that."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._outermost = threading.Lock()
        self._import = builtins.__import__
        vars(builtins)["__import__"] = self._timed

    def _timed(self, *arguments: Any, **keywords: Any) -> Any:
        if not self._outermost.acquire(blocking=False):
            return self._import(*arguments, **keywords)
        began = time.perf_counter()
        try:
            return self._import(*arguments, **keywords)
        finally:
            self.seconds += time.perf_counter() - began
            self._outermost.release()


@frozen
class _Loaded:
    problem: str
    instance: Instance
    options: Options
    optimum: float | None
    used: frozenset[str]


class _Worker:
    def __init__(self, shared: SharedInputs, scratch: Path, send: Send) -> None:
        self._shared, self._scratch, self._send = shared, scratch, send
        self._registry = registry_for([file.under(scratch) for file in shared.plugins], None)
        self._side_files = {file.written: file.under(scratch) for file in shared.side_files}
        self._imports = _ImportClock()
        self._last: _Loaded | None = None

    def perform(self, task: Task) -> Row:
        files = FileAccess(lambda name: self._side_files.get(name, Path(name)), task.options.get("encoding"))
        registry = TrackingRegistry(self._registry.entries, self._registry.faults, files=files)
        row: Row = {}
        try:
            self._fill(row, task, registry)
        except DeclinedError as error:
            row.update(status="declined", reason=error.reason)
        except KeyboardInterrupt:
            row.update(status="interrupted")
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, InputError | PluginError) else f"{type(error).__name__}: {error}"
            refused = task.only_check and isinstance(error, InputError)
            row.update(status="refused" if refused else "error", reason=cause)
        if row.get("reason") is not None:
            row["reason"] = self._shown(row["reason"])
        return row | {"versions": {used: version(self._registry, used) for used in sorted(registry.used)}}

    def _fill(self, row: Row, task: Task, registry: TrackingRegistry) -> None:
        loaded = self._load(task, registry)
        options = Options.of(task.search).over(loaded.options)
        problem = assemble(loaded.instance, options, registry)
        rescored = {spec: _under(spec, problem, options, registry) for spec in self._shared.score_under}
        search = {key: options.setting(key) for key in ("algorithm", "time_limit", "seed")}
        row.update(agents=problem.n, items=problem.m, valuation=problem.valuation.name, chores=problem.chores)
        row.update(objective=problem.objective.name, optimum=loaded.optimum)
        if task.only_check:
            row.update(status="checked", notes=list(map(self._shown, loaded.instance.notes)))
            return
        row.update(algorithm=search["algorithm"] if isinstance(search["algorithm"], str) else None)
        limit = options.checked_time_limit()
        result, importing = self._search(problem, search, limit, registry)
        cut_short = result.seconds >= limit and result.status in ("feasible", "unknown")
        if cut_short and importing > _TOLERATED_IMPORT_SHARE * limit:
            # Later runs find the solver loaded, so this one would otherwise have had less time than they do.
            result, importing = self._search(assemble(loaded.instance, options, registry), search, limit, registry)
        row.update({key: getattr(result, key) for key in _RESULT_KEYS})
        row.update(seconds=round(max(result.seconds - importing, 1e-6), 6))
        row.update(notes=[self._shown(note) for note in result.notes])
        if result.indexed is not None:
            self._send(None)
            row["value_under"] = {
                spec: plain(other.reported(other.value(result.indexed))) for spec, other in rescored.items()
            }

    def _load(self, task: Task, registry: TrackingRegistry) -> _Loaded:
        if self._last is None or self._last.problem != task.problem:
            self._last = optimum = None
            if task.instance_seed is None:
                data = task.source.under(self._scratch)
            else:
                generator = registry.create(Generator, *task.source)
                data = generate(generator, task.instance_seed, registry)
                optimum = None if task.options else generator.optimum()
            given = {
                key: setting.under(self._scratch) if isinstance(setting, InputFile) else setting
                for key, setting in task.options.items()
            }
            instance, options = load(data, Options.of(given), registry)
            self._last = _Loaded(task.problem, instance, options, optimum, frozenset(registry.used))
        registry.used.update(self._last.used)
        return self._last

    def _search(self, problem: Problem, search: Row, limit: float, registry: TrackingRegistry) -> tuple[Result, float]:
        """The result, and how much of its time went on imports."""
        self._send(limit)
        before = self._imports.seconds
        result = solve(problem, registry=registry, **search)
        if result.interrupted:
            raise KeyboardInterrupt
        return result, self._imports.seconds - before

    def _shown(self, message: object) -> str:
        return _in_users_paths(str(message), self._shared, self._scratch)[:_LONGEST_MESSAGE]


def _in_users_paths(message: str, shared: SharedInputs, scratch: Path) -> str:
    for file in shared.files:
        message = message.replace(str(file.under(scratch)), file.written)
    return " ".join(message.split())


def _under(spec: str, problem: Problem, options: Options, registry: TrackingRegistry) -> Problem:
    """The same problem under another valuation, which takes the run's quantile unless it names its own."""
    quantile = None if "quantile" in split_spec(spec, "score_under")[1] else options.quantile
    return assemble(problem.instance, evolve(options, valuation=spec, quantile=quantile), registry)


def serve(messages: Iterator[Any], send: Send) -> None:
    """Do each task that the pool sends, as a `quantalloc.children.Child`."""
    # The experiment's own process has already warned of broken plugins.
    warnings.simplefilter("ignore", PluginWarning)
    if (first := next(messages, None)) is None:
        return
    shared, scratch = first
    try:
        worker = _Worker(shared, scratch, send)
    except (InputError, PluginError) as error:
        send({"status": "error", "reason": _in_users_paths(str(error), shared, scratch)})
        return
    send({"status": "ready"})
    for task in messages:
        send(worker.perform(task))
