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
    assert "The sum of the agents' values 9 optimal" in page.text()
    assert page.text("tbody") == "Bo worst off 0 y 0 z 5 Ada 9 x 9"
    assert page.text("mark") == "marked y 0 x 9"


def test_a_sum_has_no_deciding_item():
    assert Page(solve_report(quantalloc.solve(VALUES, valuation="additive"))).text("mark") == ""


def test_chores_are_shown_as_costs_and_left_overs_are_named():
    page = Page(solve_report(quantalloc.solve(VALUES, chores=True, load=1, copies=(0, 1))))
    assert page.text("tbody") == "Bo worst off 2 x 2 Ada 1 y 1"
    assert "Worst off 1 agent with cost 2" in page.text()
    assert "Not assigned: z." in page.text()


def bids(agents):
    """Each agent says yes to its own two items, but the last three say no to all."""
    values = np.where(np.arange(2 * agents) // 2 == np.arange(agents)[:, None], 3, 1)
    values[-3:] = 1
    names = {"agents": [f"R{agent}" for agent in range(agents)], "items": range(2 * agents)}
    return quantalloc.Instance(**names, values=values, labels={1: "no", 2: "maybe", 3: "yes"})


def test_of_many_agents_only_the_worst_off_are_unfolded():
    page = Page(solve_report(quantalloc.solve(bids(50))))
    named = [("details" in tags, text) for tags, text in page.texts if {"th", "bdi"} <= tags]
    assert named == [(False, "R47"), (False, "R48"), (False, "R49"), *((True, f"R{agent}") for agent in range(47))]
    assert "Worst off 3 agents with value “no”" in page.text()
    assert "47 agents with value “yes”" in " ".join(page.text("summary").split())
    assert "--objective leximin" in page.text()


@pytest.mark.parametrize("agents", [5, 50])
def test_charts_use_the_labels_but_a_sum_has_none(agents):
    assert "no maybe yes" in Page(solve_report(quantalloc.solve(bids(agents)))).text("svg")
    summed = Page(solve_report(quantalloc.solve(bids(agents), valuation="additive", objective="leximin")))
    assert "Worst off 3 agents with value 2" in summed.text()


def test_the_specialist_words_are_explained():
    page = Page(solve_report(quantalloc.solve(np.ones((2, 16)), quantile={"0": "1/4"})))
    assert "quantile 1/4: the 2nd lowest of 8" in page.text("tbody")
    assert {"Bundle", "Quantile", "Egalitarian"} <= set(page.text("dt").split())
    assert "Of 8 items, 1/4 is the 2nd." in page.text("dd")


def test_the_mix_of_each_bundle_is_shown():
    kinds = {
        item: {"level": level, "email": item} for item, level in zip("wxyz", ["low", "Low", "low", "high"], strict=True)
    }
    values = {"Ada": {"w": 2, "x": 2}, "Bo": {"y": 3, "z": 3}}
    page = Page(solve_report(quantalloc.solve(values, items=kinds)))
    assert page.text("tbody") == "Ada worst off 2 w 2 x 2 level 0 high 2 low Bo 3 y 3 z 3 level 1 high 1 low"


def test_a_sparse_table_is_never_built_whole(monkeypatch):
    monkeypatch.setattr("quantalloc.model.pair_table.MAX_CELLS", 0)
    table = quantalloc.PairTable.sparse((2, 2), [0, 3], [5.0, 7.0], 0.0)
    result = quantalloc.solve(quantalloc.Instance(agents="ab", items="xy", values=table))
    assert Page(solve_report(result)).text("tbody") == "a worst off 5 x 5 b 7 y 7"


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
