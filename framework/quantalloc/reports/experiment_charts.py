"""Which charts an experiment gets: for each axis, a panel of lines for each combination of the other settings."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from attrs import frozen

from quantalloc.errors import InputError
from quantalloc.model.settings import parse_quantile
from quantalloc.reports.charts import MARKERS, PALETTE, label, legend_above
from quantalloc.reports.experiment_summary import Cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 6
_MOST_POINTS = 100
_MOST_TICKS = 9
NOISE_SECONDS = 0.1
"""Times below this say more about the machine's other work than about the search."""
# An axis is logarithmic if its settings, or its ratios, span so many times their least.
_LOG_SETTINGS_SPAN = 20
_LOG_RATIO_SPAN = 10
# A time axis spans at least this factor, so that a few per cent do not fill the chart.
_LEAST_TIME_SPAN = 10
# The characters that the names of the ticks may have in all, before they are slanted.
_MOST_LEVEL_CHARACTERS = 44
# Settings that may share a chart as separate lines. Others change what the values measure, or their scale.
_SIDE_BY_SIDE = ("algorithm", "valuation", "constraint", "load", "time_limit", "quantile")
_SELF_EXPLAINING = ("algorithm", "valuation", "constraint", "objective", "generator", "path")


@frozen
class Panel:
    """Cells that differ only along the axis and from line to line."""

    axis: str
    fixed: str
    """The other settings, in words."""
    lines: Mapping[str, Sequence[Cell]]
    in_step: Sequence[str]
    """The settings that change along with the axis."""

    @property
    def cells(self) -> list[Cell]:
        return [cell for line in self.lines.values() for cell in line]

    @property
    def settings(self) -> list[str]:
        """Those along the axis."""
        return list(dict.fromkeys(map(self.setting, self.cells)))

    def setting(self, cell: Cell) -> str:
        return cell.settings.get(self.axis, "")

    @property
    def stride(self) -> int:
        """Of a very long axis, only every so many settings are drawn."""
        return math.ceil(len(self.settings) / _MOST_POINTS)

    @property
    def too_quick_to_time(self) -> bool:
        return all(cell.samples["seconds"].mean < NOISE_SECONDS for cell in self.cells if "seconds" in cell.samples)

    @property
    def worst_ratio(self) -> float | None:
        return max((cell.samples["ratio"].highest for cell in self.cells if "ratio" in cell.samples), default=None)


def varying(cells: Sequence[Cell]) -> list[str]:
    """The settings that are not the same in all cells."""
    columns = dict.fromkeys(column for cell in cells for column in cell.settings)
    return [column for column in columns if _kinds(cells, [column]) > 1]


def _kinds(cells: Iterable[Cell], columns: Sequence[str]) -> int:
    return len({tuple(map(cell.settings.get, columns)) for cell in cells})


def in_words(settings: Mapping[str, str], columns: Iterable[str]) -> str:
    """
    >>> in_words({"algorithm": "mine", "algorithm.depth": "2"}, ["algorithm", "algorithm.depth", "load"])
    'mine, depth 2'
    """
    return ", ".join(
        settings[column] if column in _SELF_EXPLAINING else f"{column.rpartition('.')[2]} {settings[column]}"
        for column in columns
        if column in settings
    )


def panels(cells: Sequence[Cell]) -> dict[str, list[Panel]]:
    """The panels of each axis.

    Algorithms are lines, and an axis only if nothing else is. Objectives, goods and chores never share a chart.
    """
    solved = [cell for cell in cells if "value" in cell.samples]
    axes: list[str] = []
    for axis in varying(solved):
        having = [cell for cell in solved if axis in cell.settings]
        # Settings that change together, such as growing agents and items, would give the same charts twice.
        in_step = any(
            _kinds(solved, [axis]) == _kinds(solved, [axis, other]) == _kinds(solved, [other]) for other in axes
        )
        if axis not in ("algorithm", "objective", "chores") and _kinds(having, [axis]) > 1 and not in_step:
            axes.append(axis)
    if not axes:
        # A chart of one point says less than the table does.
        return {"algorithm": list(_panels(solved, "algorithm"))} if _kinds(solved, ["algorithm"]) > 1 else {}
    return {axis: list(_panels([cell for cell in solved if axis in cell.settings], axis)) for axis in axes}


