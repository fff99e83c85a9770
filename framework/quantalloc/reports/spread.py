"""Charts of how values are spread, over agents or items."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from quantalloc.model.arrays import FloatArray
from quantalloc.model.problem import Problem
from quantalloc.reports.charts import PALETTE, Chart, label, legend_above
from quantalloc.reports.pages import figure
from quantalloc.reports.summary import measure
from quantalloc.wording import plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED_AGENTS = 12
_MOST_BARS = 12
# How many characters fit along the foot of a chart.
_ROOM = 36

Series = Mapping[str, FloatArray]


def agents_chart(title: str, problem: Problem, series: Series) -> Chart:
    """The agents' values in each of several allocations: by name if the agents are few, or else counted."""
    across = f"{measure(problem)} of the bundle"
    if problem.n > MOST_NAMED_AGENTS:
        return counts_chart(title, series, across, plural(problem.instance.agent_noun))
    height = 0.4 + 0.3 * len(series) + problem.n * (0.12 + 0.16 * len(series))
    return Chart(title, partial(_paint_named, problem.agents, series, across), height)


def counts_chart(title: str, series: Series, across: str, counting: str) -> Chart:
    """A bar for each value if the values are few, or else a histogram."""
    return Chart(title, partial(_paint_counts, series, across, counting), height=2.1 + 0.3 * len(series))


def _paint_named(names: tuple[str, ...], series: Series, across: str, axes: "Axes") -> None:
    rows = np.arange(len(names))
    for position, (name, values) in enumerate(series.items()):
        bars = axes.barh(rows + _offset(position, series), values, 0.8 / len(series), **_look(position, name))
        axes.bar_label(bars, [figure(value, 4) for value in values.tolist()], padding=3, fontsize=9)
    axes.set_yticks(rows, [label(name, 16) for name in names])
    axes.set(xlabel=across, ylim=(len(names) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
    axes.margins(x=0.2)
    axes.grid(False, axis="y")
    if len(series) > 1:
        legend_above(axes)


def _paint_counts(series: Series, across: str, counting: str, axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    distinct = np.unique(np.concatenate(list(series.values())))
    whole = bool((distinct == np.rint(distinct)).all())
    if run := whole and distinct[-1] - distinct[0] < _MOST_BARS:
        distinct = np.unique(distinct[0] + np.arange(distinct[-1] - distinct[0] + 1))
    ticks = [figure(value) for value in distinct[:_MOST_BARS].tolist()]
    if (run or len(distinct) <= 5) and len(set(ticks)) == len(distinct) and sum(map(len, ticks)) <= _ROOM:
        centres, step = np.arange(len(distinct), dtype=float), 1.0
        counts = [(values[:, None] == distinct).sum(0) for values in series.values()]
        axes.set_xticks(centres, ticks)
        spare = max(0.6, (5 - len(distinct)) / 2)
        axes.set_xlim(-spare, len(distinct) - 1 + spare)
    else:
        locator = MaxNLocator(_MOST_BARS, steps=[1, 2, 5, 10], integer=whole)
        # A whole number belongs to the bin that it begins, the highest too.
        edges = np.asarray(locator.tick_values(distinct[0], distinct[-1] + whole))
        centres, step = (edges[1:] + edges[:-1]) / 2, float(edges[1] - edges[0])
        counts = [np.histogram(values.clip(edges[0], edges[-1]), edges)[0] for values in series.values()]
        axes.set_xticks(edges[:: 1 + len(edges) * max(len(f"{edge:.12g}") for edge in edges) // _ROOM])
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
