"""Charts in one style, as inline SVG or as SVG and PDF files. The same data gives the same bytes.

Text is never read as mathematics or markup, and neither pyplot nor the user's Matplotlib settings play a part.
"""

import io
import os
import re
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Literal
from xml.etree import ElementTree

from attrs import frozen

from quantalloc.reports.pages import figure, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
"""Okabe and Ito's colours, which colour-blind readers can tell apart, with grey in place of yellow."""
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
"""One for each colour, so that a grey print loses nothing."""

_INK, _MUTED, _RULE = "#1c2530", "#566270", "#e3e7ec"
_STYLE: dict[str, Any] = {
    "font.size": 10,
    "text.color": _INK,
    "text.parse_math": False,
    "axes.axisbelow": True,
    "axes.edgecolor": "#9aa5b1",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": _MUTED,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": _RULE,
    "xtick.color": _MUTED,
    "ytick.color": _MUTED,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.markersize": 5,
    # The browser sets the text, so it can be searched and may be in any script.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
# Matplotlib reads these settings from one table for the whole process, so charts borrow it in turn.
_SETTINGS_LOCK = threading.RLock()


def label(text: object, most: int = 32) -> str:
    """Users' text for a chart: on one line, printable, short, and never hidden from a legend.

    >>> label("a  very\\nlong name", most=10)
    'a very lo…'
    """
    line = " ".join(printable(str(text)).split())
    line = line if len(line) <= most else line[: most - 1] + "…"
    return "\N{HAIR SPACE}" + line if line.startswith("_") else line


def legend_above(axes: "Axes") -> None:
    """A legend that hides no data, with as many entries abreast as fit."""
    longest = max(map(len, axes.get_legend_handles_labels()[1]))
    abreast = max(1, 54 // (longest + 6))
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=abreast, borderaxespad=0.2, borderpad=0, handlelength=1.4
    )


@frozen
class Chart:
    """A picture that `paint` draws on one set of axes. In a template, `{{ chart }}` is its inline SVG."""

    title: str
    """What it shows, for the caption and for screen readers. Each chart of a page has its own."""
    paint: "Callable[[Axes], object]"
    height: float = 3.0
    width: float = 4.6
    """In inches. The default stays legible on a phone, and two fit side by side on a laptop."""

    def file(self, kind: Literal["svg", "pdf"]) -> bytes:
        """The content of a stand-alone file."""
        _load_matplotlib()
        import matplotlib
        from matplotlib.figure import Figure
        from matplotlib.rcsetup import cycler

        defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
        own = {"axes.prop_cycle": cycler(color=PALETTE), "svg.hashsalt": printable(self.title)}
        settings: Any = defaults | _STYLE | own
        stream = io.BytesIO()
        with _SETTINGS_LOCK, matplotlib.rc_context(settings), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            drawing = Figure(figsize=(self.width, self.height), layout="constrained")
            self.paint(drawing.add_subplot())
            for axes in drawing.axes:
                _plain_log_ticks(axes)
            undated = {"Date": None, "Format": None, "Type": None} if kind == "svg" else {"CreationDate": None}
            drawing.savefig(stream, format=kind, metadata={"Creator": None, **undated})
        return stream.getvalue()

    def __html__(self) -> str:
        root = ElementTree.fromstring(self.file("svg"))
        for element in root.iter():
            # HTML needs no namespaces, and the ids of groups would repeat from chart to chart.
            element.tag = _local(element.tag)
            element.attrib = {_local(key): value for key, value in element.attrib.items()}
            if element.tag == "g":
                element.attrib.pop("id", None)
        root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": self.title}
        return re.sub(r"\s*\n\s*", " ", ElementTree.tostring(root, encoding="unicode"))


def _load_matplotlib() -> None:
    """Matplotlib's import fails if MPLBACKEND names a backend that is not installed, as a notebook's may be.

    Charts need no backend, so the variable is hidden during the import, and then applied if it is valid.
    """
    with _SETTINGS_LOCK:
        if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
            return
        backend = os.environ.pop("MPLBACKEND")
        try:
            import matplotlib
        finally:
            os.environ["MPLBACKEND"] = backend
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _plain_log_ticks(axes: "Axes") -> None:
    """Matplotlib's own labels on a log scale are mathtext, which is switched off."""
    from matplotlib import ticker

    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
            low, high = sorted(axis.get_view_interval())
            if (
                axis.get_scale() == "log"
                and high < 100 * low
                and not isinstance(axis.get_major_locator(), ticker.FixedLocator)
            ):
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(lambda value, _: figure(value))
        if isinstance(axis.get_minor_formatter(), ticker.LogFormatter):
            axis.set_minor_formatter(ticker.NullFormatter())
