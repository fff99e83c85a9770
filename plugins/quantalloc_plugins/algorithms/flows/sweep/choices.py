"""What is known about who stops at which level, where ties leave a choice.

Each possible stop of an agent is a 0-or-1 variable. An agent who stops can take more items, which makes room for
flow across a cut. So each cut gives a row: the stops that are taken must make as much room as the cut lacks. Once
a level is finished, a tally records how many stops at that level are taken among agents who share rows. Every
leximin optimum satisfies all rows and tallies.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import islice

import numpy as np
from attrs import define, evolve

from quantalloc import FloatArray, IntArray
from quantalloc_plugins.algorithms.flows.sweep.residual import CutSide

_RECENT_ROWS = 8

Stop = tuple[int, float]
"""An agent and a level."""


@define(eq=False)
class CutRow:
    """An inequality: the `room` of the stops that are taken must add up to at least `shortage`."""

    room: dict[Stop, int]
    shortage: int
    side: CutSide
    """The cut that it comes from."""


@define(eq=False)
class Tally:
    """An equation: exactly `taken` of these stops are taken."""

    stops: set[Stop]
    taken: int


class OpenStops:
    """The stops that are still undecided, with their rows and tallies, and the agents whose stops are final."""

    def __init__(self, agent_count: int) -> None:
        self.level = -np.inf
        """The level that the sweep is at. Any agent that is not settled may stop at it."""
        self._lowest: FloatArray = np.full(agent_count, np.inf)
        """Each agent's settled level, or else its lowest open stop."""
        self.settled: set[int] = set()
        self.open: dict[int, set[float]] = {}
        self._rows: dict[int, dict[CutRow, None]] = defaultdict(dict)
        """Each agent's rows, in a fixed order."""
        self._tally: dict[Stop, Tally] = {}
        self._unchecked: dict[CutRow, None] = {}

    def stops_of(self, agent: int) -> list[float]:
        """The levels at which an agent may yet stop, in ascending order. There are none for a settled one."""
        if agent in self.open:
            return sorted({*self.open[agent], self.level})
        return [] if agent in self.settled else [self.level]

    def floors(self, agents: IntArray) -> FloatArray:
        """The lowest level that each of these agents has or may yet have."""
        return np.minimum(self._lowest[agents], self.level)

    def add(self, row: CutRow) -> None:
        """Add a row, unless it repeats a recent one. Tied agents are often blocked by the same cut."""
        if any(
            (known.shortage, known.room) == (row.shortage, row.room)
            for known in islice(reversed(self._unchecked), _RECENT_ROWS)
        ):
            return
        for agent, level in row.room:
            self.open.setdefault(agent, set()).add(level)
            self._lowest[agent] = min(level, self._lowest[agent])
            self._rows[agent][row] = None
        self._unchecked[row] = None

    def propagate(self) -> None:
        """Decide each stop that one row and the tallies decide, and drop the rows that the tallies imply."""
        while self._unchecked:
            row, _ = self._unchecked.popitem()
            if self._least_room(row) >= row.shortage:
                for agent, _ in row.room:
                    self._rows[agent].pop(row, None)
                continue
            parts = self._parts(row)
            spare = sum(sum(rooms[:taken]) for _, rooms, taken in parts) - row.shortage
            decided = []
            for stops, rooms, taken in parts:
                # A tally fixes how many stops are taken, so leaving one means taking another, and the reverse.
                # A stop is decided if even the cheapest such swap loses more room than the row can spare.
                last_taken, first_left = rooms[taken - 1], rooms[taken] if taken < len(rooms) else 0
                decided += [(stop, True) for stop in stops if row.room.get(stop, 0) - first_left > spare]
                decided += [(stop, False) for stop in stops if last_taken - row.room.get(stop, 0) > spare]
            for stop, taken in decided:
                self._decide(stop, taken)

    def most_room(self, row: CutRow) -> int:
        """An upper limit on the room that the stops can give. The row may name stops that were decided since."""
        given = sum(
            room for stop, room in row.room.items() if stop[0] in self.settled and self._lowest[stop[0]] == stop[1]
        )
        still_open = evolve(row, room={stop: room for stop, room in row.room.items() if self._is_open(stop)})
        return given + sum(sum(rooms[:taken]) for _, rooms, taken in self._parts(still_open))

    def linked(self, agent: int) -> list[int]:
        """The agents whose open stops are connected to this agent's by a chain of rows and tallies."""
        found, seen, passed = [agent], {agent}, set[CutRow | Tally]()
        for member in found:
            tallies = (self._tally.get((member, level)) for level in self.open[member])
            links: list[CutRow | Tally] = [*self._rows[member], *filter(None, tallies)]
            for link in links:
                if link not in passed:
                    passed.add(link)
                    fresh = {other for other, _ in (link.room if isinstance(link, CutRow) else link.stops)} - seen
                    seen |= fresh
                    found += fresh
        return sorted(found)

    def fewest_needed(self, agents: Iterable[int]) -> int:
        """A lower limit on how many of these agents stop at the current level, from rows that share no such stop."""
        used, needed = set[Stop](), 0
        for row in sorted(self.rows_of(agents), key=lambda row: len(row.room)):
            new = {stop: room for stop, room in row.room.items() if stop[1] == self.level}
            if new and used.isdisjoint(new):
                earlier = evolve(row, room={stop: room for stop, room in row.room.items() if stop not in new})
                if (short := row.shortage - self.most_room(earlier)) > 0:
                    used.update(new)
                    needed += 1 + int(np.searchsorted(np.cumsum(sorted(new.values(), reverse=True)), short))
        return needed

    def close_level(self, stops: FloatArray) -> None:
        """Add the tallies of the current level. In `stops`, each set of linked agents has the fewest stops possible."""
        waiting = {agent for agent, levels in self.open.items() if self.level in levels}
        tallies = []
        for first in sorted(waiting):
            if first not in waiting:
                continue
            linked = waiting.intersection(self.linked(first))
            waiting -= linked
            taken = sum(stops.item(agent) == self.level for agent in linked)
            tallies.append(Tally({(agent, self.level) for agent in linked}, taken))
        for tally in tallies:
            self._tally.update(dict.fromkeys(tally.stops, tally))
        for tally in tallies:
            self._review(tally)
        self.propagate()

    def commit(self, stops: FloatArray) -> None:
        """Decide every open stop as `stops` has it. Where there was a choice, this gives up the proof."""
        for agent in list(self.open):
            for level in sorted(self.open.get(agent, ())):
                self._decide((agent, level), level == stops[agent])
        self._unchecked.clear()

    def _is_open(self, stop: Stop) -> bool:
        return stop[1] in self.open.get(stop[0], ())

    def rows_of(self, agents: Iterable[int]) -> list[CutRow]:
        return list(dict.fromkeys(row for agent in agents for row in self._rows[agent]))

    def tallies_of(self, stops: Iterable[Stop]) -> list[Tally]:
        return list(dict.fromkeys(self._tally[stop] for stop in stops if stop in self._tally))

    def _parts(self, row: CutRow) -> list[tuple[Collection[Stop], list[int], int]]:
        """A row's stops grouped by tally: the stops, their rooms in descending order, and how many may be taken."""
        tallies = self.tallies_of(row.room)
        sets: list[tuple[Collection[Stop], int]] = [(tally.stops, tally.taken) for tally in tallies]
        sets += [([stop], 1) for stop in row.room if stop not in self._tally]
        return [(stops, sorted((row.room.get(stop, 0) for stop in stops), reverse=True), most) for stops, most in sets]

    def _least_room(self, row: CutRow) -> int:
        tallies = self.tallies_of(row.room)
        return sum(sum(sorted(row.room.get(stop, 0) for stop in tally.stops)[: tally.taken]) for tally in tallies)

    def _decide(self, stop: Stop, taken: bool) -> None:
        """Decide a stop, and then all that this forces: tallies must be met, and an agent stops only once."""
        waiting = [(stop, taken)]
        while waiting:
            stop, taken = waiting.pop()
            if not self._is_open(stop):
                continue
            agent, level = stop
            (others := self.open[agent]).remove(level)
            if taken:
                self.settled.add(agent)
                self._lowest[agent] = level
                waiting += [((agent, other), False) for other in others]
            elif agent not in self.settled:
                self._lowest[agent] = min(others, default=np.inf)
            for row in [row for row in self._rows[agent] if stop in row.room]:
                row.shortage -= row.room.pop(stop) * taken
                self._unchecked[row] = None
                if not any((agent, other) in row.room for other in others):
                    del self._rows[agent][row]
            if not others:
                del self.open[agent], self._rows[agent]
            if (tally := self._tally.pop(stop, None)) is not None:
                tally.stops.remove(stop)
                tally.taken -= taken
                waiting += self._consequences(tally)

    def _review(self, tally: Tally) -> None:
        for stop, taken in self._consequences(tally):
            self._decide(stop, taken)

    def _consequences(self, tally: Tally) -> list[tuple[Stop, bool]]:
        """The stops that a tally now decides. If there are none, its rows are checked again."""
        if tally.taken in (0, len(tally.stops)):
            return [(stop, tally.taken > 0) for stop in sorted(tally.stops)]
        self._unchecked.update(dict.fromkeys(self.rows_of(agent for agent, _ in tally.stops)))
        return []
