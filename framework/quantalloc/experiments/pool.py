"""Worker processes under supervision: a run that hangs or dies costs its own process and nothing else.

`concurrent.futures` cannot end one hung process, and fails every run in flight when one dies. These workers are
plain subprocesses, so they need no fork and no `__main__` guard, and a Dask worker may start them too.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from attrs import evolve

from quantalloc.errors import PluginError
from quantalloc.experiments import guard
from quantalloc.experiments.records import Row, Shipment, Task
from quantalloc.wording import number

SETUP_SECONDS = 60.0
"""For each step that has no time limit of its own: starting up, making the instance, scoring. The grace is added."""

_TICK = 0.1
_ENDED = object()
# One thread each, so that jobs do not compete and sums do not depend on the machine's cores.
_THREADS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Lost(Exception):
    """A worker gave no row, so this is it."""

    def __init__(self, status: str, reason: str | None = None) -> None:
        self.row: Row = {"status": status, "reason": reason}


def _spawn(*arguments: str, **keywords: Any) -> "subprocess.Popen[bytes]":
    """A Python in a group of its own, which a Ctrl-C at the terminal does not reach."""
    if sys.platform == "win32":
        keywords["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    return subprocess.Popen([sys.executable, *arguments], stdin=subprocess.PIPE, start_new_session=True, **keywords)


def _write(process: "subprocess.Popen[bytes]", message: bytes) -> None:
    assert process.stdin is not None
    # If the process is gone, that shows when its answer is awaited.
    with suppress(OSError):
        process.stdin.write(message)
        process.stdin.flush()


def _wait(process: "subprocess.Popen[bytes]") -> int:
    assert process.stdin is not None
    with suppress(OSError):
        process.stdin.close()
    return process.wait()


def _relay(stream: IO[bytes], messages: "queue.SimpleQueue[object]") -> None:
    with stream, suppress(Exception):
        while True:
            messages.put(pickle.load(stream))
    messages.put(_ENDED)


class _Process:
    """One worker, as its supervisor sees it."""

    def __init__(self, watchman: "subprocess.Popen[bytes]", grace: float) -> None:
        # It imports what this process would, and nothing from the current folder unless this one does.
        environment = _THREADS | os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}
        self._process = _spawn("-P", "-m", "quantalloc.experiments.worker", stdout=subprocess.PIPE, env=environment)
        self._watchman, self._grace = watchman, grace
        _write(watchman, b"+%d\n" % self._process.pid)
        self._messages: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self._process.stdout, self._messages), daemon=True).start()

    def ask(self, question: object, abandoned: Callable[[], bool]) -> Row:
        try:
            _write(self._process, pickle.dumps(question))
            message: Any = None
            while not isinstance(message, dict):
                message = self._next(message, abandoned)
        except BaseException:
            self.end()
            raise
        return message

    def _next(self, time_limit: float | None, abandoned: Callable[[], bool]) -> object:
        # Ticks are counted, so that time for which this process was suspended is not held against the run.
        left = (SETUP_SECONDS if time_limit is None else time_limit) + self._grace
        while left > 0:
            if abandoned():
                raise _Lost("interrupted")
            # A process that a plugin started may keep the pipe open after the worker's death.
            dead, began = self._process.poll() is not None, time.monotonic()
            try:
                message = self._messages.get(timeout=_TICK)
            except queue.Empty:
                if not dead:
                    left -= min(time.monotonic() - began, 5 * _TICK)
                    continue
                message = _ENDED
            if message is _ENDED:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(1)
                raise _Lost("crashed", f"its process {_death(self.end())}")
            return message
        if time_limit is None:
            raise _Lost("timeout", f"stopped after {number(SETUP_SECONDS + self._grace)} s outside the search")
        raise _Lost("timeout", f"stopped {number(self._grace)} s after its time limit of {number(time_limit)} s")

    def end(self) -> int:
        if self._process.stdin is not None and not self._process.stdin.closed:
            guard.kill(self._process.pid)
            _write(self._watchman, b"-%d\n" % self._process.pid)
        return _wait(self._process)


def _death(status: int) -> str:
    names = {-member.value: member.name for member in signal.Signals}
    return f"was killed by {names[status]}" if status in names else f"exited with status {status}"


class Crew:
    """As many workers as there are threads that call `perform`. They end when it is closed or forgotten."""

    def __init__(self, shipment: Shipment) -> None:
        self._shipment = shipment
        self._scratch = Path(tempfile.mkdtemp(prefix="quantalloc-"))
        self._watchman = _spawn("-I", "-S", guard.__file__, str(self._scratch), stdout=subprocess.DEVNULL)
        self._idle: list[_Process] = []
        self.close = weakref.finalize(self, _dismiss, self._idle, self._watchman)
        for file, content in shipment.files.items():
            path = file.under(self._scratch)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)

    def __reduce__(self) -> tuple[type["Crew"], tuple[Shipment]]:
        """Sent to another machine, it becomes a new crew there."""
        return Crew, (self._shipment,)

    def perform(self, task: Task, abandoned: Callable[[], bool]) -> Row:
        """The run's row, whatever becomes of it. `abandoned` says whether nobody waits for it any more."""
        row = self._attempt(task, abandoned, fresh=False)
        # The death may be due to an earlier run or to something outside, so only a second one is blamed on this run.
        return self._attempt(task, abandoned, fresh=True) if row["status"] == "crashed" else row

    def _attempt(self, task: Task, abandoned: Callable[[], bool], fresh: bool) -> Row:
        process = None
        with suppress(IndexError):
            process = None if fresh else self._idle.pop()
        try:
            process = process or self._start(abandoned, last_try=fresh)
            row = process.ask(task, abandoned)
        except _Lost as lost:
            return lost.row
        self._idle.append(process)
        return row

    def _start(self, abandoned: Callable[[], bool], last_try: bool) -> _Process:
        process = _Process(self._watchman, self._shipment.grace)
        briefing = evolve(self._shipment, files=dict.fromkeys(self._shipment.files, b""))
        try:
            answer = process.ask((briefing, self._scratch), abandoned)
        except _Lost as lost:
            if lost.row["status"] == "interrupted" or (lost.row["status"] == "crashed" and not last_try):
                raise
            answer = lost.row
        if answer["status"] != "ready":
            process.end()
            raise PluginError(f"a worker could not start: {answer['reason']}")
        return process


def _dismiss(idle: list[_Process], watchman: "subprocess.Popen[bytes]") -> None:
    for process in idle:
        process.end()
    _wait(watchman)
