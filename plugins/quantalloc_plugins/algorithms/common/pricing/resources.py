"""The limits that agents compete for: the copies of each item, and the places in each group."""

from collections.abc import Iterable, Iterator

import numpy as np
from attrs import evolve, frozen

from quantalloc import GroupLimit, IntArray, Limits, Problem

# Each layer of groups adds a look-up to every pair in every pass. Leaving groups out only loosens a bound.
_MOST_GROUP_LAYERS = 4


def upper_limits(limits: Limits, groups: Iterable[GroupLimit]) -> Iterator[GroupLimit]:
    """The group limits restated as upper limits only, so that they also hold for any subset of the assigned pairs.

    "At least one senior among three reviewers" becomes "at most two others".
    """
    for group in groups:
        if group.each:
            whole = limits.load_max if group.of_items else limits.copies_max
        else:
            whole = np.minimum(limits.load_max.sum(), limits.copies_max.sum())
        if (group.most < whole).any():
            yield evolve(group, least=0, most=np.minimum(group.most, whole))
        others = np.setdiff1d(np.arange(len(limits.copies_max if group.of_items else limits.load_max)), group.members)
        if group.least.any() and others.size:
            yield evolve(group, members=others, least=0, most=whole - group.least)


@frozen(eq=False)
class _Layer:
    """Disjoint groups of one sort, so that a pair counts in at most one of them."""

    of_items: bool
    each: bool
    first: IntArray
    """For each item or agent, the first resource of its group, or −1."""

    def admits(self, group: GroupLimit) -> bool:
        return (self.of_items, self.each) == (group.of_items, group.each) and self.first[group.members].max() < 0


class Resources:
    """Resources 0 to m − 1 are the items, and the groups' limits follow. Forced pairs are already taken out.

    Two more indexes follow the last resource: `free` costs nothing, and `barred` cannot be had.
    """

    def __init__(self, problem: Problem) -> None:
        limits = problem.limits
        self._layers: list[_Layer] = []
        capacities = [limits.copies_max]
        self.count = problem.m
        for group in upper_limits(limits, limits.groups):
            members, owners = (problem.m, problem.n) if group.of_items else (problem.n, problem.m)
            if group.members.size and (layer := self._layer_for(group, members)) is not None:
                layer.first[group.members] = self.count
                capacities.append(np.broadcast_to(group.most, owners if group.each else 1))
                self.count += len(capacities[-1])
        self.free, self.barred = self.count, self.count + 1
        self.depth = 1 + len(self._layers)
        """The most resources that one pair uses."""
        forced = self.usage(self.used_by(*np.divmod(limits.forced_table.pairs(), problem.m)))
        self.most = np.maximum(np.concatenate(capacities) - forced, 0)
        self.least = np.maximum(limits.copies_min - forced[: problem.m], 0)
        """Only the items have a lower limit."""

    def _layer_for(self, group: GroupLimit, members: int) -> _Layer | None:
        layer = next((layer for layer in self._layers if layer.admits(group)), None)
        if layer is None and len(self._layers) < _MOST_GROUP_LAYERS:
            self._layers.append(layer := _Layer(group.of_items, group.each, np.full(members, -1)))
        return layer

    def used_by(self, agents: IntArray, items: IntArray) -> IntArray:
        """The resources of each pair, along a new first axis. The item comes first."""
        uses = [items]
        for layer in self._layers:
            members, owners = (items, agents) if layer.of_items else (agents, items)
            first = layer.first[members]
            uses.append(np.broadcast_to(np.where(first < 0, self.free, first + owners * layer.each), items.shape))
        return np.stack(uses)

    def usage(self, uses: IntArray) -> IntArray:
        """How often each resource occurs."""
        return np.bincount(uses.ravel(), minlength=self.count)[: self.count]
