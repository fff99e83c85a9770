"""Child processes that can be ended at any moment: HiGHS, and the workers of an experiment.

A child is a plain subprocess that exchanges pickles over its standard streams. Unlike with `multiprocessing`, it needs
no fork and no `__main__` guard, and a daemonic process or a thread that outlives the main thread may start one.

This file is also the script that each child begins with, so it imports only the standard library.
"""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import module_from_spec, spec_from_file_location
from typing import IO, Any

POLL_SECONDS = 0.1
"""The longest wait for a message, between two looks at the clock and at requests to stop."""

# How long a child that has closed its output gets to exit by itself, so that its own exit status is the one reported.
_EXIT_SECONDS = 1.0
# One thread each, so that children do not compete and sums do not depend on the machine's cores.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_END_OF_OUTPUT = object()

Send = Callable[[Any], None]


class ChildDiedError(Exception):
    """A child ended before it answered. The message says how, as in "was killed by SIGSEGV"."""


class Child:
    """A process that runs `serve(messages, send)` from a Python file. `messages` ends when the parent does."""

    def __init__(self, file: str, quiet: bool = False) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, file],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env=_ONE_THREAD | os.environ | {"PYTHONPATH": _import_path()},
            # A group of its own, so that Ctrl-C at the terminal reaches the parent alone.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.pid = self._process.pid
        self._ended = False
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=_write_all, args=(self._outbox, self._process.stdin), daemon=True).start()
        threading.Thread(target=_read_all, args=(self._process.stdout, self._inbox), daemon=True).start()

    def send(self, message: object) -> None:
        """Send a message without waiting for the child to read it."""
        self._outbox.put(pickle.dumps(message))

    def receive(self, seconds: float = POLL_SECONDS) -> Any:
        """The child's next message. Raises TimeoutError if none comes in time, or ChildDiedError."""
        # A process that the child started may keep the pipe open after the child's death.
        dead = self._process.poll() is not None
        try:
            message = self._inbox.get(timeout=seconds)
        except queue.Empty:
            if not dead:
                raise TimeoutError from None
            message = _END_OF_OUTPUT
        if message is _END_OF_OUTPUT:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_SECONDS)
            raise ChildDiedError(_cause_of_death(self.kill()))
        return message

    def kill(self) -> int:
        """End the child and all that it started, and return its exit status."""
        if not self._ended:
            _kill_group(self.pid)
        return self.close()

    def close(self) -> int:
        """End the child's messages, wait for it to exit, and return its exit status."""
        self._ended = True
        self._outbox.put(None)
        return self._process.wait()


class Guard:
    """A process that kills the children and removes a scratch folder when this process ends, even if it is killed.

    A child cannot always do that itself: a hung plugin may never let another of its threads run.
    """

    def __init__(self, scratch: str) -> None:
        self._process = Child(__file__)
        self._process.send(scratch)

    def watch(self, child: Child) -> None:
        self._process.send((child.pid, True))

    def forget(self, child: Child) -> None:
        self._process.send((child.pid, False))

    def close(self) -> None:
        self._process.close()


def serve(messages: Iterator[Any], send: Send) -> None:
    """The guard's own process."""
    scratch = next(messages, None)
    latest = dict(messages)
    for pid, watched in latest.items():
        if watched:
            _kill_group(pid)
    if scratch is not None:
        shutil.rmtree(scratch, ignore_errors=True)


def _import_path() -> str:
    """A child imports what this process would. Programs put paths in `sys.path` as well as texts."""
    return os.pathsep.join(os.fsdecode(entry) for entry in sys.path if entry and isinstance(entry, str | os.PathLike))


def _kill_group(pid: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def _cause_of_death(status: int) -> str:
    names = {-member.value: member.name for member in signal.Signals}
    return f"was killed by {names[status]}" if status in names else f"exited with status {status}"


def _write_all(outbox: "queue.SimpleQueue[bytes | None]", stream: IO[bytes]) -> None:
    # If the child is gone, `receive` says so.
    with suppress(OSError), stream:
        while (message := outbox.get()) is not None:
            stream.write(message)
            stream.flush()


def _read_all(stream: IO[bytes], inbox: "queue.SimpleQueue[object]") -> None:
    with stream, suppress(Exception):
        for message in _unpickled(stream):
            inbox.put(message)
    inbox.put(_END_OF_OUTPUT)


def _unpickled(stream: IO[bytes]) -> Iterator[Any]:
    """The messages of a stream. The last may be cut off, if its sender was killed."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)


def _run_as_child(file: str) -> None:
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a plugin or a solver prints goes to standard error, and it reads nothing.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr

    def send(message: object) -> None:
        outgoing.write(pickle.dumps(message))
        outgoing.flush()

    # Loaded by its path, because an import by name would first load the whole package.
    spec = spec_from_file_location("quantalloc_child", file)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    with suppress(BrokenPipeError):
        module.serve(_unpickled(incoming), send)


if __name__ == "__main__":
    _run_as_child(sys.argv[1])
