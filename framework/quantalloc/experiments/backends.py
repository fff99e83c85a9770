"""Where an experiment's runs happen: on this machine or on a Dask cluster."""

import queue
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Protocol

from quantalloc.experiments.cluster import Cluster
from quantalloc.experiments.pool import Pool
from quantalloc.experiments.records import GridRun, Row, SharedInputs, Task

_WAIT_SECONDS = 0.5
_RUNS_PER_JOB = 4


class Backend(Protocol):
    def room(self) -> int:
        """How many runs to keep in flight."""

    def submit(self, task: Task) -> "Future[Row]": ...

    def row(self, future: "Future[Row]") -> Row: ...

    def watch(self) -> None:
        """Raise InputError if the runs in flight can never finish. It is called while none does."""


def perform(backend: Backend, runs: Iterable[GridRun]) -> Iterator[tuple[GridRun, Row]]:
    """Each run with its row, as soon as it is finished. Few are in flight, and a key in flight is not sent again."""
    finished: queue.SimpleQueue[Future[Row]] = queue.SimpleQueue()
    in_flight: dict[Future[Row], GridRun] = {}
    keys: set[str] = set()

    def collect(until: int) -> Iterator[tuple[GridRun, Row]]:
        while len(in_flight) > until or not finished.empty():
            # Without a time-out, Windows would not deliver Ctrl-C.
            try:
                future = finished.get(timeout=_WAIT_SECONDS)
            except queue.Empty:
                backend.watch()
            else:
                keys.remove(in_flight[future].key)
                yield in_flight.pop(future), backend.row(future)

    for run in runs:
        if run.key not in keys:
            future = backend.submit(run.task)
            in_flight[future] = run
            keys.add(run.key)
            future.add_done_callback(finished.put)
        yield from collect(until=backend.room() - 1)
    yield from collect(until=0)


@contextmanager
def connect(shared: SharedInputs, jobs: int, scheduler: str | None) -> Iterator[Backend]:
    backend = _Local(shared, jobs) if scheduler is None else Cluster(shared, scheduler)
    try:
        yield backend
    finally:
        backend.close()


class _Local:
    """A thread for each job, which waits on a worker. An executor would refuse work once the main thread has ended."""

    def __init__(self, shared: SharedInputs, jobs: int) -> None:
        self._pool, self._jobs = Pool(shared), jobs
        self._waiting: queue.SimpleQueue[tuple[Task, Future[Row]] | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()

    def room(self) -> int:
        return _RUNS_PER_JOB * self._jobs

    def submit(self, task: Task) -> "Future[Row]":
        future: Future[Row] = Future()
        self._waiting.put((task, future))
        if len(self._threads) < self._jobs:
            thread = threading.Thread(target=self._work, daemon=True)
            thread.start()
            self._threads.append(thread)
        return future

    def _work(self) -> None:
        while (waiting := self._waiting.get()) and not self._closing.is_set():
            task, future = waiting
            try:
                future.set_result(self._pool.perform(task, self._closing.is_set))
            except BaseException as error:
                future.set_exception(error)

    def row(self, future: "Future[Row]") -> Row:
        return future.result()

    def watch(self) -> None:
        """The pool itself ends each run that hangs."""

    def close(self) -> None:
        self._closing.set()
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()
        self._pool.close()
