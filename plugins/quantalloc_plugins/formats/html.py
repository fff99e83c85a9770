"""Reports to read, print and pass on."""

from typing import BinaryIO

from attrs import frozen

from quantalloc import Comparison, Result, Writer, hookimpl


@frozen
class HtmlWriter(Writer):
    """A report with charts, as one file that works offline."""

    name = "html"
    suffixes = (".html", ".htm")
    subjects = (Result, Comparison)

    def write(self, subject: Result | Comparison, stream: BinaryIO) -> None:
        from quantalloc.reports import comparison_report, solve_report

        page = solve_report(subject) if isinstance(subject, Result) else comparison_report(subject)
        stream.write(page.encode())


@hookimpl
def quantalloc_writers() -> list[type[Writer]]:
    return [HtmlWriter]
