"""A pool of worker processes, in which a run that hangs or dies costs its own process and nothing else.

`concurrent.futures` will not do: it cannot end one hung process, and it fails every run in flight when one dies.
"""

import tempfile
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from attrs import evolve

from quantalloc.children import POLL_SECONDS, Child, ChildDiedError, Guard
from quantalloc.errors import PluginError
from quantalloc.experiments import worker
from quantalloc.experiments.records import Row, SharedInputs, Task
from quantalloc.wording import number

SETUP_SECONDS = 60.0
"""For each step that has no time limit of its own: starting up, making the instance, scoring. The grace is added."""

# A wait that took longer than this means that the machine was suspended, which is not held against the run.
_LONGEST_COUNTED_WAIT = 5 * POLL_SECONDS


class _NoAnswerError(Exception):
    """A worker died, timed out or was cancelled. `row` is what to record for its run."""

    def __init__(self, status: str, reason: str | None = None) -> None:
        self.row: Row = {"status": status, "reason": reason}


class _Worker:
    """One worker process, as the pool sees it."""

    def __init__(self, guard: Guard, grace: float) -> None:
        self._child, self._guard, self._grace = Child(worker.__file__), guard, grace
        guard.watch(self._child)

    def ask(self, question: object, cancelled: Callable[[], bool]) -> Row:
        """The worker's row. Each message before it gives the time limit of the step that the worker begins."""
        try:
            self._child.send(question)
            message: Any = None
            while not isinstance(message, dict):
                message = self._next_message(message, cancelled)
        except BaseException:
            self.end()
            raise
        return message

    def _next_message(self, time_limit: float | None, cancelled: Callable[[], bool]) -> object:
        left = (SETUP_SECONDS if time_limit is None else time_limit) + self._grace
        while left > 0:
            if cancelled():
                raise _NoAnswerError("interrupted")
            began = time.monotonic()
            try:
                return self._child.receive()
            except TimeoutError:
                left -= min(time.monotonic() - began, _LONGEST_COUNTED_WAIT)
            except ChildDiedError as death:
                raise _NoAnswerError("crashed", f"its process {death}") from None
        if time_limit is None:
            raise _NoAnswerError("timeout", f"stopped after {number(SETUP_SECONDS + self._grace)} s outside the search")
        late = f"stopped {number(self._grace)} s after its time limit of {number(time_limit)} s"
        raise _NoAnswerError("timeout", late)

    def end(self) -> None:
        self._child.kill()
        self._guard.forget(self._child)


class Pool:
    """As many workers as there are threads that call `perform`. They end when the pool is closed or collected."""

    def __init__(self, inputs: SharedInputs) -> None:
        self._inputs = inputs
        self._scratch = Path(tempfile.mkdtemp(prefix="quantalloc-"))
        self._guard = Guard(str(self._scratch))
        self._idle: list[_Worker] = []
        self.close = weakref.finalize(self, _shut_down, self._idle, self._guard)
        for file, content in inputs.files.items():
            path = file.under(self._scratch)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)

    def __reduce__(self) -> tuple[type["Pool"], tuple[SharedInputs]]:
        """Sent to another machine, it becomes a new pool there."""
        return type(self), (self._inputs,)

    def perform(self, task: Task, cancelled: Callable[[], bool]) -> Row:
        """The run's row, whatever becomes of its worker. `cancelled` says whether the row is no longer wanted."""
        row = self._attempt(task, cancelled, retry=False)
        # The death may be due to an earlier run or to something outside, so only a second one is blamed on this run.
        return self._attempt(task, cancelled, retry=True) if row["status"] == "crashed" else row

    def _attempt(self, task: Task, cancelled: Callable[[], bool], retry: bool) -> Row:
        """A retry gets a new worker."""
        process = None
        with suppress(IndexError):
            process = None if retry else self._idle.pop()
        try:
            process = process or self._start(cancelled, retry)
            row = process.ask(task, cancelled)
        except _NoAnswerError as failure:
            return failure.row
        self._idle.append(process)
        return row

    def _start(self, cancelled: Callable[[], bool], retry: bool) -> _Worker:
        process = _Worker(self._guard, self._inputs.grace)
        # The worker reads the files' contents from the scratch folder.
        names_only = evolve(self._inputs, files=dict.fromkeys(self._inputs.files, b""))
        try:
            answer = process.ask((names_only, self._scratch), cancelled)
        except _NoAnswerError as failure:
            if failure.row["status"] == "interrupted" or (failure.row["status"] == "crashed" and not retry):
                raise
            answer = failure.row
        if answer["status"] != "ready":
            process.end()
            raise PluginError(f"a worker could not start: {answer['reason']}")
        return process


def _shut_down(idle: list[_Worker], guard: Guard) -> None:
    for process in idle:
        process.end()
    guard.close()
