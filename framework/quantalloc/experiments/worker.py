"""The process that does runs, one at a time.

Before each step it sends the seconds that the step may take, or None for the usual allowance. Last it sends the row.
"""

import builtins
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from quantalloc.analysis.comparing.comparison import tie_broken
from quantalloc.analysis.comparing.problems import has_own_quantile
from quantalloc.analysis.comparing.searches import Searches
from quantalloc.analysis.comparing.steps import run_searches
from quantalloc.children import Send
from quantalloc.errors import DeclinedError, InputError, PluginError, PluginWarning
from quantalloc.experiments import no_effect
from quantalloc.experiments.config import in_keys
from quantalloc.experiments.measures import audited, compared, own_measures
from quantalloc.experiments.records import InputFile, Row, SharedInputs, Task
from quantalloc.experiments.versions import TrackingRegistry, version
from quantalloc.files import load, read
from quantalloc.files.generating import generate
from quantalloc.files.options import Options
from quantalloc.model.arrays import plain
from quantalloc.model.generator import Generator
from quantalloc.model.instance import Instance
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.registry import registry_for
from quantalloc.registry.side_files import FileAccess
from quantalloc.reports.experiment_summary import compared_column
from quantalloc.solver.building import assemble, unused_quantile
from quantalloc.solver.running import Run
from quantalloc.solver.solving import Request, checked_run
from quantalloc.solver.why_not import asked_pairs

_LONGEST_MESSAGE = 2000
# An unproven search is repeated if imports took more than this share of its time limit.
_TOLERATED_IMPORT_SHARE = 0.02
# The other valuation's optimum, and a tie-break each way.
_SEARCHES_OF_A_COMPARISON = 3
_OWN = "the run's own valuation"
_RESULT_KEYS = ("status", "value", "bound", "gap", "guarantee", "total", "total_proven", "reason", "found_by")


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
    no_effect: tuple[tuple[str, str], ...]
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
            row.update(status="refused" if refused else "error", reason=in_keys(cause) if refused else cause)
        if row.get("reason") is not None:
            row["reason"] = self._shown(row["reason"])
        return row | {"versions": {used: version(self._registry, used) for used in sorted(registry.used)}}

    def _fill(self, row: Row, task: Task, registry: TrackingRegistry) -> None:
        loaded = self._load(task, registry)
        options = Options.of(task.search).over(loaded.options)
        problem = assemble(loaded.instance, options, registry)
        specs = (*self._shared.score_under, *self._shared.compare_with)
        others = {spec: _under(spec, problem, options, registry) for spec in specs}
        row.update(agents=problem.n, items=problem.m, valuation=problem.valuation.name, chores=problem.chores)
        row.update(objective=problem.objective.name, optimum=loaded.optimum)
        if notes := [*loaded.no_effect, *self._without_effect(task, problem, others)]:
            row.update(no_effect=[note for _, note in notes], idle_options=[option for option, _ in notes])
        asked = asked_pairs(options.why_not, problem)
        if task.only_check:
            row.update(status="checked", notes=list(map(self._shown, loaded.instance.notes)))
            return
        row.update(algorithm=spec if isinstance(spec := options.setting("algorithm"), str) else None)
        run = checked_run(options, registry)
        result, importing = self._search(Request(problem, run, asked))
        cut_short = result.seconds >= run.seconds and result.status in ("feasible", "unknown")
        if cut_short and importing > _TOLERATED_IMPORT_SHARE * run.seconds:
            # Later runs find the solver loaded, so this one would otherwise have had less time than they do.
            result, importing = self._search(Request(assemble(loaded.instance, options, registry), run, asked))
        row.update({key: getattr(result, key) for key in _RESULT_KEYS})
        row.update(seconds=round(max(result.seconds - importing, 1e-6), 6))
        row.update(notes=[self._shown(note) for note in result.notes])
        if own := own_measures(result):
            row["measures"] = own
        if result.indexed is not None:
            self._send(None)
            row["value_under"] = {
                spec: plain(others[spec].reported(others[spec].value(result.indexed)))
                for spec in self._shared.score_under
            }
            if self._shared.audits or self._shared.compare_with:
                row["measures"] = own | self._measures(result, others, run)

    def _without_effect(self, task: Task, problem: Problem, others: Mapping[str, Problem]) -> Iterator[tuple[str, str]]:
        takers = [problem, *(other for spec, other in others.items() if not has_own_quantile(spec))]
        notes = list(map(unused_quantile, takers))
        if task.options.get("quantile") is not None and not isinstance(task.options["quantile"], dict) and all(notes):
            yield "quantile", in_keys(notes[0] or "")
        for spec in self._shared.compare_with:
            if others[spec].valuation == problem.valuation:
                yield "compare_with", f"compare_with has no effect where the run's own valuation is {spec}"

    def _measures(self, result: Result, others: Mapping[str, Problem], run: Run) -> Row:
        """The columns of `audits` and `compare_with`. Each search and audit has the run's time limit."""

        def audit(found: Result) -> Mapping[str, str]:
            assert found.indexed is not None
            self._send(len(self._shared.audits) * result.time_limit if self._shared.audits else None)
            return audited(result, found.indexed, self._shared.audits, run.registry)

        measures: Row = dict(audit(result))
        for spec in self._shared.compare_with:
            if others[spec].valuation == result.problem.valuation:
                continue
            self._send(_SEARCHES_OF_A_COMPARISON * result.time_limit)
            comparison = run_searches(Searches({_OWN: result.problem, spec: others[spec]}, run, {_OWN: result}))
            if comparison.interrupted:
                raise KeyboardInterrupt
            if columns := compared(comparison, spec):
                statuses = audit(tie_broken(comparison, spec)[1])
                measures |= columns | {compared_column(spec, column): status for column, status in statuses.items()}
        return measures

    def _load(self, task: Task, registry: TrackingRegistry) -> _Loaded:
        """The task's instance. The last one is kept, since runs on one instance tend to come together."""
        if self._last is None or self._last.problem != task.problem:
            self._last = optimum = None
            if task.instance_seed is None:
                data = task.source.under(self._scratch)
            else:
                generator = registry.create(Generator, *task.source)
                data = generate(generator, task.instance_seed, registry)
                optimum = None if task.options else generator.optimum()
            given: dict[str, Any] = {
                key: setting.under(self._scratch) if isinstance(setting, InputFile) else setting
                for key, setting in task.options.items()
            }
            notes: tuple[tuple[str, str], ...] = ()
            if given.keys() & no_effect.DEPENDING_ON_THE_DATA:
                data = read(data, registry=registry, **given)
                notes, given = tuple(no_effect.on_instance(data, given)), {}
            instance, options = load(data, Options.of(given), registry)
            self._last = _Loaded(task.problem, instance, options, optimum, notes, frozenset(registry.used))
        registry.used.update(self._last.used)
        return self._last

    def _search(self, request: Request) -> tuple[Result, float]:
        """The result, and how much of its time went on imports."""
        self._send(request.run.seconds)
        before = self._imports.seconds
        result = request.solve()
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
    quantile = None if has_own_quantile(spec) else options.quantile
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
