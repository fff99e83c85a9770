"""Reports as single HTML files that work offline, and the page and chart helpers that they share."""

from quantalloc.reports.charts import MARKERS, PALETTE, Chart, label
from quantalloc.reports.pages import render

__all__ = ["MARKERS", "PALETTE", "Chart", "label", "render"]
