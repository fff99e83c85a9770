"""`quantalloc serve`."""

import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from quantalloc.cli.options import PluginFiles, problem_options
from quantalloc.cli.terminal import show, stdout_reserved, tell
from quantalloc.errors import InputError


@problem_options()
def command(
    options: dict[str, Any],
    source: Annotated[
        str | None, typer.Argument(metavar="[INPUT]", help="A file to begin with.", show_default=False)
    ] = None,
    port: Annotated[
        int | None,
        typer.Option("--port", metavar="N", min=0, max=65535, help="0 for any free one. Default: 8642, if it is free."),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    plugins: PluginFiles = None,
) -> None:
    """Open a page for reading, solving and adjusting an allocation."""
    import webbrowser

    from quantalloc.web.server import ending_on_signals, opened
    from quantalloc.web.workspace import CommandLine

    path = None if source is None else Path(source).expanduser()
    if path is not None and not path.is_file():
        # The page can mend how a file is read, but not a wrong name. It also reads the file more than once.
        raise InputError.at(str(path), "this is not a plain file" if path.exists() else "there is no such file")
    with ExitStack() as stack:
        with stdout_reserved():
            server = stack.enter_context(opened(CommandLine(path, options, plugins or ()), port))
        stack.enter_context(ending_on_signals(server.end))
        show([server.address])
        tell("note", "open the address above; Ctrl-C ends the page, and deletes all that you have not downloaded")
        stack.enter_context(stdout_reserved())
        if not no_browser:
            # A browser that runs in the terminal would block until it is closed.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()
