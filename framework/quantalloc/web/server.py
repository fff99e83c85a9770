"""Listening on this machine alone, until the user ends it."""

import os
import secrets
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import uvicorn

from quantalloc.errors import InputError
from quantalloc.web.app import make_app
from quantalloc.web.guards import HOST, Guard
from quantalloc.web.uploads import temporary_uploads
from quantalloc.web.workspace import CommandLine, Workspace

USUAL_PORT = 8642
_SECONDS_TO_END = 3


class Server:
    """A socket that is already listening, and the page that `run` serves on it."""

    def __init__(self, listener: socket.socket, workspace: Workspace) -> None:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
        self.workspace = workspace
        self.address = f"http://{HOST}:{port}/?token={token}"
        self._listener = listener
        # The access log would hold the token.
        settings: dict[str, Any] = {"access_log": False, "log_level": "error", "server_header": False}
        settings |= {"lifespan": "off", "ws": "none", "proxy_headers": False}
        app = Guard(make_app(workspace), port, token)
        self._uvicorn = uvicorn.Server(uvicorn.Config(app, timeout_graceful_shutdown=_SECONDS_TO_END, **settings))

    def run(self) -> None:
        self._uvicorn.run([self._listener])

    def end(self, *_: object) -> None:
        """Make `run` return. Any thread or a signal handler may call it."""
        self._uvicorn.should_exit = True


@contextmanager
def opened(command: CommandLine, port: int | None) -> Iterator[Server]:
    """A server on the port, or else on the usual one or any free one. Its uploads are deleted when the block ends."""
    with _listening(port) as listener, temporary_uploads() as uploads:
        server = Server(listener, Workspace(command, uploads))
        try:
            yield server
        finally:
            if job := server.workspace.job:
                job.stop.set()
                job.join(_SECONDS_TO_END)


@contextmanager
def ending_on_signals(end: Callable[..., None]) -> Iterator[None]:
    """Let Ctrl-C, a kill or a closed terminal end the server in good order, so that the uploads are deleted."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, end) for number in numbers if signal.getsignal(number) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _listening(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return _listening_on(USUAL_PORT)
    try:
        return _listening_on(port or 0)
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise InputError.in_option("port", f"{port} cannot be used ({cause}); give another, or 0 for any") from None


def _listening_on(port: int) -> socket.socket:
    listener = socket.create_server((HOST, port))
    # Each connection inherits this. Without it, a reply on a kept connection waits 40 ms between its parts.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
