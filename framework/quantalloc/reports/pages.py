"""Pages from templates. Everything is escaped, and a page loads nothing from elsewhere."""

import re
from functools import cache
from typing import TYPE_CHECKING, Any

from quantalloc import wording
from quantalloc.reports import summary as words
from quantalloc.reports.goals import goal_lines
from quantalloc.reports.hints import hints
from quantalloc.version import __version__

if TYPE_CHECKING:
    from jinja2 import Environment

# Control characters and lone surrogates are invalid in XML, and overrides of direction would reverse nearby text.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text with a replacement mark for each character that a page cannot show."""
    return _UNPRINTABLE.sub("\ufffd", text)


def figure(value: float | None, digits: int = 6) -> str:
    """A number for reading: thousands apart, a true minus sign, and so many digits unless the whole part has more.

    >>> figure(6117), figure(-1 / 3), figure(1234567.8), figure(None)
    ('6,117', '−0.333333', '1,234,568', '–')
    """
    if value is None:
        return "–"
    whole = 10 ** (digits - 1) <= abs(value) < 1e16
    return format(value + 0, ",.0f" if whole else f",.{digits}g").replace("-", "−")


@cache
def environment_for(*packages: str) -> "Environment":
    """Jinja with the reports' templates and filters, and the templates of these packages."""
    from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package) for package in (*packages, "quantalloc.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update({name: getattr(wording, name) for name in wording.__all__})
    environment.filters.update(
        figure=figure,
        percent=lambda share: "–" if share is None else words.percent(share),
        named_in=lambda indexes, names: [names[index] for index in indexes],
        pairs_with_self=lambda names: [(name, name) for name in names],
        with_article=lambda noun: f"{'an' if noun[:1] in 'aeio' else 'a'} {noun}",
        sentence=lambda text: text[:1].upper() + text[1:],
    )
    environment.globals.update(version=__version__, words=words, hints=hints, goal_lines=goal_lines)
    return environment


def render(template: str, /, **context: Any) -> str:
    """The page of a template in `reports/templates`, which extends `page.html`."""
    return printable(environment_for().get_template(template).render(context))
