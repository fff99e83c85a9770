"""Soft rules, wishes and priorities at real sizes: `python benchmarks/goals.py [WORD ...]` runs the rows with a word.

The bids are PrefLib's (https://www.preflib.org). QUANTALLOC_REFERENCE names their folder.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from leximin import ranked_choices
from measuring import print_table
from rules import SENIOR, school

import quantalloc

TWO_SENIORS = "quota:by=seniority,kind=senior,min=2"
MOST_SHOWN = 4


def students(tiers: int, **options: object) -> quantalloc.Problem:
    """3,000 students, each with six choices among 300 projects."""
    places = np.random.default_rng(0).permutation(3_000) % tiers
    agents = {str(student): {"place": place} for student, place in enumerate(places.tolist())}
    choices = ranked_choices(3_000, 300, 6)
    return quantalloc.state(choices, load=1, copies=(8, 12), missing=0, agents=agents, priority="place", **options)


def problems(reference: Path) -> dict[str, Callable[[], quantalloc.Problem]]:
    data = reference / "data"
    bids = partial(
        quantalloc.state, data / "00037-00000001.cat", agents=data / "00037-00000001-committee.csv", copies=3
    )
    return {
        "AAMAS 2015, a senior on each paper: hard": partial(bids, constraint=SENIOR),
        "AAMAS 2015, a senior on each paper: soft": partial(bids, constraint=SENIOR, soft="quota"),
        "AAMAS 2015, a senior on each paper: a wish": partial(bids, constraint=SENIOR, wish="quota"),
        "AAMAS 2015, two seniors on each paper, which cannot be: soft": partial(
            bids, constraint=TWO_SENIORS, soft="quota"
        ),
        "12 classes of 30, friends as a wish": partial(school, reference, 12, 30, 1, True, wish="friends"),
        "12 classes of 30, friends soft": partial(school, reference, 12, 30, 1, True, soft="friends"),
        "3,000 students, all priorities distinct": partial(students, 3_000),
        "3,000 students, three tiers, leximin": partial(students, 3, objective="leximin"),
        "3,000 students, three tiers, utilitarian": partial(students, 3, objective="utilitarian"),
    }


def shown(goal: dict) -> str:
    bound = "" if goal["bound"] is None else f", bound {goal['bound']}"
    return f"{goal['value']}{', proven' if goal['proven'] else bound}"


def row(state: Callable[[], quantalloc.Problem]) -> Iterator[str]:
    problem, first = state(), []
    began = time.perf_counter()
    result = quantalloc.solve(problem, progress=lambda now: now.value is None or first.append(time.perf_counter()))
    proven = sum(goal["proven"] for goal in result.goals)
    few = len(result.goals) <= MOST_SHOWN
    yield "; ".join(map(shown, result.goals)) if few else f"{proven:,} of {len(result.goals):,} proven"
    yield f"{result.total}{', proven' * result.total_proven}"
    yield from (f"{first[0] - began:.2f}", f"{result.seconds:.2f}")


def main(reference: Path, words: list[str]) -> None:
    chosen = {title: state for title, state in problems(reference).items() if any(word in title for word in words)}
    # The solvers' libraries load on first use, which is no part of any search.
    quantalloc.solve(problems(reference)["AAMAS 2015, a senior on each paper: hard"]())
    header = ["Problem", "Goals, in order", "Total", "Seconds to a first allocation", "In all"]
    print_table("Further goals", header, ([title, *row(state)] for title, state in chosen.items()))


if __name__ == "__main__":
    if root := os.environ.get("QUANTALLOC_REFERENCE"):
        main(Path(root), sys.argv[1:] or [""])
    else:
        print("\nThe goals are skipped: QUANTALLOC_REFERENCE does not point to the reference data.")
