import os
import signal
import subprocess
import sys

import psutil
import pytest

from quantalloc import InputError, PluginError

DATA = 'plugins = ["unruly.py"]\n[[instances]]\npath = "data.csv"\n'
HEAD = f"{DATA}[grid]\n"
YEAR = 365 * 24 * 3600
COMMAND = [sys.executable, "-c", "import sys, quantalloc.cli; sys.exit(quantalloc.cli.main())"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_run_gets_a_row_and_only_the_guilty_are_blamed(lab, jobs):
    acts = '["nothing", "decline", "raise", "exit", "die", "cheat", "chatter"]'
    rows = lab.table(f'{HEAD}algorithm = [{{name = "deal", act = {acts}}}, "threshold-flow"]', jobs=jobs)
    assert [(row["status"], row["reason"].partition(": agent")[0]) for row in rows] == [
        ("feasible", ""),
        ("declined", "it is not in the mood"),
        ("error", "algorithm deal failed: ZeroDivisionError: oops"),
        ("error", "SystemExit: 3"),
        ("crashed", "its process exited with status 7"),
        ("error", "algorithm deal returned an invalid allocation"),
        ("feasible", ""),
        ("optimal", ""),
    ]
    assert lab.run().reused == 8


def test_a_hung_plugin_is_stopped_and_can_be_tried_again(lab):
    # Only the hung run has a short limit, so a slow machine does not stop the other.
    grids = '[[grid]]\nalgorithm = "deal:act=hang"\ntime_limit = 0.1\n[[grid]]\nalgorithm = "deal"'
    hung, after = lab.table(f"grace = 0.2\n{DATA}{grids}")
    assert (hung["status"], hung["reason"]) == ("timeout", "stopped 0.2 s after its time limit of 0.1 s")
    assert after["status"] == "feasible"
    assert lab.run(retry_failed=True).reused == 1
    assert len(lab.journal()) == 3


def test_a_dying_generator_is_a_row(lab):
    text = 'plugins = ["unruly.py"]\n[[instances]]\ngenerator = "ladder"\nvalue = [0, 1]\nalgorithm = "deal"'
    assert [row["status"] for row in lab.table(text)] == ["crashed", "feasible"]


def test_an_interrupted_search_is_not_journalled(lab):
    with pytest.raises(KeyboardInterrupt):
        lab.run(f'{HEAD}algorithm = ["deal", "deal:act=interrupt"]')
    assert len(lab.journal()) == 1


def test_a_plugin_that_loads_here_but_not_on_a_worker_blames_no_run(lab):
    lab.write("homesick.py", (lab.folder / "unruly.py").read_text() + f"assert os.getpid() == {os.getpid()}\n")
    with pytest.raises(PluginError, match=r"a worker could not start: homesick.py, line \d+"):
        lab.run(HEAD.replace("unruly", "homesick"))


def test_a_worker_with_another_version_is_refused(lab):
    lab.write("fickle.py", (lab.folder / "unruly.py").read_text() + "Deal.version = str(os.getpid())\n")
    with pytest.raises(InputError, match="a worker's version of algorithm:deal"):
        lab.run(HEAD.replace("unruly", "fickle") + 'algorithm = "deal"')
    assert lab.journal() == []


def test_time_spent_loading_a_library_is_not_charged(lab, monkeypatch):
    # Importing it moves the worker's clocks on by a year.
    clocks = (f"time.{clock} = lambda real=time.{clock}: real() + {YEAR}" for clock in ("monotonic", "perf_counter"))
    lab.write("heavy.py", "\n".join(["import time", *clocks]))
    monkeypatch.syspath_prepend(lab.folder)
    source = (lab.folder / "unruly.py").read_text()
    lab.write("unruly.py", source.replace("        if self.gate:", "        import heavy\n        if self.gate:"))
    (row,) = lab.run(f'{HEAD}algorithm = "deal"\ntime_limit = inf').rows()
    assert 0 < float(row["seconds"]) < YEAR / 2


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize(("ending", "act"), [("SIGKILL", "hang"), ("SIGINT", "nothing")])
def test_nothing_outlives_the_experiment_and_the_same_command_resumes(lab, ending, act):
    scratch = lab.folder / "scratch"
    scratch.mkdir()
    stuck = f"{{name = 'deal', act = '{act}', gate = '{lab.folder}'}}"
    lab.write(lab.config.name, f'{HEAD}time_limit = 600\nalgorithm = ["deal", "deal:first=1", {stuck}]')
    with subprocess.Popen(
        [*COMMAND, "run", lab.config, "--out", lab.out],
        env=os.environ | {"TMPDIR": str(scratch)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as experiment:
        try:
            lab.wait_until(lambda: len(lab.journal()) == 2 and list(lab.folder.glob("*.pid")))
            with pytest.raises(InputError, match="another experiment is running"):
                lab.run()
            children = psutil.Process(experiment.pid).children(recursive=True)
            experiment.send_signal(getattr(signal, ending))
            assert experiment.wait(120) == {"SIGKILL": -9, "SIGINT": 130}[ending]
        finally:
            experiment.kill()
    assert len(children) == 2
    lab.wait_until(lambda: lab.ended(children))
    assert list(scratch.iterdir()) == []
    resumed = lab.run(lab.config.read_text().replace(stuck, '"threshold-flow"'))
    assert (resumed.reused, resumed.statuses) == (2, {"optimal": 1, "feasible": 2})
