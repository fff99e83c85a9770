"""Check an experiment, do the runs that its journal lacks, and publish the results."""

import csv
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.experiments import folder as folders
from quantalloc.experiments.backends import Backend, connect, perform
from quantalloc.experiments.config import read_config
from quantalloc.experiments.journal import Journal
from quantalloc.experiments.plan import Plan
from quantalloc.experiments.publishing import publish
from quantalloc.experiments.records import FAILURES, FORMAT, GridRun, Row
from quantalloc.experiments.versions import EVERYTHING, first_change, version
from quantalloc.registry import as_list
from quantalloc.tables.headers import unescape_formula
from quantalloc.wording import counted

_MOST_NOTES = 20


@frozen(kw_only=True)
class Experiment:
    """What `run` did, or in a dry run, what it found."""

    folder: Path | None
    runs: int
    """The rows of the table."""
    reused: int
    """How many of them the journal already had."""
    statuses: dict[str, int]
    """How many ended in each way. A dry run has none."""
    notes: tuple[str, ...] = ()

    def rows(self) -> Iterator[dict[str, str]]:
        """The rows of `results.csv`, as text."""
        if self.folder is None or not self.statuses:
            raise InputError("a dry run has no results")
        with (self.folder / folders.RESULTS).open(encoding="utf-8-sig", newline="") as table:
            for row in csv.DictReader(table):
                yield {unescape_formula(column): unescape_formula(cell) for column, cell in row.items()}

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {
            "format": FORMAT,
            "folder": self.folder and str(self.folder),
            "runs": self.runs,
            "reused": self.reused,
            "statuses": dict(self.statuses),
            "notes": list(map(str, self.notes)),
        }


def run(
    config: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Any = (),
    data: str | os.PathLike[str] | None = None,
    dry_run: bool = False,
    retry_failed: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Experiment:
    """Run or resume the experiment of a TOML file in the folder `out`.

    It uses `jobs` local processes, by default one, or the Dask cluster at `scheduler`. `plugins` are paths of
    Python files. `data` is the folder of the config's data and side files, if that is not its own.
    `progress(done, total)` is called before the first run and after each. A bad config raises InputError before
    anything runs. Ctrl-C raises KeyboardInterrupt, and loses only the runs in flight.
    """
    _check_arguments(out, jobs, scheduler, plugins, dry_run)
    plan = Plan(read_config(Path(config), _data_folder(data)), map(Path, as_list(plugins)))
    folder = None if out is None else Path(out)
    try:
        if folder is not None:
            folders.inspect(folder, plan.inputs())
        if folder is None or dry_run:
            with closing(_Runner(plan, folder, retry_failed)) as runner:
                with connect(plan.shared, jobs or 1, scheduler) as backend:
                    runner.check(backend, dry_run=True)
                return runner.outcome({})
        with folders.locked(folder), closing(_Runner(plan, folder, retry_failed)) as runner:
            return runner.complete(folder, jobs or 1, scheduler, progress or (lambda done, total: None))
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror or error}; finished runs are kept") from error


def _data_folder(data: object) -> Path | None:
    if data is None:
        return None
    if not (isinstance(data, str | os.PathLike) and os.fspath(data) and Path(data).expanduser().is_dir()):
        raise InputError.in_option("data", f"there is no folder {str(data)!r}")
    return Path(data).expanduser()


def _check_arguments(out: object, jobs: object, scheduler: object, plugins: Any, dry_run: bool) -> None:
    if not (out or dry_run):
        raise InputError.in_option("out", "name a folder for the results")
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError.in_option("jobs", f"{jobs!r} is not a whole number, 1 or more")
    if jobs not in (None, 1) and scheduler is not None:
        raise InputError.in_option(
            "jobs", "give it or " + Advice("scheduler") + ", not both; a cluster runs as many jobs as it has threads"
        )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError.in_option("scheduler", f"{scheduler!r} is not an address such as tcp://HOST:8786")
    for plugin in as_list(plugins):
        if not isinstance(plugin, str | os.PathLike):
            raise InputError(
                f"plugins: workers cannot load {plugin!r}; give the path of a Python file that has it", option="plugins"
            )


