"""The commands, and the exit status for each way in which one can end."""

import os
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from quantalloc.cli import compare, evaluate, generate, plugins, run, serve, solve
from quantalloc.cli.options import Command, with_flags
from quantalloc.cli.terminal import show, tell, tolerate_any_encoding
from quantalloc.errors import InputError, PluginError
from quantalloc.version import __version__

FAULT, BAD_INPUT = 1, 2

COMMANDS: dict[str, Command] = {
    "solve": solve.command,
    "serve": serve.command,
    "evaluate": evaluate.command,
    "compare": compare.command,
    "run": run.command,
    "generate": generate.command,
    "plugins": plugins.command,
}


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a second value for an option, where the parser would drop the first."""
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                raise InputError(f"{option.opts[0]} is given {times} times, but takes one value")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Plain help, with the options under their groups."""
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                group = getattr(parameter, "rich_help_panel", None) or f"{parameter.param_type_name.title()}s"
                groups.setdefault(group, []).append(record)
        for group, records in groups.items():
            with formatter.section(group):
                formatter.write_dl(records)


def _show_version(wanted: bool) -> None:
    if wanted:
        show([f"quantalloc {__version__}"])
        raise typer.Exit


def _quantalloc(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Allocate indivisible items to people who judge a bundle by its worst, median or best item."""


def _app(arguments: Sequence[str] | None = None) -> typer.Typer:
    """Only the command that the arguments name gets the plugins' flags, since loading takes time. By default all do."""
    app = typer.Typer(
        add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["--help", "-h"]}
    )
    app.callback()(_quantalloc)
    for name, command in COMMANDS.items():
        command = with_flags(command, () if arguments is None else arguments if name in arguments[:2] else None)
        app.command(name, cls=_Command, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def run_command(arguments: Sequence[str] | None) -> int:
    """The exit status of a command line. Ctrl-C is left to the caller."""
    tolerate_any_encoding()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell("warning", message)
            # On Windows, Typer would take an OpenReview id such as ~Ada_Lee1 for a user's home folder.
            program = typer.main.get_command(_app(sys.argv[1:] if arguments is None else arguments))
            status = program.main(arguments, "quantalloc", standalone_mode=False, windows_expand_args=False)
    except (Exception, SystemExit) as error:
        if os.environ.get("QUANTALLOC_TRACEBACK"):
            traceback.print_exc()
        status, message = _diagnosis(error)
        tell("error", message)
    return int(status or 0)


def _diagnosis(error: BaseException) -> tuple[int, str]:
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if isinstance(error, typer.TyperException):
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "quantalloc"
        return BAD_INPUT, f"{' '.join(error.format_message().split()).rstrip('.')} (see {command} --help)"
    if isinstance(error, MemoryError):
        return FAULT, "there is not enough memory for this problem"
    if isinstance(error, SystemExit) and isinstance(error.__context__, BrokenPipeError):
        return FAULT, "a pipe was closed early"
    cause = str(error)
    if not isinstance(error, PluginError):
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"unexpected {type(error).__name__} in {Path(frame.filename).name}, line {frame.lineno}: {error}"
    return FAULT, f"{cause} (set QUANTALLOC_TRACEBACK=1 for details)"
