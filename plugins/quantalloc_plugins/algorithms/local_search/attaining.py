"""Whether the rules leave room for given levels: an integer program, first on a shortlist of the pairs."""

import time

import numpy as np

from quantalloc import Allocation, FloatArray, Problem, Search
from quantalloc.engines.linear import ModelError
from quantalloc.engines.mip import Solver
from quantalloc_plugins.algorithms.common.levels import relaxation
from quantalloc_plugins.algorithms.common.rules import model_with_rules
from quantalloc_plugins.algorithms.common.shortlists import FEW_PAIRS, MOST_MODEL_PAIRS
from quantalloc_plugins.algorithms.common.subproblems import on_shortlist


def attain(problem: Problem, levels: FloatArray, search: Search, seconds: float) -> Allocation | None:
    """A valid allocation in which each agent reaches its level, or None if there is proven to be none.

    Raises TimeoutError if that stays open, within these seconds or for good.
    """
    flow = relaxation(problem, levels, search.seed)
    if not isinstance(start := flow.find(search.deadline), Allocation):
        return None
    if problem.is_feasible(start) and (problem.agent_values(start) >= levels).all():
        return start
    deadline = min(search.deadline, time.monotonic() + seconds)
    pairs = problem.limits.allowed_table.marked
    if pairs > FEW_PAIRS and (best := flow.optimum(start, deadline)).proven:
        shortlisted = on_shortlist(problem, best.closest(deadline))
        if (found := _solve(shortlisted, levels, deadline, search.seed)) is not None:
            return found
    if pairs > MOST_MODEL_PAIRS:
        raise TimeoutError
    return _solve(problem, levels, deadline, search.seed)


def _solve(problem: Problem, levels: FloatArray, deadline: float, seed: int) -> Allocation | None:
    try:
        model = model_with_rules(problem, deadline)
        model.require_values(problem, levels)
    except ModelError:
        raise TimeoutError from None
    with Solver(seed) as solver:
        answer = solver.maximise(model)
    if answer.status == "infeasible":
        return None
    found = None if answer.solution is None else model.allocation(answer.solution)
    # Rows may admit too much.
    if found is None or not problem.is_feasible(found) or not np.all(problem.agent_values(found) >= levels):
        raise TimeoutError
    return found
