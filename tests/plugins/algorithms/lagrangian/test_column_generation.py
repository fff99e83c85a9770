"""Column generation and its integer programs, against exhaustive search and other independent answers."""

import itertools
import threading
from contextlib import ExitStack
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import quantalloc
import reference
from grouped_problems import problems_with_groups
from quantalloc.model import pair_table
from quantalloc_plugins.algorithms.common.pricing import candidates
from quantalloc_plugins.algorithms.lagrangian import linear_program, messages, prices, tuning
from quantalloc_plugins.algorithms.lagrangian.rounds import Rounds
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual
from quantalloc_plugins.algorithms.lagrangian.subproblem import ChosenLevels, Subproblem
from small_problems import small_problems

SUMS = ["utilitarian", "nash"]
FORMS_OF_OPTIONS = st.sampled_from(
    [{"PLENTY": 4}, {"MOST_LISTED_COLUMNS": 0}, {"PLENTY": 0, "LOW_LEVEL_SHARE": 0}, {"PROVABLE_TERMS": 0}]
)


def stated(options):
    try:
        return quantalloc.state(**options)
    except quantalloc.InputError:
        reject()


def assert_sound(problem, must_prove=True):
    truth = quantalloc.solve(problem, algorithm="exhaustive")
    result = quantalloc.solve(problem, algorithm="prices", time_limit=600)
    if truth.status == "infeasible":
        assert result.status == "infeasible"
        return
    if result.status == "unknown":
        assert problem.beyond_flows
        return
    assert problem.reported(result.bound) >= problem.reported(truth.value)
    assert result.status != "optimal" or problem.score(result.indexed) == problem.score(truth.indexed)
    if must_prove and not problem.beyond_groups and (problem.objective.name == "utilitarian" or result.value > 0):
        assert result.status == "optimal"


def without_rounding():
    """The integer programs then start from a poor allocation, and have all the work to do."""
    patches = ExitStack()
    patches.enter_context(mock.patch.object(Rounds, "round_to", return_value=0.0))
    patches.enter_context(mock.patch.object(prices, "raise_levels"))
    patches.enter_context(mock.patch.object(tuning, "MOST_TIES", 200))
    return patches


@settings(max_examples=100)
@given(small_problems(["quantile"], SUMS), FORMS_OF_OPTIONS)
def test_the_integer_programs_find_and_prove_the_optimum(options, form):
    with without_rounding(), mock.patch.multiple(tuning, **form):
        assert_sound(stated(options))


@settings(max_examples=40)
@given(problems_with_groups(SUMS), st.booleans())
def test_limits_on_groups_are_kept_and_the_optimum_proven(problem, rounding):
    with ExitStack() if rounding else without_rounding():
        assert_sound(problem, must_prove=not rounding)


@settings(max_examples=25)
@given(small_problems(["quantile"], SUMS), st.integers(0, 99))
def test_a_solver_that_gives_wrong_prices_cannot_make_a_wrong_claim(options, seed):
    rng, duals = np.random.default_rng(seed), linear_program.LinearProgram.duals

    def wrong(self):
        return duals(self) + rng.normal(0, 0.01, len(duals(self)))

    with mock.patch.object(linear_program.LinearProgram, "duals", wrong):
        assert_sound(stated(options), must_prove=False)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("objective", SUMS)
def test_it_agrees_with_the_plain_integer_program(objective, seed):
    rng = np.random.default_rng(seed)
    options = [{}, {"copies": 2}, {"load": (1, 4)}][seed % 3] | {"quantile": ["0", "1/2"][seed % 2]}
    problem = quantalloc.state(rng.random((5, 10)) + rng.random(10), objective=objective, **options)
    ours, plain = (quantalloc.solve(problem, algorithm=name, time_limit=600) for name in ("prices", "mip"))
    assert (ours.status, plain.status, plain.bound_by) == ("optimal", "optimal", "mip")
    assert ours.value == plain.value


@pytest.mark.parametrize("ample_pairs", [0, 10**7])
@pytest.mark.parametrize("rest", [0.0, 0.6])
@pytest.mark.parametrize("quantile", ["0", "1/2"])
def test_a_sparse_table_is_never_built_whole(quantile, rest, ample_pairs, monkeypatch):
    rng, shape = np.random.default_rng(1), (12, 30)
    pairs = np.sort(rng.choice(12 * 30, 90, replace=False))
    table = quantalloc.PairTable.sparse(shape, pairs, rng.random(90).round(3), rest)
    options = {"objective": "utilitarian", "quantile": quantile, "load": 3, "copies": (0, 2), "time_limit": 600}
    names = {"agents": map(str, range(12)), "items": map(str, range(30))}
    truth = quantalloc.solve(table.take(np.arange(12 * 30)).reshape(shape), algorithm="patterns", **options)
    monkeypatch.setattr(pair_table, "MAX_CELLS", 0)
    monkeypatch.setattr(candidates, "AMPLE_PAIRS", ample_pairs or 40)
    result = quantalloc.solve(quantalloc.Instance(values=table, **names), algorithm="prices", **options)
    assert 0.97 * truth.value <= result.value <= truth.value <= result.bound <= 1.03 * truth.value
    assert result.status == "optimal" or not ample_pairs


