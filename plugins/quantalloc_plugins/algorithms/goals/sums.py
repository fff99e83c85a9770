"""The highest sum over pairs among the held allocations: the total, the old pairs kept, or the fewest breaches.

A flow comes first. It is exact under levels at narrow loads and nested groups, and otherwise a bound that is often met.
If it is not, the question becomes a problem of its own, for quick searches and then the complete algorithms.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from attrs import evolve, frozen

from quantalloc import Allocation, Effort, PairTable, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc.engines.linear import Model
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads
from quantalloc_plugins.algorithms.common.moves.re_solving import Aim, re_solved
from quantalloc_plugins.algorithms.common.moves.under_floors import exchanges_above
from quantalloc_plugins.algorithms.common.offers import Algorithms
from quantalloc_plugins.algorithms.common.rules import has_all_rows, rules_of
from quantalloc_plugins.algorithms.common.shortlists import FEW_PAIRS, FlowBound, complete_search
from quantalloc_plugins.algorithms.common.starts import offer
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.goals.held import Held
from quantalloc_plugins.algorithms.goals.holds import FewBreaches, sum_of
from quantalloc_plugins.algorithms.goals.multipliers import folded_flows
from quantalloc_plugins.forms import is_additive, is_order_statistic

# Shares of the time left. Under rules, a complete search leaves some to the algorithms that only improve.
_SHARE_FOR_EXCHANGES, _SHARE_FOR_A_BRIEF_TRY, _SHARE_FOR_MENDING = 0.5, 0.2, 0.7
_COMPLETE_SHARE, _COMPLETE_SHARE_IF_HARD = 0.75, 0.2
# Neighbourhoods seldom lead back from an allocation that has more than this share of its pairs to move.
_CLOSE_SHARE = 1 / 3
_PATIENCE_PER_AGENT, _MOST_PATIENCE = 12, 100


@frozen
class Reached:
    """What is known of the highest sum."""

    allocation: Allocation | None
    bound: float = math.inf
    """No held allocation has a higher sum. It is −∞ if there is none at all."""
    proven: bool = False


@frozen(eq=False)
class HighestSum:
    """The highest sum of `gains` over held allocations. `search` gives the deadline, and is told what is found."""

    held: Held
    gains: PairTable
    search: Search
    algorithms: Algorithms
    looks_hard: bool = False
    """Whether an earlier goal was left unproven, in which case a proof of this one is unlikely too."""

    def solve(self, start: Allocation | None = None, least: float | None = None, by_flows: bool = False) -> Reached:
        """From a held allocation, if one is known. With `least`, it is enough to settle whether a sum reaches that."""
        held, search, bounds = self.held, self.search, []
        flow = held.flow(search.seed)
        try:
            first = start or flow.find(search.deadline, held.stated.near)
        except TimeoutError:
            return Reached(None)
        if not isinstance(first, Allocation):
            return Reached(None, -math.inf, proven=True)
        known = Reached(start)
        for bound in folded_flows(held, self.gains, flow, first, search):
            bounds.append(bound)
            known = self._with(known, bound.optimum.allocation, bound.total)
            if self._is_enough(known, least):
                return known
        tightest = min(reversed(bounds), key=lambda bound: math.inf if bound.total is None else bound.total)
        if self.gains is not held.values and tightest.total is not None:
            # These gains say nothing of the values. A flow for the total gives a shortlist that has the good pairs.
            at_best = held.with_sum(self.gains, sum_of(self.gains, tightest.optimum.allocation))
            guide = _best_total(at_best, flow, tightest.optimum.allocation, search)
            known, tightest = self._with(known, guide.optimum.allocation), evolve(guide, total=None)
        for found in self._under_stricter_levels(start, tightest.optimum.allocation):
            known = self._with(known, found)
        if by_flows or self._is_enough(known, least) or search.expired():
            return known
        return self._by_searches(known, tightest, least)

    def _with(self, known: Reached, found: Allocation | None, bound: float | None = None) -> Reached:
        """What is known, with a further allocation, which need not be a held one, and a further bound."""
        best = known.allocation
        highest = -math.inf if best is None else sum_of(self.gains, best)
        if found is not None and sum_of(self.gains, found) >= highest and found in self.held:
            best = found
        bound = known.bound if bound is None else min(bound, known.bound)
        return Reached(best, bound, best is not None and sum_of(self.gains, best) >= bound)

    def _is_enough(self, known: Reached, least: float | None) -> bool:
        if known.proven or least is None:
            return known.proven
        return known.bound < least or (known.allocation is not None and sum_of(self.gains, known.allocation) >= least)

    def _under_stricter_levels(self, start: Allocation | None, relaxed: Allocation) -> Iterator[Allocation]:
        """Optima of flows that ask for more than the holds do: for fixed loads, or for the start's own values."""
        held, search = self.held, self.search
        if not is_order_statistic(held.whole):
            return
        is_wide = held.levels is not None and not has_narrow_loads(held.limits)
        tries = [(held, guide) for guide in (start, relaxed, held.stated.near) if guide and is_wide]
        if start is not None and held.others:
            tries.append((held.with_levels(held.whole.agent_values(start)), start))
        for stricter, guide in tries:
            flow = stricter.flow(search.seed, guide.loads)
            with suppress(TimeoutError):
                if not search.expired() and isinstance(first := flow.find(search.deadline, guide), Allocation):
                    yield from (one.optimum.allocation for one in folded_flows(held, self.gains, flow, first, search))

    def _by_searches(self, known: Reached, flow: FlowBound, least: float | None) -> Reached:
        held, is_values = self.held, self.gains is self.held.values
        sums = (held if least is None else held.with_sum(self.gains, least)).summing(self.gains)
        has_rules = bool(rules_of(held.hard)) or any(isinstance(hold, FewBreaches) for hold in held.others)
        inner, proven = self.search.within(sums), False
        inner.report(known.allocation if least is None else None, known.bound)
        if is_values:
            self._by_exchanges(sums, inner)
        # On a large table, a neighbourhood takes longer to hand over than the shortlist takes to solve.
        if not is_values and sums.limits.allowed_table.marked <= FEW_PAIRS and has_all_rows(sums):
            share = _SHARE_FOR_A_BRIEF_TRY if has_rules else _COMPLETE_SHARE
            proven = complete_search(sums, flow, share_of(inner, share), self.algorithms)
            if not proven:
                known = self._mended(self._with(known, inner.best), flow.optimum.allocation, least)
                inner.report(known.allocation if least is None else None)
        if not (proven or self._is_enough(known, least)):
            share = 1.0 if not has_rules else _COMPLETE_SHARE_IF_HARD if self.looks_hard else _COMPLETE_SHARE
            proven = complete_search(sums, flow, share_of(inner, share), self.algorithms)
            if not (proven or inner.expired()):
                self._by_improvers(sums, inner)
        known = self._with(known, inner.best)
        # With `least`, one allocation answers the question. A proof that there is none puts the bound just below it.
        if not (proven or inner.settled) or (least is not None and inner.best is not None):
            return known
        if inner.best is not None:
            return self._with(known, None, inner.value)
        return evolve(known, bound=-math.inf if least is None else math.nextafter(least, -math.inf))

    def _by_exchanges(self, sums: Problem, inner: Search) -> None:
        """Under additive values, cyclic exchanges come close to the best total far sooner than an integer program."""
        levels, start = self.held.levels, inner.best
        if start and levels is not None and is_additive(self.held.whole) and not sums.value_table.too_large:
            offer(sums, inner, exchanges_above(sums, levels, start, share_of(inner, _SHARE_FOR_EXCHANGES)))

    def _by_improvers(self, sums: Problem, inner: Search) -> None:
        for improver in self.algorithms.offers(sums):
            if improver.guarantee.effort is Effort.IMPROVEMENT:
                self.algorithms.run(improver, inner)

    def _mended(self, known: Reached, relaxed: Allocation, least: float | None) -> Reached:
        """Under rules such as friends one move sets off others, so change the flow's allocation a little at a time."""
        problem, best = self.held.summing(self.gains), known.allocation
        is_close = best is not None and relaxed.without(best).loads.sum() < _CLOSE_SHARE * best.loads.sum()

        def aims(model: Model) -> Callable[[Allocation], Aim]:
            goal = model.per_agent(self.gains).sum()
            return lambda current: Aim(goal, relaxed.without(current).loads > 0)

        patience = min(_PATIENCE_PER_AGENT * problem.n, _MOST_PATIENCE)
        search = share_of(self.search, _SHARE_FOR_MENDING)
        start = best if best is not None and is_close else relaxed
        for found in re_solved(problem, start, search, aims, problem.total, patience, home=relaxed):
            if self._is_enough(known := self._with(known, found), least):
                break
        return known


