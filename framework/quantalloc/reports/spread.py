"""Charts of how values are spread, over agents or items."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from quantalloc.model.arrays import FloatArray
from quantalloc.model.problem import Problem
from quantalloc.reports.charts import PALETTE, Chart, label, legend_above
from quantalloc.reports.pages import figure
from quantalloc.reports.terms import Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED_AGENTS = 12
_MOST_BARS = 12
# How many characters fit along the foot of a chart.
_ROOM = 36
_LONGEST_LABEL = 14

Series = Mapping[str, FloatArray]
Labels = Mapping[float, str]


def agents_chart(title: str, problem: Problem, series: Series) -> Chart:
    """The agents' values in each of several allocations: by name if the agents are few, or else counted."""
    terms = Terms.of(problem)
    across = f"{terms.measure} of the {terms.bundle}"
    labels = problem.instance.labels if terms.by_one_item else {}
    series, count = {name: values[problem.counted] for name, values in series.items()}, len(problem.counted)
    if count > _MOST_NAMED_AGENTS:
        return counts_chart(title, series, across, terms.agents, labels)
    height = 0.4 + 0.3 * len(series) + count * (0.12 + 0.16 * len(series))
    return Chart(title, partial(_paint_named, problem, series, across, labels), height)


def counts_chart(title: str, series: Series, across: str, counting: str, labels: Labels | None = None) -> Chart:
    """A bar for each value if the values are few, or else a histogram."""
    return Chart(title, partial(_paint_counts, series, across, counting, labels or {}), height=2.1 + 0.3 * len(series))


def _paint_named(problem: Problem, series: Series, across: str, labels: Labels, axes: "Axes") -> None:
    first = next(iter(series.values()))
    worst_first = np.argsort(-first if problem.chores else first, kind="stable")
    names, rows = [problem.agents[agent] for agent in problem.counted[worst_first]], np.arange(len(first))
    for position, (name, unsorted) in enumerate(series.items()):
        values = unsorted[worst_first]
        bars = axes.barh(rows + _offset(position, series), values, 0.8 / len(series), **_look(position, name))
        texts = [label(labels.get(value) or figure(value, 4), _LONGEST_LABEL) for value in values.tolist()]
        axes.bar_label(bars, texts, padding=3, fontsize=9)
    axes.set_yticks(rows, [label(name, 16) for name in names])
    axes.set(xlabel=across, ylim=(len(names) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
    axes.margins(x=0.2)
    if labels:
        axes.set_xticks([])
    axes.grid(False, axis="y")
    if len(series) > 1:
        legend_above(axes)


def _paint_counts(series: Series, across: str, counting: str, labels: Labels, axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    distinct = np.unique(np.concatenate(list(series.values())))
    whole = bool((distinct == np.rint(distinct)).all())
    if run := whole and distinct[-1] - distinct[0] < _MOST_BARS:
        distinct = np.unique(distinct[0] + np.arange(distinct[-1] - distinct[0] + 1))
    ticks = [label(labels.get(value) or figure(value), _LONGEST_LABEL) for value in distinct[:_MOST_BARS].tolist()]
    labelled = not labels.keys().isdisjoint(distinct.tolist())
    crowded = len(ticks) * max(map(len, ticks)) > _ROOM if labelled else sum(map(len, ticks)) > _ROOM
    if len(set(ticks)) == len(distinct) and (labelled or ((run or len(distinct) <= 5) and not crowded)):
        centres, step = np.arange(len(distinct), dtype=float), 1.0
        counts = [(values[:, None] == distinct).sum(0) for values in series.values()]
        slanted: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axes.set_xticks(centres, ticks, **slanted)
        spare = max(0.6, (5 - len(distinct)) / 2)
        axes.set_xlim(-spare, len(distinct) - 1 + spare)
    else:
        locator = MaxNLocator(_MOST_BARS, steps=[1, 2, 5, 10], integer=whole)
        # A whole number belongs to the bin that it begins, the highest too.
        edges = np.asarray(locator.tick_values(distinct[0], distinct[-1] + whole))
        centres, step = (edges[1:] + edges[:-1]) / 2, float(edges[1] - edges[0])
        counts = [np.histogram(values.clip(edges[0], edges[-1]), edges)[0] for values in series.values()]
        texts = [label(labels.get(edge) or f"{edge:.12g}", _LONGEST_LABEL) for edge in edges.tolist()]
        every = 1 + len(edges) * max(map(len, texts)) // _ROOM
        axes.set_xticks(edges[::every], texts[::every] if labelled else None)
    for position, (name, heights) in enumerate(zip(series, counts, strict=True)):
        places = centres + step * _offset(position, series)
        bars = axes.bar(places, heights, 0.8 * step / len(series), **_look(position, name))
        if len(centres) * len(series) * len(f"{heights.max():,}") <= _ROOM:
            axes.bar_label(bars, [f"{height:,}" if height else "" for height in heights], padding=2, fontsize=9)
    axes.set(xlabel=label(across, 48), ylabel=label(counting, 24))
    axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10], integer=True)
    axes.margins(y=0.12)
    axes.grid(False, axis="x")
    if len(series) > 1:
        legend_above(axes)


def _offset(position: int, series: Series) -> float:
    return 0.8 * (position - (len(series) - 1) / 2) / len(series)


def _look(position: int, name: str) -> dict[str, Any]:
    """Every second series is hatched, for a grey print."""
    colour = PALETTE[position % len(PALETTE)]
    return {"label": label(name), "color": colour, "hatch": "///" * (position % 2), "edgecolor": "white", "lw": 0}
