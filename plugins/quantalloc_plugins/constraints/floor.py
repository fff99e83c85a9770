"""A floor on the objective under a second valuation, for trading one against the other.

Any valuation and objective will do. Two floors are only limits, which the fast algorithms can keep: the additive
optimum itself (by complementary slackness), and a worst value where each bundle is judged by its worst item.

>>> import quantalloc
>>> values, options = [[9, 1, 4], [2, 0, 5]], {"quantile": 0, "objective": "utilitarian"}
>>> free = quantalloc.solve(values, **options)
>>> held = quantalloc.solve(values, constraint="floor:value=15,valuation=additive", **options)
>>> (free.value, free.total), (held.value, held.total)
((9, 14), (6, 15))
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from quantalloc import (
    Allocation,
    Constraint,
    FloatArray,
    Limits,
    PairTable,
    Problem,
    Registry,
    Valuation,
    Violation,
)
from quantalloc.engines.assignment import Assignment
from quantalloc.engines.linear import Model
from quantalloc.wording import number
from quantalloc_plugins.forms import (
    Welfare,
    is_additive,
    is_order_statistic,
    is_worst_first,
    slacks,
    welfare,
)
from quantalloc_plugins.valuations.additive import Additive

# Each level of a leximin floor takes two variables for each agent. The levels past these are left to the exact check.
_MOST_LEVELS = 20
# An optimum counts as unique if it wins by this share of the largest value, which is far above any rounding error.
_UNIQUENESS_MARGIN = 1e-9


def _valuation(setting: object) -> Valuation:
    return (
        setting
        if isinstance(setting, Valuation)
        else Registry.installed().create(Valuation, setting, place="valuation")
    )


def _value(setting: Any) -> float | Allocation:
    if isinstance(setting, Allocation):
        return setting
    try:
        value = float(setting)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"its value cannot be {setting!r}; write a number")
    return value


@frozen(eq=False, kw_only=True)
class Floor(Constraint):
    """Under a second valuation, the objective reaches a value: at least so much, or for chores at most."""

    name = "floor"
    moves_the_optimum = True

    value: float | Allocation = field(
        converter=_value, metadata={"help": "the value to reach, or from Python an Allocation whose score to match"}
    )
    valuation: Valuation = field(factory=Additive, converter=_valuation, metadata={"help": "the second valuation"})
    strict: bool = field(default=False, metadata={"help": "whether it must be beaten"})

    @property
    def ignores_positions(self) -> bool:
        """An allocation goes by index, and so may the second valuation."""
        return self.valuation.ignores_positions and not isinstance(self.value, Allocation)

    def check(self, problem: Problem) -> None:
        second = problem.derived(self._second)
        for part in (second.valuation, *second.constraints):
            part.check(second)

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        second = problem.derived(self._second)
        reached = _score(second, allocation) if isinstance(self.value, Allocation) else second.value(allocation)
        wanted = problem.derived(self._wanted)
        if not (reached > wanted if self.strict else reached >= wanted):
            values = second.agent_values(allocation)[second.counted]
            value = second.objective.value(values)
            yield Violation(
                f"the floor is {self.describe(problem)}, but this allocation gives {number(second.reported(value))}",
                agents=second.counted[values == values.min()] if is_worst_first(second) else (),
                # A strict or leximin floor can fail with no shortfall in the value.
                size=1 + max(0.0, self._least(problem) - value),
            )

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        if (own := problem.derived(self._as_limits)) is None:
            return limits
        limits = limits.with_loads(own.load_min, own.load_max).with_copies(own.copies_min, own.copies_max)
        return limits.forbidding(~own.allowed_table).forcing(own.forced_table)

    def is_limits(self, problem: Problem) -> bool:
        return problem.derived(self._as_limits) is not None

    def has_rows(self, problem: Problem) -> bool:
        second = problem.derived(self._second)
        return second.valuation.has_rows(second) and second.objective.has_rows(second)

    def rows(self, problem: Problem, model: Model) -> None:
        second, least = problem.derived(self._second), self._least(problem)
        objective = welfare(second)
        if objective is Welfare.LEXIMIN and isinstance(self.value, Allocation):
            _leximin_rows(second, model, second.agent_values(self.value)[second.counted], self.strict)
        elif objective in (Welfare.EGALITARIAN, Welfare.LEXIMIN) and self.strict:
            model.require(model.reaches(second, least, strictly=True)[second.counted] >= 1)
        else:
            if (
                objective is Welfare.UTILITARIAN
                and self.strict
                and (step := model.visible_step(model.values(second).sum()))
            ):
                least = (math.floor(least / step + 1e-6) + 1) * step
            second.objective.require_value(second, model, least)

    def describe(self, problem: Problem) -> str:
        if isinstance(self.value, Allocation):
            return f"a score {'better than' if self.strict else 'as good as'} a given one under {self.valuation.spec()}"
        side = [["at least", "over"], ["at most", "under"]][problem.chores][self.strict]
        measure = "cost" if problem.chores else "value"
        return f"{problem.objective.name} {measure} {side} {number(self.value)} under {self.valuation.spec()}"

    def spec(self) -> str:
        value = "an allocation's" if isinstance(self.value, Allocation) else number(self.value)
        return f"{self.name}:value={value}{',strict=true' * self.strict},valuation={self.valuation.spec()}"

    def _second(self, problem: Problem) -> Problem:
        """The problem under the floor's valuation, without any floor or further goal."""
        others = tuple(constraint for constraint in problem.constraints if not isinstance(constraint, Floor))
        return evolve(problem, valuation=self.valuation, constraints=others, soft=(), wishes=(), tiers=())

    def _wanted(self, problem: Problem) -> Any:
        second = problem.derived(self._second)
        return _score(second, self.value) if isinstance(self.value, Allocation) else second.reported(self.value)

    def _least(self, problem: Problem) -> float:
        second = problem.derived(self._second)
        return second.value(self.value) if isinstance(self.value, Allocation) else second.reported(self.value)

    def _as_limits(self, problem: Problem) -> Limits | None:
        second, least = problem.derived(self._second), self._least(problem)
        if second.beyond_limits:
            return None
        limits, objective = second.limits, welfare(second)
        if objective is Welfare.UTILITARIAN and is_additive(second) and not self.strict:
            assignment = Assignment(second.value_table, limits)
            if isinstance(start := assignment.find(), Allocation):
                best, _ = assignment.best(start)
                by_rank = second.unit is not None and isinstance(self.value, Allocation)
                is_optimum = _score(second, best) == self._wanted(problem) if by_rank else second.total(best) == least
                if is_optimum and (optima := assignment.optimal_limits(best)):
                    return optima
                # With values of many digits, the sum of the agents' values may differ from the total in its last bit.
                return _if_unique(second, best) if second.value(best) == least else None
        if (
            objective is Welfare.EGALITARIAN
            and is_order_statistic(second)
            and not slacks(second, limits.load_max).any()
        ):
            level = np.nextafter(least, np.inf) if self.strict else least
            fewest = np.isin(np.arange(second.n), second.counted) * (level > 0)
            return limits.forbidding(second.value_table.map(lambda values: values < level)).with_loads(fewest, second.m)
        return None


