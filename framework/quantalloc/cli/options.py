"""The arguments and options that commands share."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any

import attrs
import typer

from quantalloc.files.options import Options

Command = Callable[..., None]

Input = Annotated[
    str,
    typer.Argument(metavar="INPUT", help="The values: a table, a workbook, JSON, .npy or PrefLib.", show_default=False),
]
PluginFiles = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Run this file and register its plugins. It may repeat."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[
    list[str] | None,
    typer.Option("--out", metavar="FILE", help="Also write .json, .csv, .xlsx or .html. It may repeat."),
]
OutFormat = Annotated[
    str | None,
    typer.Option("--out-format", metavar="NAME", help="The writer, where the ending of --out does not settle it."),
]
Explain = Annotated[
    list[str] | None,
    typer.Option("--explain", metavar="AGENT", help="Show this agent's bundle and what sets its value. It may repeat."),
]


def problem_options(without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Give a command a flag for each field of `Options`. Its parameter `options` gets a dict of those given."""
    fields = [field for field in attrs.fields(Options) if field.name not in without]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**arguments: Any) -> None:
            settings = {field.name: arguments.pop(field.name) for field in fields}
            command(options={key: setting for key, setting in settings.items() if setting is not None}, **arguments)

        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [*(parameter for parameter in own if parameter.name != "options"), *map(_parameter, fields)]
        vars(with_options)["__signature__"] = inspect.Signature(parameters)
        with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_options

    return decorate


def _parameter(field: "attrs.Attribute[Any]") -> inspect.Parameter:
    """Every flag defaults to None, so that the data's own options fill what was not typed."""
    about = field.metadata
    flag = "--" + field.name.replace("_", "-")
    switch = about["metavar"] is None
    option = typer.Option(
        f"{flag}/--no-{flag[2:]}" if switch and about["default"] is None else flag,
        metavar=about["metavar"],
        help=about["help"] + ("" if switch or about["default"] is None else f" Default: {about['default']}."),
        rich_help_panel=about["group"],
        show_default=False,
    )
    kind = bool | None if switch else list[str] | None if about["many"] else str | None
    annotation = Annotated[kind, option]  # type: ignore[valid-type]
    return inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
