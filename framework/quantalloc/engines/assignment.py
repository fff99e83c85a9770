"""Assignments under limits, where each agent may also need so many items at or above a level of its own.

The network is hub → agent → its good or bad node → item → hub. A large table has too many pairs to be its
arcs, so the flow runs on a shortlist. Pairs join it while they cross the cut, or have a positive gain at the
flow's own prices. When none does, the answer is exact for the whole table.
"""

import math
import time
from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from quantalloc.engines import flow
from quantalloc.engines._pricing import Pricing
from quantalloc.engines._shortlist import sample
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray, union
from quantalloc.model.declarations import OrderStatistic
from quantalloc.model.limits import Limits
from quantalloc.model.pair_table import PairTable
from quantalloc.model.problem import Problem

__all__ = ["Assignment", "Quotas", "Shortage"]

# Up to this many pairs, one flow on all of them is quicker than rounds on a shortlist.
_SMALL_TABLE = 20_000
_FIRST_PACE = 2e-6


def _numbers(values: PairTable | ArrayLike) -> PairTable:
    return PairTable.of(values, np.float64)


def _check_time(seconds: float, deadline: float) -> None:
    """A flow cannot be interrupted, so it starts only if it is expected to fit."""
    if time.monotonic() + seconds > deadline:
        raise TimeoutError


@frozen(eq=False)
class Quotas:
    """For each agent: at least `need` items worth `level` or more, and at most `slack` others."""

    level: FloatArray
    need: IntArray
    slack: IntArray


@frozen(eq=False)
class Shortage:
    """The side of a minimum cut that cannot be served: items that lack takers, or agents that lack items."""

    items: BoolArray
    lacking_good: BoolArray
    """Agents that compete for too few good items."""
    lacking_any: BoolArray
    """Agents that compete for too few allowed items."""
    mirror: "Shortage | None" = None
    """The cut read from its other side. Where supply only just meets demand, that is a shortage too."""


@frozen(eq=False)
class _Round:
    """A flow on a shortlist, with its prices and its seconds for each arc."""

    allocation: Allocation
    pairs: IntArray
    network: flow.Network
    price: IntArray
    pace: float


