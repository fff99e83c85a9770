"""Additive egalitarian welfare on real affinity scores, beside three solvers of openreview-matcher.

OPENREVIEW_MATCHER names a checkout of it, which needs only NumPy, OR-Tools and sortedcontainers for these.
"""

import importlib
import os
import sys
from functools import partial
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
from measuring import print_table, timed

import quantalloc

REVIEWS = 3
VENUES = {"MIDL, 0-4": ("midl.npy", 0, 4), "MIDL, 2-4": ("midl.npy", 2, 4), "ICLR, 0-6": ("iclr.npy", 0, 6)}
OURS = {"quantalloc, 2 s limit": 2, "quantalloc, 30 s limit": 30}
PEERS = {"FairFlow": "fairflow", "FairSequence": "fairsequence", "MinMaxSolver": "minmax_solver"}
# The matcher's own encoder turns scores into costs by this factor.
COST_PER_SCORE = -100


def peer_classes(checkout: str) -> dict[str, type]:
    """The solvers alone, since the matcher's package also imports its web service."""
    package = sys.modules["solvers"] = ModuleType("solvers")
    package.__path__ = [str(Path(checkout, "matcher", "solvers"))]
    return {name: getattr(importlib.import_module(f"solvers.{module}"), name) for name, module in PEERS.items()}


def by_peer(solver: type, scores: np.ndarray, least: int, most: int) -> quantalloc.Allocation:
    known, (papers, reviewers) = np.nan_to_num(scores), scores.shape
    encoder = SimpleNamespace(
        aggregate_score_matrix=known, cost_matrix=known * COST_PER_SCORE, constraint_matrix=-1 * np.isnan(scores)
    )
    limits = [least] * reviewers, [most] * reviewers, [REVIEWS] * papers
    chosen = solver(*limits, encoder, allow_zero_score_assignments=True).solve()
    return quantalloc.Allocation.from_pairs(papers, *np.nonzero(chosen > 0.5))


def rows(reference: str, peers: dict[str, type]):
    seconds = dict.fromkeys([*OURS, *peers], 0.0)
    for venue, (name, least, most) in VENUES.items():
        scores = np.load(Path(reference, "data", "affinity", name))
        problem = quantalloc.state(scores, valuation="additive", load=REVIEWS, copies=(least, most), missing="forbid")
        for own, limit in OURS.items():
            result, taken = timed(partial(quantalloc.solve, problem, time_limit=limit))
            seconds[own] += taken
            value = f"{result.value:.4f}" + ", proven" * (result.status == "optimal")
            yield venue, own, value, f"{result.total:.2f}" + ", proven" * result.total_proven, f"{taken:.1f} s"
        for peer, solver in peers.items():
            found, taken = timed(partial(by_peer, solver, scores, least, most))
            seconds[peer] += taken
            broken = "" if problem.is_feasible(found) else " (breaks the limits)"
            yield venue, peer, f"{problem.value(found):.4f}{broken}", f"{problem.total(found):.2f}", f"{taken:.1f} s"
    for solver, taken in seconds.items():
        yield "all three", solver, "", "", f"{taken:.1f} s, 1/{seconds['FairFlow'] / taken:.1f} of FairFlow's"


if __name__ == "__main__":
    reference, checkout = os.environ.get("QUANTALLOC_REFERENCE"), os.environ.get("OPENREVIEW_MATCHER")
    if not (reference and checkout):
        print(
            "\nThe comparison with openreview-matcher is skipped: it needs QUANTALLOC_REFERENCE and OPENREVIEW_MATCHER."
        )
        sys.exit()
    print_table(
        "Additive egalitarian welfare, three reviews a paper",
        ["Venue, papers a reviewer", "Solver", "Worst paper", "Total", "Time"],
        rows(reference, peer_classes(checkout)),
    )
