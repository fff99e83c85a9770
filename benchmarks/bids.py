"""Quantile utilitarian welfare on real bids: `auto` against a direct CP-SAT model that is given 30 s.

The bids are PrefLib's (https://www.preflib.org). Run it with `--ours` to leave out the slow side.
"""

import math
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from measuring import print_table, timed

import quantalloc
from quantalloc_plugins.forms import (
    need,
    quantiles,
)

FILES = {
    "AI conference 1": "00039-00000001.cat",
    "AI conference 3": "00039-00000003.cat",
    "AAMAS 2015": "00037-00000001.cat",
    "AAMAS 2021": "00037-00000003.cat",
}
SECONDS = 30


def build_problem(path: Path, quantile: str) -> quantalloc.Problem:
    return quantalloc.state(path, copies=3, objective="utilitarian", quantile=quantile)


def direct_cp_sat(path: Path, quantile: str) -> tuple[float | None, bool, float]:
    """A Boolean for each pair, and for each agent's load and level. Returns the value, if proven, and the time."""
    from ortools.sat.python import cp_model

    problem = build_problem(path, quantile)
    limits, values = problem.limits, problem.values
    began = time.perf_counter()
    model = cp_model.CpModel()
    gets = [{item: model.new_bool_var("") for item in np.flatnonzero(row).tolist()} for row in limits.allowed]
    for item in range(problem.m):
        model.add(sum(own[item] for own in gets if item in own) == int(limits.copies_min[item]))
    welfare = []
    for agent, (own, tau) in enumerate(zip(gets, quantiles(problem), strict=True)):
        sizes = range(limits.load_min[agent], limits.load_max[agent] + 1)
        levels = np.unique(values[agent, list(own)]).astype(int).tolist()
        picks = {(size, level): model.new_bool_var("") for size in sizes for level in levels}
        model.add_exactly_one(picks.values())
        model.add(sum(own.values()) == sum(size * pick for (size, _), pick in picks.items()))
        for level in levels[1:]:
            good = sum(pair for item, pair in own.items() if values[agent, item] >= level)
            model.add(good >= sum(need(tau, size) * pick for (size, claim), pick in picks.items() if claim >= level))
        welfare += [level * pick for (_, level), pick in picks.items()]
    model.maximize(sum(welfare))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = SECONDS
    status = solver.solve(model)
    seconds = time.perf_counter() - began
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, False, seconds
    allocation = quantalloc.Allocation([[item for item, pair in own.items() if solver.value(pair)] for own in gets])
    assert problem.is_feasible(allocation)
    return problem.value(allocation), status == cp_model.OPTIMAL, seconds


def rows(folder: Path, with_rival: bool):
    our_total = their_total = 0.0
    all_proven = True
    for title, name in FILES.items():
        for quantile in ("0", "1/2"):
            problem = build_problem(folder / name, quantile)
            result, seconds = timed(lambda problem=problem: quantalloc.solve(problem, time_limit=SECONDS))
            our_total += seconds
            row = [
                f"{title}, {problem.n} × {problem.m}",
                quantile,
                f"{result.value}, {result.status}",
                f"{seconds:.2f}",
            ]
            if not with_rival:
                yield [*row, "", ""]
                continue
            # A process of its own returns CP-SAT's memory before the next timing.
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                value, proven, seconds = pool.submit(direct_cp_sat, folder / name, quantile).result()
            assert (value or -math.inf) <= result.bound, "CP-SAT beat a proven bound"
            assert not proven or result.value <= value, "auto beat CP-SAT's optimum"
            their_total, all_proven = their_total + seconds, all_proven and proven
            found = "none found" if value is None else f"{value:.0f}, {'optimal' if proven else 'feasible'}"
            yield [*row, found + " (better)" * (value is not None and value > result.value), f"{seconds:.2f}"]
    ratio = f"{'' if all_proven else 'over '}{their_total / our_total:.1f} times as long"
    yield ["In total", "", "", f"{our_total:.2f}", *([ratio, f"{their_total:.2f}"] if with_rival else ["", ""])]


if __name__ == "__main__":
    if reference := os.environ.get("QUANTALLOC_REFERENCE"):
        header = ["Bids, 3 copies", "τ", "auto", "Seconds", "CP-SAT", "Seconds"]
        print_table("Quantile utilitarian welfare", header, rows(Path(reference, "data"), "--ours" not in sys.argv))
    else:
        print("\nThe comparison with CP-SAT is skipped: QUANTALLOC_REFERENCE does not point to the bid files.")
