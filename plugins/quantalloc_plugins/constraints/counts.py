"""How many items an agent gets, and how many agents an item goes to."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from attrs import field, frozen

from quantalloc import Allocation, Constraint, IntArray, Limits, Problem, Range, Violation
from quantalloc.wording import counted


def _ends(names: Sequence[str], own: Mapping[str, Range], default: Range) -> tuple[IntArray, IntArray]:
    if not own:
        return np.full(len(names), default.least), np.full(len(names), default.most)
    least, most = np.array([own.get(name, default) for name in names], dtype=np.int64).T
    return least, most


def load_violations(problem: Problem, allocation: Allocation, least: IntArray, most: IntArray) -> Iterator[Violation]:
    loads, instance = allocation.loads, problem.instance
    for agent in np.flatnonzero((loads < least) | (loads > most)):
        yield Violation(
            f"{instance.agent_noun} {problem.agents[agent]} has {counted(loads[agent], instance.item_noun)}, "
            f"but must have {Range(least[agent], most[agent])}",
            agents=[agent],
            size=max(least[agent] - loads[agent], loads[agent] - most[agent]),
        )


@frozen
class Unconstrained(Constraint):
    """An agent may get any number of items, or none."""

    name = "unconstrained"
    ignores_positions = True
    governs_loads = True

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        return iter(())

    def is_limits(self, problem: Problem) -> bool:
        return True

    def describe(self, problem: Problem) -> str:
        return "loads need not be even"


@frozen
class Load(Constraint):
    """Each agent gets a number of items within its own range, or else the common one."""

    name = "load"
    ignores_positions = True
    governs_loads = True
    agent_columns = ("load",)

    load: Range | None = field(default=None, metadata={"help": "items per agent, for those without their own"})

    def _ends(self, problem: Problem) -> tuple[IntArray, IntArray]:
        own = problem.instance.agent_attributes.get("load", {})
        return _ends(problem.agents, own, self.load or Range(0, problem.m))

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        return load_violations(problem, allocation, *self._ends(problem))

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return limits.with_loads(*self._ends(problem))

    def is_limits(self, problem: Problem) -> bool:
        return True

    def describe(self, problem: Problem) -> str:
        instance = problem.instance
        own = len(instance.agent_attributes.get("load", {}))
        common = [f"a load of {self.load} for each {instance.agent_noun}"] if self.load else []
        return ", ".join(common + [f"own loads for {counted(own, instance.agent_noun)}"] * bool(own))


@frozen
class Copies(Constraint):
    """Each item goes to a number of different agents within its own range, or else the common one."""

    name = "copies"
    ignores_positions = True
    always_hard = True
    item_columns = ("copies",)

    copies: Range = field(default=Range(1, 1), metadata={"help": "agents per item, for those without their own"})

    def _ends(self, problem: Problem) -> tuple[IntArray, IntArray]:
        return _ends(problem.items, problem.instance.item_attributes.get("copies", {}), self.copies)

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        least, most = self._ends(problem)
        copies, instance = allocation.copies(problem.m), problem.instance
        for item in np.flatnonzero((copies < least) | (copies > most)):
            yield Violation(
                f"{instance.item_noun} {problem.items[item]} goes to {counted(copies[item], instance.agent_noun)}, "
                f"but must go to {Range(least[item], most[item])}",
                items=[item],
                size=max(least[item] - copies[item], copies[item] - most[item]),
            )

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return limits.with_copies(*self._ends(problem))

    def is_limits(self, problem: Problem) -> bool:
        return True

    def describe(self, problem: Problem) -> str:
        least, most = self._ends(problem)
        span, instance = Range(int(least.min()), int(most.max())), problem.instance
        holders = counted(span.most, instance.agent_noun)
        return f"each {instance.item_noun} goes to {holders if span.least == span.most else f'{span.least}-{holders}'}"
