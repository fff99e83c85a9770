"""Runs on a Dask cluster, whose scheduler and workers are checked before they are sent any."""

import logging
import pickle
import platform
import time
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from importlib import metadata
from operator import methodcaller
from typing import Any
from uuid import uuid4

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.experiments.pool import Pool
from quantalloc.experiments.records import Row, SharedInputs, Task
from quantalloc.version import __version__
from quantalloc.wording import listed, number

PATIENCE_SECONDS = 60.0
"""How long a cluster that has lost all its workers gets to start another."""

_CHECK_SECONDS = 1.0
_DASK_PACKAGES = ("dask", "distributed")
# Dask spreads tasks that share an input only if they outnumber its threads twice over.
_RUNS_PER_THREAD = 4
_LEAST_IN_FLIGHT = 8
_TLS_ADVICE = (
    "set distributed.comm.tls.ca-file, client.cert and client.key in Dask's configuration, "
    "or the variables DASK_DISTRIBUTED__COMM__TLS__CA_FILE, …__CLIENT__CERT and …__CLIENT__KEY"
)


def installed_versions() -> dict[str, str]:
    """What must be the same on every machine. Each machine of the cluster imports this function to run it."""
    python = ".".join(platform.python_version_tuple()[:2])
    return {"quantalloc": __version__, "Python": python, **{name: metadata.version(name) for name in _DASK_PACKAGES}}


