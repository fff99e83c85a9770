"""Constraints that hold a goal at the value that it has reached."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from quantalloc import (
    Allocation,
    Constraint,
    FloatArray,
    IntArray,
    Limits,
    PairTable,
    Problem,
    Violation,
    exact_sum,
)
from quantalloc.engines.linear import Model
from quantalloc_plugins.algorithms.common.ceilings import values_alone
from quantalloc_plugins.algorithms.goals.tiers import stages, tier_problem
from quantalloc_plugins.forms import Welfare, is_order_statistic, is_worst_first, slacks, welfare
from quantalloc_plugins.margins import SAFETY_MARGIN


class _Hold(Constraint):
    name = "the earlier goals"

    def spec(self) -> str:
        return self.name


@frozen(eq=False)
class Levels(_Hold):
    """Under the original valuation, each agent reaches its level."""

    original: Problem
    levels: FloatArray

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        for agent in np.flatnonzero(self.original.agent_values(allocation) < self.levels).tolist():
            yield Violation(f"{problem.agents[agent]} is below its level", agents=[agent])

    def violation_size(
        self,
        problem: Problem,
        bundles: Sequence[Collection[int]],
        holders: Sequence[Collection[int]],
        pairs: Sequence[tuple[int, int]],
    ) -> float:
        def value(agent: int) -> float:
            return self.original.valuation.value(self.original, agent, np.array(sorted(bundles[agent]), np.int64))

        return sum(value(agent) < self.levels.item(agent) for agent in {agent for agent, _ in pairs})

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        if not is_order_statistic(self.original):
            return limits
        # An agent without slack can take no item below its level, and an empty bundle is worth 0.
        floors = np.where(slacks(self.original, self.original.limits.load_max) == 0, self.levels, -np.inf)
        return limits.forbidding(self.original.value_table.map(np.less, floors)).with_loads(self.levels > 0, problem.m)

    def is_limits(self, problem: Problem) -> bool:
        original = self.original
        return is_order_statistic(original) and not slacks(original, original.limits.load_max).any()

    def has_rows(self, problem: Problem) -> bool:
        return self.original.valuation.has_rows(self.original)

    def rows(self, problem: Problem, model: Model) -> None:
        has_level = np.isfinite(self.levels)
        if model.ladder(self.original) is None:
            model.require(model.values(self.original)[has_level] >= self.levels[has_level])
        else:
            model.require_values(self.original, np.maximum(self.levels, np.finfo(float).min))


@frozen(eq=False)
class LeastSum(_Hold):
    """The gains of the assigned pairs add up to at least so much."""

    gains: PairTable
    least: float

    def surplus(self, allocation: Allocation) -> float:
        return exact_sum([sum_of(self.gains, allocation), -self.least])

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        if (surplus := self.surplus(allocation)) < 0:
            yield Violation("an earlier goal is worse than it was", size=-surplus)

    def rows(self, problem: Problem, model: Model) -> None:
        model.require(model.per_agent(self.gains).sum() >= self.least)


def sum_of(gains: PairTable, allocation: Allocation) -> float:
    return exact_sum(gains.at(*allocation.pairs))


@frozen(eq=False)
class Within(_Hold):
    """The allocation keeps these limits, which are the problem's own, narrowed."""

    limits: Limits

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        if not self.limits.admit(allocation):
            yield Violation("an earlier goal is worse than it was")

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        own = self.limits
        limits = limits.with_loads(own.load_min, own.load_max).with_copies(own.copies_min, own.copies_max)
        return limits.forbidding(~own.allowed_table).forcing(own.forced_table).with_group(*own.groups)

    def is_limits(self, problem: Problem) -> bool:
        return True


@frozen(eq=False)
class FewBreaches(_Hold):
    """A soft rule or a wish has at most so many breaches, or with `strictly` fewer."""

    original: Problem
    rule: Constraint
    most: float
    strictly: bool = False

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        breaches = self.original.breaches(self.rule, allocation)
        excess = exact_sum([*(breach.size for breach in breaches), -self.most])
        if excess > 0 or (self.strictly and not excess):
            agents, items = ({own for one in breaches for own in getattr(one, side)} for side in ("agents", "items"))
            sentence = f"{self.rule.spec()} is broken too often"
            yield Violation(sentence, agents=sorted(agents), items=sorted(items), size=excess + self.strictly)

    def has_rows(self, problem: Problem) -> bool:
        return "breach_rows" in self.rule.breach_form(self.original)

    def rows(self, problem: Problem, model: Model) -> None:
        count = self.rule.breach_rows(self.original, model)
        model.require(count <= self.most - self.strictly * model.visible_step(count))


@frozen(eq=False)
class Tied(_Hold):
    """The objective's score for some agents is that of these values. Where it is one number, it may be higher."""

    original: Problem
    agents: IntArray
    values: FloatArray

    @cached_property
    def _tier(self) -> Problem:
        return tier_problem(self.original, self.agents)

    @cached_property
    def _score(self) -> Any:
        return self.original.objective.score(self.values)

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        objective = self.original.objective
        score = objective.score(self.original.agent_values(allocation)[self.agents])
        if not (score == self._score or (score > self._score and objective.value_decides(self.values))):
            yield Violation("it does not tie with the best allocation")

    def has_rows(self, problem: Problem) -> bool:
        return all(part.has_rows(self._tier) for part in (self._tier.valuation, self._tier.objective))

    def rows(self, problem: Problem, model: Model) -> None:
        tier = self._tier
        if welfare(tier) is Welfare.LEXIMIN and model.ladder(tier) is not None:
            levels, below = np.unique(np.sort(self.values), return_index=True)
            model.require(model.count_reaching(tier, levels) >= tier.n - below)
            return
        for stage in stages(tier, model, lambda: self.values):
            if stage.refine is not None:
                stage.refine(self.values)
            model.require(stage.expression >= stage.measure(self.values))


def implied_levels(problem: Problem, agents: IntArray, values: FloatArray) -> FloatArray | None:
    """What each of the agents gets at least in any tie, since the others cannot get more than they would alone."""
    if not is_order_statistic(problem):
        return np.full(len(agents), values.min()) if is_worst_first(problem) else None
    ceilings = values_alone(problem)[agents]
    levels: FloatArray | None = None
    match welfare(problem):
        case Welfare.LEXIMIN:
            # While the sorted values equal the sorted ceilings, the agents with those ceilings must reach them.
            # All others get at least the first value that falls short.
            ascending = np.sort(values)
            levels = np.minimum(ceilings, ascending[ascending < np.sort(ceilings)].min(initial=np.inf))
        case Welfare.UTILITARIAN:
            levels = ceilings - math.fsum(ceilings - values) - SAFETY_MARGIN * np.abs([ceilings, values]).sum()
        case Welfare.NASH if np.array_equal(values > 0, ceilings > 0):
            share = math.exp(math.fsum(np.log(values[values > 0] / ceilings[values > 0])))
            levels = np.maximum(ceilings, 0) * share * (1 - SAFETY_MARGIN)
    return levels