@pytest.mark.parametrize("generator", ["uniform", "correlated"])
@pytest.mark.parametrize(("program_share", "reached"), [(0.3, 1), (0, 0.98)], ids=["program", "volume"])
def test_the_bound_on_unconstrained_chores_reaches_set_cover(generator, program_share, reached, monkeypatch):
    from scipy.optimize import linprog

    costs = quantalloc.generate(generator, agents=12, items=60).values.copy()
    costs[0, :5] = 0
    monkeypatch.setattr(tuning, "COVER_PROGRAM_SHARE", program_share)
    covers = (costs[:, None, :] <= costs[:, :, None]).reshape(-1, 60)
    relaxation = linprog(costs.ravel(), A_ub=-covers.T.astype(float), b_ub=-np.ones(60)).fun
    monkeypatch.setattr(prices, "_solve_relaxation", lambda *_: None)
    monkeypatch.setattr(prices, "_go_on", lambda *_: None)
    options = {"chores": True, "constraint": "unconstrained", "objective": "utilitarian", "quantile": 0}
    result = quantalloc.solve(costs, algorithm="prices", time_limit=600, **options)
    assert reached * relaxation - 1e-6 <= result.bound <= result.value


def test_a_stop_ends_the_linear_program():
    stop, minimise = threading.Event(), linear_program.LinearProgram.minimise

    def stopped_on_entry(self, search):
        stop.set()
        return minimise(self, search)

    instance = quantalloc.generate("correlated", agents=20, items=100)
    with mock.patch.object(
        linear_program.LinearProgram, "minimise", autospec=True, side_effect=stopped_on_entry
    ) as spy:
        result = quantalloc.solve(instance, objective="utilitarian", algorithm="prices", time_limit=600, stop=stop)
    assert (result.interrupted, result.status, spy.call_count) == (True, "feasible", 1)


@pytest.mark.parametrize(("copies", "quantile", "optimum"), [("0-4", "0", 54.4748), ("2-4", "1/2", 58.1036)])
def test_real_affinity_scores(copies, quantile, optimum):
    options = {"objective": "utilitarian", "load": 3, "copies": copies, "quantile": quantile, "time_limit": 600}
    result = quantalloc.solve(reference.data_file("affinity/midl.npy"), algorithm="prices", **options)
    assert (result.status, round(result.value, 4)) == ("optimal", optimum)


@pytest.mark.parametrize("seed", range(5))
def test_the_bids_of_belief_propagation_are_the_best_profits_with_and_without_a_pair(seed):
    rng, needs = np.random.default_rng(seed), np.array([1, 2, 3, 3])
    utility, cost = -np.sort(rng.random((6, 4), np.float32), axis=0), rng.random((6, 4), np.float32)
    with_pair, without = messages._profits(utility, cost, needs)
    for place, agent in np.ndindex(6, 4):
        sets = list(itertools.combinations(range(6), needs[agent]))
        profits = np.array([utility[max(taken), agent] - cost[list(taken), agent].sum() for taken in sets])
        has = np.array([place in taken for taken in sets])
        assert with_pair[place, agent] == pytest.approx(profits[has].max() + cost[place, agent], abs=1e-5)
        assert without[place, agent] == pytest.approx(profits[~has].max(), abs=1e-5)


@pytest.mark.parametrize("options", [{"quantile": 0}, {"copies": 2, "forced": [("a1", "g1")], "objective": "nash"}])
def test_belief_propagation_alone_comes_close_to_the_bound(options):
    instance = quantalloc.generate("correlated", agents=12, items=60)
    problem = quantalloc.state(instance, **{"objective": "utilitarian"} | options)
    search = quantalloc.Search.begin(problem)
    dual = Dual(Subproblem(problem), candidates.rank_candidates(problem, search), search)
    rounds = Rounds(dual, quantalloc.find_feasible(problem), search)
    rounds.run_one()
    assert messages.suits_messages(dual)
    sizes = problem.limits.load_max
    needs = sizes - problem.valuation_form.slacks(sizes)
    levels = messages.levels_by_messages(dual, needs, 500, search.rng(), search)
    reached = dual.subproblem.utility.welfare_bound(rounds.round_to(ChosenLevels(levels, needs, sizes)))
    assert 0.97 * search.bound <= reached <= search.bound
