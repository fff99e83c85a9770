"""The other benchmarks' solves, by this source and by an earlier commit's, side by side in one run.

`python benchmarks/release.py [--commit COMMIT] [WORD ...]` runs the rows whose title has one of the words. Each side
of a row has a process of its own. A quick solve is repeated on several seeds, since the draw makes the seed matter,
and the median counts. The script fails if a proof is lost.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from attrs import evolve
from bids import FILES
from gaps import LARGE, OTHERS, SMALL
from leximin import CLASSES, TABLES, ranked_choices
from measuring import print_table, timed
from rules import COLUMNS, INSTITUTION, SENIOR, school
from scaling import CASES
from sparse import VENUE, WORK, write_venue

import quantalloc
from quantalloc.engines.satisfying import satisfy_by_sat

LAST_RELEASE = "6a5837b"
ROOT = Path(__file__).parent.parent
# A row is repeated until it has taken so many seconds, on at most so many seeds.
SECONDS_FOR_REPEATS, MOST_SEEDS = 6, 7
ADDITIVE_SUM = {"valuation": "additive", "objective": "utilitarian"}

Row = tuple[str, Callable[[], object], dict]


def generated(name: str, size: tuple[int, int]) -> Callable[[], object]:
    return partial(quantalloc.generate, name, agents=size[0], items=size[1])


def changed(size: tuple[int, int], **options: object) -> quantalloc.Problem:
    """Whole scores with an old allocation, which was dealt greedily before a tenth of them changed."""
    rng = np.random.default_rng(0)
    before = rng.integers(1, 101, size)
    after = np.where(rng.random(size) < 0.1, rng.integers(1, 101, size), before)
    owners = np.full(size[1], -1)
    for agent in np.resize(np.arange(size[0]), size[1]):
        owners[np.where(owners < 0, before[agent], -1).argmax()] = agent
    return quantalloc.state(after, near=quantalloc.Allocation.from_owners(size[0], owners), **options)


def moved_pupil(reference: Path) -> quantalloc.Problem:
    """A placement with friends, in which one pupil must then go to the next class."""
    problem = school(reference, 6, 25, 1, True)
    old = satisfy_by_sat(problem)
    forced = [(problem.agents[1], problem.items[old.bundles[0][0]])]
    return quantalloc.state(problem.instance, spread=COLUMNS, forced=forced, near=old, max_changes=40)


def venue(reference: Path, folder: Path) -> Path:
    path = folder / "venue-20000.csv"
    return path if path.exists() else write_venue(str(reference), 20_000, str(folder))


def rows(reference: Path, folder: Path) -> Iterator[Row]:
    data = reference / "data"
    yield "flows: auto", generated("correlated", LARGE), {}
    for algorithm, generator, options, _ in CASES:
        title = f"scaling: {algorithm}, {generator}, {options.get('objective', 'egalitarian')}"
        yield title, generated(generator, LARGE), options | {"algorithm": algorithm}
    for title, options in (*WORK.items(), ("leximin", {"objective": "leximin", "missing": "forbid"})):
        yield f"sparse: {title}", partial(venue, reference, folder), VENUE | options
    for (title, name), quantile in product(FILES.items(), ("0", "1/2")):
        options = {"copies": 3, "objective": "utilitarian", "quantile": quantile}
        yield f"bids: {title}, τ = {quantile}", partial(Path, data, name), options
    aamas = partial(Path, data, FILES["AAMAS 2015"])
    yield "additive: AAMAS 2015", aamas, {"copies": 3, "load": "0-10"} | ADDITIVE_SUM
    for title, (name, copies) in TABLES.items():
        table, options = partial(Path, data, "affinity", name), {"load": 3, "copies": copies, "missing": "forbid"}
        limit = {"time_limit": 10} if "ICLR" in title else {}
        yield f"matcher: {title}", table, options | {"valuation": "additive"}
        for objective, quantile in product(("leximin", "utilitarian"), ("0", "1/2", "1")):
            yield (
                f"{objective}: {title}, τ = {quantile}",
                table,
                options | limit | {"objective": objective, "quantile": quantile},
            )
    for (*size, seats), objective in product(CLASSES, ("utilitarian", "nash", "leximin")):
        options = {"load": 1, "copies": seats, "missing": 0, "objective": objective}
        yield f"choices: {size[0]:,} students, {objective}", partial(ranked_choices, *size), options
    committee = {"copies": 3, "agents": data / "00037-00000001-committee.csv"}
    for title, rules in (("senior", [SENIOR]), ("institution", [INSTITUTION]), ("both", [SENIOR, INSTITUTION])):
        yield f"rules: {title}", aamas, committee | {"constraint": rules}
    for objective in ("leximin", "utilitarian"):
        yield f"rules: senior, {objective}", aamas, committee | {"constraint": SENIOR, "objective": objective}
    for size, friends in product(((6, 25), (12, 30)), (False, True)):
        title = f"schools: {size[0]} × {size[1]}{', friends' * friends}"
        yield title, partial(school, reference, *size, 1, friends), {}
    for options in ({"objective": "utilitarian"}, *OTHERS):
        title = ", ".join(f"{key} {setting}" for key, setting in options.items())
        yield f"gaps: {title}", generated("correlated", SMALL), options | {"time_limit": 10}
    yield "near: additive utilitarian, 200 × 2,000", partial(changed, (200, 2_000), **ADDITIVE_SUM), {}
    yield "near: a pupil with friends moves, 40 changes", partial(moved_pupil, reference), {"time_limit": 10}
    large = partial(changed, (200, 2_000), valuation="additive", objective="nash", max_changes=40)
    yield "near: additive Nash, 200 × 2,000, 40 changes", large, {"time_limit": 10}
    yield "near: egalitarian, 200 × 2,000", partial(changed, (200, 2_000)), {}
    for valuation, objective, most in product(
        ("quantile", "additive"), ("egalitarian", "leximin", "utilitarian"), (None, 20)
    ):
        problem = partial(changed, (30, 240), valuation=valuation, objective=objective, max_changes=most)
        yield f"near: {valuation} {objective}, 30 × 240{f', {most} changes' * bool(most)}", problem, {"time_limit": 10}


def measure(source: Callable[[], object], options: dict) -> dict:
    """In a process of one side."""
    search = {key: options.pop(key) for key in ("algorithm", "time_limit") if key in options}
    data, runs = source(), []
    data = data if isinstance(data, quantalloc.Problem) else quantalloc.state(data, **options)
    # The solvers' libraries load on first use, which is no part of any search.
    quantalloc.solve([[3, 1, 2, 2], [1, 2, 2, 5]], objective="leximin", together={"items": [[0, 1]]}, algorithm="mip")
    while len(runs) < MOST_SEEDS and sum(seconds for *_, seconds in runs) < SECONDS_FOR_REPEATS:
        result, seconds = timed(partial(quantalloc.solve, evolve(data), seed=len(runs), **search))
        proofs = (result.status == "optimal") + bool(result.changes_proven) + bool(result.total_proven)
        changes = None if result.changes is None else len(result.changes["removed"])
        runs.append((proofs, result.value, changes, result.total, result.gap, seconds))
    proofs, value, changes, total, gap, _ = min(runs, key=lambda run: run[0])
    answer = [
        f"{value:.6g}",
        *[f"gap {gap:.2%}" for _ in range(bool(gap))],
        *[f"{changes} changes"] * (changes is not None),
    ]
    return {
        "answer": "; ".join([*answer, f"total {total:.6g}"]),
        "proofs": proofs,
        "seconds": statistics.median(run[-1] for run in runs),
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    }


def by_source(tree: Path, title: str, folder: Path) -> dict:
    path = os.pathsep.join(str(tree / part) for part in ("framework", "plugins", "plugins/example/src"))
    command = [sys.executable, __file__, "--one", title, "--folder", str(folder)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}))


def compared(titles: list[str], earlier: Path, folder: Path, lost: list[str]) -> Iterator[list[str]]:
    for title in titles:
        then, now = (by_source(tree, title, folder) for tree in (earlier, ROOT))
        lost += [title] * (now["proofs"] < then["proofs"])
        ratios = (f"{now[key] / then[key]:.2f}" for key in ("seconds", "memory"))
        answers = [then["answer"], "the same" if now["answer"] == then["answer"] else now["answer"]]
        yield [
            title,
            f"{then['seconds']:.3f}",
            f"{now['seconds']:.3f}",
            *ratios,
            f"{then['proofs']}, {now['proofs']}",
            *answers,
        ]


def main(reference: Path) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--commit", default=LAST_RELEASE)
    parser.add_argument("--one", help=argparse.SUPPRESS)
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.one:
        print(json.dumps(measure(*next(row[1:] for row in rows(reference, asked.folder) if row[0] == asked.one))))
        return
    with tempfile.TemporaryDirectory() as name:
        folder, lost = Path(name), []
        archive = subprocess.check_output(["git", "archive", asked.commit, "framework", "plugins"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        titles = [title for title, *_ in rows(reference, folder) if any(word in title for word in asked.words)]
        header = ["Work", "Seconds then", "Now", "Ratio", "Memory ratio", "Proofs then, now", "Answer then", "Now"]
        print_table(f"Against {asked.commit}", header, compared(titles, folder, folder, lost))
    sys.exit(f"a proof was lost: {'; '.join(lost)}" if lost else 0)


if __name__ == "__main__":
    if root := os.environ.get("QUANTALLOC_REFERENCE"):
        main(Path(root))
    else:
        print("\nThe comparison is skipped: QUANTALLOC_REFERENCE does not point to the reference data.")
