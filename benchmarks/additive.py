"""Additive utilitarian welfare on real bids, against fairpyx.

fairpyx needs NumPy 1, so it runs under the interpreter that FAIRPYX_PYTHON names. `make bench` sets that up.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from measuring import print_table, timed

import quantalloc

FILES = {"AAMAS 2015": "00037-00000001.cat", "AAMAS 2021": "00037-00000003.cat"}
COPIES = 3
# fairpyx can hang on numbers that are not whole, so a conflict is a large negative integer.
CONFLICT = -10_000
PEER = """
import json, sys, time
import fairpyx
values, load, copies = json.load(sys.stdin)
table = {f"a{agent}": {f"g{item}": value for item, value in enumerate(row)} for agent, row in enumerate(values)}
instance = fairpyx.Instance(valuations=table, agent_capacities=load, item_capacities=copies)
began = time.perf_counter()
bundles = fairpyx.divide(fairpyx.algorithms.utilitarian_matching, instance=instance)
seconds = time.perf_counter() - began
print(json.dumps([[[int(item[1:]) for item in bundles[agent]] for agent in table], seconds]))
"""


def row(title: str, path: Path, python: str) -> tuple[str, ...]:
    bids = quantalloc.state(path).instance
    load = -(-COPIES * len(bids.items) // len(bids.agents))
    options = {"valuation": "additive", "objective": "utilitarian", "copies": COPIES, "load": (0, load)}
    ours, seconds = timed(lambda: quantalloc.solve(bids, **options), repeats=3)
    request = json.dumps([np.where(bids.forbidden, CONFLICT, bids.values).astype(int).tolist(), load, COPIES])
    done = subprocess.run([python, "-c", PEER], input=request, capture_output=True, text=True, timeout=900, check=True)
    bundles, peer_seconds = json.loads(done.stdout.splitlines()[-1])
    theirs = quantalloc.Allocation(bundles)
    assert ours.problem.is_feasible(theirs)
    assert (ours.status, ours.total) == ("optimal", ours.problem.total(theirs))
    return (
        title,
        f"{ours.total}",
        f"{seconds:.3f} s",
        f"{peer_seconds:.1f} s",
        f"{peer_seconds / seconds:.0f} times faster",
    )


if __name__ == "__main__":
    reference, python = os.environ.get("QUANTALLOC_REFERENCE"), os.environ.get("FAIRPYX_PYTHON")
    if not (reference and python):
        print("\nThe comparison with fairpyx is skipped: it needs QUANTALLOC_REFERENCE and FAIRPYX_PYTHON.")
        sys.exit()
    print_table(
        "Additive utilitarian welfare, 3 copies, loads from 0 to ⌈S/n⌉",
        ["Bids", "Total, on both sides", "quantalloc", "fairpyx", "Ratio"],
        (row(title, Path(reference, "data", name), python) for title, name in FILES.items()),
    )
