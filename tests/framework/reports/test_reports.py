import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import quantalloc
from quantalloc.reports import Chart, comparison_report, label, solve_report
from quantalloc.reports.spread import counts_chart

VALUES = {"Ada": {"x": 9, "y": 1, "z": 4}, "Bo": {"x": 2, "y": 0, "z": 5}}
TRADE = {"quantile": 0, "objective": "utilitarian"}
AWKWARD = ["<script>x</script>", "$\\frac{$ & $x$", "_a\"'", "日本語"]


class Page(HTMLParser):
    """The elements of a page, and each text with the tags around it."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.texts, self.open = [], [], []
        self.feed(html)
        assert self.open == []

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag != "meta":
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, text):
        if text.strip() and "style" not in self.open:
            self.texts.append((set(self.open), text.strip()))

    def text(self, within="body"):
        return " ".join(text for tags, text in self.texts if within in tags)


def test_a_solve_marks_each_deciding_item():
    page = Page(solve_report(quantalloc.solve(VALUES, **TRADE)))
    assert "Utilitarian value 9 optimal" in page.text()
    assert page.text("tbody") == "Ada 9 x 9 Bo 0 y 0 z 5"
    assert page.text("mark") == "marked x 9 y 0"


def test_a_sum_has_no_deciding_item():
    assert Page(solve_report(quantalloc.solve(VALUES, valuation="additive"))).text("mark") == ""


def test_chores_are_shown_as_costs_and_left_overs_are_named():
    page = Page(solve_report(quantalloc.solve(VALUES, chores=True, load=1, copies=(0, 1))))
    assert page.text("tbody") == "Ada 1 y 1 Bo 2 x 2"
    assert "Worst off 1 agent with cost 2" in page.text()
    assert "Not assigned: z." in page.text()


def test_a_comparison_has_its_table_frontier_and_movers():
    text = Page(comparison_report(quantalloc.compare(VALUES, **TRADE, frontier=5))).text("tbody")
    assert "quantile optimal 9 best 14 6.7% worse quantile, then additive optimal" in text
    assert "loses nothing under quantile 9 best 14 6.7% worse additive optimal 6 33% worse 15 best" in text
    assert "1 9 14 proven 2 6 15 proven" in text
    assert "Ada 1 → 9 +8 10 → 9 −1 Bo 5 → 0 −5 5" in text


def test_many_movers_are_all_listed_after_the_largest():
    values = np.random.default_rng(0).integers(0, 99, (40, 120))
    results = {
        "quantile": quantalloc.solve(values, objective="utilitarian", algorithm="greedy"),
        "additive": quantalloc.solve(values, objective="utilitarian", valuation="additive"),
    }
    comparison = quantalloc.Comparison(results=results, tie_breaks={}, seconds=0)
    changes = comparison.changes["additive"].values()
    movers = {agent for change in changes for agent in change.gains | change.losses}
    page = Page(comparison_report(comparison))
    assert len(movers) > 20
    assert {text for tags, text in page.texts if {"details", "bdi"} <= tags} == movers


@pytest.mark.parametrize(("run", "report"), [(quantalloc.solve, solve_report), (quantalloc.compare, comparison_report)])
class TestBoth:
    def test_infeasibility_gives_its_reason(self, run, report):
        assert "Infeasible: the 3 items must be assigned 3 times" in Page(report(run(VALUES, load=1))).text()

    def test_names_are_only_text_and_nothing_is_fetched(self, run, report):
        values = np.random.default_rng(5).integers(0, 99, (4, 5))
        items = [*AWKWARD, "\x00\u202e"]
        instance = quantalloc.Instance(agents=AWKWARD, items=items, values=values, agent_noun="$<img>$")
        html = report(run(instance))
        page = Page(html.encode().decode())
        assert all(label(name, 16).strip() in page.text("svg") for name in AWKWARD)
        assert not {"\x00", "\u202e"} & set(html)
        assert not {"script", "img", "link"} & {tag for tag, _ in page.elements}
        assert "http" not in html.replace("http-equiv", "")
        ids = [attributes["id"] for _, attributes in page.elements if "id" in attributes]
        assert len(ids) == len(set(ids))
        assert set(re.findall(r'(?:href="|url\()#(\w+)', html)) <= set(ids)

    def test_the_writer_is_chosen_by_the_ending(self, run, report, tmp_path):
        subject = run(VALUES, out=tmp_path / "report.html")
        assert (tmp_path / "report.html").read_text(encoding="utf-8") == report(subject)


@pytest.mark.parametrize(
    "values", [[0], [2, 2, 5], [0.5, 1.5], range(100), np.linspace(-1, 1, 30), 1 + np.arange(9) * 1e-9, [1e300, 0]]
)
def test_the_bars_count_every_value(values):
    axes = Figure().add_subplot()
    counts_chart("title", {"all": np.array(values, float)}, "value", "agents").paint(axes)
    assert sum(bar.get_height() for bar in axes.patches) == len(values)


@pytest.mark.parametrize("kind", ["svg", "pdf"])
def test_a_chart_neither_reads_nor_changes_the_users_settings(kind):
    chart = Chart("growth", lambda axes: axes.loglog([1, 1000], [1, 1000]))
    plain = chart.file(kind)
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9}):
        assert chart.file(kind) == plain
        assert (matplotlib.rcParams["lines.linewidth"], matplotlib.rcParams["text.parse_math"]) == (9, True)


def test_log_scales_have_plain_labels():
    svg = Chart("growth", lambda axes: axes.loglog([1, 1000], [1, 1000])).file("svg")
    assert {text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")} == {"1", "10", "100", "1,000"}
