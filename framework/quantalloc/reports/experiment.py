"""The report of an experiment: for each grid on each family of instances, charts against each axis and a table."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import count, islice
from typing import Any, Literal

from attrs import field, frozen

from quantalloc.reports.charts import PALETTE, Chart
from quantalloc.reports.experiment_charts import NOISE_SECONDS, Panel, in_words, paint, panels, varying
from quantalloc.reports.experiment_summary import (
    BREACHES,
    SOFT_IN_ALL,
    Cell,
    Sample,
    Summary,
    audit_column,
    compared_column,
)
from quantalloc.reports.pages import figure, render
from quantalloc.reports.summary import percent

# A chart takes a few tenths of a second to draw, and nobody reads thousands. The table of results has everything.
_MOST_PANELS = 60
_MOST_PANELS_OF_AN_AXIS = 8
_MOST_SECTIONS = 60
_MOST_ROWS = 200


@frozen
class _KeptChart(Chart):
    """A chart whose SVG is drawn once, for both the page and the file."""

    _drawn: dict[str, bytes] = field(factory=dict, init=False)

    def file(self, kind: Literal["svg", "pdf"]) -> bytes:
        if kind not in self._drawn:
            self._drawn[kind] = super().file(kind)
        return self._drawn[kind]


@frozen
class _Figure:
    name: str
    caption: str
    chart: Chart
    note: str


def report(summary: Summary, statuses: Mapping[str, int], manifest: Mapping[str, Any]) -> tuple[str, dict[str, bytes]]:
    """The page, and the content of each figure's files by name."""
    shown = {key: (cells, panels(cells)) for key, cells in islice(summary.sections.items(), _MOST_SECTIONS)}
    axis_count = sum(len(by_axis) for _, by_axis in shown.values())
    most = min(_MOST_PANELS_OF_AN_AXIS, max(1, _MOST_PANELS // max(axis_count, 1)))
    figures: dict[str, _Figure] = {}
    sections: list[dict[str, Any]] = []
    for (grid, instance), (cells, by_axis) in shown.items():
        title = f"{'Grid ' if grid.isdecimal() else ''}{grid}: {instance}" if grid else instance
        axes = []
        for axis, every in by_axis.items():
            lines = dict.fromkeys(name for panel in every for name in panel.lines)
            styles = {name: position % len(PALETTE) for position, name in enumerate(lines)}
            drawn = [(panel, list(_figures(title, panel, summary, styles, figures))) for panel in every[:most]]
            axes.append({"name": axis, "panels": drawn, "left_out": len(every) - len(drawn)})
        sections.append(_table(cells) | {"title": title, "axes": axes, "notes": summary.notes((grid, instance))})
    page = render(
        "experiment.html",
        manifest=manifest,
        statuses=statuses,
        sections=sections,
        sections_left_out=len(summary.sections) - len(sections),
        factors=list(_factors(sections)),
        reasons=summary.reasons.most_common(),
        scored=summary.scored,
        compared=summary.compared,
        audits=summary.audits,
        compared_column=compared_column,
        audit_column=audit_column,
        has_soft_rules=any(SOFT_IN_ALL in section["breaches"] for section in sections),
        repeated=any(section["repetitions"] > 1 for section in sections),
        noise_seconds=NOISE_SECONDS,
        estimate=_estimate,
        share=_share,
        tally=_tally,
        finite=_finite,
    )
    return page, {f"{name}.{kind}": figures[name].chart.file(kind) for name in figures for kind in ("svg", "pdf")}


def _figures(
    section: str, panel: Panel, summary: Summary, styles: Mapping[str, int], figures: dict[str, _Figure]
) -> Iterator[_Figure]:
    """The panel's charts, each entered in `figures` under a name of its own."""
    cells = panel.cells
    measure = cells[0].measure
    target = "optimum or bound" if any(cell.against_bound for cell in cells) else "optimum"
    columns = {
        "value": (measure, measure),
        **{column: (caption, "breaches") for column, caption in BREACHES.items()},
        **{column: (f"{measure} under {spec}", measure) for column, spec in summary.scored.items()},
        **{compared_column(other, "gain"): (f"gain over {other}", "gain") for other in summary.compared},
        **{compared_column(other, "cost"): (f"cost under {other}", "cost") for other in summary.compared},
        "ratio": (f"ratio to the {target}", f"ratio to {target}"),
        "seconds": ("time", "seconds"),
    }
    if "valuation" in varying(cells):
        # Each line would be on its own scale. What they have in common is the scores under one valuation.
        columns["value"] = (f"{measure}, each under its own valuation", measure)
        if summary.scored:
            del columns["value"]
    if panel.worst_ratio in (None, 1):
        del columns["ratio"]
    if panel.too_quick_to_time:
        del columns["seconds"]
    for column, (caption, unit) in columns.items():
        if not any(column in cell.samples for cell in cells):
            continue
        words = " ".join([section, panel.fixed, column, "by", panel.axis]).lower()
        stem = "-".join(re.findall("[a-z0-9]+", words))[-100:].lstrip("-")
        name = next(name for n in count(1) if (name := stem if n == 1 else f"{stem}-{n}") not in figures)
        title = f"{caption} against {panel.axis}: {', '.join(filter(None, (section, panel.fixed)))}"
        height = 3.2 + 0.1 * len(panel.lines)
        chart = _KeptChart(title, partial(paint, panel=panel, column=column, unit=unit, styles=styles), height)
        figures[name] = _Figure(name, caption, chart, _caveat(panel, column))
        yield figures[name]


def _caveat(panel: Panel, column: str) -> str:
    cells = panel.cells
    sampled = [(cell, cell.samples[column]) for cell in cells if column in cell.samples]
    soft_breaches = {cell.samples[SOFT_IN_ALL].mean if SOFT_IN_ALL in cell.samples else 0 for cell, _ in sampled}
    caveats = {
        "These runs differ in their breaches of the soft rules, which come first.": len(soft_breaches) > 1
        and column not in (*BREACHES, "seconds"),
        f"One setting in {panel.stride} is drawn.": panel.stride > 1,
        "Hollow: some of its runs gave no such number.": any(sample.count < cell.runs for cell, sample in sampled),
        "Hollow: measured against a bound, so the true ratio may be lower.": column == "ratio"
        and any(cell.against_bound for cell in cells),
        f"In the grey band, under {NOISE_SECONDS} s, differences are mostly noise.": column == "seconds"
        and any(sample.mean < NOISE_SECONDS for _, sample in sampled),
        "Infinite ratios are in the table only.": any(math.isinf(sample.mean) for _, sample in sampled),
    }
    return " ".join(text for text, applies in caveats.items() if applies)


def _table(cells: Sequence[Cell]) -> dict[str, Any]:
    columns = varying(cells)
    common = [column for column in cells[0].settings if column not in columns]
    return {
        "cells": cells,
        "rows": cells[:_MOST_ROWS],
        "columns": columns,
        "common": in_words(cells[0].settings, common),
        "breaches": {key: words for key, words in BREACHES.items() if any(key in cell.samples for cell in cells)},
        "repetitions": max(cell.runs for cell in cells),
    }


def _factors(sections: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """For each algorithm of each section, its worst ratio beside the factor that was proven for that cell."""
    for position, section in enumerate(sections, 1):
        by_algorithm: dict[str, list[Cell]] = {}
        for cell in section["cells"]:
            if "ratio" in cell.samples:
                by_algorithm.setdefault(cell.algorithm, []).append(cell)
        for algorithm, cells in by_algorithm.items():
            worst = max(cells, key=lambda cell: cell.samples["ratio"].highest)
            runs = sum(cell.samples["ratio"].count for cell in cells)
            yield {
                "position": position,
                "section": section["title"],
                "algorithm": algorithm,
                "worst": worst,
                "runs": runs,
            }


def _finite(value: float, digits: int = 4) -> str:
    """A ratio that is not 1 never reads as 1.

    >>> _finite(1.23456), _finite(1.00002), _finite(math.inf)
    ('1.235', '1.00002', '∞')
    """
    return "∞" if math.isinf(value) else figure(value, 8 if 1 < value < 1.001 else digits)


def _share(sample: Sample | None) -> str:
    """
    >>> _share(None), _share(Sample(count=1, mean=0.025)), _share(Sample(count=3, mean=0.2, squares=0.0002))
    ('–', '2.5%', '20% ± 2.5%')
    """
    if sample is None:
        return "–"
    return percent(sample.mean) + (f" ± {percent(sample.margin)}" if sample.margin else "")


def _tally(statuses: Counter[str] | None) -> str:
    """
    >>> _tally(Counter(holds=1)), _tally(Counter(holds=3, unknown=1))
    ('holds', '3 holds, 1 unknown')
    """
    if not statuses:
        return "–"
    if statuses.total() == 1:
        return next(iter(statuses))
    return ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())


def _estimate(sample: Sample | None, digits: int = 4) -> str:
    """
    >>> _estimate(None), _estimate(Sample(count=1, mean=2.5)), _estimate(Sample(count=3, mean=2, squares=2))
    ('–', '2.5', '2 ± 2.5')
    """
    if sample is None:
        return "–"
    return _finite(sample.mean, digits) + (f" ± {figure(sample.margin, 2)}" if sample.margin else "")
