"""`quantalloc compare`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import typer

from quantalloc.analysis.comparing import Comparison, compare
from quantalloc.analysis.comparing.comparison import tie_broken_changes
from quantalloc.cli.options import Input, Json, OutFormat, PluginFiles, problem_options
from quantalloc.cli.progress import search_progress
from quantalloc.cli.solve import EXIT_STATUS
from quantalloc.cli.summary import fact
from quantalloc.cli.terminal import aligned, show, show_json, stdout_reserved, tell, wrapped
from quantalloc.reports import summary as words
from quantalloc.reports.comparison_summary import Cell, cross_table, findings, proof
from quantalloc.wording import counted, listed, rounded

Valuations = Annotated[
    list[str] | None,
    typer.Option(
        "--valuation",
        metavar="NAME",
        help="Repeat it for each valuation; the first is set against the others. Default: quantile and additive.",
        rich_help_panel="Problem",
    ),
]
Points = Annotated[
    str | None,
    typer.Option("--frontier", metavar="N", help="Trace up to N points of the trade-off between the first two."),
]
Out = Annotated[
    list[str] | None, typer.Option("--out", metavar="FILE", help="Also write .json or .html. It may repeat.")
]


@problem_options(without=("valuation", "why_not"))
def command(
    source: Input,
    options: dict[str, Any],
    frontier: Points = None,
    out: Out = None,
    out_format: OutFormat = None,
    as_json: Json = False,
    plugins: PluginFiles = None,
    valuations: Valuations = None,
) -> None:
    """Optimise under each valuation, and score each result under all.

    --time-limit applies to each optimum, to each search among an optimum's ties, and to the frontier as a whole.
    """
    with stdout_reserved(), search_progress() as progress:
        comparison = compare(
            source,
            valuation=valuations or None,
            frontier=frontier,
            out=out,
            out_format=out_format,
            progress=progress,
            plugins=plugins or (),
            **options,
        )
    tell("note", *comparison.notes)
    if out:
        tell("note", f"wrote {listed(out)}")
    if as_json:
        show_json(comparison.to_dict())
    else:
        show(_summary(comparison))
    statuses = [EXIT_STATUS[result.status] for result in comparison.results.values()]
    raise typer.Exit(min(filter(None, statuses), default=0))


def _summary(comparison: Comparison) -> Iterator[str]:
    problem = next(iter(comparison.problems.values()))
    for finding in findings(comparison, rounded):
        yield from wrapped("", finding)
    yield ""
    yield from fact("Read", words.counts_read(problem))
    for position, (name, own) in enumerate(comparison.problems.items()):
        about = own.valuation.describe(own)
        yield from fact(
            "" if position else "Valuations", about if about.partition(" (")[0] == name else f"{name}: {about}"
        )
    yield from fact("Rules", words.rules(problem))
    yield from fact("Objective", words.objective(problem))
    yield from fact("Search", f"{'interrupted after ' * comparison.interrupted}{comparison.seconds:.2f} s")
    if any(result.indexed is not None for result in comparison.results.values()):
        yield from _cross_table(comparison)
        yield from _changes(comparison)
        yield from _frontier(comparison)


def _cross_table(comparison: Comparison) -> Iterator[str]:
    def text(cell: Cell) -> str:
        return "-" if cell.value is None else rounded(cell.value) + ("*" if cell.best else " ")

    header = ["optimised for", *(f"under {name}" for name in comparison.results), "status", ""]
    rows = [
        [row.title, *map(text, row.cells.values()), row.result.status, proof(row.result, rounded)]
        for row in cross_table(comparison)
    ]
    yield ""
    yield from aligned([header, *rows], f"<{'>' * len(comparison.results)}<<")
    has_tiers = any(problem.tiers for problem in comparison.problems.values())
    yield "* the best in its column" + ", tier by tier" * has_tiers


def _changes(comparison: Comparison) -> Iterator[str]:
    first, problem = next(iter(comparison.problems.items()))
    for other, changes in tie_broken_changes(comparison).items():
        if not any(change.gains or change.losses for change in changes.values()):
            continue
        yield ""
        which = "allocation" if problem.tiers else "tie-broken allocation"
        yield from wrapped("", f"From the {which} for {other} to that for {first}:")
        for name, change in changes.items():
            same = problem.n - len(change.gains) - len(change.losses)
            unchanged = f"no change for {counted(same, problem.instance.agent_noun)}" if same else "a change for all"
            yield f"  under {name}, {unchanged}"
            for side, amounts in (("gain", change.gains), ("loss", change.losses)):
                if amounts:
                    yield from wrapped(f"    a {side} for {len(amounts):,}: ", _largest(amounts))


def _largest(amounts: Mapping[str, float]) -> str:
    descending = sorted(amounts, key=lambda agent: -amounts[agent])
    return listed((f"{agent} (by {rounded(amounts[agent])})" for agent in descending), most=4)


def _frontier(comparison: Comparison) -> Iterator[str]:
    if not comparison.frontier:
        return
    header = ["frontier", *(f"under {name}" for name in comparison.results), "", ""]
    rows = [
        [
            str(position),
            *("-" if value is None else rounded(value) for value in point.scores.values()),
            "proven" if point.proven else "not proven",
            words.breaches_by_rule(point.breaches),
        ]
        for position, point in enumerate(comparison.frontier, 1)
    ]
    yield ""
    yield from aligned([header, *rows], f"<{'>' * len(comparison.results)}<<")
