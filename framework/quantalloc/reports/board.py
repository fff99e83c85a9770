"""An allocation laid out for people: each agent with its items, the worst off first, or each item with its agents."""

from collections import Counter
from functools import cached_property

import numpy as np
from attrs import frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray, IntArray
from quantalloc.model.problem import Problem
from quantalloc.model.violation import Violation
from quantalloc.reports.kinds import KindColumn, mixed_columns
from quantalloc.solver.changes import comparable_values

SHADES = 4
"""How many colours the pairs' values are shown in, from the worst to the best."""


@frozen
class Placement:
    """One assigned pair, by index, with its value in the user's signs."""

    agent: int
    item: int
    value: float
    shade: int
    deciding: bool
    """Whether the item sets the value of the agent's bundle."""


@frozen(eq=False, slots=False)
class Board:
    """A problem and an allocation, which need not keep the rules."""

    problem: Problem
    allocation: Allocation

    @cached_property
    def values(self) -> FloatArray:
        """Each agent's value, in the user's signs."""
        return np.array(list(map(self.problem.reported, self._inside_values.tolist())))

    @cached_property
    def _inside_values(self) -> FloatArray:
        return comparable_values(self.problem, self.allocation)

    @cached_property
    def order(self) -> list[int]:
        """The agents, from the worst off to the best off, and last those who do not count in the objective."""
        return [*self.ranked, *np.setdiff1d(np.arange(self.problem.n), self.problem.counted).tolist()]

    @cached_property
    def ranked(self) -> list[int]:
        """The agents who count in the objective, from the worst off."""
        counted = self.problem.counted
        return list(counted[np.argsort(self._inside_values[counted], kind="stable")].tolist())

    @property
    def worst(self) -> float:
        return float(self.values[self.order[0]])

    @cached_property
    def worst_off(self) -> list[int]:
        return [agent for agent in self.ranked if self.values[agent] == self.worst]

    @cached_property
    def levels(self) -> list[tuple[float, int]]:
        """Each value with the number of agents who have it, from the worst."""
        return list(Counter(self.values[self.ranked].tolist()).items())

    def is_worst_off(self, agent: int) -> bool:
        """Nobody is singled out where all fare alike."""
        return len(self.worst_off) < len(self.ranked) and self.values[agent] == self.worst and agent in self.worst_off

    @property
    def named(self) -> dict[str, list[str]]:
        return self.allocation.named(self.problem.agents, self.problem.items)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(*(side.tolist() for side in self.allocation.pairs), strict=True))

    @cached_property
    def holders(self) -> list[list[int]]:
        """Each item's agents."""
        holders: list[list[int]] = [[] for _ in self.problem.items]
        for agent, item in self.pairs:
            holders[item].append(agent)
        return holders

    @property
    def unassigned(self) -> list[int]:
        return [item for item, holders in enumerate(self.holders) if not holders]

    @property
    def total(self) -> float:
        return self.problem.reported(self.problem.total(self.allocation))

    @cached_property
    def violations(self) -> list[Violation]:
        """Those about one or two items first, since they say the most, and then the shortest."""
        violations = map(Violation.of, self.problem.violations(self.allocation))
        return sorted(violations, key=lambda one: (not 0 < len(one.items) <= 2, len(one)))

    @cached_property
    def breaches(self) -> list[Violation]:
        """Of the soft rules and wishes. They are a cost, and leave the allocation valid."""
        problem = self.problem
        return [one for rule in (*problem.soft, *problem.wishes) for one in problem.breaches(rule, self.allocation)]

    def columns(self, side: str) -> list[KindColumn]:
        """The columns of the agents, or of the items, whose mix is worth showing."""
        return [column for column in self.problem.derived(mixed_columns) if column.side == side]

    def of_agent(self, agent: int) -> list[Placement]:
        """An agent's items, from the worst to the best."""
        bundle = self.allocation.bundles[agent]
        return self._placements(np.full(len(bundle), agent), bundle)

    def of_item(self, item: int) -> list[Placement]:
        """An item's agents, from the one who minds it most."""
        holders = np.array(self.holders[item], np.int64)
        return self._placements(holders, np.full(len(holders), item))

    def shade(self, value: float) -> int:
        """A pair's colour, by where its value lies between the worst and the best in the table."""
        low, high = self.problem.derived(_allowed_range)
        share = (self.problem.reported(value) - low) / (high - low) if high > low else 1
        return min(max(int(share * SHADES), 0), SHADES - 1)

    def _placements(self, agents: IntArray, items: IntArray) -> list[Placement]:
        problem = self.problem
        deciding = {
            agent: problem.valuation.deciding_item(problem, agent, self.allocation.bundles[agent])
            for agent in set(agents.tolist())
        }
        inside = problem.value_table.at(agents, items)
        placements = []
        for at in np.argsort(inside, kind="stable").tolist():
            agent, item, value = int(agents[at]), int(items[at]), problem.reported(float(inside[at]))
            placements.append(Placement(agent, item, value, self.shade(value), deciding[agent] == item))
        return placements


def _allowed_range(problem: Problem) -> tuple[float, float]:
    allowed = ~problem.instance.forbidden_table
    return problem.value_table.min(allowed), problem.value_table.max(allowed)
