"""A minimum-cost flow whose ties go by a seed. It stands in for the draw on a table that is too large to shuffle."""

import numpy as np
from attrs import evolve

from quantalloc.engines import flow
from quantalloc.model.arrays import IntArray


def cheapest_in_random_order(network: flow.Network, costs: IntArray, seed: int) -> IntArray:
    """The solver breaks ties by the order of the nodes and arcs, so it gets both shuffled."""
    rng = np.random.default_rng(seed)
    nodes, arcs = rng.permutation(network.nodes), rng.permutation(len(costs))
    tails, heads = nodes[network.tails[arcs]], nodes[network.heads[arcs]]
    shuffled = evolve(network, tails=tails, heads=heads, lower=network.lower[arcs], upper=network.upper[arcs])
    used = np.empty_like(network.lower)
    used[arcs] = flow.cheapest_circulation(shuffled, costs[arcs])
    return used
