"""Leximin, and welfare with one deciding item, by `auto`: on real affinity scores, ranked choices and a large venue.

The affinity tables and the venue's generator are in the folder that QUANTALLOC_REFERENCE names. Give `scores`,
`choices` or `venue` to run that part alone.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import print_table, timed
from sparse import VENUE, bare_flow, write_venue

import quantalloc

TABLES = {"MIDL, 0-4": ("midl.npy", "0-4"), "MIDL, 2-4": ("midl.npy", "2-4"), "ICLR, 0-6": ("iclr.npy", "0-6")}
SECONDS = 30
VENUE_SIZE = 20_000
# Students, projects, choices, and each project's seats.
CLASSES = [(300, 60, 5, (5, 5)), (3_000, 300, 6, (8, 12)), (20_000, 6_000, 5, (2, 4))]


def solved(data: object, **options: object) -> tuple[quantalloc.Result, float]:
    problem = quantalloc.state(data, **options)
    return timed(lambda: quantalloc.solve(problem, time_limit=options.get("time_limit", SECONDS)))


def shown(result: quantalloc.Result, seconds: float) -> str:
    return f"{seconds:.2f} s" + ", unproven" * (result.status != "optimal")


def scores(folder: Path):
    # The solvers' libraries load on first use, which is no part of any search.
    for objective in ("egalitarian", "leximin"):
        solved(folder / "midl.npy", load=3, copies="0-4", quantile=0, objective=objective)
    for title, (name, copies) in TABLES.items():
        for quantile in ("0", "1/2", "1"):
            options = {"load": 3, "copies": copies, "quantile": quantile, "missing": "forbid"}
            egalitarian, baseline = solved(folder / name, **options)
            result, seconds = solved(folder / name, objective="leximin", **options)
            assert result.value == egalitarian.value
            best_sum = solved(folder / name, objective="utilitarian", **options) if quantile == "1" else None
            yield (
                title,
                quantile,
                f"{result.value:.4f}, {sum(result.agent_values.values()):.4f}",
                shown(result, seconds),
                f"{seconds / baseline:.1f} times",
                f"{best_sum[0].value:.4f}, {shown(*best_sum)}" if best_sum else "",
            )


def ranked_choices(students: int, projects: int, choices: int) -> quantalloc.Instance:
    """Each student's favourites, best first, where some projects are far more popular than others."""
    rng = np.random.default_rng(0)
    popularity = rng.normal(size=projects)
    chosen = [np.argsort(-popularity - rng.gumbel(size=projects))[:choices].copy() for _ in range(students)]
    pairs = (np.arange(students)[:, None] * projects + chosen).ravel()
    values, order = np.tile(np.arange(choices, 0, -1), students), np.argsort(pairs)
    table = quantalloc.PairTable.sparse((students, projects), pairs[order], values[order], np.nan)
    return quantalloc.Instance(agents=[*map(str, range(students))], items=[*map(str, range(projects))], values=table)


def classes():
    for students, projects, choices, seats in CLASSES:
        instance, options = ranked_choices(students, projects, choices), {"load": 1, "copies": seats, "missing": 0}
        runs = (solved(instance, objective=objective, **options) for objective in ("utilitarian", "nash", "leximin"))
        yield f"{students:,} × {projects:,}", choices, *(shown(*run) for run in runs)


def venue(reference: str):
    with tempfile.TemporaryDirectory() as folder:
        path = write_venue(reference, VENUE_SIZE, folder)
        _, baseline = bare_flow(path)
        result, seconds = solved(path, objective="leximin", quantile="1/2", missing="forbid", **VENUE)
        yield f"{result.worst_proven:,}", f"{seconds:.1f} s", f"{baseline:.1f} s", f"{seconds / baseline:.1f} times"


def main(reference: str | None, parts: list[str]) -> None:
    if "choices" in parts:
        header = ["Students × projects", "Choices", "Utilitarian", "Nash", "Leximin"]
        print_table("One project each, from ranked choices", header, classes())
    if not reference:
        print("\nThe affinity scores are skipped: they need QUANTALLOC_REFERENCE.")
        return
    if "scores" in parts:
        header = ["Table, copies", "τ", "Leximin: worst, sum", "Proven in", "Against egalitarian", "Utilitarian"]
        print_table("Three reviews a paper", header, scores(Path(reference, "data", "affinity")))
    if "venue" in parts:
        header = ["Worst off proven", "Search", "Bare flow", "Against it"]
        print_table(f"Leximin at τ = 1/2 on {VENUE_SIZE:,} × {VENUE_SIZE:,}", header, venue(reference))


if __name__ == "__main__":
    main(os.environ.get("QUANTALLOC_REFERENCE"), sys.argv[1:] or ["scores", "choices", "venue"])
