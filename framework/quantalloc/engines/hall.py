"""Shrinking a minimum cut to a small group whose demand exceeds its supply (Hall's condition)."""

import numpy as np
from attrs import frozen

from quantalloc.engines._shortlist import counts
from quantalloc.engines.assignment import Assignment, Shortage
from quantalloc.model.arrays import BoolArray, IntArray

__all__ = ["Group", "short_group"]


@frozen(eq=False)
class Group:
    """Agents that need more items than they can get, or items that need more agents. Forced pairs are set aside."""

    of_items: bool
    members: IntArray
    partners: IntArray
    """Those on the other side that can serve a member."""
    demand: int
    supply: int
    only_good: bool
    """Whether the demand is for good items alone."""


def short_group(assignment: Assignment, shortage: Shortage) -> Group | None:
    """A small group within the shortage, or None if forced pairs alone are the cause."""
    best = None
    for side in sorted(filter(None, (shortage, shortage.mirror)), key=_size):
        if best is None or _size(side) < len(best.members):
            best = _group(assignment, side) or best
    return best


def _size(shortage: Shortage) -> int:
    return int(shortage.items.sum() + shortage.lacking_good.sum())


def _group(assignment: Assignment, shortage: Shortage) -> Group | None:
    limits, quotas = assignment.limits, assignment.quotas
    forced = limits.forced
    good, allowed = assignment.good & ~forced, limits.allowed & ~forced
    per_agent, per_item = counts(forced, 1), counts(forced, 0)
    forced_good = counts(forced & assignment.good, 1)
    if shortage.items.any():
        members = np.flatnonzero(shortage.items)
        slack = 0 * per_agent if quotas is None else quotas.slack - (per_agent - forced_good)
        demand = (limits.copies_min - per_item)[members]
        market = _Market(demand, good.T[members], (allowed ^ good).T[members], limits.load_max - per_agent, slack)
    else:
        members = np.flatnonzero(shortage.lacking_good)
        any_item = shortage.lacking_any[members] | (quotas is None)
        need = limits.load_min if quotas is None else quotas.need
        demand = np.where(any_item, (limits.load_min - per_agent)[members], (need - forced_good)[members])
        links = good[members]
        links[any_item] = allowed[members[any_item]]
        market = _Market(demand, links, None, limits.copies_max - per_item, 0 * per_item)
    if not members.size or market.room.min() < 0 or market.slack.min() < 0:
        return None
    kept = market.shrunk()
    served = market.served(*market.tally(kept))
    of_items = bool(shortage.items.any())
    only_good = not (of_items or shortage.lacking_any[members[kept]].any())
    group = Group(
        of_items, members[kept], np.flatnonzero(served), int(demand[kept].sum()), int(served.sum()), only_good
    )
    return group if group.demand > group.supply else None


@frozen(eq=False)
class _Market:
    """Members by partners. A partner serves at most `room` links, and at most `slack` weak ones."""

    demand: IntArray
    links: BoolArray
    weak_links: BoolArray | None
    room: IntArray
    slack: IntArray

    def tally(self, members: IntArray) -> tuple[IntArray, IntArray]:
        strong = counts(self.links[members], 0)
        return strong, 0 * strong if self.weak_links is None else counts(self.weak_links[members], 0)

    def served(self, strong: IntArray, weak: IntArray) -> IntArray:
        return np.minimum(self.room, strong if self.weak_links is None else strong + np.minimum(self.slack, weak))

    def deficit(self, members: IntArray) -> int:
        return int(self.demand[members].sum() - self.served(*self.tally(members)).sum())

    def shrunk(self) -> IntArray:
        """A single member if one is short alone; else the smallest short cluster, less all that it can spare."""
        alone = counts(self.links & (self.room > 0), 1)
        if self.weak_links is not None:
            alone += counts(self.weak_links & (self.room > 0) & (self.slack > 0), 1)
        if (self.demand > alone).any():
            return np.array([np.argmax(self.demand - alone)])
        everyone = np.arange(len(self.demand))
        members = min((part for part in self._clusters() if self.deficit(part) > 0), key=len, default=everyone)
        members = members[np.argsort(alone[members] - self.demand[members], kind="stable")]
        # The neediest few are often short by themselves.
        size = 2
        while size < len(members) and self.deficit(members[:size]) <= 0:
            size *= 2
        members = members[:size]
        while len(fewer := self._without_spares(members)) < len(members):
            members = fewer
        return np.sort(members)

    def _clusters(self) -> list[IntArray]:
        """The members, split wherever they do not compete for a partner."""
        reach = self.links if self.weak_links is None else self.links | self.weak_links
        strong, weak = self.tally(np.arange(len(self.demand)))
        contested = (self.served(strong, weak) < strong + weak) & (self.room > 0)
        unseen = np.ones(len(self.demand), np.bool_)
        clusters = []
        while unseen.any():
            layers = [np.array([unseen.argmax()])]
            while layers[-1].size:
                unseen[layers[-1]] = False
                partners = reach[layers[-1]].any(0) & contested
                contested &= ~partners
                waiting = np.flatnonzero(unseen)
                layers.append(waiting[reach[waiting].compress(partners, axis=1).any(1)])
            clusters.append(np.concatenate(layers))
        return clusters

    def _without_spares(self, members: IntArray) -> IntArray:
        strong, weak = self.tally(members)
        demand = int(self.demand[members].sum())
        kept = []
        for member in members[::-1].tolist():
            fewer = strong - self.links[member], weak if self.weak_links is None else weak - self.weak_links[member]
            if demand - self.demand[member] > self.served(*fewer).sum():
                (strong, weak), demand = fewer, demand - int(self.demand[member])
            else:
                kept.append(member)
        return np.array(kept[::-1], dtype=np.int64)