@frozen(eq=False)
class Assignment:
    """The allocations within the limits and quotas.

    >>> limits = Limits.loosest(2, 2).with_loads(1, 1).with_copies(1, 1)
    >>> assignment = Assignment(np.array([[5.0, 1], [4, 3]]), limits)
    >>> assignment.best(assignment.find())
    (Allocation([[0], [1]]), True)
    """

    value_table: PairTable = field(alias="values", converter=_numbers)
    limits: Limits
    quotas: Quotas | None = None
    seed: int = 0

    @classmethod
    def at_levels(cls, problem: Problem, levels: ArrayLike, limits: Limits | None = None, seed: int = 0) -> Self:
        """The threshold flow: each agent's order statistic is at least its level, under these or the problem's limits.

        It is exact where an agent's load lies in [lo, hi] with hi − lo ≤ 1: the agent reaches a level if it has at
        least need(lo) good items and at most slack(hi) bad ones. For wider loads, it admits too much.
        """
        if not isinstance(form := problem.valuation_form, OrderStatistic):
            raise TypeError(f"the valuation {problem.valuation.name} does not declare an OrderStatistic")
        level = np.broadcast_to(np.asarray(levels, dtype=np.float64), problem.n)
        # An empty bundle is worth 0, so a positive level needs an item.
        limits = (limits or problem.limits).with_loads((level > 0).astype(np.int64), problem.m)
        need = limits.load_min - form.slacks(limits.load_min)
        return cls(problem.value_table, limits, Quotas(level, need, form.slacks(limits.load_max)), seed)

    @property
    def values(self) -> FloatArray:
        return self.value_table.dense

    @cached_property
    def good(self) -> BoolArray:
        """The allowed pairs at or above their agent's level."""
        if self.quotas is None:
            return self.limits.allowed
        good = self.values >= self.quotas.level[:, None]
        good &= self.limits.allowed
        return good

    def find(self, deadline: float = math.inf, hint: Allocation | None = None) -> Allocation | Shortage:
        """Any such allocation, or the shortage that rules all out. The hint's pairs join the shortlist.

        Raises TimeoutError if another round is needed after the deadline, on the clock of `time.monotonic`.
        """
        n, m = self.values.shape
        if (shortage := self._crossed_bounds()) is not None:
            return shortage
        rng = np.random.default_rng(self.seed)
        per_agent, per_item = self._widths()
        kinds = (self.good, self.limits.allowed ^ self.good)
        if n * m <= _SMALL_TABLE:
            pairs = np.flatnonzero(self.limits.allowed)
        else:
            drawn = (sample(kind, per_agent, per_item, rng) for kind in kinds)
            pairs = union(np.flatnonzero(self.limits.forced), self._flat(hint), *drawn)
        while isinstance(answer := flow.circulation(self._network(pairs)), flow.Cut):
            added = []
            for side in (answer.smallest, answer.largest):
                good_side, bad_side, item_side = np.split(side[1 + n :], [n, 2 * n])
                crossing = np.zeros((n, m), np.bool_)
                crossing[good_side] = kinds[0][good_side]
                crossing[bad_side] |= kinds[1][bad_side]
                crossing &= ~item_side
                crossing.reshape(-1)[pairs] = False
                if not crossing.any():
                    return self._shortage(side, answer)
                added.append(sample(crossing, per_agent, per_item, rng))
            _check_time(0, deadline)
            pairs = union(pairs, *added)
            per_agent, per_item = np.minimum(2 * per_agent, m), np.minimum(2 * per_item, n)
        return self._allocation(pairs, answer)

    def best(self, start: Allocation, deadline: float = math.inf) -> tuple[Allocation, bool]:
        """From one such allocation to that of the highest total, and whether that was proven by the deadline."""
        best = start
        try:
            for last in self._rounds(start, deadline):
                best = last.allocation
            if self._pricing.exact:
                return best, True
            # The rounds saw only the values' leading bits. The rest can matter only to pairs that are nearly tight.
            price = last.price[1 + len(self.values) :]
            pairs = union(last.pairs, self._pricing.within(price, last.network.longest_cycle, deadline))
            _check_time(2 * last.pace * len(pairs), deadline)
        except TimeoutError:
            return best, False
        network = self._network(pairs)
        used = flow.exact_cheapest_circulation(network, self._padded(network, -self._pricing.worth(pairs)))
        return self._allocation(pairs, used), True

    def optimal_limits(self, start: Allocation, deadline: float = math.inf) -> Limits | None:
        """Limits that admit exactly the allocations of the highest total.

        None if time runs out, if there are quotas, or if the values have too many digits for whole prices.
        """
        if self.quotas is not None or not self._pricing.exact:
            return None
        n, m = self.values.shape
        try:
            *_, last = self._rounds(start, deadline)
            tight_pairs = self._pricing.within(last.price[1 + n :], 1, deadline)
        except TimeoutError:
            return None
        # Complementary slackness: an arc that is not tight keeps its flow in every optimum.
        best = last.allocation
        hub, agent_price, good_price, _, item_price = np.split(last.price, [1, 1 + n, 1 + 2 * n, 1 + 3 * n])
        tight, held = np.zeros((2, n, m), np.bool_)
        tight.reshape(-1)[tight_pairs] = True
        held[best.pairs] = True
        gainful = np.zeros((n, m), np.bool_)
        gainful[best.pairs] = (
            self._pricing.worth(self._flat(best)) + item_price[best.pairs[1]] > good_price[best.pairs[0]]
        )
        free_load, free_copies = (hub == agent_price) & (agent_price == good_price), item_price == hub
        loads, copies = best.loads, best.copies(m)
        return (
            self.limits.forbidding(~(tight | held))
            .forcing(gainful)
            .with_loads(np.where(free_load, 0, loads), np.where(free_load, m, loads))
            .with_copies(np.where(free_copies, 0, copies), np.where(free_copies, n, copies))
        )

    def _rounds(self, start: Allocation, deadline: float) -> Iterator[_Round]:
        """Alternate flows and pricing until no pair is gainful, or raise TimeoutError."""
        _check_time(0, deadline)
        n, m = self.values.shape
        pricing = self._pricing
        per_agent, per_item = self._widths()
        complete = n * m <= _SMALL_TABLE
        added = np.flatnonzero(self.limits.allowed) if complete else pricing.first(per_agent, per_item, deadline)
        pairs, price, pace, least_cost = self._flat(start), None, _FIRST_PACE, math.inf
        while True:
            pairs = union(pairs, added)
            _check_time(pace * len(pairs), deadline)
            began = time.monotonic()
            network = self._network(pairs)
            costs = self._padded(network, -np.rint(pricing.worth(pairs))).astype(np.int64)
            used = flow.cheapest_circulation(network, costs)
            price = flow.potentials(network, costs, used, price)
            # The library's first use includes its loading, which says nothing of the next flow.
            pace = min((time.monotonic() - began) / len(costs), 10 * pace)
            best = self._allocation(pairs, used)
            yield _Round(best, pairs, network, price, pace)
            if complete or not (added := pricing.gainful(price[1 + n :], pairs, per_agent, per_item, deadline)).size:
                return
            # Pairs far from tight leave the shortlist, but only after a gain, so that the rounds cannot cycle.
            if (cost := sum(costs[used > 0].tolist())) < least_cost:
                least_cost = cost
                loss = (costs + price[network.tails] - price[network.heads])[: len(pairs)]
                keep = min(len(pairs) - 1, 3 * len(best.pairs[0]) + n + m)
                pairs = union(pairs[np.argpartition(loss, keep)[:keep]], self._flat(best))

    @cached_property
    def _pricing(self) -> Pricing:
        safe_cost = self._network(np.zeros(0, np.int64)).safe_cost
        return Pricing(self.values, self.limits.allowed, self.good, safe_cost, self.seed)

    @cached_property
    def _inner_bounds(self) -> tuple[IntArray, IntArray]:
        """Of the arcs to agents, good nodes and bad nodes, and from items."""
        limits = self.limits
        none = np.zeros_like(limits.load_min)
        need, slack = (none, none) if self.quotas is None else (self.quotas.need, self.quotas.slack)
        return (
            np.concatenate([limits.load_min, need, none, limits.copies_min]),
            np.concatenate([limits.load_max, limits.load_max, slack, limits.copies_max]),
        )

    def _shortage(self, proof: BoolArray, cut: flow.Cut) -> Shortage:
        n, of_items = len(self.values), proof[0]
        good, bad, _ = np.split((cut.smallest if of_items else proof)[1 + n :], [n, 2 * n])
        unserved = ~(proof if of_items else cut.largest)[1 + 3 * n :]
        items = Shortage(unserved, np.zeros_like(good), np.zeros_like(good))
        agents = Shortage(np.zeros_like(unserved), good, good & bad)
        return evolve(items, mirror=agents) if of_items else evolve(agents, mirror=items)

    def _crossed_bounds(self) -> Shortage | None:
        n = len(self.values)
        lower, upper = self._inner_bounds
        loads, needs, _, items = np.split(lower > upper, [n, 2 * n, 3 * n])
        loads = loads | (self.limits.forced & ~self.limits.allowed).any(1)
        return Shortage(items, needs | loads, loads) if loads.any() or needs.any() or items.any() else None

    def _widths(self) -> tuple[IntArray, IntArray]:
        """How many pairs to shortlist for each agent and item: a few more than it is likely to get."""
        limits = self.limits
        n, m = self.values.shape
        placed = int(min(limits.load_max.sum(), limits.copies_max.sum()))
        load = np.clip(-(-placed // n), limits.load_min, limits.load_max)
        copies = np.clip(-(-placed // m), limits.copies_min, limits.copies_max)
        return 2 * load + 6, 2 * copies + 4

    def _network(self, pairs: IntArray) -> flow.Network:
        n, m = self.values.shape
        agents, items = np.divmod(pairs, m)
        each_agent, each_item = 1 + np.arange(n), 1 + 3 * n + np.arange(m)
        lower, upper = self._inner_bounds
        slots = 1 + agents + np.where(self.good.reshape(-1)[pairs], n, 2 * n)
        return flow.Network(
            nodes=1 + 3 * n + m,
            tails=np.concatenate([slots, np.zeros(n, np.int64), each_agent, each_agent, each_item]),
            heads=np.concatenate([each_item[items], 1 + np.arange(3 * n), np.zeros(m, np.int64)]),
            lower=np.concatenate([self.limits.forced.reshape(-1)[pairs], lower]),
            upper=np.concatenate([np.ones_like(pairs), upper]),
            longest_cycle=min(1 + 3 * n + m, 6 * n + 4, 4 * m + 8),
        )

    @staticmethod
    def _padded(network: flow.Network, pair_costs: FloatArray) -> FloatArray:
        return np.pad(pair_costs, (0, len(network.tails) - len(pair_costs)))

    def _flat(self, allocation: Allocation | None) -> IntArray:
        if allocation is None:
            return np.zeros(0, np.int64)
        agents, items = allocation.pairs
        pairs = agents * self.values.shape[1] + items
        allowed: IntArray = pairs[self.limits.allowed[agents, items]]
        return allowed

    def _allocation(self, pairs: IntArray, used: IntArray) -> Allocation:
        n, m = self.values.shape
        return Allocation.from_pairs(n, *np.divmod(pairs[used[: len(pairs)] > 0], m))
