"""`quantalloc evaluate`."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from quantalloc.analysis.evaluating import Evaluation, evaluate
from quantalloc.cli import summary
from quantalloc.cli.options import Explain, Input, Json, PluginFiles, problem_options
from quantalloc.cli.progress import live_line
from quantalloc.cli.solve import EXIT_STATUS
from quantalloc.cli.terminal import aligned, cells, stdout_reserved, tell, wrapped
from quantalloc.files.options import Options
from quantalloc.registry import registry_for
from quantalloc.reports.summary import breaches_made
from quantalloc.solver.building import build_problem
from quantalloc.wording import counted, rounded

# Breaches of rules are each worth reading, unlike a long list of wrong loads.
_MOST_VIOLATIONS, _MOST_UNDER_RULES = 10, 200


@problem_options(without=("algorithm", "why_not"))
def command(
    source: Input,
    allocation: Annotated[
        str, typer.Argument(metavar="ALLOCATION", help="A table of agent,item pairs, or JSON.", show_default=False)
    ],
    options: dict[str, Any],
    audit: Annotated[
        list[str] | None,
        typer.Option("--audit", metavar="NAME", help="Run only this audit, or none. It may repeat. Default: all."),
    ] = None,
    allocation_format: Annotated[
        str | None,
        typer.Option("--allocation-format", metavar="NAME", help="ALLOCATION's format, where it does not show."),
    ] = None,
    explain: Explain = None,
    as_json: Json = False,
    plugins: PluginFiles = None,
) -> None:
    """Score and audit an allocation made elsewhere."""
    begun = ["reading"]
    with stdout_reserved():
        registry = registry_for(plugins, None)
        with live_line(lambda: begun[-1]):
            problem, settings = build_problem(source, Options.of(options), registry)
            asked = summary.agents_named(problem, explain or ())
            evaluation = evaluate(
                problem,
                allocation,
                audit=audit,
                allocation_format=allocation_format,
                progress=lambda name: begun.append(f"auditing {name}  (Ctrl-C skips the audits left)"),
                registry=registry,
                time_limit=settings.time_limit,
                seed=settings.seed,
            )
    tell("note", *evaluation.notes)
    summary.present(evaluation, _report(evaluation), asked, as_json)
    raise typer.Exit(EXIT_STATUS["feasible" if evaluation.feasible else "infeasible"])


def _report(evaluation: Evaluation) -> Iterator[str]:
    problem = evaluation.problem
    violations = evaluation.violations[: len(evaluation.violations) - len(evaluation.breaches)]
    if violations:
        yield f"Infeasible: the allocation has {counted(len(violations), 'violation')}."
    elif broken := breaches_made(problem, evaluation.indexed):
        yield from wrapped("", f"Feasible: the allocation keeps every hard rule, with {broken}.")
    else:
        yield "Feasible: the allocation keeps every rule."
    yield from summary.points(violations, _MOST_UNDER_RULES if problem.beyond_limits else _MOST_VIOLATIONS, indent=2)
    yield ""
    yield from summary.setting(problem)
    yield from summary.goals(problem, evaluation.indexed)
    welfare = aligned([(name, rounded(value)) for name, value in evaluation.welfare.items()], "<<")
    yield from summary.table_fact("Cost" if problem.chores else "Welfare", welfare)
    yield from summary.outcome(problem, evaluation.indexed, evaluation.agent_values, evaluation.total)
    if evaluation.audits:
        yield ""
    widest = max(map(cells, evaluation.audits), default=0)
    for name, finding in evaluation.audits.items():
        more = "; --json gives that allocation" * (finding.improvement is not None)
        yield from wrapped(f"{name:{widest}}  ", f"{finding.status}: {finding.reason}{more}")
    yield from summary.bundles(problem, evaluation.indexed)
