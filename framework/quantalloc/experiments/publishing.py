"""From a finished journal to `results.csv`, `report.html` and the figures."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from typing import Any

from quantalloc.experiments.folder import FIGURES, REPORT, RESULTS, replacing, write_manifest
from quantalloc.experiments.journal import Journal
from quantalloc.experiments.measures import measure_columns, own_columns
from quantalloc.experiments.plan import Plan
from quantalloc.experiments.records import STATUSES
from quantalloc.experiments.results import RESULT_COLUMNS, scored_column, tabulate
from quantalloc.reports.experiment import report
from quantalloc.reports.experiment_summary import Summary
from quantalloc.tables.writing import write_rows


def publish(plan: Plan, journal: Journal, folder: Path, manifest: dict[str, Any]) -> tuple[dict[str, int], list[str]]:
    """Write the table, then the report. Returns the count of each status, and notes on settings without effect."""
    config = plan.config
    scored = {scored_column(spec): spec for spec in config.score_under}
    after_value, before_found_by = RESULT_COLUMNS.index("value") + 1, RESULT_COLUMNS.index("found_by")
    columns = dict.fromkeys(
        [
            *plan.columns(),
            *RESULT_COLUMNS[:after_value],
            *scored,
            *RESULT_COLUMNS[after_value:before_found_by],
            *own_columns(journal, plan.columns()),
            *measure_columns(config.compare_with, config.audits),
            *RESULT_COLUMNS[before_found_by:],
        ]
    )
    summary = Summary(scored, config.compare_with, config.audits, short_names(f.written for f in plan.shared.files))
    statuses: Counter[str] = Counter()

    def table() -> Iterator[Iterable[str | float]]:
        yield columns
        for run, row in tabulate(plan.runs, journal):
            summary.add(run.settings, run.repetition, row)
            statuses[row["status"]] += 1
            yield [_cell(row.get(column)) for column in columns]

    with replacing(folder / RESULTS) as stream:
        write_rows(stream, table())
    counts = {status: statuses[status] for status in STATUSES if statuses[status]}
    page, figures = report(summary, counts, manifest)
    _replace_figures(folder / FIGURES, figures, manifest["figures"])
    with replacing(folder / REPORT) as stream:
        stream.write(page.encode())
    write_manifest(folder, manifest | {"finished": True, "statuses": counts, "figures": list(figures)})
    return counts, [f"{key[1]}: {note}" for key in summary.sections for note in summary.notes(key)]


def short_names(paths: Iterable[str]) -> dict[str, str]:
    """For headings: each path's file name, with as many of its folders as it takes to tell it from the others.

    >>> short_names(["/home/a/bids.csv", "/home/b/bids.csv", "../midl.npy"])
    {'/home/a/bids.csv': 'a/bids.csv', '/home/b/bids.csv': 'b/bids.csv', '../midl.npy': 'midl.npy'}
    """
    parts = {path: PurePath(path).parts for path in paths}
    distinct = set(parts.values())
    endings = Counter(own[start:] for own in distinct for start in range(len(own)))
    names = {}
    for path, own in parts.items():
        start = next((start for start in reversed(range(len(own))) if endings[own[start:]] == 1), 0)
        names[path] = PurePath(*own[start:]).as_posix()
    return names


def _cell(value: object) -> str | float:
    if isinstance(value, float):
        return value
    if isinstance(value, str):
        # A plugin's message may hold half a character, which UTF-8 cannot.
        return value.encode(errors="backslashreplace").decode()
    # A whole number goes as text, since a long seed would lose digits as a float.
    return "" if value is None else str(value).lower()


def _replace_figures(folder: Path, figures: dict[str, bytes], earlier: list[str]) -> None:
    """Only files that the last manifest lists are removed."""
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if path.name in earlier and path.name not in figures:
            path.unlink()
    for name, content in figures.items():
        with replacing(folder / name) as stream:
            stream.write(content)