def _score(problem: Problem, allocation: Allocation) -> Any:
    """The objective's score. Values such as thirds are counted in their unit, so that rounding breaks no tie."""
    return problem.score(allocation) if problem.unit is None else problem.rank(allocation)[0]


def _if_unique(problem: Problem, best: Allocation) -> Limits | None:
    """Limits that admit only this allocation of the highest total, if it is the only one.

    Its pairs are made a little worse, and all others a little better. Any other optimum would then beat it.
    """
    table, limits = problem.value_table, problem.limits
    nudge = _UNIQUENESS_MARGIN * max(abs(table.max(limits.allowed_table)), abs(table.min(limits.allowed_table)))
    own = PairTable.marking(table.shape, *best.pairs)
    nudged = table.map(lambda values, is_own: values + np.where(is_own, -nudge, nudge), own)
    if not nudge or Assignment(nudged, limits).best(best) != (best, True):
        return None
    return limits.forbidding(~own).forcing(own)


def _leximin_rows(problem: Problem, model: Model, target: FloatArray, strict: bool) -> None:
    """Level by level from the worst: as many agents reach it and pass it as in the target, until more pass one."""
    levels = np.unique(target).tolist()
    wins = model.integers(min(len(levels), _MOST_LEVELS))
    model.require(wins.sum() <= 1)
    for place, level in enumerate(levels[:_MOST_LEVELS]):
        still_tied = 1 - wins[:place].sum()
        reaching, passing = (model.reaches(problem, level, above)[problem.counted].sum() for above in (False, True))
        model.require(reaching >= still_tied * np.count_nonzero(target >= level))
        model.require(passing >= still_tied * np.count_nonzero(target > level) + wins[place])
    if strict and len(levels) <= _MOST_LEVELS:
        model.require(wins.sum() >= 1)
