"""`quantalloc solve`."""

from typing import Any

import typer

from quantalloc.cli.options import Input, Json, Out, OutFormat, PluginFiles, problem_options
from quantalloc.cli.terminal import show, show_json, stdout_reserved, tell
from quantalloc.solving import solve

EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}


@problem_options()
def command(
    source: Input,
    options: dict[str, Any],
    out: Out = None,
    out_format: OutFormat = None,
    as_json: Json = False,
    plugins: PluginFiles = None,
) -> None:
    """Find the best allocation."""
    with stdout_reserved():
        result = solve(source, out=out, out_format=out_format, plugins=plugins or (), **options)
    tell("note", *result.notes)
    if as_json:
        show_json(result.to_dict())
    else:
        show([repr(result)])
    raise typer.Exit(EXIT_STATUS[result.status])
