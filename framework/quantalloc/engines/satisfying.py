"""Any allocation that keeps a problem's constraints, from their rows.

Each function returns a valid allocation if it finds one. Otherwise it returns True if there is proven to be none, and
False if that stays open.
"""

import math

import numpy as np

from quantalloc.engines.cp_sat import propose
from quantalloc.engines.mip import Answer, Solver
from quantalloc.model.allocation import Allocation
from quantalloc.model.linear.model import Model
from quantalloc.model.linear.program import ModelError
from quantalloc.model.problem import Problem

__all__ = ["satisfy_by_mip", "satisfy_by_sat"]

# A model of this many pairs takes about a second to hand over.
_MOST_PAIRS = 400_000


def satisfy_by_sat(
    problem: Problem, deadline: float = math.inf, effort: float = math.inf, seed: int = 0
) -> Allocation | bool:
    """By CP-SAT, which is the better at logic."""
    model = _model(problem, deadline, whole=True)
    return model is not None and _verdict(problem, model, propose(model, effort=effort, seed=seed))


def satisfy_by_mip(problem: Problem, deadline: float = math.inf) -> Allocation | bool:
    """By HiGHS, which is the better at sums."""
    if (model := _model(problem, deadline, whole=False)) is None:
        return False
    with Solver() as solver:
        return _verdict(problem, model, solver.maximise(model))


def _model(problem: Problem, deadline: float, whole: bool) -> Model | None:
    rules = problem.beyond_groups
    if problem.limits.allowed_table.marked > _MOST_PAIRS or not all(rule.has_rows(problem) for rule in rules):
        return None
    try:
        model = Model(problem, deadline)
        if whole:
            # So far, every variable counts pairs.
            model.integral = np.ones_like(model.integral)
        for rule in rules:
            rule.rows(problem, model)
    except (TimeoutError, ModelError):
        return None
    return model


def _verdict(problem: Problem, model: Model, answer: Answer) -> Allocation | bool:
    # Rows may admit too much.
    if answer.solution is not None and problem.is_feasible(allocation := model.allocation(answer.solution)):
        return allocation
    return answer.status == "infeasible"
