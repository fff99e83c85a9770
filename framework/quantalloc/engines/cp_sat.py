"""Search a linear model with CP-SAT, which is far better than HiGHS at rules that are logic more than arithmetic.

It runs on one thread, without LP relaxations. Its `effort` is a count of work that takes about a second or two for
each unit, so the same seed gives the same answer on any machine.

>>> from quantalloc.engines.linear import Program
>>> program = Program()
>>> taken = program.integers(3)
>>> program.require((taken * [4, 3, 2]).sum() <= 5)
>>> answer = propose(program, (taken * [0.7, 0.5, 0.3]).sum())
>>> answer.status, taken.at(answer.solution).tolist()
('optimal', [0.0, 1.0, 1.0])
"""

import math
import threading
from typing import Any

import numpy as np
from attrs import frozen

from quantalloc.engines._conditioning import terms
from quantalloc.engines.mip import Answer
from quantalloc.model.arrays import FloatArray, IntArray
from quantalloc.model.deadline import seconds_left
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.program import Program

__all__ = ["propose"]

# Weights that are not whole numbers are rounded to this many digits.
_DIGITS = 7
_LARGEST_NUMBER = 1e9
_POLL_SECONDS = 0.05


def propose(
    program: Program,
    goal: Linear | None = None,
    start: FloatArray | None = None,
    fixed: IntArray | None = None,
    effort: float = math.inf,
    seed: int = 0,
) -> Answer:
    """A solution in whole numbers with a high goal, by the program's deadline. It gives no bound.

    `start` may leave variables open with NaN, and the variables `fixed` keep their values in it. Weights may be
    rounded, so check the solution. The status is "infeasible" only if nothing was rounded or made whole.
    """
    lower, upper = np.ceil(program.lower), np.floor(program.upper)
    if start is not None and fixed is not None:
        lower[fixed] = upper[fixed] = start[fixed]
    rows = _Rows.of(program, lower, upper)
    if not seconds_left(program.deadline) or np.abs([lower, upper]).max(initial=0) > _LARGEST_NUMBER:
        return Answer("stopped")
    none = Answer("infeasible" if rows.is_exact and program.integral.all() else "failed")
    if (lower > upper).any() or (rows.least > rows.most).any():
        return none
    free = np.flatnonzero(lower < upper)
    goal_terms = Linear.of(0) if goal is None else goal
    gains = np.bincount(goal_terms.columns, goal_terms.weights, len(lower))[free].astype(np.float64)
    model = _model(rows, lower[free], upper[free], gains, None if start is None else start[free])
    status, found = _solve(model, program.deadline, effort, seed, presolve=goal is not None)
    if status not in ("OPTIMAL", "FEASIBLE"):
        return none if status == "INFEASIBLE" else Answer("stopped" if status == "UNKNOWN" else "failed")
    lower[free] = found
    return Answer("optimal" if status == "OPTIMAL" else "stopped", lower)


@frozen(eq=False)
class _Rows:
    """The rows that the variables' bounds do not already keep, in whole numbers, over the variables that are free."""

    starts: IntArray
    columns: IntArray
    weights: FloatArray
    least: FloatArray
    most: FloatArray
    is_exact: bool

    @classmethod
    def of(cls, program: Program, lower: FloatArray, upper: FloatArray) -> "_Rows":
        places, columns, weights = terms(program)
        needed = -np.concatenate([np.zeros(0), *(rows.surplus.constant for rows in program.rows)])
        equal = np.repeat([rows.equal for rows in program.rows], [len(rows.surplus) for rows in program.rows])
        count, largest = len(needed), np.zeros(len(needed))
        np.maximum.at(largest, places, np.abs(weights))
        whole = (np.bincount(places, weights != np.rint(weights), count) == 0) & (largest <= _LARGEST_NUMBER)
        scale = np.where(whole, 1.0, _scale(largest))
        weights, needed = np.rint(weights * scale[places]), np.round(needed * scale, 4)

        is_free = lower < upper
        moving = is_free[columns]
        needed -= np.bincount(places[~moving], (weights * lower[columns])[~moving], count)
        places, columns, weights = places[moving], columns[moving], weights[moving]
        ends = weights * np.array([lower[columns], upper[columns]])
        lowest, highest = (np.bincount(places, end, count) for end in (ends.min(0), ends.max(0)))
        least = np.maximum(np.ceil(needed), lowest)
        most = np.where(equal, np.minimum(np.floor(needed), highest), highest)
        binding = (least > lowest) | (most < highest)
        kept = binding[places]
        starts = np.append(0, np.cumsum(np.bincount(places, minlength=count)[binding]))
        renumbered = (np.cumsum(is_free) - 1)[columns[kept]]
        return cls(starts, renumbered, weights[kept], least[binding], most[binding], bool(whole.all()))


