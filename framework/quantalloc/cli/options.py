"""The arguments and options that commands share."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise, takewhile
from typing import Annotated, Any

import typer

from quantalloc.advice import Advice
from quantalloc.cli.terminal import stdout_reserved
from quantalloc.files.options import OptionInfo, all_options
from quantalloc.registry import Registry, registry_for

Command = Callable[..., None]

# Keeps an option clear of the command's own parameters, and of Python's keywords.
_PREFIX = "option_"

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
    """Mark a command as taking a flag for each option. Its parameter `options` gets a dict of those given."""

    def mark(command: Command) -> Command:
        vars(command)["without_options"] = without
        return command

    return mark


def with_flags(command: Command, arguments: Sequence[str] | None) -> Command:
    """A marked command with its flags. Some come from plugins, so the --plugin files among its arguments are run.

    A command that is only listed has no arguments, and loads no plugin.
    """
    if (without := vars(command).get("without_options")) is None:
        return command
    with stdout_reserved():
        registry = Registry() if arguments is None else registry_for(list(_plugin_files(arguments)), None)
    options = {name: info for name, info in all_options(registry).items() if name not in without}

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        settings = {name: given.pop(_PREFIX + name) for name in options}
        command(options={name: setting for name, setting in settings.items() if setting is not None}, **given)

    own = inspect.signature(command, eval_str=True).parameters.values()
    parameters = [*(one for one in own if one.name != "options"), *map(_parameter, options, options.values())]
    vars(with_options)["__signature__"] = inspect.Signature(parameters)
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options


def _plugin_files(arguments: Sequence[str]) -> Iterator[str]:
    for word, following in pairwise([*takewhile("--".__ne__, arguments), ""]):
        flag, equals, attached = word.partition("=")
        if flag == "--plugin" and (file := attached if equals else following):
            yield file


def _parameter(name: str, info: OptionInfo) -> inspect.Parameter:
    """Every flag defaults to None, so that the data's own options fill what was not typed."""
    flag = str(Advice(name))
    option = typer.Option(
        f"{flag}/--no-{flag[2:]}" if info.is_switch and info.default is None else flag,
        metavar=info.metavar,
        help=info.help + ("" if info.is_switch or info.default is None else f" Default: {info.default}."),
        rich_help_panel=info.group,
        show_default=False,
    )
    kind = bool | None if info.is_switch else list[str] | None if info.many else str | None
    annotation = Annotated[kind, option]  # type: ignore[valid-type]
    return inspect.Parameter(_PREFIX + name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
