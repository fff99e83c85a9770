"""An assignment in which each agent has one slot for the item that decides its value."""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
from attrs import evolve, frozen

from quantalloc import Allocation, BoolArray, FloatArray, GroupLimit, IntArray, Limits, PairTable, Problem, Search
from quantalloc.engines.assignment import Assignment
from quantalloc_plugins.algorithms.flows.own_levels import usual_value


@frozen(eq=False)
class Filling:
    """Each agent's value from its deciding slot, and what is proven about those values."""

    values: FloatArray
    hint: Allocation
    """Pairs that give those values, or most of them."""
    optimal: bool
    bound: float | None = None
    worst_proven: int = 0


@frozen(eq=False)
class Slots:
    """A table and its limits, whose rows are deciding slots and perhaps the rest of each agent's bundle."""

    table: PairTable
    limits: Limits
    agents: IntArray
    """The agent of each row."""
    deciding: BoolArray
    seed: int

    @classmethod
    def alone(cls, problem: Problem, seed: int) -> Self:
        """The deciding slots alone. If some load is above one, this relaxation keeps only the upper limits."""
        limits = problem.limits
        if limits.load_max.max() > 1:
            limits = evolve(
                limits,
                load_min=np.minimum(limits.load_min, 1),
                load_max=np.minimum(limits.load_max, 1),
                copies_min=np.zeros(problem.m),
                forced=PairTable.marking((problem.n, problem.m)),
                groups=tuple(evolve(group, least=0) for group in limits.groups),
            )
        return cls(problem.value_table, limits, np.arange(problem.n), np.ones(problem.n, np.bool_), seed)

    @classmethod
    def with_the_rest(cls, problem: Problem, seed: int) -> Self:
        """Two rows for each agent: its deciding slot, and the rest of its bundle.

        A group limit makes the two rows together hold each item at most once, and each forced item exactly once.
        """
        limits, n, m = problem.limits, problem.n, problem.m
        agents, deciding = np.repeat(np.arange(n), 2), np.tile([True, False], n)
        groups = [
            group if group.of_items else evolve(group, members=np.append(2 * group.members, 2 * group.members + 1))
            for group in limits.groups
        ]
        for agent, forced in enumerate(limits.forced_table.count(1).tolist()):
            least = limits.forced_table.row(agent).astype(np.int64) if forced else 0
            groups.append(
                GroupLimit(of_items=False, members=[2 * agent, 2 * agent + 1], least=least, most=1, each=True)
            )

        def split(loads: IntArray) -> IntArray:
            return np.column_stack([np.minimum(loads, 1), np.maximum(loads - 1, 0)]).ravel()

        doubled = evolve(
            limits,
            load_min=split(limits.load_min),
            load_max=split(limits.load_max),
            allowed=limits.allowed_table.rows(agents),
            forced=PairTable.marking((2 * n, m)),
            groups=tuple(groups),
        )
        return cls(problem.value_table.rows(agents), doubled, agents, deciding, seed)

    @property
    def may_be_empty(self) -> BoolArray:
        optional: BoolArray = self.limits.load_min == 0
        return self.deciding & optional

    @property
    def assignment(self) -> Assignment:
        return Assignment(self.table, self.limits, seed=self.seed)

    @cached_property
    def common_value(self) -> float | None:
        """The value that most cells share, such as a blank's. None if limits on kinds make such pairs differ."""
        if any(group.each for group in self.limits.groups):
            return None
        guess = usual_value(self.table)
        alike = self.limits.allowed_table & self.table.map(lambda values: values == guess)
        return guess if 2 * alike.marked > alike.size else None

    @cached_property
    def uncommon(self) -> PairTable:
        """The allowed pairs that do not have the common value."""
        allowed, common = self.limits.allowed_table, self.common_value
        return allowed if common is None else allowed & self.table.map(lambda values: values != common)

    def gaining(self, utility: Callable[[FloatArray], FloatArray]) -> Assignment:
        """The assignment whose total is the sum of the utilities, up to a constant. An empty slot is worth 0."""
        if_empty = np.where(self.may_be_empty, utility(np.zeros(1)), 0)

        def gain(values: FloatArray, usable: BoolArray, deciding: BoolArray, lost: FloatArray) -> FloatArray:
            return np.where(usable & deciding, utility(values) - lost, 0.0)

        return evolve(self.assignment, gains=self.table.map(gain, self.limits.allowed_table, self.deciding, if_empty))

    def at_least(self, level: float) -> Self:
        """The slots in which every agent reaches a level."""
        too_low = self.table.map(lambda values, deciding: deciding & (values < level), self.deciding)
        return evolve(
            self, limits=self.limits.forbidding(too_low).with_loads(self.deciding & (level > 0), self.table.shape[1])
        )

    def find(self, search: Search, hint: Allocation | None = None) -> Allocation | None:
        """Any valid way to fill the slots, or None. Raises TimeoutError."""
        found = self.assignment.find(search.deadline, hint)
        return found if isinstance(found, Allocation) else None

    def filling(self, allocation: Allocation, optimal: bool) -> Filling:
        """The filling that an allocation of items to these rows gives. An empty slot is worth 0."""
        values = np.zeros(len(self.agents))
        values[allocation.pairs[0]] = self.table.at(*allocation.pairs)
        rows, items = allocation.pairs
        hint = Allocation.from_pairs(int(self.deciding.sum()), self.agents[rows], items)
        return Filling(values[self.deciding], hint, optimal)