def _scale(largest: Any) -> FloatArray:
    """The power of ten that leaves a number of this size the digits that are kept."""
    scale: FloatArray = 10.0 ** (_DIGITS - np.ceil(np.log10(np.maximum(largest, 1e-290))))
    return scale


def _whole(numbers: FloatArray) -> list[int]:
    whole: list[int] = np.rint(numbers).astype(np.int64).tolist()
    return whole


def _model(rows: _Rows, lower: FloatArray, upper: FloatArray, gains: FloatArray, start: FloatArray | None) -> Any:
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    proto: Any = model.proto
    for ends in zip(_whole(lower), _whole(upper), strict=True):
        proto.variables.add().domain.extend(ends)
    starts, columns, weights = rows.starts.tolist(), rows.columns.tolist(), _whole(rows.weights)
    for row, ends in enumerate(zip(_whole(rows.least), _whole(rows.most), strict=True)):
        linear, span = proto.constraints.add().linear, slice(starts[row], starts[row + 1])
        linear.vars.extend(columns[span])
        linear.coeffs.extend(weights[span])
        linear.domain.extend(ends)
    if (counted := np.flatnonzero(gains)).size:
        largest = np.abs(gains).max()
        is_whole = largest <= _LARGEST_NUMBER and (gains == np.rint(gains)).all()
        proto.objective.vars.extend(counted.tolist())
        proto.objective.coeffs.extend(_whole(-gains[counted] * (1 if is_whole else _scale(largest))))
    if start is not None:
        known = np.flatnonzero(~np.isnan(start))
        proto.solution_hint.vars.extend(known.tolist())
        proto.solution_hint.values.extend(_whole(start[known]))
    return model


def _solve(model: Any, deadline: float, effort: float, seed: int, presolve: bool) -> tuple[str, list[int]]:
    from ortools.sat.python import cp_model

    solver: Any = cp_model.CpSolver()
    # On class lists with friends, the LP, symmetry detection and probing all cost more than they gain.
    for name, setting in {
        "num_workers": 1,
        "linearization_level": 0,
        "symmetry_level": 0,
        "cp_model_probing_level": 0,
        "cp_model_presolve": presolve,
        "catch_sigint_signal": False,
        "random_seed": seed % (2**31 - 1),
        "max_deterministic_time": effort,
        "max_time_in_seconds": seconds_left(deadline),
    }.items():
        setattr(solver.parameters, name, setting)
    statuses: list[str] = []
    # In a thread of its own, so that this one sees Ctrl-C and a request to stop.
    thread = threading.Thread(target=lambda: statuses.append(solver.status_name(solver.solve(model))), daemon=True)
    thread.start()
    try:
        while thread.is_alive() and seconds_left(deadline):
            thread.join(_POLL_SECONDS)
    finally:
        while thread.is_alive():
            solver.stop_search()
            thread.join(_POLL_SECONDS)
    return (statuses[0], list(solver.response_proto.solution)) if statuses else ("FAILED", [])
