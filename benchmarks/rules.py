"""Rules on real bids, against the same problem without them; and on made-up schools, against a direct CP-SAT model.

The bids are PrefLib's (https://www.preflib.org). Name some of `bids`, `schools` and `friends` to run only those, and
give `--seeds N` for fewer than five schools with friends.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from measuring import print_table, timed

import quantalloc

SECONDS = 30
SENIOR, INSTITUTION = "quota:by=seniority,kind=senior,min=1", "quota:by=institution,max=1"
COLUMNS = ["gender", "support", "level"]
SIZES = [(6, 25), (12, 30)]


def proof(result: quantalloc.Result) -> list[str]:
    value = f"{result.value}, proven" if result.status == "optimal" else f"{result.value}, at most {result.bound}"
    return [value, f"{result.total}{', proven' * result.total_proven}"]


def bid_rows(reference: Path):
    bids = quantalloc.read(
        reference / "data/00037-00000001.cat", agents=reference / "data/00037-00000001-committee.csv"
    )

    def solved(objective: str, rules: list[str]) -> tuple[quantalloc.Result, float]:
        problems = iter([quantalloc.state(bids, copies=3, objective=objective, constraint=rules) for _ in range(3)])
        return timed(lambda: quantalloc.solve(next(problems), time_limit=SECONDS), repeats=3)

    for objective, title, rules in [
        ("egalitarian", "senior", [SENIOR]),
        ("egalitarian", "institution", [INSTITUTION]),
        ("egalitarian", "both", [SENIOR, INSTITUTION]),
        ("leximin", "senior", [SENIOR]),
        ("utilitarian", "senior", [SENIOR]),
    ]:
        (_, without), (result, seconds) = solved(objective, []), solved(objective, rules)
        yield [objective, title, *proof(result), f"{seconds:.2f}", f"{seconds / without:.1f}"]


def school(
    reference: Path, teachers: int, size: int, seed: int, friends: bool, **options: object
) -> quantalloc.Problem:
    with tempfile.TemporaryDirectory() as name:
        subprocess.run(
            [sys.executable, reference / "tools/school.py", *map(str, (teachers, size, seed)), name], check=True
        )
        files = {rule: Path(name, f"{rule}.csv") for rule in ["apart", "together", *["friends"] * friends]}
        return quantalloc.state(
            Path(name, "ratings.csv"), items=Path(name, "students.csv"), spread=COLUMNS, **files, **options
        )


def direct_cp_sat(problem: quantalloc.Problem) -> tuple[int | None, bool, float]:
    """A Boolean for each pair and each level, on all cores. Returns the value, if it is proven, and the time."""
    from ortools.sat.python import cp_model

    began, model, instance = time.perf_counter(), cp_model.CpModel(), problem.instance
    size = problem.m // problem.n
    classes = [{name: model.new_bool_var("") for name in problem.items} for _ in problem.agents]
    reached = {int(level): model.new_bool_var("") for level in np.unique(problem.values)}
    kinds = defaultdict(list)
    for name in problem.items:
        model.add_exactly_one(has[name] for has in classes)
        for column in COLUMNS:
            kinds[column, instance.item_attributes[column][name]].append(name)
    for has, ratings in zip(classes, problem.values, strict=True):
        model.add(sum(has.values()) == size)
        for level, is_reached in reached.items():
            good = sum(pair for pair, rating in zip(has.values(), ratings, strict=True) if rating >= level)
            model.add(good >= (size // 2 + 1) * is_reached)
        for names in kinds.values():
            share = len(names) // problem.n, -(-len(names) // problem.n)
            model.add_linear_constraint(sum(has[name] for name in names), *share)
        for rule in instance.rules:
            first, *others = (has[name] for name in rule.names)
            if rule.option == "apart":
                model.add_at_most_one(first, *others)
            elif rule.option == "together":
                model.add(first == others[0])
            else:
                model.add_bool_or(~first, *others)
    model.add_exactly_one(reached.values())
    model.maximize(sum(level * is_reached for level, is_reached in reached.items()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = SECONDS
    status = solver.solve(model)
    seconds = time.perf_counter() - began
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, False, seconds
    found = quantalloc.Allocation([np.flatnonzero([solver.value(pair) for pair in has.values()]) for has in classes])
    assert problem.is_feasible(found)
    return int(problem.value(found)), status == cp_model.OPTIMAL, seconds


def school_rows(reference: Path, seeds: int, friends: bool):
    for teachers, size in SIZES:
        for seed in range(1, seeds + 1):
            problem, began, proven_at = school(reference, teachers, size, seed, friends), time.perf_counter(), []

            def watch(now: quantalloc.Progress, proven_at: list[float] = proven_at) -> None:
                if now.gap == 0:
                    proven_at.append(time.perf_counter())

            result, seconds = timed(lambda problem=problem, watch=watch: quantalloc.solve(problem, progress=watch))
            value, proven, rival_seconds = direct_cp_sat(problem)
            assert (value or 0) <= result.bound, "CP-SAT beat a proven bound"
            rival = "none found" if value is None else f"{value}{', proven' * proven}"
            to_proof = f"{proven_at[0] - began:.2f}" if proven_at else ""
            yield [
                f"{teachers} × {size}",
                seed,
                *proof(result),
                to_proof,
                f"{seconds:.2f}",
                rival,
                f"{rival_seconds:.2f}",
            ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("tables", nargs="*", default=["bids", "schools", "friends"])
    parser.add_argument("--seeds", type=int, default=5)
    asked = parser.parse_args()
    if not (root := os.environ.get("QUANTALLOC_REFERENCE")):
        print("\nThe rules are skipped: QUANTALLOC_REFERENCE does not point to the reference data.")
        sys.exit()
    if "bids" in asked.tables:
        header = ["Objective", "Rule", "Value", "Total", "Seconds", "Times that without the rule"]
        print_table("AAMAS 2015 with rules", header, bid_rows(Path(root)))
    header = ["Classes", "Seed", "Value", "Total", "Seconds to prove the value", "In all", "CP-SAT", "Seconds"]
    if "schools" in asked.tables:
        print_table("Schools, with every rule but friends", header, school_rows(Path(root), 1, friends=False))
    if "friends" in asked.tables:
        print_table("Schools with friends", header, school_rows(Path(root), asked.seeds, friends=True))
