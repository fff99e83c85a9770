"""The report of a comparison: the cross table, who gains and who loses, and the frontier."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from quantalloc.analysis.comparing.comparison import Change, Comparison, tie_broken, tie_broken_changes
from quantalloc.model.arrays import FloatArray
from quantalloc.model.result import Result
from quantalloc.reports import comparison_summary as summary
from quantalloc.reports import summary as words
from quantalloc.reports.charts import PALETTE, Chart, label, legend_above
from quantalloc.reports.pages import figure, render
from quantalloc.reports.spread import agents_chart
from quantalloc.reports.terms import Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NUMBERED_POINTS = 15


def comparison_report(comparison: Comparison) -> str:
    """The page, as HTML."""
    first, problem = next(iter(comparison.problems.items()))
    others = list(comparison.results)[1:]
    drawn = {
        first: tie_broken(comparison, others[0])[0],
        **{other: tie_broken(comparison, other)[1] for other in others},
    }
    values, changes = _agent_values(comparison, drawn), tie_broken_changes(comparison)
    charts = [
        agents_chart(
            f"Under {name}", comparison.problems[name], {f"made for {made}": own for made, own in series.items()}
        )
        for name, series in values.items()
        if series
    ]
    return render(
        "comparison.html",
        comparison=comparison,
        first=first,
        problem=problem,
        terms=Terms.of(problem),
        glossary=_glossary(comparison),
        findings=list(summary.findings(comparison, figure)),
        valuations=[(name, own.valuation.describe(own)) for name, own in comparison.problems.items()],
        searches=[
            (f"Search for {name}", words.steps(result))
            for name, result in comparison.results.items()
            if result.status != "infeasible"
        ],
        rows=summary.cross_table(comparison),
        proof=partial(summary.proof, shown=figure),
        charts=charts,
        all_changes=changes,
        movers={other: _movers(comparison, other, changes[other]) for other in changes},
        places=len({tuple(point.scores.values())[:2] for point in comparison.frontier}),
        frontier=Chart("The trade-off", partial(_paint_frontier, comparison), height=3.5),
    )


def _glossary(comparison: Comparison) -> list[tuple[str, str]]:
    """The words of all its problems, each once."""
    entries = (entry for problem in comparison.problems.values() for entry in Terms.of(problem).glossary())
    return list(dict(entries).items())


def _agent_values(comparison: Comparison, results: dict[str, Result]) -> dict[str, dict[str, FloatArray]]:
    """{scored under: {optimised for: the agents' values}}"""
    return {
        name: {
            made: np.array(list(map(problem.reported, problem.agent_values(result.indexed))))
            for made, result in results.items()
            if result.indexed is not None
        }
        for name, problem in comparison.problems.items()
    }


def _movers(comparison: Comparison, other: str, changes: dict[str, Change]) -> list[dict[str, Any]]:
    """The agents whose value changes under any valuation, from the largest gain under the first to the largest loss."""
    first, problem = next(iter(comparison.problems.items()))
    values = _agent_values(comparison, dict(zip((first, other), tie_broken(comparison, other), strict=True)))
    movers: list[dict[str, Any]] = []
    for index, agent in enumerate(problem.agents):
        gains = [change.gains.get(agent, 0) - change.losses.get(agent, 0) for change in changes.values()]
        moves = [(series[other][index], series[first][index]) for series in values.values()]
        if any(gains):
            movers.append({"agent": agent, "gains": gains, "moves": moves})
    return sorted(movers, key=lambda mover: mover["gains"], reverse=True)


def _paint_frontier(comparison: Comparison, axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    (first, problem), (second, _), *_ = comparison.problems.items()
    across, up = (np.array([point.scores[name] for point in comparison.frontier], float) for name in (second, first))
    proven = np.array([point.proven for point in comparison.frontier])
    # Steps, since nothing is known to lie on a straight line between two allocations.
    axes.step(across, up, where="pre", color=PALETTE[0], linewidth=1, alpha=0.5)
    for chosen, name, face in ((proven, "proven", PALETTE[0]), (~proven, "not proven", "white")):
        if chosen.any():
            axes.plot(across[chosen], up[chosen], "o", color=PALETTE[0], markerfacecolor=face, markersize=7, label=name)
    numbers: dict[tuple[float, float], list[str]] = {}
    for position, place in enumerate(zip(across.tolist(), up.tolist(), strict=True), 1):
        numbers.setdefault(place, []).append(str(position))
    for place, own in numbers.items() if len(across) <= _MOST_NUMBERED_POINTS else ():
        offset, side = ((-5, -11), "right") if problem.chores else ((5, 4), "left")
        axes.annotate(", ".join(own), place, offset, textcoords="offset points", fontsize=9, ha=side)
    for name, marker, colour in ((first, "P", PALETTE[2]), (second, "X", PALETTE[1])):
        alone = np.array([comparison.scores[name][second], comparison.scores[name][first]], float)
        if tuple(alone) not in numbers:
            axes.plot(*alone, marker, color=colour, markersize=8, label=label(f"made for {name}", 20))
    measure = words.measure(problem)
    axes.set(xlabel=label(f"{measure} under {second}", 48), ylabel=label(f"{measure} under {first}", 36))
    for axis, values in ((axes.xaxis, across), (axes.yaxis, up)):
        whole = bool((values == np.rint(values)).all())
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 2))
    axes.margins(0.1)
    legend_above(axes)
