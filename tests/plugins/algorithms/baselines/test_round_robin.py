import itertools

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, reject, settings

import quantalloc
from quantalloc.engines.assignment import Assignment
from small_problems import small_problems


def picks_by_one_flow_each(problem):
    """The definition, with a new flow to tell whether each pick can be completed."""
    limits, picked = problem.limits, problem.limits.forced.copy()
    for _, agent in itertools.product(range(problem.m), range(problem.n)):
        for item in np.argsort(-problem.values[agent], kind="stable"):
            satisfied = (
                picked[agent].sum() >= limits.load_min[agent] and picked[:, item].sum() >= limits.copies_min[item]
            )
            if picked[agent, item] or (satisfied and problem.values[agent, item] < 0):
                continue
            picked[agent, item] = True
            if isinstance(
                Assignment(problem.values, evolve(limits, forced=picked.copy())).find(), quantalloc.Allocation
            ):
                break
            picked[agent, item] = False
    return quantalloc.Allocation(map(np.flatnonzero, picked))


@settings(max_examples=150)
@given(small_problems(["additive"], ["utilitarian"]))
def test_each_pick_is_the_best_that_can_be_completed(options):
    try:
        problem = quantalloc.state(**options)
    except quantalloc.InputError:
        reject()
    result = quantalloc.solve(problem, algorithm="round-robin")
    if result.status == "infeasible":
        assert quantalloc.solve(problem, algorithm="exhaustive").status == "infeasible"
    else:
        assert result.indexed == picks_by_one_flow_each(problem)


@pytest.mark.parametrize("seed", range(3))
def test_long_paths_under_many_conflicts(seed):
    rng = np.random.default_rng(seed)
    conflicts = [(str(agent), str(item)) for agent in range(9) for item in range(14) if (item - agent) % 9 > 3]
    problem = quantalloc.state(rng.integers(9, size=(9, 14)), conflicts=conflicts, copies=2)
    assert quantalloc.solve(problem, algorithm="round-robin").indexed == picks_by_one_flow_each(problem)


def test_chores_are_picked_cheapest_first():
    result = quantalloc.solve([[1, 2, 3, 4], [1, 2, 3, 4]], chores=True, algorithm="round-robin")
    assert result.allocation == {"0": ["0", "2"], "1": ["1", "3"]}


def test_without_time_it_says_that_the_picks_are_not_its_own():
    result = quantalloc.solve([[1, 2], [2, 1]], algorithm="round-robin", time_limit=1e-9)
    assert result.status == "feasible"
    assert "time ran out during round-robin" in result.notes[0]
