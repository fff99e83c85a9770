"""The paper's algorithms at scale: `python benchmarks/paper.py [literal] [scapegoat] [sizes] [identical] [blossom]`."""

import sys
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from measuring import print_table, timed
from scipy.optimize import linear_sum_assignment

import quantalloc
from quantalloc import FloatArray, Result

FREE = {"constraint": "unconstrained"}
SUM = {"objective": "utilitarian"}
Row = list[object]


def correlated(agents: int, items: int, identical: bool = False) -> FloatArray:
    values = quantalloc.generate("correlated", agents=agents, items=items).values
    return np.tile(values[0], (agents, 1)) if identical else values


def solved(values: FloatArray, algorithm: str, **options: object) -> tuple[Result, float]:
    """The result, which the core has checked, and its time with the libraries already loaded."""
    quantalloc.solve(values[:3, :9], algorithm=algorithm, **options)
    result, seconds = timed(lambda: quantalloc.solve(values, algorithm=algorithm, time_limit=600, **options))
    assert result.guarantee is not None, f"{algorithm} was cut short"
    assert result.guarantee > 1 or result.status == "optimal"
    return result, seconds


def literal() -> None:
    def rows() -> Iterator[Row]:
        for algorithm, values, options in [
            ("greedy", correlated(100, 1_000), SUM),
            ("scapegoat", correlated(20, 200), FREE | SUM),
            ("offset-matching", correlated(200, 2_000), FREE),
            ("parity-matching", correlated(20, 200), FREE | {"quantile": "1/3"}),
        ]:
            result, seconds = solved(values, algorithm, **options)
            plain, plain_seconds = solved(values, f"{algorithm}:literal=true", **options)
            # Equally heavy matchings leave different items, which can move the scapegoat's median by a few places.
            assert abs(result.value - plain.value) <= 0.01 * (algorithm == "scapegoat"), (result.value, plain.value)
            size = "{:,} × {:,}".format(*values.shape)
            yield [f"`{algorithm}`", size, f"{seconds:.3f}", f"{plain_seconds:.1f}", f"{plain_seconds / seconds:.0f}"]

    print_table("Against the literal forms", ["Algorithm", "Size", "Seconds", "Literal", "Times faster"], rows())


def scapegoat() -> None:
    values = correlated(500, 5_000)
    result, seconds = solved(values, "scapegoat", **FREE, **SUM)
    matching, one_solve = timed(lambda: linear_sum_assignment(values, maximize=True))
    assert abs(result.bound - values[matching].sum()) < 1e-9
    header = ["`scapegoat`", "One SciPy assignment solve, of the 500 in Algorithm 3"]
    print_table("`scapegoat` on `correlated` 500 × 5,000", header, [[f"{seconds:.2f} s", f"{one_solve:.2f} s"]])


def sizes() -> None:
    def rows() -> Iterator[Row]:
        large, alike, medium = correlated(1_000, 10_000), correlated(1_000, 10_000, True), correlated(200, 2_000)
        for algorithm, values, quantiles, options in [
            ("greedy", large, ["0", "1/2"], SUM),
            ("offset-matching", large, ["0", "1/2", "9/10"], FREE),
            ("optimist", large, ["1"], FREE),
            ("optimist", large, ["1"], FREE | SUM),
            ("set-cover", large, ["0"], FREE | SUM | {"chores": True}),
            ("extreme-chores", large, ["0", "1"], FREE | {"chores": True}),
            ("identical-egalitarian", alike, ["1/2", "0.333333", "0.618034"], FREE),
            ("parity-matching", medium, ["1/3", "3/5"], FREE),
            ("parity-matching", large, ["1/3"], FREE),
        ]:
            for quantile in quantiles:
                result, seconds = solved(values, algorithm, quantile=quantile, **options)
                size = "{:,} × {:,}".format(*values.shape)
                objective = result.problem.objective.name
                yield [f"`{algorithm}`", objective, size, quantile, f"{seconds:.2f}", result.value, f"{result.gap:.1%}"]

    header = ["Algorithm", "Objective", "Size", "τ", "Seconds", "Value", "Gap"]
    print_table("The paper's algorithms on `correlated` (one row of it, for identical agents)", header, rows())


def identical() -> None:
    def rows() -> Iterator[Row]:
        tenths = sorted({Fraction(top, low) for low in range(1, 11) for top in range(low + 1)})
        for agents, label, quantiles in [
            (100, "the 33 with denominators up to 10", tenths),
            (100, "0.333333 and 0.618034", ["0.333333", "0.618034"]),
            (300, "the 33 with denominators up to 10", tenths),
        ]:
            values = correlated(agents, 10 * agents, identical=True)
            times = {}
            for quantile in quantiles:
                result, times[quantile] = solved(values, "identical-utilitarian", quantile=quantile, **FREE, **SUM)
                rival = quantalloc.solve(values, algorithm="scapegoat", quantile=quantile, **FREE, **SUM)
                assert rival.value <= result.value <= rival.bound
            slowest = max(times, key=times.get)
            yield [f"{agents:,} × {10 * agents:,}", label, slowest, f"{times[slowest]:.2f}"]

    print_table("`identical-utilitarian`", ["Size", "Quantiles", "The slowest", "Its seconds"], rows())


def unmatchable(agents: int, own: int) -> FloatArray:
    """A table that is worth 1 at τ = 1/3 only if a connected graph has a perfect matching, which it has not.

    Each agent is an edge, likes its two ends and an odd number of its own items, and stays odd only with both ends
    or neither. The graph is bipartite with two more vertices on one side, so parity alone does not rule it out.
    """
    side = agents // 4
    rng = np.random.default_rng(0)
    left, right = rng.integers(side + 2, size=agents), rng.integers(side, size=agents)
    path = np.arange(2 * side)
    left[: 2 * side + 1], right[: 2 * side] = np.append((path + 1) // 2, side + 1), path // 2
    ends = np.zeros((agents, 2 * side + 2))
    ends[np.arange(agents), left] = ends[np.arange(agents), side + 2 + right] = 1
    worthless = np.zeros((agents, agents * (own - 1) // 2 + side + 1))
    return np.hstack([ends, np.repeat(np.eye(agents), own, axis=1), worthless])


def blossom() -> None:
    def rows() -> Iterator[Row]:
        for agents in (100, 200, 400, 800):
            values = unmatchable(agents, own=7)
            result, seconds = solved(values, "parity-matching", quantile="1/3", **FREE)
            assert result.value == 0
            yield ["{:,} × {:,}".format(*values.shape), f"{2 * agents + (values.sum(0) > 1).sum():,}", f"{seconds:.2f}"]

    print_table("`parity-matching` where one blossom search is forced", ["Size", "Vertices, about", "Seconds"], rows())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (literal, scapegoat, sizes, identical, blossom)}
    for name in sys.argv[1:] or parts:
        parts[name]()
