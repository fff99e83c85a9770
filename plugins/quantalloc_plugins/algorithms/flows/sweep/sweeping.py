"""One pass from the lowest level to the highest."""

import math

import numpy as np
from attrs import evolve, frozen

from quantalloc import Allocation, Problem, Search
from quantalloc.engines.linear import ModelError
from quantalloc.engines.mip import Solver
from quantalloc_plugins.algorithms.flows.sweep.choices import OpenStops
from quantalloc_plugins.algorithms.flows.sweep.cuts import BlockingCut, Lifter
from quantalloc_plugins.algorithms.flows.sweep.network import RISING, LevelNetwork
from quantalloc_plugins.algorithms.flows.sweep.program import StopProgram

# After this many solutions in a row that the flow rejects, the integer programs also get variables for pairs.
_TRIES_WITHOUT_PAIRS = 2


@frozen
class Patience:
    """How much a pass spends on ties. Past either limit, it keeps its present stops and proves nothing further."""

    deadline: float
    agents: float = math.inf
    """The most agents in one integer program."""


class Sweep:
    """Raises all agents together from a valid allocation, and stops as few as possible at each level."""

    def __init__(self, problem: Problem, search: Search, start: Allocation, solver: Solver, patience: Patience) -> None:
        if search.expired():
            raise TimeoutError
        self._search, self._solver, self._patience = search, solver, patience
        self._network, self._choices = LevelNetwork(problem, start), OpenStops(problem.n)
        self._lifter = Lifter(self._network, self._choices, search)
        self._cuts: list[BlockingCut] = []
        """The cuts found at the current level."""
        self._exact = True
        self._proven: list[float] = []
        """The lowest values of a leximin optimum, as far as they are proven."""

    def run(self) -> bool:
        """Report the allocation, and say whether all of it is proven. At the deadline it raises TimeoutError."""
        try:
            self._raise_all()
        finally:
            self._report()
        return len(self._proven) == self._network.problem.n

    def _report(self) -> None:
        problem, allocation, count = self._network.problem, self._network.allocation(), len(self._proven)
        # Ctrl-C may have come halfway through a path, or while other stops were being tried.
        if problem.is_feasible(allocation):
            reaches = np.sort(problem.agent_values(allocation))[:count].tolist() == self._proven
            self._search.report(allocation, worst_proven=count if reaches else 0)

    def _raise_all(self) -> None:
        network, choices = self._network, self._choices
        while (step := network.next_level()) is not None:
            choices.level, holders = step
            for agent in holders:
                self._lift(agent, RISING)
            if not self._cuts:
                continue
            choices.propagate()
            if self._exact and not self._proven:
                # No agent had stopped before, so the cut proves that the worst value cannot exceed this level.
                self._search.report(bound=choices.level)
            self._exact = self._exact and self._settle_ties(holders)
            if self._exact:
                choices.close_level(network.stops)
                self._proven += [choices.level] * int(np.count_nonzero(network.stops == choices.level))
            else:
                choices.commit(network.stops)
            while self._cuts:
                self._lifter.freeze(self._cuts.pop())

    def _lift(self, agent: int, stop: float) -> bool:
        if self._search.expired():
            raise TimeoutError
        if (cut := self._lifter.lift(agent, stop)) is not None:
            self._cuts.append(cut)
            # `OpenStops` edits a row as stops are decided, and `freeze` needs the original.
            self._choices.add(evolve(cut.row, room=dict(cut.row.room)))
        return cut is None

    def _settle_ties(self, holders: list[int]) -> bool:
        """Bring the stops at the current level down to the fewest there can be. False at a limit of `Patience`."""
        choices, stops = self._choices, self._network.stops
        waiting, failures = dict.fromkeys(holders), 0
        while waiting:
            agent, _ = waiting.popitem()
            if agent not in choices.open or stops[agent] != choices.level:
                continue
            linked = choices.linked(agent)
            try:
                better = self._fewer_stops(linked, with_pairs=failures >= _TRIES_WITHOUT_PAIRS)
            except (TimeoutError, ModelError):
                return False
            if better is None:
                failures = 0
                for member in linked:
                    waiting.pop(member, None)
            else:
                failures += not self._try(better)
                choices.propagate()
                waiting |= dict.fromkeys(linked)
        return True

    def _fewer_stops(self, linked: list[int], with_pairs: bool) -> dict[int, float] | None:
        """Stops that may leave fewer agents at this level, or None. Raises TimeoutError at a limit of `Patience`."""
        network, choices = self._network, self._choices
        if np.count_nonzero(network.stops[linked] == choices.level) <= choices.fewest_needed(linked):
            return None
        if len(linked) > self._patience.agents:
            raise TimeoutError
        program = StopProgram(network, choices, linked, self._patience.deadline)
        if with_pairs:
            program.add_pairs()
        return program.fewer(self._solver)

    def _try(self, stops: dict[int, float]) -> bool:
        """Move some agents to these stops. If the flow does not allow it, they go back to where they were."""
        former = {agent: self._network.stops.item(agent) for agent in stops}
        try:
            # Every agent is tried even after one fails, since each failure gives a new row.
            lifted = [self._lift(agent, stops[agent]) for agent in self._lowered_to(stops)]
        except TimeoutError:
            self._return_to(former)
            raise
        if not all(lifted):
            self._return_to(former)
        return all(lifted)

    def _return_to(self, stops: dict[int, float]) -> None:
        for agent in self._lowered_to(stops):
            cut = self._lifter.lift(agent, stops[agent])
            assert cut is None, "the pairs of an allocation at these stops are all on the shortlist"

    def _lowered_to(self, stops: dict[int, float]) -> list[int]:
        """Lower the agents who are above these stops, and return those who are below them."""
        for agent, stop in stops.items():
            if stop < self._network.stops[agent]:
                self._network.lower(agent, stop)
        return [agent for agent, stop in stops.items() if stop > self._network.stops[agent]]
