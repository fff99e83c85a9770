"""The table of results: a row per run in grid order, each measured against the best that any run proved."""

import math
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

from quantalloc.experiments.journal import Journal
from quantalloc.experiments.records import Row, Run

RESULT_COLUMNS = (
    *("agents", "items", "valuation", "objective", "chores", "algorithm", "repetition", "instance_seed", "seed"),
    *("status", "value", "bound", "gap", "guarantee", "total", "seconds"),
    *("best_bound", "ratio", "ratio_to", "found_by", "reason", "notes", "run"),
)


def scored_column(valuation: str) -> str:
    return f"value_under_{valuation}"


def ratio(value: float, bound: float) -> float | None:
    """By what factor a value falls short of a bound, for goods or costs. Numbers of opposite signs have none.

    >>> ratio(4, 6), ratio(6, 4), ratio(0, 0), ratio(0, 1), ratio(-1, 1)
    (1.5, 1.5, 1, inf, None)
    """
    if value == bound:
        return 1
    if min(value, bound) < 0 < max(value, bound):
        return None
    small, large = sorted((abs(value), abs(bound)))
    return large / small if small else math.inf


def tabulate(runs: Callable[[], Iterable[Run]], journal: Journal) -> Iterator[tuple[Run, Row]]:
    """Each run with its row. It takes two passes over the runs, and keeps what it learns on disk."""
    with closing(sqlite3.connect("")) as known:
        known.execute("CREATE TABLE facts (problem TEXT, value REAL, bound REAL)")
        known.executemany("INSERT INTO facts VALUES (?, ?, ?)", _facts(runs(), journal))
        known.execute("CREATE TABLE best (problem TEXT PRIMARY KEY, value REAL, bound REAL)")
        # A bound below a value that was reached is false, and must not flatter the algorithm that claimed it.
        known.execute(
            "INSERT INTO best SELECT problem, max(value), max(min(bound), max(value)) FROM facts GROUP BY problem"
        )
        for run in runs():
            entry = journal[run.key]
            row: Row = {column: entry.get(column) for column in RESULT_COLUMNS}
            row.update({scored_column(spec): value for spec, value in entry.get("value_under", {}).items()})
            row.update(run.settings, repetition=run.repetition, notes="; ".join(entry.get("notes", ())))
            row["costs"] = entry.get("chores")
            value, bound = known.execute(
                "SELECT value, bound FROM best WHERE problem = ?", (run.task.problem,)
            ).fetchone()
            if bound is not None and row["value"] is not None:
                row["best_bound"] = -bound if entry["chores"] else bound
                row["ratio"] = ratio(row["value"], row["best_bound"])
                row["ratio_to"] = None if row["ratio"] is None else "optimum" if value >= bound else "bound"
            yield run, row


def _facts(runs: Iterable[Run], journal: Journal) -> Iterator[tuple[str, float | None, float | None]]:
    """Values that are reached and bounds that hold, signed so that higher is better."""
    for run in runs:
        entry = journal[run.key]
        sign = -1.0 if entry.get("chores") else 1.0
        value, bound, optimum = (
            None if entry.get(key) is None else sign * entry[key] for key in ("value", "bound", "optimum")
        )
        yield run.task.problem, value, bound
        if optimum is not None:
            yield run.task.problem, optimum, optimum
