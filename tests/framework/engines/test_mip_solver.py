import itertools
import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import quantalloc
from quantalloc.engines import mip
from quantalloc.engines.linear import Program
from quantalloc.engines.mip import Solver

WEIGHTS, WORTH = np.random.default_rng(1).integers(10, 99, (2, 12))


def knapsack(worth=WORTH):
    program = Program()
    taken = program.integers(12)
    program.require((taken * WEIGHTS).sum() <= 200)
    return program, (taken * worth).sum()


def best_knapsack(worth=WORTH):
    choices = np.array(list(itertools.product([0, 1], repeat=12)))
    return (choices @ worth)[choices @ WEIGHTS <= 200].max()


def solved_knapsack():
    with Solver() as solver:
        answer = solver.maximise(*knapsack())
    return answer.status, answer.bound, answer.solution.round().tolist()


def solved_in_a_child():
    mip._SMALL_MODEL_TERMS = 0
    return solved_knapsack()


def endless(seconds):
    """A market split problem, which no solver finishes."""
    program = Program(time.monotonic() + seconds)
    taken, miss = program.integers(70), program.integers(8, 0, 5000)
    for place, row in enumerate(np.random.default_rng(0).integers(0, 100, (8, 70))):
        program.require((taken * row).sum() + miss[place] == row.sum() // 2)
    return program, -miss.sum()


@pytest.fixture
def children(monkeypatch):
    """Sends every model to a child process, and lists those that were started."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(mip, "_SMALL_MODEL_TERMS", 0)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    return started


def test_a_child_answers_as_this_process_does_and_is_silent_and_ended(request, capfd):
    here = solved_knapsack()
    children = request.getfixturevalue("children")
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(solved_knapsack).result() == here
    assert here[:2] == ("optimal", best_knapsack())
    assert [child.poll() is not None for child in children] == [True]
    assert capfd.readouterr() == ("", "")


def test_a_daemonic_worker_can_start_a_child():
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("a spawned worker cannot import this test")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(solved_in_a_child)[:2] == ("optimal", best_knapsack())


@pytest.mark.parametrize("worth", [1 + WORTH * 1e-12, WORTH * 1e-30, WORTH * 1e25, 10.0 ** (WORTH / 5)])
def test_a_bound_is_safe_and_close_at_any_scale(worth):
    with Solver() as solver:
        assert best_knapsack(worth) <= solver.maximise(*knapsack(worth)).bound <= best_knapsack(worth) * 1.0001


def test_the_deadline_ends_the_child(children):
    with Solver() as solver:
        assert solver.maximise(*endless(0.5)).status == "stopped"
        assert all(child.poll() is not None for child in children)


def test_an_interrupt_ends_the_child(children):
    def interrupt(answer):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Solver() as solver:
        solver.maximise(*endless(600), watch=interrupt)
    assert [child.poll() is not None for child in children] == [True]


def test_a_child_that_dies_proves_nothing(children):
    with Solver() as solver:
        assert solver.maximise(*endless(600), watch=lambda answer: children[0].kill()).status == "failed"
        assert solver.maximise(*knapsack()).bound == best_knapsack()


def test_a_poor_start_does_not_lower_the_bound():
    program, goal = knapsack()
    bounds = []
    with Solver() as solver:
        solver.maximise(program, goal, np.array([0] * 10 + [np.nan] * 2), lambda answer: bounds.append(answer.bound))
    assert min(bounds) == best_knapsack()


@pytest.mark.parametrize("order", list(itertools.permutations(["highspy", "ortools.graph.python.max_flow"])))
def test_highs_and_or_tools_share_a_process(order):
    options = {"data": [[5, 1, 3, 2], [4, 4, 0, 3]], "objective": "nash", "valuation": "additive"}
    script = f"import {', '.join(order)}, quantalloc; print(quantalloc.solve(**{options}, algorithm='mip').value)"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (float(ran.stdout), ran.stderr) == (quantalloc.solve(**options, algorithm="exhaustive").value, "")
