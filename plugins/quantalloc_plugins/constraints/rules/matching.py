"""Who may get what, by a column that both sides have: `same` and `differ`."""

from collections.abc import Collection, Iterator, Sequence
from typing import ClassVar

import numpy as np
from attrs import field, frozen

from quantalloc import Allocation, Constraint, Limits, PairTable, PluginOption, Problem, Violation
from quantalloc.engines.linear import Linear, Model
from quantalloc.rules import find_kinds
from quantalloc.wording import plural
from quantalloc_plugins.constraints.pairs import SomePairs
from quantalloc_plugins.constraints.rules.overlap import Overlap

# With more different cells among the items, or more pairs, a clash names the rule as a whole.
_MOST_CLAUSES, _MOST_PAIRS = 50, 1_000_000


def _options(label: str, hint: str) -> tuple[PluginOption, ...]:
    return (
        PluginOption("by", "column", label=label, hint=hint, prompts=("Column of the {agents}",), has_flag=False),
        PluginOption("items", "column", prompts=("Column of the {items}, if headed otherwise",), has_flag=False),
    )


@frozen
class _ByColumn(Constraint):
    """A rule on single pairs. When hard it forbids them, which any flow keeps. When soft each costs one breach."""

    _must_share: ClassVar[bool]

    by: str = field(metadata={"help": "the agents' column, and the items' unless that is headed otherwise"})
    items: str | None = field(default=None, metadata={"help": "the items' column"})

    def check(self, problem: Problem) -> None:
        problem.derived(self._overlap)

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        overlap, (agents, items) = problem.derived(self._overlap), allocation.pairs
        for pair in np.flatnonzero(overlap.at(agents, items) != self._must_share):
            agent, item, instance = agents[pair], items[pair], problem.instance
            yield Violation(
                f"{self.describe(problem)}, but {instance.agent_noun} {problem.agents[agent]} "
                f"({overlap.agents.cell(agent)}) has {instance.item_noun} {problem.items[item]} "
                f"({overlap.items.cell(item)})",
                agents=[agent],
                items=[item],
            )

    def violation_size(
        self,
        problem: Problem,
        bundles: Sequence[Collection[int]],
        holders: Sequence[Collection[int]],
        pairs: Sequence[tuple[int, int]],
    ) -> float:
        overlap = problem.derived(self._overlap)
        return sum(item in bundles[agent] and overlap.has(agent, item) != self._must_share for agent, item in {*pairs})

    def breach_costs(self, problem: Problem) -> PairTable:
        return self._breaking(problem, problem.limits).map(lambda marks: marks.astype(np.float64))

    def breach_rows(self, problem: Problem, model: Model) -> Linear:
        breaking = problem.derived(self._overlap).at(model.agents, model.items) != self._must_share
        return Linear.on(model.chosen.columns[breaking]).sum()

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return limits.forbidding(self._breaking(problem, limits))

    def is_limits(self, problem: Problem) -> bool:
        return True

    def split_into_clauses(self, problem: Problem) -> Sequence[Constraint]:
        overlap = problem.derived(self._overlap)
        if len(overlap.items.cells) > _MOST_CLAUSES or problem.n * problem.m > _MOST_PAIRS:
            return [self]
        return [self._for_cell(problem, overlap, cell) for cell in range(1, len(overlap.items.cells))]

    def kind_columns(self, problem: Problem) -> Sequence[tuple[str, str]]:
        overlap = problem.derived(self._overlap)
        return [("agents", overlap.agents.heading), ("items", overlap.items.heading)]

    def describe(self, problem: Problem) -> str:
        overlap, instance = problem.derived(self._overlap), problem.instance
        own, theirs = overlap.agents.heading, overlap.items.heading
        verb, what = "must" if self._must_share else "must not", "" if own == theirs else f"'s {theirs}"
        return f"each {instance.agent_noun}'s {own} {verb} match the {instance.item_noun}" + (what or "'s")

    def _overlap(self, problem: Problem) -> Overlap:
        (agents, *_), (items, *_) = (
            find_kinds(problem.instance, self.by, of="agents"),
            find_kinds(problem.instance, self.items or self.by, of="items"),
        )
        return Overlap(agents, items, blank_item_fits=self._must_share)

    def _for_cell(self, problem: Problem, overlap: Overlap, cell: int) -> Constraint:
        """What the rule says of the items that have one and the same cell."""
        agents, items, instance = np.arange(problem.n), np.flatnonzero(overlap.items.of == cell), problem.instance
        barred = agents[overlap.at(agents, items[:1]) != self._must_share]
        verb = "matches" if self._must_share else "differs"
        words = (
            f"the {plural(instance.item_noun)} with {overlap.items.heading} {overlap.items.cells[cell]} must go to "
            f"{plural(instance.agent_noun)} whose {overlap.agents.heading} {verb}"
        )
        return SomePairs(np.repeat(barred, len(items)), np.tile(items, len(barred)), False, words)

    def _breaking(self, problem: Problem, limits: Limits) -> PairTable:
        """Which of the allowed pairs break it."""
        return problem.derived(self._overlap).where(not self._must_share, limits.allowed_table)


@frozen
class Same(_ByColumn):
    """An agent gets an item only if their cells in a column share a value, or the item's is blank."""

    name = "same"
    ignores_positions = True
    quantalloc_options = _options("Match a column", "only where the {agent} and the {item} have the same entry")
    _must_share = True


@frozen
class Differ(_ByColumn):
    """No agent gets an item with which it shares a value in a column."""

    name = "differ"
    ignores_positions = True
    quantalloc_options = _options("Avoid a match", "never where the {agent} and the {item} have the same entry")
    _must_share = False
