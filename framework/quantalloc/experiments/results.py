"""The table of results: a row per run in grid order, each measured against the best that any run proved."""

import math
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

from quantalloc.experiments.journal import Journal
from quantalloc.experiments.measures import SOFT_BREACHES
from quantalloc.experiments.records import GridRun, Row
from quantalloc.wording import number

RESULT_COLUMNS = (
    *("agents", "items", "valuation", "objective", "chores", "algorithm", "repetition", "instance_seed", "seed"),
    *("status", "value", "bound", "gap", "guarantee", "total", "total_proven", "seconds"),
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


def tabulate(runs: Callable[[], Iterable[GridRun]], journal: Journal) -> Iterator[tuple[GridRun, Row]]:
    """Each run with its row. It takes two passes over the runs, and keeps what it learns on disk."""
    with closing(sqlite3.connect("")) as known:
        known.execute("CREATE TABLE facts (problem TEXT, value REAL, bound REAL)")
        known.executemany("INSERT INTO facts VALUES (?, ?, ?)", _facts(runs(), journal))
        known.create_function("refuted", 2, _refuted)
        known.execute("CREATE TABLE best (problem TEXT PRIMARY KEY, value REAL, bound REAL)")
        known.execute(
            "INSERT INTO best SELECT problem, top, max(top, min(bound) FILTER (WHERE NOT refuted(bound, top))) "
            "FROM (SELECT problem, bound, max(value) OVER (PARTITION BY problem) AS top FROM facts) GROUP BY problem"
        )
        for run in runs():
            entry = journal[run.key]
            row: Row = {column: entry.get(column) for column in RESULT_COLUMNS}
            row.update({scored_column(spec): value for spec, value in entry.get("value_under", {}).items()})
            row.update(entry.get("measures", {}), costs=entry.get("chores"))
            row.update({key: entry.get(key, ()) for key in ("no_effect", "idle_options")})
            value, bound = known.execute(
                "SELECT value, bound FROM best WHERE problem = ?", (_among(run, entry),)
            ).fetchone()
            notes = [*entry.get("notes", ()), *_false_claims(entry, value)]
            row.update(run.settings, repetition=run.repetition, notes="; ".join(notes))
            if bound is not None and row["value"] is not None:
                row["best_bound"] = _signed(entry, bound)
                row["ratio"] = ratio(row["value"], row["best_bound"])
                row["ratio_to"] = None if row["ratio"] is None else "optimum" if value >= bound else "bound"
            yield run, row


def _among(run: GridRun, entry: Row) -> str:
    """What a run's value and bound are measured among: the allocations of its problem that have its soft breaches."""
    breaches: str = entry.get("measures", {}).get(SOFT_BREACHES, "")
    return run.task.problem + breaches


def _facts(runs: Iterable[GridRun], journal: Journal) -> Iterator[tuple[str, float | None, float | None]]:
    """Values that are reached and bounds that hold, signed so that higher is better."""
    for run in runs:
        entry = journal[run.key]
        value, bound, optimum = (_signed(entry, entry.get(key)) for key in ("value", "bound", "optimum"))
        yield _among(run, entry), value, bound
        if optimum is not None:
            yield run.task.problem, optimum, optimum


def _signed(entry: Row, amount: float | None) -> float | None:
    return None if amount is None else -amount if entry.get("chores") else amount


def _refuted(bound: float | None, reached: float | None) -> bool:
    """Whether a bound is false: it lies below a value that was reached, by more than rounding."""
    return bound is not None and reached is not None and bound < reached and not math.isclose(bound, reached)


def _false_claims(entry: Row, reached: float | None) -> Iterator[str]:
    """What a run claimed, if a better allocation of the same problem disproves it."""
    best = _signed(entry, reached)
    if best is None:
        return
    if entry["status"] == "infeasible":
        yield f"its claim of infeasibility is false, since {number(best)} can be reached"
    elif _refuted(_signed(entry, entry.get("bound")), reached):
        yield f"its bound is false, since {number(best)} can be reached"
