"""Quantile utilitarian welfare on real affinity scores, and sums and leximin on bids under a rule.

The tables are in the folder that QUANTALLOC_REFERENCE names. Arguments pick the rows whose title begins with one of
them, such as `MIDL`. The script fails if an answer is invalid or a target is missed.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from measuring import print_table

import quantalloc


class Case(NamedTuple):
    title: str
    file: str
    options: dict
    seconds: float
    gap: float
    """The target, where 0 asks for a proof."""


def cases(folder: Path) -> Iterator[Case]:
    for copies in ("0-4", "2-4"):
        for quantile in ("0", "1/2", "1"):
            options = {"load": 3, "copies": copies, "quantile": quantile}
            yield Case(f"MIDL, copies {copies}", "affinity/midl.npy", options, 30, 0)
    for quantile in ("0", "1/2"):
        options = {"load": 3, "copies": "0-6", "missing": "forbid", "quantile": quantile}
        yield Case("ICLR, copies 0-6", "affinity/iclr.npy", options, 10, 0.0002)
    senior = {
        "copies": 3,
        "agents": folder / "00037-00000001-committee.csv",
        "constraint": "quota:by=seniority,kind=senior,min=1",
    }
    for objective, quantile in (("utilitarian", "0"), ("utilitarian", "1/2"), ("leximin", "1/2")):
        options = senior | {"objective": objective, "quantile": quantile}
        yield Case(f"AAMAS 2015 with a senior on each paper, {objective}", "00037-00000001.cat", options, 30, 0)


def rows(folder: Path, titles: tuple[str, ...], misses: list[str]) -> Iterator[list[str]]:
    for case in cases(folder):
        if not case.title.startswith(titles):
            continue
        problem = quantalloc.state(folder / case.file, **{"objective": "utilitarian"} | case.options)
        result = quantalloc.solve(problem, time_limit=case.seconds)
        assert problem.is_feasible(result.indexed)
        assert problem.value(result.indexed) == result.value <= result.bound
        proven = result.status == "optimal"
        if not (proven or 0 < result.gap <= case.gap):
            misses.append(f"{case.title}, τ = {case.options['quantile']}")
        gaps = ["proven" if proven else f"{result.gap:.4%}", f"{case.gap:.2%}" if case.gap else "a proof"]
        seconds = f"{result.seconds:.1f} of {case.seconds:g}"
        yield [case.title, case.options["quantile"], f"{result.value:.4f}", *gaps, seconds, result.bound_by]


if __name__ == "__main__":
    missed: list[str] = []
    if reference := os.environ.get("QUANTALLOC_REFERENCE"):
        header = ["Problem", "τ", "Value", "Gap", "Target", "Seconds", "Bound by"]
        print_table("Sums on real tables", header, rows(Path(reference, "data"), tuple(sys.argv[1:]) or ("",), missed))
    else:
        print("\nThe real tables are skipped: QUANTALLOC_REFERENCE does not point to them.")
    sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)
