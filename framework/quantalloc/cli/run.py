"""`quantalloc run`: run or resume an experiment."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from quantalloc.cli.options import Json, PluginFiles
from quantalloc.cli.terminal import show, show_json, stdout_reserved, tell
from quantalloc.wording import counted, listed

if TYPE_CHECKING:
    from quantalloc.experiments import Experiment

# Runs differ widely in length, so the time left is estimated from those of the last hour.
_ESTIMATE_SECONDS = 3600


def command(
    config: Annotated[
        str, typer.Argument(metavar="CONFIG.toml", help="The instances and the grid.", show_default=False)
    ],
    out: Annotated[
        str | None,
        typer.Option("--out", metavar="DIR", help="The folder for the results. Runs that it has are reused."),
    ] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Local processes. Default: 1.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    data: Annotated[
        str | None, typer.Option(metavar="DIR", help="The folder of the config's data files. Default: its own.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the config and count the runs.")] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Repeat the runs that ended in error, crashed or timeout.")
    ] = False,
    plugin: PluginFiles = None,
    as_json: Json = False,
) -> None:
    """Run or resume an experiment, and write its table, figures and report."""
    from quantalloc import experiments

    try:
        with stdout_reserved(), _progress_bar() as progress:
            experiment = experiments.run(
                config,
                out,
                jobs=jobs,
                scheduler=scheduler,
                plugins=plugin,
                data=data,
                dry_run=dry_run,
                retry_failed=retry_failed,
                progress=progress,
            )
    except KeyboardInterrupt:
        tell("note", "interrupted; finished runs are kept, and the same command resumes")
        raise
    tell("note", *experiment.notes)
    if as_json:
        show_json(experiment.to_dict())
    else:
        show(_summary(experiment))


def _summary(experiment: "Experiment") -> list[str]:
    runs, folder = counted(experiment.runs, "run"), experiment.folder
    if folder is None:
        return [runs]
    if not experiment.statuses:
        return [f"{runs}: {experiment.reused:,} finished, {experiment.runs - experiment.reused:,} to do"]
    reused = f" ({experiment.reused:,} reused)" if experiment.reused else ""
    endings = listed((f"{count:,} {status}" for status, count in experiment.statuses.items()), most=10)
    return [f"{runs}{reused}: {endings}", f"Table   {folder / 'results.csv'}", f"Report  {folder / 'report.html'}"]


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """A bar with the time left on a terminal, and nothing in a pipe."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    from rich import progress as rich
    from rich.console import Console

    columns = ("{task.description}", rich.BarColumn(), rich.MofNCompleteColumn(), rich.TimeElapsedColumn(), "gone")
    remaining = (rich.TimeRemainingColumn(), "left")
    with rich.Progress(
        *columns, *remaining, console=Console(stderr=True), transient=True, speed_estimate_period=_ESTIMATE_SECONDS
    ) as bar:
        task = bar.add_task("Checking", total=None)

        def advance(done: int, total: int) -> None:
            if bar.tasks[0].total is None:
                # Reused runs must not count towards the estimate of the speed.
                bar.reset(task, total=total, completed=done)
            bar.update(task, completed=done, description="Running" if done < total else "Drawing")

        yield advance
