"""Assignments under limits, where each agent may also need so many items at or above a level of its own.

A large table has too many pairs to be the arcs of one network, so the flow runs on a shortlist. Pairs join it while
they cross the cut, or have a positive gain at the flow's own prices. When none does, the answer is exact for the
whole table. A sparse table is never built whole.
"""

import math
import time
from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np
from attrs import converters, evolve, field, frozen
from numpy.typing import ArrayLike

from quantalloc.engines import flow
from quantalloc.engines._dense_scan import DenseScan
from quantalloc.engines._graph import Graph, NetworkPlan
from quantalloc.engines._optimum import Optimum, Round
from quantalloc.engines._shortlist import Scan, Units, Widths
from quantalloc.engines._sparse_scan import SparseScan
from quantalloc.engines.flow import check_time
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray, union
from quantalloc.model.declarations import OrderStatistic
from quantalloc.model.groups import GroupLimit, without_items_for_each
from quantalloc.model.limits import Limits
from quantalloc.model.pair_table import DenseTable, PairTable, SparseTable
from quantalloc.model.problem import Problem

__all__ = ["Assignment", "Optimum", "Quotas", "Shortage"]

# Up to this many pairs, one flow on all of them is quicker than rounds on a shortlist.
_SMALL_TABLE = 20_000
# The seconds that a minimum-cost flow is expected to take for each arc, until one has been timed.
_FIRST_PACE = 2e-6
# Between rounds, the shortlist keeps so many pairs for each assigned one, and one for each agent and item.
_KEPT_PER_PAIR = 3


