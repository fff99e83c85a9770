"""Circulations with lower bounds, on OR-Tools."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from quantalloc.model.arrays import BoolArray, FloatArray, IntArray
from quantalloc.model.deadline import seconds_left

__all__ = ["Cut", "Network", "cheapest_circulation", "circulation", "exact_cheapest_circulation", "potentials"]


@frozen(eq=False, kw_only=True)
class Network:
    """Arcs as parallel arrays. A circulation keeps each arc within its bounds and each node in balance."""

    nodes: int
    tails: IntArray
    heads: IntArray
    lower: IntArray
    upper: IntArray
    longest_cycle: int
    """At least the number of arcs on any simple cycle, taken in either direction. `nodes` is always enough."""

    @property
    def safe_cost(self) -> int:
        """The largest arc cost at which neither the solver's integers nor potentials held as floats overflow."""
        return min(2**58 // ((self.nodes + 1) * self.longest_cycle), 2**48 // self.longest_cycle)

    def excess(self) -> IntArray:
        """What the lower bounds alone would leave at each node."""
        arriving = np.bincount(self.heads, self.lower, self.nodes)
        return (arriving - np.bincount(self.tails, self.lower, self.nodes)).astype(np.int64)


@frozen(eq=False)
class Cut:
    """Proof that there is no circulation: more must enter a set of nodes than can leave it (Hoffman)."""

    smallest: BoolArray
    largest: BoolArray
    """Both are such sets, short by the same amount."""


def check_time(deadline: float, seconds: float = 0) -> None:
    """Raise TimeoutError unless so many seconds are left. A flow cannot be interrupted once it has begun."""
    if seconds_left(deadline) <= seconds:
        raise TimeoutError


def circulation(network: Network) -> IntArray | Cut:
    """The flow on each arc, or a cut.

    >>> arcs = {"tails": np.array([0, 1]), "heads": np.array([1, 0]), "lower": np.array([2, 0])}
    >>> circulation(Network(nodes=2, longest_cycle=2, upper=np.array([2, 5]), **arcs))
    array([2, 2])
    """
    from ortools.graph.python.max_flow import SimpleMaxFlow

    source, sink = network.nodes, network.nodes + 1
    excess = network.excess()
    givers, takers = np.flatnonzero(excess > 0), np.flatnonzero(excess < 0)
    if not givers.size:
        return network.lower.copy()
    solver = SimpleMaxFlow()
    arcs = solver.add_arcs_with_capacity(
        np.concatenate([network.tails, np.full_like(givers, source), takers], dtype=np.int32),
        np.concatenate([network.heads, givers, np.full_like(takers, sink)], dtype=np.int32),
        np.concatenate([network.upper - network.lower, excess[givers], -excess[takers]]),
    )
    if (status := solver.solve(source, sink)) != solver.OPTIMAL:
        raise RuntimeError(f"the maximum flow ended as {status}")
    if solver.optimal_flow() == excess[givers].sum():
        flow: IntArray = network.lower + solver.flows(arcs[: len(network.tails)])
        return flow
    smallest, largest = np.zeros(sink + 1, np.bool_), np.ones(sink + 1, np.bool_)
    smallest[solver.get_source_side_min_cut()] = True
    largest[solver.get_sink_side_min_cut()] = False
    return Cut(smallest[:source], largest[:source])


def cheapest_circulation(network: Network, costs: IntArray) -> IntArray:
    """A circulation of least cost, in a network that has one. No cost may exceed `network.safe_cost`."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    solver = SimpleMinCostFlow()
    free = np.flatnonzero(network.upper > network.lower)
    arcs = solver.add_arcs_with_capacity_and_unit_cost(
        network.tails[free].astype(np.int32),
        network.heads[free].astype(np.int32),
        (network.upper - network.lower)[free],
        costs[free],
    )
    solver.set_nodes_supplies(np.arange(network.nodes, dtype=np.int32), network.excess())
    if (status := solver.solve()) != solver.OPTIMAL:
        raise RuntimeError(f"the minimum-cost flow ended as {status}")
    flow = network.lower.copy()
    flow[free] += solver.flows(arcs)
    return flow


def reduced_costs(network: Network, costs: IntArray, price: IntArray | None) -> IntArray:
    """Costs with the same cheapest circulations, which the solver finds sooner if the prices are nearly right."""
    if price is None:
        return costs
    reduced: IntArray = costs + price[network.tails] - price[network.heads]
    return reduced if np.abs(reduced).max() <= network.safe_cost else costs


def potentials(network: Network, costs: IntArray, flow: IntArray, start: IntArray | None = None) -> IntArray:
    """The duals of a cheapest circulation: cost + p[tail] − p[head] ≥ 0 on every arc with room.

    They are the highest such numbers at or below `start`. OR-Tools keeps its own to itself, and SciPy's
    Bellman-Ford always takes one round for each node, where this one stops as soon as nothing changes.
    """
    ahead, back = flow < network.upper, flow > network.lower
    tails = np.concatenate([network.tails[ahead], network.heads[back]])
    heads = np.concatenate([network.heads[ahead], network.tails[back]])
    lengths = np.concatenate([costs[ahead], -costs[back]])
    distance = np.zeros(network.nodes, np.int64) if start is None else start - start.max()
    changed = np.ones(network.nodes, np.bool_)
    for _ in range(network.nodes + 1):
        arcs = np.flatnonzero(changed[tails])
        before = distance.copy()
        np.minimum.at(distance, heads[arcs], before[tails[arcs]] + lengths[arcs])
        if not (changed := distance < before).any():
            return distance
    raise RuntimeError("the circulation is not a cheapest one")


def shrink_factor(largest: float, safe_cost: int) -> float:
    """The greatest power of two that keeps costs up to `largest` safe. Multiplying by it loses no bit."""
    return math.ldexp(1.0, min(1000, safe_cost.bit_length() - 1 - math.frexp(largest)[1]))


def exact_cheapest_circulation(network: Network, costs: FloatArray) -> IntArray:
    """A circulation of least cost for any floats, by solving for their leading bits and then for the rest."""
    return priced_circulation(network, costs)[0]


def priced_circulation(network: Network, costs: FloatArray) -> tuple[IntArray, NDArray[Any], Fraction]:
    """That circulation, its exact duals as Python integers, and how many of their units make one unit of cost.

    The costs may come as several rows, which are added without rounding.
    """
    terms = np.atleast_2d(costs)
    scale = shrink_factor(float(np.abs(terms).sum(0).max()), network.safe_cost)
    rest, whole = terms * scale, np.zeros(terms.shape[1], np.int64)
    far = len(terms) * network.longest_cycle
    zoom = max(2, int(shrink_factor(far + 1, network.safe_cost)))
    duals, units = np.zeros(network.nodes, object), Fraction(scale)
    while True:
        whole += np.rint(rest).astype(np.int64).sum(0)
        rest -= np.rint(rest)
        flow = cheapest_circulation(network, whole)
        price = potentials(network, whole, flow)
        duals += price.astype(object)
        if not rest.any():
            return flow, duals, units
        # What was rounded away is at most 1/2 a term, so no cycle through an arc this far from tight can pay.
        whole = np.clip(whole + price[network.tails] - price[network.heads], -far, far)
        whole, rest, duals, units = whole * zoom, rest * zoom, duals * zoom, units * zoom
