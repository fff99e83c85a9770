"""`quantalloc solve`."""

import sys
from contextlib import redirect_stdout
from typing import Any

import typer

from quantalloc.cli import summary
from quantalloc.cli.options import Explain, Input, Json, Out, OutFormat, PluginFiles, problem_options
from quantalloc.cli.progress import live_line, search_progress
from quantalloc.cli.terminal import stdout_reserved, tell
from quantalloc.files import outputs
from quantalloc.files.options import Options
from quantalloc.model.result import Result
from quantalloc.registry import registry_for
from quantalloc.solver.solving import Request
from quantalloc.wording import listed

EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}


@problem_options()
def command(
    source: Input,
    options: dict[str, Any],
    out: Out = None,
    out_format: OutFormat = None,
    explain: Explain = None,
    as_json: Json = False,
    plugins: PluginFiles = None,
) -> None:
    """Find the best allocation."""
    with stdout_reserved():
        with live_line(lambda: f"reading {source}"):
            request = Request.of(source, Options.of(options), registry_for(plugins, None))
        asked = summary.agents_named(request.problem, explain or ())
        targets = outputs.plan(out, out_format, Result, request.problem.instance, request.run.registry)
        with search_progress() as progress:
            result = request.solve(progress=progress)
    tell("note", *result.notes)
    # The files are written first, but the result is printed even if writing fails.
    try:
        # The file descriptor is not redirected here, since --out may name /dev/stdout.
        with redirect_stdout(sys.stderr):
            tell("note", *outputs.write_all(targets, result))
        if targets and result.indexed is not None:
            tell("note", f"wrote {listed(str(target.path) for target in targets)}")
    finally:
        if as_json and result.reason:
            tell(result.status, result.reason)
        summary.present(result, summary.summary(result), asked, as_json)
    raise typer.Exit(EXIT_STATUS[result.status])