def _numbers(values: PairTable | ArrayLike) -> PairTable:
    return PairTable.of(values, np.float64)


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
class Assignment:
    """The allocations within the limits and quotas.

    Of the limits on groups it keeps the nested ones, which are its `groups`. It admits allocations that break others.

    >>> limits = Limits.loosest(2, 2).with_loads(1, 1).with_copies(1, 1)
    >>> assignment = Assignment(np.array([[5.0, 1], [4, 3]]), limits)
    >>> assignment.best(assignment.find())
    (Allocation([[0], [1]]), True)
    """

    value_table: PairTable = field(alias="values", converter=_numbers)
    limits: Limits
    quotas: Quotas | None = None
    seed: int = 0
    gains: PairTable | None = field(default=None, kw_only=True, converter=converters.optional(_numbers))
    """What `best` adds up, if not the values. The quotas still go by the values."""
    favoured: Allocation | None = field(default=None, kw_only=True)
    bonus: float = field(default=0.0, kw_only=True, converter=float)
    """What `best` adds for each pair of `favoured`: 0 or more. No bit is lost, however large or small it is."""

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
    def good_table(self) -> PairTable:
        """The allowed pairs at or above their agent's level."""
        if self.quotas is None:
            return self.limits.allowed_table
        return self.value_table.map(np.greater_equal, self.quotas.level) & self.limits.allowed_table

    @property
    def good(self) -> BoolArray:
        return self.good_table.dense

    @cached_property
    def groups(self) -> tuple[GroupLimit, ...]:
        """The limits on groups that it keeps. Kinds of items for each agent are among them only if no slack is."""
        nested = self.limits.nested_groups
        return without_items_for_each(nested) if self.quotas is not None and self.quotas.slack.any() else nested

    def find(self, deadline: float = math.inf, hint: Allocation | None = None) -> Allocation | Shortage:
        """Any such allocation, or the shortage that rules all out. The hint's pairs join the shortlist.

        Raises TimeoutError if another round is needed after the deadline, on the clock of `time.monotonic`.
        """
        if (shortage := self._crossed_bounds()) is not None:
            return shortage
        widths = Widths.of(self._layout)
        if self._is_small:
            graph = self._graph(self.limits.allowed_table.pairs())
        else:
            scan = self._scan()
            graph = self._graph(union(self.limits.forced_table.pairs(), self._flat(hint), scan.drawn(widths)))
        while isinstance(answer := flow.circulation(graph.network), flow.Cut):
            added = []
            for side in (answer.smallest, answer.largest):
                if self._is_small or not (crossing := scan.crossing(graph, side, widths)).size:
                    return self._shortage(side, answer)
                added.append(crossing)
            check_time(deadline)
            graph, widths = self._graph(union(graph.pairs, *added)), widths.doubled()
        return self._allocation(graph, answer)

    def best(self, start: Allocation, deadline: float = math.inf) -> tuple[Allocation, bool]:
        """From one such allocation to that of the highest total, and whether that was proven by the deadline."""
        optimum = self.optimum(start, deadline)
        return optimum.allocation, optimum.proven

    def optimum(self, start: Allocation, deadline: float = math.inf) -> Optimum:
        """As `best`, with the prices that shortlist pairs for a harder problem which this one relaxes."""
        best, scan = start, self._scan()
        try:
            for last in self._rounds(scan, start, deadline):
                best = last.allocation
            return Optimum(best if last.units.exact else self._to_the_last_bit(scan, last, deadline), scan, last)
        except TimeoutError:
            return Optimum(best, scan)

    def network(self, pairs: IntArray) -> flow.Network:
        """The network on these ascending pairs alone, for flows of one's own. Its first arcs are theirs."""
        return self._graph(pairs).network

    def cheapest(self, network: flow.Network, costs: IntArray) -> IntArray:
        """As `flow.cheapest_circulation`. On a table too large for the draw to shuffle, ties go by the seed."""
        if self.value_table._is_large:
            # The solver breaks ties by the order of the nodes.
            nodes = np.random.default_rng(self.seed).permutation(network.nodes)
            network = evolve(network, tails=nodes[network.tails], heads=nodes[network.heads])
        return flow.cheapest_circulation(network, costs)

    def optimal_limits(self, start: Allocation, deadline: float = math.inf) -> Limits | None:
        """Limits that admit exactly the allocations of the highest total.

        None if time runs out, with quotas, crossing groups or a bonus, or if the values have too many digits.
        """
        table, allowed = self._gain_table, self.limits.allowed_table
        if self.quotas is not None or len(self.groups) < len(self.limits.groups) or self.bonus or table.scale is None:
            return None
        if isinstance(table, SparseTable) and isinstance(allowed, SparseTable) and allowed.rest.any():
            # Any number of the unlisted pairs may be tight, so only a dense table can name them.
            return None if table.too_large else evolve(self, gains=table.dense).optimal_limits(start, deadline)
        scan = self._scan()
        try:
            *_, last = self._rounds(scan, start, deadline)
            tight = scan.within(last.graph, last.units, last.price, 1, deadline)
        except TimeoutError:
            return None
        if not last.units.exact:
            return None
        # Complementary slackness: an arc that is not tight keeps its flow in every optimum.
        best, price, (n, m) = last.allocation, last.price, table.shape
        agents, items = best.pairs
        tails, heads = last.graph.ends(agents, items, np.ones(len(agents), np.bool_))
        gainful = last.units(table.at(agents, items)) + price[heads] > price[tails]
        free_load, free_copies, groups = last.graph.tight_limits(price, best)
        loads, copies = best.loads, best.copies(m)
        return (
            evolve(self.limits, groups=groups)
            .forbidding(~PairTable.sparse((n, m), union(tight, self._flat(best)), True, False))
            .forcing(PairTable.marking((n, m), agents[gainful], items[gainful]))
            .with_loads(np.where(free_load, 0, loads), np.where(free_load, m, loads))
            .with_copies(np.where(free_copies, 0, copies), np.where(free_copies, n, copies))
        )

    def _rounds(self, scan: Scan, start: Allocation, deadline: float) -> Iterator[Round]:
        """Alternate flows and pricing until no pair is gainful, or raise TimeoutError."""
        check_time(deadline)
        layout, table = self._layout, self._gain_table
        if not all(group.holds(start, layout.m) for group in self.groups):
            found = self.find(deadline, start)
            start = found if isinstance(found, Allocation) else start
        largest, widths = max(table.max(), -table.min()), Widths.of(layout)
        graph = self._graph(self._flat(start))
        safe_cost = graph.network.safe_cost
        units = Units.fitting(table.scale, largest, safe_cost, self.bonus)
        added = self.limits.allowed_table.pairs() if self._is_small else scan.likeliest(graph, units, widths, deadline)
        pairs, price, pace, least_cost = graph.pairs, None, _FIRST_PACE, math.inf
        while True:
            # The favoured pairs never leave the shortlist, so the scans need not know of the bonus.
            pairs = union(pairs, added, self._favoured_pairs)
            check_time(deadline, pace * len(pairs))
            began = time.monotonic()
            graph = self._graph(pairs)
            network = graph.network
            # Groups' nodes come and go with the shortlist, and more nodes leave less room for large costs.
            safe_cost = min(safe_cost, network.safe_cost)
            units = Units.fitting(table.scale, largest, safe_cost, self.bonus)
            costs = np.rint(self._costs(graph, units).sum(0)).astype(np.int64)
            guess = None if price is None else graph.carried_over(price)
            used = self.cheapest(network, flow.reduced_costs(network, costs, guess))
            price = flow.potentials(network, costs, used, guess)
            # The library's first use includes its loading, which says nothing of the next flow.
            pace = min((time.monotonic() - began) / len(costs), 10 * pace)
            best = self._allocation(graph, used)
            loss = (costs + price[network.tails] - price[network.heads])[: len(pairs)]
            yield (last := Round(best, graph, units, price, loss, pace))
            if self._is_small or not (added := scan.gainful(graph, units, price, widths, deadline)).size:
                return
            # Pairs far from tight leave the shortlist, but only after a gain, so that the rounds cannot cycle.
            if (cost := sum(costs[used > 0].tolist())) < least_cost:
                least_cost = cost
                pairs = union(self._nearly_tight(last, added), self._flat(best))

    def _nearly_tight(self, last: Round, added: IntArray) -> IntArray:
        """The pairs of the last shortlist that the next flow is likeliest to use."""
        layout, graph = self._layout, last.graph
        tails, heads = graph.ends(*np.divmod(added, layout.m), self.good_table.take(added))
        gain = np.rint(last.units(self._gain_table.take(added))) + last.price[heads] - last.price[tails]
        # A cycle through the new pairs cannot pay for a pair that loses more than they gain in all.
        affordable = int(np.count_nonzero(last.loss <= gain.sum()))
        keep = min(
            affordable, len(graph.pairs) - 1, _KEPT_PER_PAIR * len(last.allocation.pairs[0]) + layout.n + layout.m
        )
        return graph.pairs[np.argpartition(last.loss, keep)[:keep]]

    def _to_the_last_bit(self, scan: Scan, last: Round, deadline: float) -> Allocation:
        """The rounds saw only the values' leading bits. The rest can matter only to pairs that are nearly tight."""
        layout, units = self._layout, last.units
        # Each pair on a cycle was rounded by at most 1/2, and at least every other one is assigned.
        margin = layout.placed + 2 if layout.splits_pairs else last.graph.network.longest_cycle
        pairs, added = last.graph.pairs, scan.within(last.graph, units, last.price, margin, deadline)
        while True:
            graph = self._graph(pairs := union(pairs, added))
            check_time(deadline, 2 * last.pace * len(pairs))
            used, price, zoom = flow.priced_circulation(graph.network, self._costs(graph, units))
            if not (added := scan.unlisted_gainful(graph, units, price, zoom, Widths.of(layout), deadline)).size:
                return self._allocation(graph, used)

    @property
    def _gain_table(self) -> PairTable:
        return self.value_table if self.gains is None else self.gains

    @cached_property
    def _is_small(self) -> bool:
        allowed = self.limits.allowed_table
        return allowed.size <= _SMALL_TABLE or (
            isinstance(self.value_table, SparseTable) and allowed.marked <= _SMALL_TABLE
        )

    @cached_property
    def _layout(self) -> NetworkPlan:
        none = np.zeros_like(self.limits.load_min)
        need, slack = (none, none) if self.quotas is None else (self.quotas.need, self.quotas.slack)
        return NetworkPlan(self.limits, need, slack, self.groups)

    def _scan(self) -> Scan:
        table, allowed, good = self._gain_table, self.limits.allowed_table, self.good_table
        if not self._layout.splits_pairs and any(isinstance(one, DenseTable) for one in (table, allowed, good)):
            return DenseScan(table.dense, allowed.dense, good.dense, self.seed)
        # An agent without slack can use no bad pair.
        usable = (
            good
            if self.quotas is None
            else allowed.map(lambda may, is_good, has_slack: may & (is_good | has_slack), good, self.quotas.slack > 0)
        )
        return SparseScan(self._layout, table, usable, good, self.seed)

    def _graph(self, pairs: IntArray) -> Graph:
        return Graph(self._layout, pairs, self.good_table.take(pairs))

    def _costs(self, graph: Graph, units: Units) -> FloatArray:
        """A row of the arcs' costs, and a second one if there is a bonus."""
        terms = [units(self._gain_table.take(graph.pairs))]
        if self.bonus:
            terms.append(np.where(np.isin(graph.pairs, self._favoured_pairs), units.of_bonus(self.bonus), 0.0))
        return np.pad(-np.array(terms), ((0, 0), (0, len(graph.network.tails) - len(graph.pairs))))

    @cached_property
    def _favoured_pairs(self) -> IntArray:
        return self._flat(self.favoured)

    def _shortage(self, proof: BoolArray, cut: flow.Cut) -> Shortage:
        layout, of_items = self._layout, proof[0]
        lacking = cut.smallest if of_items else proof
        good, bad = lacking[layout.good], lacking[layout.bad]
        if self.quotas is not None:
            bad &= self.quotas.slack > 0
        unserved = ~(proof if of_items else cut.largest)[layout.items]
        items = Shortage(unserved, np.zeros_like(good), np.zeros_like(good))
        agents = Shortage(np.zeros_like(unserved), good, good & bad)
        return evolve(items, mirror=agents) if of_items else evolve(agents, mirror=items)

    def _crossed_bounds(self) -> Shortage | None:
        limits = self.limits
        needs, items = self._layout.need > limits.load_max, limits.copies_min > limits.copies_max
        loads = limits.load_min > limits.load_max
        forced = limits.forced_table.pairs()
        loads[forced[~limits.allowed_table.take(forced)] // self._layout.m] = True
        if loads.any() or needs.any() or items.any() or any((group.least > group.most).any() for group in self.groups):
            return Shortage(items, needs | loads, loads)
        return None

    def _flat(self, allocation: Allocation | None) -> IntArray:
        if allocation is None:
            return np.zeros(0, np.int64)
        agents, items = allocation.pairs
        pairs = agents * self._layout.m + items
        allowed: IntArray = pairs[self.limits.allowed_table.take(pairs)]
        return allowed

    def _allocation(self, graph: Graph, used: IntArray) -> Allocation:
        chosen = graph.pairs[used[: len(graph.pairs)] > 0]
        return Allocation.from_pairs(self._layout.n, *np.divmod(chosen, self._layout.m))
