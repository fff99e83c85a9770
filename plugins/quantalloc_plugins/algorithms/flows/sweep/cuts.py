"""Raising one agent's level, and if that fails, finding from the cut who else could stop instead."""

import numpy as np
from attrs import frozen

from quantalloc import Search
from quantalloc_plugins.algorithms.flows.sweep.choices import CutRow, OpenStops, Stop
from quantalloc_plugins.algorithms.flows.sweep.network import LevelNetwork
from quantalloc_plugins.algorithms.flows.sweep.residual import CutSide
from quantalloc_plugins.algorithms.flows.sweep.shortlist import Reserve, Shortlist


@frozen(eq=False)
class BlockingCut:
    """A cut that kept an agent from rising, with the inequality on the stops that it implies."""

    row: CutRow
    moved: set[int]
    """The agents whose nodes were moved across the cut to make the row stronger."""
    arcs: int
    """How many arcs the network had then. The row says nothing about later ones."""


class Lifter:
    """Raises agents in a network. After a TimeoutError, the network is as valid as before."""

    def __init__(self, network: LevelNetwork, choices: OpenStops, search: Search) -> None:
        self._network, self._choices = network, choices
        self._shortlist = Shortlist(network, choices, search)

    def lift(self, agent: int, stop: float) -> BlockingCut | None:
        """Raise an agent to a higher stop. If there is no such allocation, it stays where it was."""
        network, residual = self._network, self._network.residual
        former, network.stops[agent] = network.stops.item(agent), stop
        # Pairs that are not held turn bad first, so that no augmenting path uses them as good ones.
        for arc in sorted(network.misjudged(agent), key=residual.flow.__getitem__):
            tail = residual.tail[arc]
            network.turn_bad(arc, agent)
            try:
                cut = self._replace(agent, tail) if residual.flow[arc] else None
            except TimeoutError:
                self._undo(agent, arc, former)
                raise
            if cut is not None:
                self._undo(agent, arc, former)
                self._shortlist.complete_short_rows()
                return cut
            if not network.slack[agent]:
                residual.hide(arc)
        return None

    def freeze(self, cut: BlockingCut) -> None:
        """If a cut is saturated in every optimum, fix the arcs across it, so that later searches stay on one side."""
        network, side = self._network, cut.row.side
        if self._choices.most_room(cut.row) > cut.row.shortage:
            return
        for arc in network.residual.entering(side):
            if arc >= cut.arcs or arc in network.split_arcs or (agent := network.agent_of(arc)) in cut.moved:
                continue
            # Leave a pair free if a change of its agent's level could move its tail across the cut.
            if arc in network.pair and agent is not None:
                turns_inwards = network.bad_with_source(agent, side) and not side.with_source(network.pair[arc][2])
                if agent in self._choices.open or turns_inwards:
                    continue
            network.residual.freeze(arc)

    def _undo(self, agent: int, arc: int, stop: float) -> None:
        """Return an agent to its former stop, after no path was found to replace a held pair."""
        self._network.turn_good(arc)
        self._network.lower(agent, stop)

    def _replace(self, agent: int, tail: int) -> BlockingCut | None:
        """Restore the flow after a held pair has turned bad, or else return the cut that prevents it."""
        network = self._network
        while (side := network.residual.send(tail, network.first_bad + agent)) is not None:
            if (reserve := self._shortlist.extend(side)) is not None:
                return self._cut(side, agent, reserve)
        return None

    def _cut(self, side: CutSide, lifted: int, reserve: Reserve) -> BlockingCut:
        """The row of a saturated cut: the changes in what the agents can send across it must add up to 0 or more."""
        shortage, room, moved = 0, dict[Stop, int](), set[int]()
        for agent in {lifted, *reserve, *self._near(side)}:
            if not (levels := self._choices.stops_of(agent)):
                continue
            staying, moving = self._gains(side, agent, [*levels, self._network.level], reserve.get(agent, []))
            # The lifted agent still has one unit to send across the cut, for the pair that it is replacing.
            staying = [gain - (agent == lifted) for gain in staying]
            *at_stops, rising = gains = list(map(min, staying, moving))
            if gains != staying:
                moved.add(agent)
            shortage -= rising
            room |= {
                (agent, level): gain - rising for level, gain in zip(levels, at_stops, strict=True) if gain > rising
            }
        return BlockingCut(CutRow(room, shortage, side), moved, len(self._network.residual.flow))

    def _gains(
        self, side: CutSide, agent: int, levels: list[float], reserve: list[tuple[float, bool]]
    ) -> tuple[list[int], list[int]]:
        """Two upper limits on how many more units than now the agent can send across the cut, at each level.

        The first leaves its nodes on the sides where they are. The second moves them to the sides that suit the level.
        """
        network, residual = self._network, self._network.residual
        load, to_good, to_bad = network.agent_arcs[agent]
        from_source = side.with_source(residual.tail[load])
        # Each of these pairs adds a unit of capacity while it is good, if only the good node is on the source's side.
        counted = list(reserve)
        good_now = forced_inside = 0
        sent = 0 if from_source else -residual.flow[load]
        for arc in network.arcs[agent].values():
            _, value, good = network.pair[arc]
            if inside := side.with_source(residual.head[arc]):
                forced_inside += residual.lower[arc]
            else:
                sent += residual.flow[arc]
            if (residual.lower if inside else residual.upper)[arc] and value >= levels[0]:
                counted.append((value, crosses := side.with_source(good)))
                good_now += crosses and residual.tail[arc] == good
        staying = [0] * len(levels)
        if not network.bad_with_source(agent, side):
            staying = [sum(crosses and value >= level for value, crosses in counted) - good_now for level in levels]
        if not self._shortlist.has_read(side, agent):
            return staying, staying
        least, most = (0, residual.upper[load]) if from_source else (residual.lower[load], 0)
        besides = min(residual.upper[to_bad] - least, most - residual.lower[to_good])
        good_pairs = [sum(value >= level for value, _ in counted) for level in levels]
        return staying, [min(count + besides, most) - forced_inside - sent for count in good_pairs]

    def _near(self, side: CutSide) -> set[int]:
        """The agents whose listed pairs could cross the cut at another level."""
        network = self._network
        near = set(network.agents_in(side))
        if not side.of_source:
            near.update(*(network.takers[item] for item in network.items_in(side)))
            idle = np.flatnonzero(network.problem.limits.load_min == 0)
            near.update(idle[self._choices.floors(idle) <= 0].tolist())
        return near
