"""Whether a part of a problem cares where an agent or item stands, and which agents are given no load."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from quantalloc.model.arrays import BoolArray, FloatArray
from quantalloc.model.declarations import WeightedSum
from quantalloc.model.interfaces import Objective
from quantalloc.model.limits import Limits

if TYPE_CHECKING:
    from quantalloc.model.problem import Problem

_TRIALS = 4


def is_anonymous(problem: Problem, by_trial: bool) -> bool:
    """Whether the objective takes the agents' values in any order and number.

    A trial is no proof, so it only settles whether an objective that declares nothing can be given fewer values.
    """
    form = problem.objective_form
    if isinstance(form, WeightedSum):
        return form.weights is None
    return form is not None or problem.objective.ignores_positions or (by_trial and problem.derived(_seems_anonymous))


def _seems_anonymous(problem: Problem) -> bool:
    rng, objective = np.random.default_rng(0), problem.objective
    try:
        objective.score(np.ones(1))
        for _ in range(_TRIALS):
            values = np.sort(rng.uniform(1, 2, problem.n)) * (-1 if problem.chores else 1)
            orders = values[::-1], np.roll(values, 1), rng.permutation(values)
            if not all(_scores_alike(objective, values, other) for other in orders):
                return False
    except Exception:
        # It counts on one value for each agent, or on values of its own kind.
        return False
    return True


def _scores_alike(objective: Objective, values: FloatArray, others: FloatArray) -> bool:
    one, other = (np.asarray(objective.score(each), np.float64) for each in (values, others))
    return np.allclose(one, other, rtol=1e-9, atol=0)


def needs_every_agent(problem: Problem, sizes: set[int]) -> bool:
    """Whether the objective cannot judge so few agents: it declares a weight for each, or fails on fewer values."""
    if (form := problem.objective_form) is not None:
        return isinstance(form, WeightedSum) and form.weights is not None

    def can_score(size: int) -> bool:
        try:
            problem.objective.score(np.full(size, -1.0 if problem.chores else 1.0))
        except Exception:
            return False
        return True

    # If it fails on all the agents too, their number is not the cause.
    return not all(map(can_score, sizes)) and can_score(problem.n)


def given_no_load(problem: Problem) -> BoolArray:
    """The agents whose own load, or the common one, is at most 0. It is not those for whom nothing is left."""
    idle = np.zeros(problem.n, np.bool_)
    for constraint in problem.constraints:
        if constraint.governs_loads and "load" in constraint.agent_columns:
            idle |= constraint.narrow(problem, Limits.loosest(problem.n, problem.m)).load_max == 0
    return idle
