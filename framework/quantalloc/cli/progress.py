"""A live line on a terminal's standard error, and nothing in a pipe."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from quantalloc.cli.terminal import safe
from quantalloc.reports.summary import percent
from quantalloc.solver.verification import Progress


@contextmanager
def live_line(text: Callable[[], str]) -> Iterator[None]:
    """Show the seconds so far and the text. A thread redraws it, so it ticks while a solver is silent."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    began = time.monotonic()

    def line() -> Text:
        return Text(f"{time.monotonic() - began:.1f} s  {safe(text())}", no_wrap=True, overflow="ellipsis")

    with Live(console=Console(stderr=True), get_renderable=line, refresh_per_second=5, transient=True):
        yield


@contextmanager
def search_progress() -> Iterator[Callable[[Progress], None]]:
    """A `progress` callback for `solve` that feeds a live line."""
    latest = Progress(None, None, "starting")

    def note(progress: Progress) -> None:
        nonlocal latest
        latest = progress

    with live_line(lambda: progress_text(latest)):
        yield note


def progress_text(progress: Progress) -> str:
    """
    >>> progress_text(Progress(695, 699, "mip"))
    'best 695  bound 699  gap 0.57%  mip  (Ctrl-C keeps the best)'
    """
    value, bound = ("-" if figure is None else f"{figure:.7g}" for figure in (progress.value, progress.bound))
    gap = "-" if progress.gap is None else percent(progress.gap)
    stop = "" if progress.value is None else "  (Ctrl-C keeps the best)"
    return f"best {value}  bound {bound}  gap {gap}  {progress.step}{stop}"
