"""The audits at a large conference's size, and the envy audits' array path against asking bundle by bundle."""

from attrs import evolve
from measuring import print_table, timed

import quantalloc
from quantalloc import Allocation, Finding, Problem

AGENTS, ITEMS, COPIES = 667, 526, 3
ENVY = ("envy-free", "ef1", "efx")


def examined(problem: Problem, allocation: Allocation, audit: str) -> tuple[Finding, float]:
    seconds = 30 if audit == "pareto" else 600
    return timed(lambda: quantalloc.evaluate(problem, allocation, audit=audit, time_limit=seconds).audits[audit])


def undeclared(problem: Problem) -> Problem:
    """The same problem, under a subclass that redefines `value` and so loses its valuation's declaration."""
    shipped = type(problem.valuation)
    asking = evolve(problem, valuation=type("Undeclared", (shipped,), {"value": shipped.value})())
    assert asking.valuation_form is None
    return asking


def rows(generator: str, valuation: str):
    instance = quantalloc.generate(generator, agents=AGENTS, items=ITEMS)
    problem = quantalloc.state(instance, valuation=valuation, copies=COPIES)
    allocations = {
        "arbitrary": quantalloc.find_feasible(problem),
        "best total": quantalloc.solve(instance, valuation="additive", objective="utilitarian", copies=COPIES).indexed,
    }
    for name, allocation in allocations.items():
        found = {audit: examined(problem, allocation, audit) for audit in (*ENVY, "pareto")}
        slow, seconds = examined(undeclared(problem), allocation, "efx")
        assert slow == found["efx"][0]
        cells = (f"{finding.status}, {taken:.2f} s" for finding, taken in found.values())
        yield generator, valuation, name, *cells, f"{seconds / found['efx'][1]:.0f}×"


if __name__ == "__main__":
    print_table(
        f"Audits at {AGENTS} × {ITEMS}, {COPIES} copies",
        ["values", "valuation", "allocation", *ENVY, "pareto", "efx against asking"],
        (row for values in ("bids", "correlated") for kind in ("quantile", "additive") for row in rows(values, kind)),
    )
