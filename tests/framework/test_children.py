"""HiGHS and the pool of an experiment, in programs that are unusual in ways that once broke them."""

import subprocess
import sys
from pathlib import Path

import pytest

import quantalloc
from quantalloc.children import Child, ChildDiedError
from quantalloc.engines import mip

NASH = {"data": [[5, 1, 3, 2], [4, 4, 0, 3]], "objective": "nash", "valuation": "additive"}

OUTLIVING = f"""
import sys, threading
import quantalloc
from quantalloc.engines import mip

def work():
    threading.main_thread().join()
    for mip._SMALL_MODEL_TERMS in (10_000, 0):
        result = quantalloc.solve(**{NASH}, algorithm="mip", time_limit=600)
        print(result.status, result.value)
    print(quantalloc.solve([[5, 1], [4, 3]], algorithm="threshold-flow").value)
    drawn = quantalloc.generate("uniform", agents=8, items=40)
    print(quantalloc.solve(drawn, objective="utilitarian", algorithm="prices", time_limit=600).notes)
    from quantalloc import experiments
    print(experiments.run(sys.argv[1], sys.argv[2]).statuses)

threading.Thread(target=work).start()
"""


def test_a_path_in_sys_path_does_not_break_highs(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [tmp_path, *sys.path])
    monkeypatch.setattr(mip, "_SMALL_MODEL_TERMS", 0)
    result = quantalloc.solve(**NASH, algorithm="mip", time_limit=600)
    assert (result.status, result.value) == ("optimal", pytest.approx(56**0.5))


def test_a_thread_that_outlives_the_main_thread_keeps_its_solvers_and_pool(tmp_path):
    (tmp_path / "grid.toml").write_text('[[instances]]\ngenerator = "uniform:agents=2,items=4"')
    command = [sys.executable, "-c", OUTLIVING, tmp_path / "grid.toml", tmp_path / "out"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    optimum = f"optimal {quantalloc.solve(**NASH, algorithm='exhaustive').value}"
    assert (ran.stdout.splitlines(), ran.stderr) == ([optimum, optimum, "3", "()", "{'optimal': 1}"], "")


def test_a_child_answers_in_order_and_its_death_is_named(tmp_path):
    script = Path(tmp_path, "twice.py")
    script.write_text(
        "import os\ndef serve(messages, send):\n  for n in messages:\n    send(2 * n) if n else os._exit(5)"
    )
    child = Child(str(script))
    for number in (1, 2, 0):
        child.send(number)
    assert [child.receive(600), child.receive(600)] == [2, 4]
    with pytest.raises(ChildDiedError, match="exited with status 5"):
        child.receive(600)
