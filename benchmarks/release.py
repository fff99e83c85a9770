"""The other benchmarks' solves, by this source and by an earlier commit's, side by side in one run.

`python benchmarks/release.py [--commit COMMIT] [WORD ...]` runs the rows whose title has one of the words. Each side
of a row has a process of its own, and they take turns. A quick solve is repeated on several seeds, since the draw makes
the seed matter, and the median ratio counts. The script fails if a proof is lost.
"""

import argparse
import gc
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
SECONDS_FOR_REPEATS, MOST_SEEDS = 4, 15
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


def serve(source: Callable[[], object], options: dict) -> None:
    """In a process of one side: solve with each seed that comes in, and print what was found."""
    search = {key: options.pop(key) for key in ("algorithm", "time_limit") if key in options}
    data = source()
    data = data if isinstance(data, quantalloc.Problem) else quantalloc.state(data, **options)
    # The solvers' libraries load on first use, which is no part of any search.
    quantalloc.solve([[3, 1, 2, 2], [1, 2, 2, 5]], objective="leximin", together={"items": [[0, 1]]}, algorithm="mip")
    print("{}", flush=True)
    for seed in sys.stdin:
        gc.collect()
        print(
            json.dumps(figures(*timed(partial(quantalloc.solve, evolve(data), seed=int(seed), **search)))), flush=True
        )


def figures(result: quantalloc.Result, seconds: float) -> dict:
    gap = f"; gap {result.gap:.2%}" if result.gap else ""
    changes = f"; {len(result.changes['removed'])} changes" if result.changes else ""
    return {
        "answer": f"{result.value:.6g}{gap}{changes}; total {result.total:.6g}",
        "proofs": (result.status == "optimal") + bool(result.changes_proven) + bool(result.total_proven),
        "seconds": seconds,
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    }


@contextmanager
def side(tree: Path, title: str, folder: Path) -> Iterator[Callable[[int], dict]]:
    """What solves the row with a seed, by the source in this tree."""
    path = os.pathsep.join(str(tree / part) for part in ("framework", "plugins", "plugins/example/src"))
    command = [sys.executable, __file__, "--one", title, "--folder", str(folder)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, **pipes) as process:
        process.stdout.readline()

        def solve(seed: int) -> dict:
            print(seed, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield solve


def compared(titles: list[str], earlier: Path, lost: list[str]) -> Iterator[list[str]]:
    for title in titles:
        runs = []
        with side(earlier, title, earlier) as old, side(ROOT, title, earlier) as new:
            while len(runs) < MOST_SEEDS and sum(then["seconds"] for then, _ in runs) < SECONDS_FOR_REPEATS:
                runs.append((old(len(runs)), new(len(runs))))
        then, now = (min(own, key=lambda run: run["proofs"]) for own in zip(*runs, strict=True))
        lost += [title] * (now["proofs"] < then["proofs"])
        seconds = statistics.median(run["seconds"] for run, _ in runs)
        ratio = statistics.median(later["seconds"] / before["seconds"] for before, later in runs)
        memory = runs[-1][1]["memory"] / runs[-1][0]["memory"]
        answers = [then["answer"], "the same" if now["answer"] == then["answer"] else now["answer"]]
        proofs = f"{then['proofs']}, {now['proofs']}"
        yield [title, len(runs), f"{seconds:.3f}", f"{ratio:.2f}", f"{memory:.2f}", proofs, *answers]


def main(reference: Path) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--commit", default=LAST_RELEASE)
    parser.add_argument("--one", help=argparse.SUPPRESS)
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.one:
        serve(*next(row[1:] for row in rows(reference, asked.folder) if row[0] == asked.one))
        return
    with tempfile.TemporaryDirectory() as name:
        folder, lost = Path(name), []
        archive = subprocess.check_output(["git", "archive", asked.commit, "framework", "plugins"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        titles = [title for title, *_ in rows(reference, folder) if any(word in title for word in asked.words)]
        header = [
            "Work",
            "Seeds",
            "Seconds then",
            "Time ratio",
            "Memory ratio",
            "Proofs then, now",
            "Answer then",
            "Now",
        ]
        print_table(f"Against {asked.commit}", header, compared(titles, folder, lost))
    sys.exit(f"a proof was lost: {'; '.join(lost)}" if lost else 0)


if __name__ == "__main__":
    if root := os.environ.get("QUANTALLOC_REFERENCE"):
        main(Path(root))
    else:
        print("\nThe comparison is skipped: QUANTALLOC_REFERENCE does not point to the reference data.")
