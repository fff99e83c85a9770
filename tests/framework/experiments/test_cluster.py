"""A real scheduler and two worker processes, all on loopback and without dashboards."""

import json
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from quantalloc import InputError

pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore:.* has no workers yet")

GRID = """
repetitions = 3
plugins = ["unruly.py"]
score_under = ["additive"]
[[instances]]
generator = "uniform"
agents = 2
items = 6
[[instances]]
path = "data.csv"
agents = "agents.csv"
[[grid]]
quantile = [0, 1]
time_limit = 600
algorithm = ["threshold-flow", "deal:act=decline", {{name = "deal", first = [0, 1], gate = '{gate}'}}]
[[grid]]
instances = "data.csv"
algorithm = "deal:act=die"
"""


WITHOUT = """
class Hiding:
    def find_spec(name, *_):
        if name == {0!r}:
            raise ModuleNotFoundError(f"No module named {{name!r}}", name=name)
sys.meta_path.insert(0, Hiding)
"""
FAULTS = {
    WITHOUT.format("quantalloc"): "does not have quantalloc; install",
    WITHOUT.format("quantalloc.experiments.cluster"): "has another version of quantalloc",
    "import quantalloc.version; quantalloc.version.__version__ = '9.9'": "has quantalloc 9.9; install",
}
SMALL = "[[instances]]\npath = 'data.csv'\nalgorithm = 'exhaustive'"


@pytest.fixture
def start(lab):
    """Starts a scheduler, giving its address, or a worker of an address. `before` is code that it runs first."""
    home = lab.folder / "cluster"
    home.mkdir()
    quiet = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def launch(part, before, *arguments):
            script = f"import sys\n{before}\nfrom distributed.cli.dask_{part} import main\nmain()"
            command = [sys.executable, "-c", script, *arguments, *quiet]
            process = stack.enter_context(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        def start(address=None, before=""):
            if address is not None:
                return launch("worker", before, address, "--nthreads", "1", "--no-nanny", "--local-directory", home)
            card = home / "scheduler.json"
            launch("scheduler", before, "--port", "0", "--scheduler-file", card)
            return json.loads(lab.wait_until(lambda: card.exists() and card.read_text()))["address"]

        yield start


@pytest.fixture
def cluster(start):
    """Its address, and its two workers."""
    address = start()
    return address, [start(address), start(address)]


def test_a_worker_that_cannot_do_runs_is_named_and_left_running(lab, start):
    from distributed import Client

    address = start()
    with Client(address, set_as_default=False) as client:
        for before, message in FAULTS.items():
            worker = start(address, before)
            with pytest.raises(InputError, match=rf"--scheduler: the worker tcp://127.0.0.1:\d+ {message}"):
                lab.run(SMALL, scheduler=address)
            assert len(client.nthreads()) == 1
            worker.kill()
            lab.wait_until(lambda: not client.nthreads())
    assert not lab.out.exists()


def test_a_worker_that_joins_late_without_quantalloc_is_named_too(lab, start):
    address = start()
    start(address)
    stuck = f"{{name = 'deal', first = [0, 1, 2, 3], gate = '{lab.folder}'}}"
    text = f"plugins = 'unruly.py'\n[[instances]]\npath = 'data.csv'\ntime_limit = 600\nalgorithm = {stuck}"
    with ThreadPoolExecutor(1) as background:
        try:
            running = background.submit(lab.run, text, scheduler=address)
            lab.wait_until(lambda: running.done() or list(lab.folder.glob("*.pid")))
            late = start(address, WITHOUT.format("quantalloc"))
            lab.wait_until(lambda: running.done() or lab.ended([late]))
        finally:
            (lab.folder / "open").touch()
        with pytest.raises(InputError, match="does not have quantalloc"):
            running.result()
    assert not lab.ended([late])


def test_a_scheduler_without_quantalloc_and_tls_without_certificates(lab, start):
    address = start(before=WITHOUT.format("quantalloc"))
    with pytest.raises(InputError, match=f"the scheduler {address} does not have quantalloc"):
        lab.run(SMALL, scheduler=address)
    with pytest.raises(InputError, match="a tls:// address needs certificates"):
        lab.run(SMALL, scheduler=address.replace("tcp", "tls"))


def test_another_python_is_a_warning_and_the_loss_of_every_worker_is_an_error(lab, start, monkeypatch):
    monkeypatch.setattr("quantalloc.experiments.cluster.PATIENCE_SECONDS", 0)
    address = start()
    worker = start(address, "import platform; platform.python_version_tuple = lambda: ('3', '99')")
    stuck = f"{{name = 'deal', gate = '{lab.folder}'}}"
    text = f"plugins = 'unruly.py'\n[[instances]]\npath = 'data.csv'\ntime_limit = 600\nalgorithm = ['deal', {stuck}]"
    with ThreadPoolExecutor(1) as background, warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        running = background.submit(lab.run, text, scheduler=address)
        lab.wait_until(lambda: running.done() or list(lab.folder.glob("*.pid")))
        worker.kill()
        with pytest.raises(InputError, match="has no workers left; start one, and the same command resumes"):
            running.result()
    assert any("has Python 3.99 (here 3." in str(warning.message) for warning in warned)


def test_a_cluster_that_loses_a_worker_gives_the_same_table(lab, cluster):
    address, (doomed, survivor) = cluster
    lab.write("agents.csv", "agent,quantile\nAda,1\n")
    lab.write(lab.config.name, GRID.format(gate=lab.folder))

    def is_busy(worker):
        return any((lab.folder / f"{child.pid}.pid").exists() for child in worker.children(recursive=True))

    with ThreadPoolExecutor(1) as background:
        try:
            on_cluster = background.submit(lab.table, scheduler=address)
            lab.wait_until(lambda: on_cluster.done() or (is_busy(doomed) and is_busy(survivor)))
            assert not on_cluster.done(), on_cluster.result()
            # From here on, the workers could not read these files even if they shared a disk.
            kept = {path: path.read_bytes() for path in (*lab.folder.glob("*.csv"), lab.folder / "unruly.py")}
            for path in kept:
                path.unlink()
            orphans = doomed.children(recursive=True)
            doomed.kill()
            lab.wait_until(lambda: lab.ended(orphans))
        finally:
            (lab.folder / "open").touch()
        rows = on_cluster.result()
    lab.wait_until(lambda: lab.ended(survivor.children(recursive=True)))

    for path, content in kept.items():
        path.write_bytes(content)
    assert rows == lab.table(out=lab.folder / "serial")
    assert [row["status"] for row in rows].count("crashed") == 1
    assert len(lab.journal()) == len(rows) == 33


def test_a_killed_experiment_leaves_nothing_running_on_the_cluster(lab, cluster):
    address, workers = cluster
    hung = f"{{name = 'deal', act = 'hang', gate = '{lab.folder}'}}"
    lab.write(
        lab.config.name,
        f"plugins = 'unruly.py'\n[[instances]]\npath = 'data.csv'\ntime_limit = 600\nalgorithm = {hung}",
    )
    main = "import quantalloc.cli; quantalloc.cli.main()"
    with subprocess.Popen(
        [sys.executable, "-c", main, "run", lab.config, "--out", lab.out, "--scheduler", address]
    ) as run:
        try:
            lab.wait_until(lambda: list(lab.folder.glob("*.pid")))
        finally:
            run.kill()
    lab.wait_until(lambda: lab.ended([child for worker in workers for child in worker.children(recursive=True)]))
