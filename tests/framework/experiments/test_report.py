import json
import re
from collections import defaultdict
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from quantalloc.reports.experiment import report
from quantalloc.reports.experiment_charts import paint, panels
from quantalloc.reports.experiment_summary import Sample, Summary


def cells_of(*cells):
    """Each cell is its settings and its repetitions' (value, ratio) pairs."""
    summary = Summary({})
    for settings, runs in cells:
        for repetition, (value, ratio) in enumerate(runs):
            row = {"status": "unknown" if value is None else "feasible", "algorithm": "", "reason": "", "costs": False}
            row |= {"objective": settings.get("objective", "nash"), "ratio_to": "optimum", "guarantee": 3}
            summary.add({"instance": "i", **settings}, repetition, row | {"value": value, "ratio": ratio})
    return summary.sections["", "i"]


def test_the_interval_is_students():
    values = 1e9 + np.random.default_rng(0).random(12)
    sample = Sample()
    for value in values:
        sample.add(value)
    low, high = stats.t.interval(0.95, 11, loc=0, scale=stats.sem(values))
    assert sample.margin == pytest.approx((high - low) / 2, rel=1e-5)


def test_objectives_and_sizes_never_share_a_line():
    cells = cells_of(
        *(
            (
                {"agents": agents, "items": items, "objective": objective, "quantile": quantile, "algorithm": name},
                [(1, 1)],
            )
            for agents, items in (("2", "8"), ("4", "16"))
            for objective in ("nash", "utilitarian")
            for quantile in ("0", "1")
            for name in "ab"
        )
    )
    found = panels(cells)
    assert list(found) == ["agents", "quantile"]
    assert [(panel.fixed, panel.in_step) for panel in found["agents"]] == [
        ("nash", ["items"]),
        ("utilitarian", ["items"]),
    ]
    assert list(found["agents"][0].lines) == ["a, quantile 0", "b, quantile 0", "a, quantile 1", "b, quantile 1"]
    for axis, every in found.items():
        assert sum(len(panel.cells) for panel in every) == len(cells)
        for panel in every:
            assert all(len({cell.settings[axis] for cell in line}) == len(line) for line in panel.lines.values())


def test_a_ratio_chart_draws_the_mean_the_worst_and_the_factor():
    cells = cells_of(({"quantile": "max"}, [(1, 2), (None, None)]), ({"quantile": "1/4"}, [(1, 1), (1, 1.5)]))
    axes = Figure().add_subplot()
    paint(axes, panels(cells)["quantile"][0], "ratio", "ratio", {"": 0})
    means, interval, incomplete, worst, factor = (line.get_xydata().tolist() for line in axes.lines[:5])
    assert interval == [[0.25, 1], [0.25, pytest.approx(1.25 + 12.706 * 0.25, abs=1e-3)]]
    assert means == [[0.25, 1.25], [1, 2]]
    assert (incomplete, worst, factor) == ([[1, 2]], [[0.25, 1.5], [1, 2]], [[0.25, 3], [1, 3]])


def test_the_page_and_its_figures(drawing_lab):
    lab, hostile = drawing_lab, "<script>$x^$</script>"
    head = f'title = "{hostile}"\nplugins = "unruly.py"\n[[instances]]\npath = "data.csv"\nname = "../{hostile}"\n'
    lab.run(head + 'algorithm = ["deal", "threshold-flow", "deal:act=decline"]\nquantile = [0, 1]')
    page, figures = (lab.out / "report.html").read_text(encoding="utf-8"), lab.out / "figures"
    assert "<script" not in page
    assert "it is not in the mood" in page
    assert page.count("<svg") == len(list(figures.glob("*.svg"))) >= 2
    linked = set(re.findall(r'href="figures/([^"]+)"', page))
    assert linked == {path.name for path in figures.iterdir()}
    assert {path.read_bytes()[:4] for path in figures.glob("*.pdf")} == {b"%PDF"}
    assert all(
        "threshold-flow" in "".join(ElementTree.parse(path).getroot().itertext()) for path in figures.glob("*.svg")
    )

    (figures / "mine.svg").write_text("mine")
    lab.run(head + 'algorithm = "deal:act=decline"\nquantile = 0')
    assert [path.name for path in figures.iterdir()] == ["mine.svg"]
    assert json.loads((lab.out / "manifest.json").read_text())["statuses"] == {"declined": 1}


MANIFEST = {"title": "t", "runs": 2, "machine": defaultdict(str), "packages": {}, "files": {}}
MANIFEST["config"] = {"name": "t.toml", "text": ""}


@pytest.mark.parametrize(("seconds", "repetitions"), [(0.003, 1), (3, 2)])
def test_the_page_promises_and_charts_only_what_was_measured(seconds, repetitions):
    path = "/home/someone/bids.csv"
    summary = Summary({}, short_names={path: "bids.csv"})
    for load, repetition in product((1, 2), range(repetitions)):
        row = {"status": "optimal", "algorithm": "auto", "objective": "nash", "costs": False, "guarantee": 1}
        row |= {"value": load, "ratio": 1, "ratio_to": "optimum", "seconds": seconds * load}
        summary.add({"instance": path, "path": path, "load": str(load)}, repetition, row)
    page, figures = report(summary, {"optimal": 2}, MANIFEST)
    assert "someone" not in page + "".join(figures)
    assert "<td>auto</td>" in page
    assert ("confidence interval" in page) == (repetitions > 1)
    assert ("bids-csv-seconds-by-load.svg" in figures) == (seconds > 1) == ("too little to chart" not in page)
