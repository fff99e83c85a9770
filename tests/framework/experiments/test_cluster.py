"""A real scheduler and two worker processes, all on loopback and without dashboards."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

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


@pytest.fixture
def cluster(lab):
    """Its address, and its two workers."""
    home = lab.folder / "cluster"
    home.mkdir()
    quiet = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def start(part, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{part}", *arguments, *quiet]
            process = stack.enter_context(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        card = home / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", card)
        address = json.loads(lab.wait_until(lambda: card.exists() and card.read_text()))["address"]
        yield (
            address,
            [start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", home) for _ in "12"],
        )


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
