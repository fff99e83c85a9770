"""From a finished journal to `results.csv`, `report.html` and the figures."""

import csv
import io
from collections import Counter
from pathlib import Path
from typing import Any

from quantalloc.experiments.folder import FIGURES, REPORT, RESULTS, replacing, write_manifest
from quantalloc.experiments.journal import Journal
from quantalloc.experiments.plan import Plan
from quantalloc.experiments.records import STATUSES
from quantalloc.experiments.results import RESULT_COLUMNS, scored_column, tabulate
from quantalloc.reports.experiment import report
from quantalloc.reports.experiment_summary import Summary
from quantalloc.tables.headers import shielded
from quantalloc.wording import number


def publish(plan: Plan, journal: Journal, folder: Path, manifest: dict[str, Any]) -> dict[str, int]:
    """Write the table, then the report, and count the runs of each status."""
    scored = {scored_column(spec): spec for spec in plan.config.score_under}
    after_value = RESULT_COLUMNS.index("value") + 1
    columns = dict.fromkeys([*plan.columns(), *RESULT_COLUMNS[:after_value], *scored, *RESULT_COLUMNS[after_value:]])
    summary = Summary(scored)
    statuses: Counter[str] = Counter()
    with replacing(folder / RESULTS) as stream, io.TextIOWrapper(stream, "utf-8", "backslashreplace", "") as text:
        table = csv.writer(text, lineterminator="\n")
        table.writerow(columns)
        for run, row in tabulate(plan.runs, journal):
            # These two may begin with a name from the data, which a spreadsheet must not take for a formula.
            shown = row | {column: shielded(row[column] or "") for column in ("reason", "notes")}
            table.writerow([_cell(shown.get(column)) for column in columns])
            summary.add(run.settings, run.repetition, row)
            statuses[row["status"]] += 1
    counts = {status: statuses[status] for status in STATUSES if statuses[status]}
    page, figures = report(summary, counts, manifest)
    _replace_figures(folder / FIGURES, figures, manifest["figures"])
    with replacing(folder / REPORT) as stream:
        stream.write(page.encode())
    write_manifest(folder, manifest | {"finished": True, "statuses": counts, "figures": list(figures)})
    return counts


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return number(value) if isinstance(value, float) else value


def _replace_figures(folder: Path, figures: dict[str, bytes], earlier: list[str]) -> None:
    """Only files that the last manifest lists are removed."""
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if path.name in earlier and path.name not in figures:
            path.unlink()
    for name, content in figures.items():
        with replacing(folder / name) as stream:
            stream.write(content)
