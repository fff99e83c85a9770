"""The integer program that asks whether some linked agents can have fewer stops at the current level.

It is a relaxation, so having no solution is a proof, while a solution must still be tried in the flow. Each failed
try gives new rows (Benders' decomposition). Where that converges slowly, the pairs near the cuts become variables too.
"""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

import numpy as np

from quantalloc import BoolArray
from quantalloc.engines.linear import Linear, Program
from quantalloc.engines.mip import Solver
from quantalloc_plugins.algorithms.flows.sweep.choices import OpenStops
from quantalloc_plugins.algorithms.flows.sweep.network import HUB, NOTHING, RISING, LevelNetwork
from quantalloc_plugins.algorithms.flows.sweep.residual import CutSide

# With more pairs than this as variables, the rows alone are quicker.
_MOST_PAIRS = 30_000

AtLeast = tuple[Mapping[int, int], int]
"""The weight of each variable, by its number, and the least that their sum may be."""


class StopProgram:
    """A variable for each open stop of some linked agents, under their rows and tallies."""

    def __init__(self, network: LevelNetwork, choices: OpenStops, agents: list[int], deadline: float) -> None:
        self._network, self._choices, self._agents = network, choices, agents
        self._stops = [(agent, level) for agent in agents for level in sorted(choices.open[agent])]
        self._number = number = {stop: position for position, stop in enumerate(self._stops)}
        self._program = Program(deadline)
        self._taken = self._program.integers(len(self._stops))
        self._rows = choices.rows_of(agents)
        self._require(({number[stop]: room for stop, room in row.room.items()}, row.shortage) for row in self._rows)
        self._require(({number[agent, level]: -1 for level in choices.open[agent]}, -1) for agent in agents)
        tallies = choices.tallies_of(self._stops)
        counts = _sums([{number[stop]: 1 for stop in sorted(tally.stops)} for tally in tallies])
        self._program.require(counts == np.array([tally.taken for tally in tallies]))

    def fewer(self, solver: Solver) -> dict[int, float] | None:
        """Each agent's stop in a solution with fewer at the level than now, or None if there is none.

        Raises TimeoutError if the solver ends without either.
        """
        level = self._choices.level
        at_level = (self._taken * [stop == level for _, stop in self._stops]).sum()
        self._program.require(at_level <= np.count_nonzero(self._network.stops[self._agents] == level) - 1)
        answer = solver.maximise(self._program, -at_level)
        if answer.status == "infeasible":
            return None
        if answer.solution is None:
            raise TimeoutError
        chosen = np.flatnonzero(self._taken.at(answer.solution) > 0.5).tolist()
        return dict.fromkeys(self._agents, RISING) | dict(self._stops[position] for position in chosen)

    def add_pairs(self) -> None:
        """Add a variable for each pair that one of the rows' cuts separates from the hub, with rows on those."""
        for lack_takers, rows_for in ((False, self._rivals), (True, self._unwanted)):
            if sides := {row.side for row in self._rows if row.side.with_source(HUB) == lack_takers}:
                first = len(self._program.lower)
                numbers = count(first)
                if (rows := rows_for(*self._region(sides), numbers)) is not None:
                    self._program.variables(next(numbers) - first, 0, 1)
                    self._require(rows)

    def _region(self, sides: Iterable[CutSide]) -> tuple[BoolArray, BoolArray]:
        """The agents whose good nodes some cut separates from the hub, and the items for which the same holds."""
        network = self._network
        away = np.zeros(network.first_item + network.problem.m, np.bool_)
        for side in sides:
            away |= side.marks(len(away)) != (HUB in side.nodes)
        return away[network.first_good : network.first_bad], away[network.first_item :]

    def _rivals(self, agents: BoolArray, items: BoolArray, numbers: Iterator[int]) -> list[AtLeast] | None:
        """Rows for agents who compete for good items, which have limited copies. None if the pairs are too many."""
        network, rows, size = self._network, list[AtLeast](), 0
        takers: dict[int, dict[int, int]] = defaultdict(dict)
        for agent in np.flatnonzero(agents).tolist():
            levels, need = self._levels(agent), network.residual.lower[network.agent_arcs[agent][1]]
            fixed, free = self._pairs(agent, levels[0], None)
            certain = [*fixed, *(value for item, value in free if not items[item])]
            certain += [0.0] * (NOTHING in network.arcs[agent])
            own: dict[int, int] = defaultdict(numbers.__next__)
            for position, level in enumerate(levels):
                if (short := need - sum(value >= level for value in certain)) > 0:
                    lower_stops, known = [self._number[agent, lower] for lower in levels[:position]], len(own)
                    good = {own[item]: 1 for item, value in free if value >= level and items[item]}
                    rows.append((good | dict.fromkeys(lower_stops, short), short))
                    # An agent who stops lower needs none of these items. This redundant row tightens the LP relaxation.
                    if lower_stops and short > 1 and not known:
                        rows += [(dict.fromkeys([variable, *lower_stops], -1), -1) for variable in good]
            for item, variable in own.items():
                takers[item][variable] = -1
            if (size := size + len(own)) > _MOST_PAIRS:
                return None
        most = network.problem.limits.copies_max
        return rows + [(terms, self._fixed_copies(item) - int(most[item])) for item, terms in takers.items()]

    def _unwanted(self, agents: BoolArray, items: BoolArray, numbers: Iterator[int]) -> list[AtLeast] | None:
        """Rows for items that need holders, who can each take few bad items. None if the pairs are too many."""
        network, rows, size = self._network, list[AtLeast](), 0
        least, most = network.problem.limits.copies_min, network.problem.limits.load_max
        items = items & (least > 0)
        takers: dict[int, dict[int, int]] = {item: {} for item in np.flatnonzero(items).tolist()}
        for agent in range(network.problem.n):
            levels, slack = self._levels(agent), int(network.slack[agent])
            fixed, free = self._pairs(agent, -np.inf if slack else levels[0], items)
            if not free:
                continue
            own = [(next(numbers), value) for _, value in free]
            room = int(most[agent]) - len(fixed)
            rows.append(({variable: -1 for variable, _ in own}, -room))
            for position, level in enumerate(levels):
                bad = {variable: -1 for variable, value in own if value < level}
                if len(bad) > (spare := slack - sum(value < level for value in fixed)):
                    eased = {
                        self._number[agent, lower]: max(0, min(room, len(bad)) - spare) for lower in levels[:position]
                    }
                    rows.append((bad | eased, -spare))
            for (item, value), (variable, _) in zip(free, own, strict=True):
                takers[item][variable] = 1
                # An agent without slack can take an item only by stopping at or below its value. This tightens the LP.
                if not slack and value < levels[-1]:
                    rows.append(
                        ({self._number[agent, lower]: 1 for lower in levels if lower <= value} | {variable: -1}, 0)
                    )
            if (size := size + len(own)) > _MOST_PAIRS:
                return None
        return rows + [(terms, int(least[item]) - self._fixed_copies(item)) for item, terms in takers.items()]

    def _levels(self, agent: int) -> list[float]:
        """An agent's possible levels, ascending. An agent outside this program is given its lowest, as a relaxation."""
        stops = self._choices.stops_of(agent)
        if not any((agent, level) in self._number for level in stops):
            return [stops[0] if stops else self._network.level_of(agent)]
        # If no variable stands for a stop at the current level, the program lets the agent stop there uncounted.
        return [*stops, self._network.level] if (agent, stops[-1]) in self._number else stops

    def _pairs(self, agent: int, floor: float, among: BoolArray | None) -> tuple[list[float], list[tuple[int, float]]]:
        """The values of the items that an agent is sure to hold; and the others that it may take, with their values."""
        network, residual = self._network, self._network.residual
        arcs = {item: arc for item, arc in network.arcs[agent].items() if item != NOTHING}
        closed = {item for item, arc in arcs.items() if residual.lower[arc] == residual.upper[arc]}
        if time.monotonic() >= self._program.deadline:
            raise TimeoutError
        items, values = network.row(agent, floor)
        wanted = slice(None) if among is None else among[items]
        free = zip(items[wanted].tolist(), values[wanted].tolist(), strict=True)
        fixed = [network.pair[arc][1] for arc in arcs.values() if residual.lower[arc]]
        return fixed, [pair for pair in free if pair[0] not in closed]

    def _fixed_copies(self, item: int) -> int:
        network = self._network
        return sum(network.residual.lower[network.arcs[agent][item]] for agent in network.takers[item])

    def _require(self, rows: Iterable[AtLeast]) -> None:
        listed = list(rows)
        self._program.require(_sums([terms for terms, _ in listed]) >= np.array([least for _, least in listed]))


def _sums(rows: list[Mapping[int, int]]) -> Linear:
    places = np.repeat(np.arange(len(rows)), np.array([len(row) for row in rows], np.int64))
    columns = np.array([column for row in rows for column in row], np.int64)
    weights = np.array([weight for row in rows for weight in row.values()], np.float64)
    return Linear(places, columns, weights, np.zeros(len(rows)), None)
