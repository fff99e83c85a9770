import threading

import numpy as np
import pytest

import quantalloc
from flow_problems import DISTINCT_VALUES, Reference, accepted
from quantalloc import Effort, OrderStatistic, PluginError, Search, Valuation
from quantalloc.model import pair_table
from quantalloc.reports.summary import verdict
from quantalloc.testing import check_algorithm
from quantalloc_plugins.algorithms.flows.sweep import algorithm, passes, shortlist, sweeping
from quantalloc_plugins.algorithms.flows.sweep.program import StopProgram
from reference import data_file

SWEEP = "leximin-sweep"
SMALL, MIDDLING = ((2, 5), (2, 6)), ((6, 12), (8, 16))


@pytest.fixture
def one_pair_each(monkeypatch):
    """So that nearly every cut is held against pairs that are off the shortlist."""
    monkeypatch.setattr(shortlist, "_SPARE_PAIRS", -100)
    monkeypatch.setattr(shortlist, "_WHOLE_ROW", 0)


def contested(seed, n=14, distinct=12):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, distinct, (n, 2 * n)) + rng.integers(0, distinct, 2 * n)
    return quantalloc.state(values, quantile=0, objective="leximin")


def test_conforms():
    check_algorithm(SWEEP, problems=40)


@pytest.mark.parametrize("ties", DISTINCT_VALUES)
def test_agrees_with_exhaustive_search(ties, one_pair_each):
    solved = 0
    for seed, problem, result in accepted(SWEEP, range(120), *SMALL, DISTINCT_VALUES[ties]):
        expected = quantalloc.solve(problem, algorithm="exhaustive")
        assert result.status == expected.status, seed
        if result.indexed:
            solved += 1
            assert problem.score(result.indexed) == problem.score(expected.indexed), seed
            assert result.worst_proven == len(problem.counted)
    assert solved > 40


@pytest.mark.parametrize(("distinct", "sparse", "tries"), [(3, False, 0), (6, True, 0), (6, False, 9), (10, True, 2)])
def test_agrees_with_an_integer_program(distinct, sparse, tries, one_pair_each, monkeypatch):
    monkeypatch.setattr(sweeping, "_TRIES_WITHOUT_PAIRS", tries)
    monkeypatch.setattr(pair_table, "MAX_CELLS", 0 if sparse else pair_table.MAX_CELLS)
    solved = 0
    for seed, problem, result in accepted(SWEEP, range(20), *MIDDLING, distinct, sparse=sparse):
        if result.status != "infeasible":
            solved += 1
            assert (result.status, problem.score(result.indexed)) == ("optimal", Reference(problem).leximin()), seed
    assert solved > 5


def test_distinct_values_need_no_integer_program(monkeypatch):
    monkeypatch.delattr(StopProgram, "fewer")
    values = np.random.default_rng(0).random((40, 120)) + np.linspace(0, 2, 120)
    for quantile in (0, "1/2", 1):
        assert quantalloc.solve(values, quantile=quantile, objective="leximin", algorithm=SWEEP).status == "optimal"


def test_a_second_pass_settles_the_ties_that_the_first_leaves(monkeypatch):
    problems = [contested(seed, n=10, distinct=8) for seed in range(3)]
    expected = [
        problem.score(quantalloc.solve(problem, algorithm=SWEEP, time_limit=600).indexed) for problem in problems
    ]
    monkeypatch.setattr(passes, "_FEW_AGENTS", 0)
    ends, run = [], sweeping.Sweep.run
    monkeypatch.setattr(sweeping.Sweep, "run", lambda sweep: ends.append(run(sweep)) or ends[-1])
    for problem, optimum in zip(problems, expected, strict=True):
        result = quantalloc.solve(problem, algorithm=SWEEP, time_limit=600)
        assert (result.status, problem.score(result.indexed)) == ("optimal", optimum)
    assert not all(ends)


@pytest.mark.parametrize("ending", ["stop", "Ctrl-C"])
def test_what_is_called_proven_holds_wherever_it_is_stopped(ending, monkeypatch, one_pair_each):
    problem, counts = contested(1), set()
    optimum = problem.score(quantalloc.solve(problem, algorithm=SWEEP, time_limit=600).indexed)
    expired = Search.expired
    for allowed in range(0, 300, 23):
        stop, looks = threading.Event(), iter(range(allowed))

        def counting(search, stop=stop, looks=looks):
            if next(looks, None) is None and not stop.is_set():
                stop.set()
                if ending == "Ctrl-C":
                    raise KeyboardInterrupt
            return expired(search)

        monkeypatch.setattr(Search, "expired", counting)
        result = quantalloc.solve(problem, algorithm=SWEEP, stop=stop, time_limit=600)
        count = result.to_dict()["worst_proven"]
        counts.add(count)
        assert problem.score(result.indexed)[:count] == optimum[:count]
        assert result.interrupted or result.status == "optimal"
        if 1 < count < problem.n:
            assert f"No allocation does better for the {count} worst off of the 14 agents" in verdict(result)
    assert len(counts) > 3


def test_a_false_claim_on_the_worst_off_is_caught():
    problem = quantalloc.state([[5, 1], [4, 3]], objective="leximin")
    search = Search.begin(problem)
    search.report(quantalloc.Allocation([[0], [1]]))
    with pytest.raises(PluginError, match="called its worst values proven"):
        search.report(quantalloc.Allocation([[1], [0]]), worst_proven=1)
    assert quantalloc.solve([[5, 1], [4, 3]]).worst_proven is None


def test_takes_any_declared_order_statistic():
    class SecondWorst(Valuation):
        """The second worst item."""

        name = "second-worst"

        def value(self, problem, agent, bundle):
            return float(np.sort(problem.values[agent, bundle])[:2][-1]) if len(bundle) else 0.0

        def declares(self, problem):
            return OrderStatistic(lambda size: min(1, size - 1))

    check_algorithm(SWEEP, problems=25, valuation=SecondWorst(), objective="leximin")


def test_declines_loads_that_no_flow_can_judge():
    with pytest.raises(quantalloc.DeclinedError, match="each load fixed to within one"):
        quantalloc.solve(np.ones((2, 8)), quantile="1/2", load=(1, 7), objective="leximin", algorithm=SWEEP)


def test_auto_runs_it_first_unless_nearly_all_is_tied():
    scores = quantalloc.state(np.random.default_rng(0).random((20, 60)), objective="leximin")
    result = quantalloc.solve(scores, time_limit=600)
    assert (result.status, result.bound_by, result.total_proven) == ("optimal", SWEEP, True)
    assert algorithm.LeximinSweep().guarantee(contested(0, distinct=2)).effort is Effort.COMPLETE


@pytest.mark.parametrize(
    ("name", "copies", "quantile", "worst", "in_all"),
    [
        ("midl", "0-4", "0", 0.1630, 49.6057),
        ("midl", "2-4", "1/2", 0.2882, 49.9160),
        ("iclr", "0-6", "1/2", 0.0064, 125.2376),
    ],
)
def test_real_affinity_scores(name, copies, quantile, worst, in_all):
    options = {"load": 3, "copies": copies, "quantile": quantile, "missing": "forbid", "time_limit": 600}
    result = quantalloc.solve(data_file(f"affinity/{name}.npy"), objective="leximin", **options)
    assert result.status == "optimal"
    assert (result.value, sum(result.agent_values.values())) == pytest.approx((worst, in_all), abs=6e-5)