class Cluster:
    """The pool is the result of a task, so Dask copies it to each worker, remakes it if it is lost, and frees it.

    A worker shuts down if it cannot unpickle a task, and one that joins late may get a task before it is checked.
    So tasks name only the standard library, and carry the rest as bytes.
    """

    def __init__(self, shared: SharedInputs, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        self._threads: dict[str, int] = {}
        self._checked: set[str] = set()
        self._checked_at = 0.0
        self._empty_since: float | None = None
        self._mismatch: str | None = None
        try:
            with self._explaining():
                self._check_scheduler()
                self._wait_for_a_worker()
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    self._pool = self._client.submit(pickle.loads, pickle.dumps(_PoolMaker(shared)), pure=False)
        except BaseException:
            self.close()
            raise

    def room(self) -> int:
        return max(_LEAST_IN_FLIGHT, _RUNS_PER_THREAD * sum(self._threads.values()))

    def submit(self, task: Task) -> "Future[Row]":
        self.watch()
        with self._explaining():
            perform = methodcaller("perform_pickled", pickle.dumps(task))
            future: Future[Row] = self._client.submit(perform, self._pool, key=f"quantalloc-run-{uuid4()}")
        return future

    def row(self, future: "Future[Row]") -> Row:
        from distributed import KilledWorker

        with self._explaining():
            try:
                return future.result()
            except KilledWorker:
                return {"status": "crashed", "reason": "each Dask worker that took it died"}
            except Exception:
                # The cause may be a worker that joined since the last check.
                self._check_workers()
                raise

    def watch(self) -> None:
        """Check the workers that have joined, and give up if none has been left for too long."""
        if (now := time.monotonic()) - self._checked_at < _CHECK_SECONDS:
            return
        with self._explaining():
            self._check_workers()
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            waiting = f"{self._address} has no workers left; waiting {number(PATIENCE_SECONDS)} s for one"
            warnings.warn(waiting, stacklevel=1)
        elif now - self._empty_since > PATIENCE_SECONDS:
            raise _fault(f"{self._address} has no workers left; start one, and the same command resumes")

    def close(self) -> None:
        _close(self._client)

    def _wait_for_a_worker(self) -> None:
        self._check_workers()
        if not self._threads:
            warnings.warn(f"{self._address} has no workers yet; waiting for one", stacklevel=1)
            # A cluster that grows on demand starts a worker only if a task is waiting. Any worker can do this one.
            demand = self._client.submit(int, pure=False)
            while not self._threads:
                time.sleep(_CHECK_SECONDS / 4)
                self._check_workers()
            demand.release()

    def _check_scheduler(self) -> None:
        try:
            answer = self._client.run_on_scheduler(installed_versions)
        except ImportError as error:
            answer = error
        except ValueError as error:
            # A scheduler may be set to run no functions for its clients. It still passes tasks on.
            if "run_function" not in str(error):
                raise
            return
        self._judge(f"the scheduler {self._address}", answer)

    def _check_workers(self) -> None:
        threads = self._client.nthreads()
        if new := sorted(threads.keys() - self._checked):
            for worker, answer in self._client.run(installed_versions, workers=new, on_error="return").items():
                # A worker that has just left cannot answer. If it is still there, it is asked again.
                if not isinstance(answer, OSError):
                    self._judge(f"the worker {worker}", answer)
                    self._checked.add(worker)
        self._threads = {worker: count for worker, count in threads.items() if worker in self._checked}
        self._checked_at = time.monotonic()

    def _judge(self, machine: str, answer: Mapping[str, str] | Exception) -> None:
        """Refuse a machine that cannot do runs. Dask often works across its own versions, so those get a warning."""
        cure = f"install the same quantalloc as here ({__version__}), with its cluster extra, and restart it"
        if isinstance(answer, Exception):
            # A worker's error arrives as text inside a plain Exception.
            if "No module named 'quantalloc'" in str(answer):
                lack = "does not have quantalloc"
            elif "No module named 'quantalloc." in str(answer):
                lack = "has another version of quantalloc"
            else:
                lack = f"cannot load quantalloc ({answer})"
            raise _fault(f"{machine} {lack}; {cure}") from answer
        if answer["quantalloc"] != __version__:
            raise _fault(f"{machine} has quantalloc {answer['quantalloc']}; {cure}")
        if self._mismatch is None and (difference := _difference(answer, installed_versions())):
            self._mismatch = f"{machine} has {difference}"
            warnings.warn(f"{self._mismatch}, which Dask may not cope with", stacklevel=1)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Name the cause of Dask's errors: a lost scheduler, which it reports in several ways, or mixed versions."""
        from distributed.comm.core import CommClosedError

        try:
            yield
        except InputError:
            raise
        except Exception as error:
            if self._mismatch is not None:
                cause = f"the cluster failed ({type(error).__name__}: {error}), and {self._mismatch}"
                raise _fault(f"{cause}; install the same versions on every machine") from error
            if self._client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
                raise
            raise _fault(f"lost {self._address}; the same command resumes") from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        cause = Advice("scheduler") + " needs Dask; install quantalloc with its cluster extra"
        raise InputError(cause, option="scheduler") from None
    if address.startswith(("tls://", "wss://")):
        _check_certificates()
    # Made in two steps, so that one which fails to connect can be closed. Left open, it holds up the exit by a minute.
    client: Any = Client.__new__(Client)
    try:
        with warnings.catch_warnings():
            # Dask's own warning is a table of many lines. The checks that follow say what matters.
            warnings.simplefilter("ignore", VersionMismatchWarning)
            client.__init__(address, set_as_default=False)
    except Exception as error:
        with suppress(Exception):
            _close(client)
        advice = (
            "check the address, that it begins tls:// if and only if the scheduler's does, "
            "and that both sides have the same versions of Python and Dask"
        )
        raise _fault(f"cannot connect to {address}: {str(error) or type(error).__name__}; {advice}") from error
    return client


def _check_certificates() -> None:
    from distributed import Security

    try:
        context = Security().get_connection_args("client")["ssl_context"]  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise _fault(f"the certificates cannot be loaded ({error}); {_TLS_ADVICE}") from error
    if context is None:
        raise _fault(f"a tls:// address needs certificates; {_TLS_ADVICE}")


def _close(client: Any) -> None:
    # A client that has lost its scheduler logs pages of tracebacks as it closes.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        client.close()
    finally:
        log.setLevel(level)


def _difference(theirs: Mapping[str, str], ours: Mapping[str, str]) -> str:
    """
    >>> _difference({"Python": "3.12", "dask": "1"}, {"Python": "3.11", "dask": "1"})
    'Python 3.12 (here 3.11)'
    """
    return listed(f"{name} {theirs.get(name)} (here {ours[name]})" for name in ours if theirs.get(name) != ours[name])


def _fault(cause: str) -> InputError:
    return InputError.in_option("scheduler", " ".join(cause.split()))


class _ClusterPool(Pool):
    """The pool on one Dask worker."""

    def perform_pickled(self, task: bytes) -> Row:
        from distributed import get_worker

        worker = get_worker()
        state = worker.state.tasks[worker.get_current_task()]
        return self.perform(pickle.loads(task), lambda: state.state == "cancelled")


class _PoolMaker:
    """Unpickling it makes a pool."""

    def __init__(self, shared: SharedInputs) -> None:
        self._shared = shared

    def __reduce__(self) -> tuple[type[Pool], tuple[SharedInputs]]:
        return _ClusterPool, (self._shared,)
