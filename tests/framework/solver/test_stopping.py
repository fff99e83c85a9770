"""No search here has a time limit, so one that ignored its stop would never end."""

import math
import threading
import time

import numpy as np
import pytest

import quantalloc
from quantalloc import Allocation, Finding, Guarantee, InputError, Outcome, Search
from quantalloc.engines.linear import Program
from quantalloc.engines.mip import Solver

VALUES = [[5, 1], [4, 3]]


class Waiting(quantalloc.Algorithm):
    """Report a poor allocation, then wait in the given way."""

    name = "waiting"

    def __init__(self, wait):
        self.wait, self.began = wait, threading.Event()

    def guarantee(self, problem):
        return Guarantee()

    def solve(self, problem, search):
        search.report(Allocation([[1], [0]]))
        self.wait(problem, search, self.began.set)
        return Outcome(cut_short=True)


def until_expired(problem, search, began):
    began()
    while not search.expired():
        time.sleep(0.001)
    assert search.remaining() == 0


def until_the_deadline(problem, search, began):
    began()
    while time.monotonic() < search.deadline:
        time.sleep(0.001)


def in_a_search_of_its_own(problem, search, began):
    until_expired(problem, Search.begin(problem), began)


def in_highs(problem, search, began):
    """On a market split problem, which no solver finishes."""
    program = Program(search.deadline)
    taken, miss = program.integers(70), program.integers(8, 0, 5000)
    for place, row in enumerate(np.random.default_rng(0).integers(0, 100, (8, 70))):
        program.require((taken * row).sum() + miss[place] == row.sum() // 2)
    with Solver() as solver:
        assert solver.maximise(program, -miss.sum(), watch=lambda answer: began()).status == "stopped"


def stop_after(began):
    stop = threading.Event()
    threading.Thread(target=lambda: began.wait() and stop.set(), daemon=True).start()
    return stop


@pytest.mark.parametrize("wait", [until_expired, until_the_deadline, in_a_search_of_its_own, in_highs])
def test_another_thread_stops_a_search_and_the_best_is_kept(wait):
    algorithm = Waiting(wait)
    result = quantalloc.solve(VALUES, algorithm=algorithm, time_limit=math.inf, stop=stop_after(algorithm.began))
    assert (result.status, result.value, result.interrupted) == ("feasible", 1, True)
    assert not quantalloc.solve(VALUES).interrupted


def test_a_stop_ends_the_portfolio_with_valid_claims():
    values, stop = np.random.default_rng(0).random((40, 400)), threading.Event()
    options = {"objective": "nash", "valuation": "additive", "time_limit": math.inf}
    result = quantalloc.solve(values, stop=stop, progress=lambda moment: moment.value and stop.set(), **options)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert result.problem.is_feasible(result.indexed)


def test_a_stopped_comparison_begins_no_further_search():
    algorithm = Waiting(until_expired)
    comparison = quantalloc.compare(VALUES, algorithm=algorithm, time_limit=math.inf, stop=stop_after(algorithm.began))
    assert comparison.interrupted
    assert [result.status for result in comparison.results.values()] == ["feasible", "unknown"]


def test_a_stopped_evaluation_keeps_the_finished_audits():
    began = threading.Event()

    class Slow(quantalloc.Audit):
        name = "slow"

        def examine(self, problem, allocation, search):
            until_expired(problem, search, began.set)
            raise TimeoutError

    audits = ["envy-free", Slow, "ef1"]
    found = quantalloc.evaluate(VALUES, [(0, 1), (1, 0)], audit=audits, time_limit=math.inf, stop=stop_after(began))
    assert found.audits["envy-free"].status == "fails"
    assert found.audits["slow"] == found.audits["ef1"] == Finding(None, "interrupted")


def test_a_stop_that_is_no_event_is_refused():
    with pytest.raises(InputError, match="stop: True is not"):
        quantalloc.solve(VALUES, stop=True)