def _best_total(held: Held, flow: Assignment, start: Allocation, search: Search) -> FlowBound:
    """The first of the flows for the total that keeps the held sums, or else the last."""
    for bound in folded_flows(held, held.values, flow, start, search):
        if all(own.surplus(bound.optimum.allocation) >= 0 for own in held.sums):
            break
    return bound


def polished(held: Held, gains: PairTable, start: Allocation, search: Search) -> Allocation:
    """A held allocation with as high a sum, and with a good total if a flow finds one."""
    flow = held.flow(search.seed, None if held.levels is None else start.loads)
    at_start = held.with_sum(gains, sum_of(gains, start))
    found = _best_total(at_start, flow, start, search).optimum.allocation
    return found if found in at_start and held.hard.score(found) >= held.hard.score(start) else start


def any_held(held: Held, search: Search, algorithms: Algorithms) -> Allocation | None:
    """A held allocation, or None if there is proven to be none. Raises TimeoutError if that stays open."""
    if held.sums:
        gains, least = held.sums[-1].gains, held.sums[-1].least
    else:
        with suppress(TimeoutError):
            found = held.flow(search.seed).find(search.deadline, search.best)
            if not isinstance(found, Allocation) or found in held:
                return found if isinstance(found, Allocation) else None
        gains, least = held.no_gains, 0.0
    reached = HighestSum(held.without_sum(gains), gains, search, algorithms).solve(least=least)
    if reached.bound < least:
        return None
    if reached.allocation is None or reached.allocation not in held:
        raise TimeoutError
    return reached.allocation