class _Runner:
    def __init__(self, plan: Plan, folder: Path | None, retry_failed: bool) -> None:
        def reusable(row: Row) -> bool:
            return not ((retry_failed and row["status"] in FAILURES) or first_change(plan.registry, row["versions"]))

        self._plan, self._folder = plan, folder
        self._journal = Journal(folder and folder / folders.JOURNAL, reusable)
        self._reused = sum(run.key in self._journal for run in plan.runs()) if self._journal else 0
        self._notes = dict(plan.notes)
        if plan.config.data is not None and len(plan.shared.files) == len(plan.shared.plugins):
            self._notes[Advice("data") + " has no effect, because the config names no data file"] = None
        if damaged := self._journal.damaged:
            self._notes[f"skipped {counted(damaged, 'damaged line')} of {folders.JOURNAL}"] = None

    def close(self) -> None:
        self._journal.close()

    def outcome(self, statuses: dict[str, int]) -> Experiment:
        runs, notes = self._plan.count(), tuple(self._notes)[:_MOST_NOTES]
        if left_out := len(self._notes) - len(notes):
            notes += (f"{counted(left_out, 'more note')} left out; results.csv and the report have them",)
        return Experiment(folder=self._folder, runs=runs, reused=self._reused, statuses=statuses, notes=notes)

    def _missing(self) -> Iterator[GridRun]:
        return (run for run in self._plan.runs() if run.key not in self._journal)

    def check(self, backend: Backend, dry_run: bool = False) -> None:
        """State each new problem once, on a worker, to find what only the data shows to be wrong."""
        firsts = (run for run in self._plan.first_runs() if run.key not in self._journal)
        for run, row in perform(backend, (evolve(run, task=evolve(run.task, only_check=True)) for run in firsts)):
            self._check_row(row)
            if row["status"] == "refused":
                settings = ", ".join(f"{key} = {run.settings[key]}" for key in run.task.options if key in run.settings)
                raise InputError(f"{run.place}{' with ' if settings else ''}{settings}: {row['reason']}")
            if run.task.instance_seed is None:
                self._notes.update(dict.fromkeys(row.get("notes", ())))
            if dry_run:
                # A real run gives these with its report, for reused runs too.
                self._notes.update({f"{run.settings['instance']}: {note}": None for note in row.get("no_effect", ())})

    def complete(
        self, folder: Path, jobs: int, scheduler: str | None, progress: Callable[[int, int], None]
    ) -> Experiment:
        plan, done, total = self._plan, self._reused, self._plan.count()
        manifest = folders.new_manifest(plan, earlier=folders.inspect(folder, ()))
        with ExitStack() as stack:
            finished: Iterable[tuple[GridRun, Row]] = ()
            if done < total:
                backend = stack.enter_context(connect(plan.shared, jobs, scheduler))
                self.check(backend)
                folders.add_sitting(manifest, reused=done, jobs=None if scheduler else jobs, scheduler=scheduler)
                finished = perform(backend, self._missing())
            folders.write_manifest(folder, manifest)
            self._journal.open(folder / folders.JOURNAL)
            progress(done, total)
            for run, row in finished:
                self._record(run, row)
                done += 1
                progress(done, total)
        if done < total:
            # Grids that overlap share their runs.
            progress(total, total)
        statuses, notes = publish(plan, self._journal, folder, manifest)
        self._notes.update(dict.fromkeys(notes))
        return self.outcome(statuses)

    def _record(self, run: GridRun, row: Row) -> None:
        self._check_row(row)
        if "versions" not in row:
            row["versions"] = {used: version(self._plan.registry, used) for used in sorted(EVERYTHING)}
        place = {"settings": run.settings, "repetition": run.repetition}
        seeds = {"instance_seed": run.task.instance_seed, "seed": run.task.search["seed"]}
        self._journal.add(run.key, place | seeds | row)

    def _check_row(self, row: Row) -> None:
        """Raise if the row must not be recorded: its run was interrupted, or its worker has other versions."""
        if row["status"] == "interrupted":
            raise KeyboardInterrupt
        if used := first_change(self._plan.registry, row.get("versions", {})):
            theirs, ours = row["versions"][used], version(self._plan.registry, used)
            raise InputError(
                f"a worker's version of {used} is {theirs or 'missing'}, but here it is {ours or 'missing'}; "
                "install the same packages on every machine"
            )
