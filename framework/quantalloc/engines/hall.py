"""Shrinking a minimum cut to a small group whose demand exceeds its supply (Hall's condition)."""

import numpy as np
from attrs import frozen

from quantalloc.engines.assignment import Assignment, Shortage
from quantalloc.model.arrays import IntArray
from quantalloc.model.pair_table import PairTable

__all__ = ["Group", "short_group"]

# Making a group smaller only shortens a message, so these steps are skipped where they would take long.
_MOST_LINKS_TO_CLUSTER = 1_000_000
_MOST_LINKS_TO_THIN = 50_000_000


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
    limits, quotas, forced = assignment.limits, assignment.quotas, assignment.limits.forced_table
    good, allowed = assignment.good_table & ~forced, limits.allowed_table & ~forced
    per_agent, per_item = forced.count(1), forced.count(0)
    forced_good = (forced & assignment.good_table).count(1)
    of_items = bool(shortage.items.any())
    members = np.flatnonzero(shortage.items if of_items else shortage.lacking_good)
    if not members.size:
        return None
    if of_items:
        slack = 0 * per_agent if quotas is None else quotas.slack - (per_agent - forced_good)
        demand = (limits.copies_min - per_item)[members]
        bad = (allowed & ~good).transposed().rows(members) if (slack > 0).any() else None
        links = _Links(demand, good.transposed().rows(members), bad, limits.load_max - per_agent, slack)
    else:
        any_item = shortage.lacking_any[members] | (quotas is None)
        need = limits.load_min if quotas is None else quotas.need
        demand = np.where(any_item, (limits.load_min - per_agent)[members], (need - forced_good)[members])
        wanted = good.rows(members).map(
            lambda good, may, anything: good | (may & anything), allowed.rows(members), any_item
        )
        links = _Links(demand, wanted, None, limits.copies_max - per_item, 0 * per_item)
    if links.room.min() < 0 or links.slack.min() < 0:
        return None
    kept = links.shrunk()
    served = links.served(*links.tally(kept))
    only_good = not (of_items or shortage.lacking_any[members[kept]].any())
    group = Group(
        of_items, members[kept], np.flatnonzero(served), int(demand[kept].sum()), int(served.sum()), only_good
    )
    return group if group.demand > group.supply else None


@frozen(eq=False)
class _Links:
    """Members by partners. A partner serves at most `room` links in all, and at most `slack` bad ones."""

    demand: IntArray
    good: PairTable
    bad: PairTable | None
    room: IntArray
    slack: IntArray

    def tally(self, members: IntArray) -> tuple[IntArray, IntArray]:
        """Each partner's good links to these members, and its bad ones."""
        among = np.bincount(members, minlength=len(self.demand)) > 0
        good = self.good.count(0, among)
        return good, 0 * good if self.bad is None else self.bad.count(0, among)

    def served(self, good: IntArray, bad: IntArray, partners: IntArray | slice = slice(None)) -> IntArray:
        return np.minimum(self.room[partners], good + np.minimum(self.slack[partners], bad))

    def deficit(self, members: IntArray) -> int:
        return int(self.demand[members].sum() - self.served(*self.tally(members)).sum())

    def shrunk(self) -> IntArray:
        """A single member if one is short alone; else the smallest short cluster, less all that it can spare."""
        alone = self.good.count(1, self.room > 0)
        if self.bad is not None:
            alone += self.bad.count(1, (self.room > 0) & (self.slack > 0))
        if (self.demand > alone).any():
            return np.array([np.argmax(self.demand - alone)])
        members = self._smallest_short_cluster()
        if self.deficit(members) <= 0:
            return members
        members = members[np.argsort(alone[members] - self.demand[members], kind="stable")]
        # The neediest few are often short by themselves.
        size = 2
        while size < len(members) and self.deficit(members[:size]) <= 0:
            size *= 2
        members, links_left = members[:size], _MOST_LINKS_TO_THIN
        while (links_left := links_left - int(alone[members].sum())) > 0:
            if len(fewer := self._without_spares(members)) == len(members):
                break
            members = fewer
        return np.sort(members)

    def _smallest_short_cluster(self) -> IntArray:
        """Members form one cluster where they compete for a partner."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        everyone, (count, width) = np.arange(len(self.demand)), self.good.shape
        linked = self.good if self.bad is None else self.good | self.bad
        if linked.marked > _MOST_LINKS_TO_CLUSTER:
            return everyone
        good, bad = self.tally(everyone)
        served = self.served(good, bad)
        members, partners = np.divmod(linked.pairs(), width)
        contested = ((served < good + bad) & (self.room > 0))[partners]
        edges = (members[contested], count + partners[contested])
        clusters, label = connected_components(coo_array((np.ones(len(edges[0])), edges), (count + width,) * 2), False)
        # A partner that nobody competes for serves each of its links, whichever cluster that is in.
        uncontested = ~contested & (self.room > 0)[partners]
        supply = np.bincount(label[count:], served, clusters) + np.bincount(
            label[members[uncontested]], minlength=clusters
        )
        sizes = np.bincount(label[:count], minlength=clusters)
        short = np.flatnonzero(np.bincount(label[:count], self.demand, clusters) > supply)
        return np.flatnonzero(label[:count] == short[sizes[short].argmin()]) if short.size else everyone

    def _without_spares(self, members: IntArray) -> IntArray:
        """Drop each member without whom the others are still short, the least needy first."""
        good, bad = self.tally(members)
        deficit = int(self.demand[members].sum() - self.served(good, bad).sum())
        # A member frees at most those of its partners who serve every link. That rules most members out at once.
        freed = self.good.count(1, good <= self.room)
        if self.bad is not None:
            freed += self.bad.count(1, (bad <= self.slack) & (good + bad <= self.room))
        dropped = []
        for member in members[(deficit - self.demand + freed)[members] > 0][::-1].tolist():
            own_good = self.good.partners(member)
            own_bad = own_good[:0] if self.bad is None else self.bad.partners(member)
            partners = np.concatenate([own_good, own_bad])
            before = self.served(good[partners], bad[partners], partners).sum()
            good[own_good] -= 1
            bad[own_bad] -= 1
            without = (
                deficit - self.demand[member] + before - self.served(good[partners], bad[partners], partners).sum()
            )
            if without > 0:
                deficit = without
                dropped.append(member)
            else:
                good[own_good] += 1
                bad[own_bad] += 1
        return members[~np.isin(members, dropped)]