def _panels(cells: Sequence[Cell], axis: str) -> Iterator[Panel]:
    others = [column for column in varying(cells) if _kinds(cells, [axis, column]) > _kinds(cells, [axis])]
    as_lines: list[str] = []
    for name in _SIDE_BY_SIDE:
        wider = as_lines + [column for column in others if column.partition(".")[0] == name]
        if _kinds(cells, wider) <= (len(PALETTE) if name == "algorithm" else _MOST_LINES):
            as_lines = wider
    fixed = [column for column in others if column not in as_lines]
    in_step = [column for column in varying(cells) if column not in (axis, *others)]
    grouped: dict[tuple[str, str], dict[str, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        grouped[in_words(cell.settings, fixed), cell.measure][in_words(cell.settings, as_lines)].append(cell)
    for (words, _), lines in grouped.items():
        yield Panel(axis, words, lines, in_step)


def _positions(axis: str, texts: Sequence[str]) -> dict[str, float] | None:
    """Where each setting lies on a scale, if they are all numbers."""
    with suppress(ValueError, ArithmeticError, InputError):
        read = parse_quantile if axis.endswith("quantile") else Fraction
        return {text: float(read(text)) for text in texts}
    return None


def paint(axes: "Axes", panel: Panel, column: str, unit: str, styles: Mapping[str, int]) -> None:
    """One column's means and intervals. For ratios, also the worst run and the proven factor."""
    texts = panel.settings[:: panel.stride]
    scale = _positions(panel.axis, texts)
    at = scale or {text: float(position) for position, text in enumerate(texts)}
    for order, (name, line) in enumerate(panel.lines.items()):
        cells = [cell for cell in line if panel.setting(cell) in at and column in cell.samples]
        cells = [cell for cell in cells if math.isfinite(cell.samples[column].mean)]
        cells.sort(key=lambda cell: at[panel.setting(cell)])
        aside = 0 if scale else 0.5 * ((order + 0.5) / len(panel.lines) - 0.5)
        places = [at[panel.setting(cell)] + aside for cell in cells]
        if cells:
            _draw_line(axes, places, cells, column, name, styles[name], joined=scale is not None)
    _label_axis(axes, panel.axis, at, scale is not None)
    axes.set_ylabel(label(unit))
    if column == "seconds":
        _scale_time(axes)
    if column.endswith((".gain", ".cost")):
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
        axes.set_ylim(bottom=0)
    if column == "ratio":
        _explain_ratio(axes, panel.cells)
    if axes.get_legend_handles_labels()[0]:
        legend_above(axes)


def _draw_line(
    axes: "Axes", places: list[float], cells: list[Cell], column: str, name: str, style: int, joined: bool
) -> None:
    look: dict[str, Any] = {"color": PALETTE[style], "marker": MARKERS[style], "linestyle": "-" if joined else ""}
    samples = [cell.samples[column] for cell in cells]
    axes.plot(places, [sample.mean for sample in samples], label=label(name, 48) if name else None, **look)
    for place, sample in zip(places, samples, strict=True):
        if sample.margin:
            # An interval is cut where its quantity cannot go: a ratio below 1, or a time near 0 on a log scale.
            low = max(sample.mean - sample.margin, {"ratio": 1, "seconds": sample.mean / 10}.get(column, -math.inf))
            axes.plot([place, place], [low, sample.mean + sample.margin], "_-", color=look["color"], linewidth=1)
    for place, cell, sample in zip(places, cells, samples, strict=True):
        if sample.count < cell.runs or (column == "ratio" and cell.against_bound):
            axes.plot(place, sample.mean, markerfacecolor="white", **look)
    if column == "ratio":
        axes.plot(places, [sample.highest for sample in samples], "x", color=look["color"])
        factors = [cell.factor or math.nan for cell in cells]
        dashes: dict[str, Any] = {"marker": "_", "markersize": 12, "linestyle": "--" if joined else "", "linewidth": 1}
        axes.plot(places, factors, color=look["color"], **dashes)


def _scale_time(axes: "Axes") -> None:
    axes.set_yscale("log", nonpositive="mask")
    low, high = axes.get_ylim()
    padding = math.sqrt(max(1, _LEAST_TIME_SPAN * low / high))
    axes.set_ylim(low / padding, high * padding)
    if low < NOISE_SECONDS:
        axes.axhspan(low / padding, NOISE_SECONDS, color="grey", alpha=0.12, linewidth=0)


def _explain_ratio(axes: "Axes", cells: Sequence[Cell]) -> None:
    axes.plot([], [], "x", color="grey", label="worst run")
    if any(cell.factor for cell in cells):
        axes.plot([], [], "--", color="grey", linewidth=1, label="proven factor")
    if axes.get_ylim()[1] > _LOG_RATIO_SPAN:
        axes.set_yscale("log")


def _label_axis(axes: "Axes", axis: str, at: Mapping[str, float], numeric: bool) -> None:
    axes.set_xlabel(label(axis))
    least, most = min(at.values()), max(at.values())
    if not numeric:
        axes.set_xlim(least - 0.5, most + 0.5)
    elif least > 0 and most >= _LOG_SETTINGS_SPAN * least:
        axes.set_xscale("log")
    if len(at) <= _MOST_TICKS or not numeric:
        shown = list(at)[:: math.ceil(len(at) / (2 * _MOST_TICKS))]
        names = [label(text, 22) for text in shown]
        crowded = max(map(len, names)) * len(names) > _MOST_LEVEL_CHARACTERS
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
        axes.set_xticks([at[text] for text in shown], names, **slant)
        axes.set_xticks([], minor=True)
