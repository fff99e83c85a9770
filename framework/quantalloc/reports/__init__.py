"""Reports as single HTML files that work offline, and the page and chart helpers that they share."""

from quantalloc.reports.charts import MARKERS, PALETTE, Chart, label, legend_above
from quantalloc.reports.comparison import comparison_report
from quantalloc.reports.goals import verdict_rows
from quantalloc.reports.pages import render
from quantalloc.reports.solve import solve_report

__all__ = [
    "MARKERS",
    "PALETTE",
    "Chart",
    "comparison_report",
    "label",
    "legend_above",
    "render",
    "solve_report",
    "verdict_rows",
]
