"""Each agent's pairs from best to worst, in rectangular blocks that NumPy can scan. No sparse table is built whole."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from attrs import frozen

from quantalloc import FloatArray, IntArray, PairTable, Problem, Search
from quantalloc_plugins.algorithms.common.ceilings import forced_ceilings, kth_highest
from quantalloc_plugins.algorithms.common.pricing.resources import Resources
from quantalloc_plugins.forms import slacks

BLOCK_CELLS = 1 << 16
"""A block of this size suits the processor's cache."""
AMPLE_PAIRS = 10_000_000
"""With at most this many allowed pairs, all are ranked, even those that a sparse table does not store."""


@frozen(eq=False)
class RankedPairs:
    """A block with a row for each of some agents, and in it a place (a column) for each pair, from best to worst."""

    agents: IntArray
    values: FloatArray
    """The agent's value if this pair's item were the worst of those that decide the value."""
    uses: IntArray
    """The resources of each pair, along the first axis. A forced pair uses `free`, and padding uses `barred`."""

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    def costs(self, prices: FloatArray) -> FloatArray:
        """What each pair costs, at a price for each resource."""
        costs: FloatArray = np.append(prices, [0, np.inf]).take(self.uses)
        summed: FloatArray = costs[0] if len(costs) == 1 else costs.sum(0)
        return summed

    def only(self, places: IntArray) -> Self:
        """The same agents, keeping only these places of each row. They must be in ascending order."""
        rows = np.arange(len(self.agents))[:, None]
        return type(self)(self.agents, self.values[rows, places], self.uses[:, rows, places].astype(np.int64))

    @classmethod
    def joined(cls, blocks: list[Self]) -> Self:
        """One block from several of the same width."""
        return cls(
            np.concatenate([block.agents for block in blocks]),
            np.concatenate([block.values for block in blocks]),
            np.concatenate([block.uses for block in blocks], axis=1),
        )


def most_needs(problem: Problem) -> IntArray:
    """The most items that can decide each agent's value."""
    sizes = np.minimum(problem.limits.load_max, problem.m)
    needs: IntArray = sizes - slacks(problem, sizes)
    return needs


def lists_every_pair(problem: Problem) -> bool:
    return problem.limits.allowed_table.marked <= max(problem.value_table.stored, AMPLE_PAIRS)


def candidates_fit(problem: Problem) -> bool:
    """Whether the blocks fit in memory. They need a place for each item that may decide an agent's value."""
    return lists_every_pair(problem) or int(most_needs(problem).sum()) <= AMPLE_PAIRS


def rank_candidates(problem: Problem, search: Search) -> list[RankedPairs]:
    """Blocks that hold every agent once. Raises TimeoutError at the deadline.

    Where a large sparse table allows its unlisted pairs, each agent keeps only its better pairs. Free places at
    the value of the best one left out stand in for the others, which can only loosen a bound.
    """
    limits, resources = problem.limits, problem.derived(Resources)
    kept, best_omitted = _kept_pairs(problem)
    counts = kept.count(1)
    stand_ins = np.minimum(limits.allowed_table.count(1) - counts, most_needs(problem))
    lengths, ceilings = counts + stand_ins, forced_ceilings(problem)
    blocks = []
    for agents in _similar_lengths(lengths):
        if search.expired():
            raise TimeoutError
        shape = len(agents), max(1, int(lengths[agents].max()))
        values, items = np.full(shape, np.inf), np.zeros(shape, np.int64)
        for row, agent in enumerate(agents.tolist()):
            partners = kept.partners(agent)
            worth = problem.value_table.at(agent, partners)
            order = np.argsort(-worth)
            values[row, : len(order)], items[row, : len(order)] = worth[order], partners[order]
            values[row, len(order) : lengths[agent]] = best_omitted[agent]
        # The barred places repeat the row's last value, so that padding adds no level to choose from.
        values = np.nan_to_num(np.minimum.accumulate(values, axis=1), posinf=0)
        uses, places = resources.used_by(agents[:, None], items), np.arange(shape[1])
        if not resources.most.all():
            uses[0, (np.append(resources.most, 1)[uses] == 0).any(0)] = resources.barred
        if limits.forced_table.any():
            uses[:, limits.forced_table.at(agents[:, None], items)] = resources.free
        uses[:, places >= counts[agents, None]] = resources.free
        uses[0, places >= lengths[agents, None]] = resources.barred
        compact = uses.astype(np.min_scalar_type(resources.barred))
        blocks.append(RankedPairs(agents, np.minimum(values, ceilings[agents, None]), compact))
    return blocks


def _kept_pairs(problem: Problem) -> tuple[PairTable, FloatArray]:
    """The pairs that get a place of their own, and each agent's best value among the others."""
    table, allowed = problem.value_table, problem.limits.allowed_table
    if lists_every_pair(problem):
        return allowed, np.full(problem.n, -np.inf)
    width = max(2 * table.stored, AMPLE_PAIRS) // problem.n
    best_omitted = kth_highest(problem, np.full(problem.n, width + 1), allowed)
    return table.map(np.greater, best_omitted) & allowed, best_omitted


def _similar_lengths(lengths: IntArray) -> Iterator[IntArray]:
    """The agents in groups that fill a block, the longest rows first, so that little of a block is padding."""
    order = np.argsort(-lengths, kind="stable")
    while order.size:
        rows = max(1, BLOCK_CELLS // max(1, lengths[order[0]]))
        yield order[:rows]
        order = order[rows:]
