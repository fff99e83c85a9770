"""The one seam between an experiment and where its runs happen: on this machine or on a Dask cluster."""

import logging
import queue
import threading
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from quantalloc.errors import InputError
from quantalloc.experiments.pool import Pool
from quantalloc.experiments.records import Row, Run, SharedInputs, Task


class Backend(Protocol):
    def room(self) -> int:
        """How many runs to keep in flight."""

    def submit(self, task: Task) -> "Future[Row]": ...

    def row(self, future: "Future[Row]") -> Row: ...


def perform(backend: Backend, runs: Iterable[Run]) -> Iterator[tuple[Run, Row]]:
    """Each run with its row, as soon as it is finished. Few are in flight, and a key in flight is not sent again."""
    finished: queue.SimpleQueue[Future[Row]] = queue.SimpleQueue()
    in_flight: dict[Future[Row], Run] = {}
    keys: set[str] = set()

    def collect(until: int) -> Iterator[tuple[Run, Row]]:
        while len(in_flight) > until or not finished.empty():
            # Without a time-out, Windows would not deliver Ctrl-C.
            with suppress(queue.Empty):
                future = finished.get(timeout=0.5)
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
    backend = _Local(shared, jobs) if scheduler is None else _Cluster(shared, scheduler)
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
        return 4 * self._jobs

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

    def close(self) -> None:
        self._closing.set()
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()
        self._pool.close()


class _Cluster:
    """The pool is the result of a task, so Dask copies it to each worker, remakes it if it is lost, and frees it."""

    def __init__(self, shared: SharedInputs, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask; install quantalloc with its cluster extra") from None
        try:
            self._client: Any = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise InputError.in_option("scheduler", f"cannot connect to {address}: {error}") from error
        self._address = address
        self._threads, self._submitted = self._count_threads(), 0
        if not self._threads:
            warnings.warn(f"{address} has no workers yet; waiting for one", stacklevel=1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._pool = self._client.submit(Pool, shared, pure=False)

    def _count_threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def room(self) -> int:
        # Dask spreads tasks that share an input only if they outnumber its threads twice over.
        return max(8, 4 * self._threads)

    def submit(self, task: Task) -> "Future[Row]":
        with self._connection():
            if self._submitted % self.room() == 0:
                self._threads = self._count_threads()
            self._submitted += 1
            future: Future[Row] = self._client.submit(_perform_on_cluster, self._pool, task, pure=False)
        return future

    def row(self, future: "Future[Row]") -> Row:
        from distributed import KilledWorker

        with self._connection(), suppress(KilledWorker):
            return future.result()
        return {"status": "crashed", "reason": "each Dask worker that took it died"}

    @contextmanager
    def _connection(self) -> Iterator[None]:
        """Dask reports a lost scheduler by several kinds of error."""
        from distributed.comm.core import CommClosedError

        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
                raise
            raise InputError.in_option("scheduler", f"lost {self._address}; the same command resumes") from error

    def close(self) -> None:
        # A client that has lost its scheduler logs pages of tracebacks as it closes.
        log = logging.getLogger("distributed.client")
        level = log.level
        log.setLevel(logging.CRITICAL)
        try:
            self._client.close()
        finally:
            log.setLevel(level)


def _perform_on_cluster(pool: Pool, task: Task) -> Row:
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    return pool.perform(task, lambda: state.state == "cancelled")
