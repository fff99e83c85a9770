"""An instance, with how bundles are judged, what to optimise and what is allowed."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from attrs import field, frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray, decimal_scale, exact_sum, read_only
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint, Objective, Valuation, _as_recent
from quantalloc.model.limits import Limits

T = TypeVar("T")


@frozen(eq=False, repr=False, kw_only=True)
class Problem:
    """All that an algorithm needs. `quantalloc.state` makes one from data and options."""

    instance: Instance
    """Without blanks. A forbidden pair's number means nothing."""
    valuation: Valuation
    objective: Objective
    constraints: tuple[Constraint, ...]
    chores: bool = False
    notes: tuple[str, ...] = ()
    _derived: dict[object, Any] = field(init=False, factory=dict)

    @property
    def agents(self) -> tuple[str, ...]:
        return self.instance.agents

    @property
    def items(self) -> tuple[str, ...]:
        return self.instance.items

    @property
    def n(self) -> int:
        """The number of agents."""
        return len(self.instance.agents)

    @property
    def m(self) -> int:
        """The number of items."""
        return len(self.instance.items)

    @cached_property
    def values(self) -> FloatArray:
        """Agents by items, where higher is better: the costs of chores are negated."""
        return read_only(0.0 - self.instance.values, np.float64) if self.chores else self.instance.values

    @cached_property
    def scale(self) -> float | None:
        """The least power of ten that makes every value whole, or None if they have too many digits."""
        return decimal_scale(self.values)

    @cached_property
    def limits(self) -> Limits:
        """What all constraints together say about loads, copies and pairs."""
        limits = Limits.loosest(self.n, self.m)
        for constraint in self.constraints:
            limits = constraint.narrow(self, limits)
        return limits

    @cached_property
    def beyond_limits(self) -> tuple[Constraint, ...]:
        """The constraints that `limits` does not fully express. An algorithm keeps them too, or declines."""
        return tuple(constraint for constraint in self.constraints if not _only_limits(constraint, self))

    def derived(self, compute: Callable[["Problem"], T]) -> T:
        """`compute(problem)`, worked out once for this problem."""
        if compute not in self._derived:
            self._derived[compute] = compute(self)
        result: T = self._derived[compute]
        return result

    def agent_values(self, allocation: Allocation) -> FloatArray:
        """Each agent's value for its own bundle."""
        value = self.valuation.value
        return np.array([value(self, agent, bundle) for agent, bundle in enumerate(allocation.bundles)], float)

    def score(self, allocation: Allocation) -> Any:
        """The objective's comparable score."""
        return self.objective.score(self.agent_values(allocation))

    def value(self, allocation: Allocation) -> float:
        """The objective's number."""
        return self.objective.value(self.agent_values(allocation))

    def total(self, allocation: Allocation) -> float:
        """The plain sum over assigned pairs."""
        return exact_sum(self.values[allocation.pairs])

    def reported(self, value: float) -> float:
        """An inside value as users see it: a cost, for chores."""
        return 0.0 - value if self.chores else value + 0.0

    def violations(self, allocation: Allocation) -> Iterator[str]:
        """Every way in which the allocation is malformed or breaks a constraint."""
        if len(allocation.bundles) != self.n:
            yield f"there are {len(allocation.bundles)} bundles for {self.n} agents"
            return
        agents, items = allocation.pairs
        if (unknown := items[(items < 0) | (items >= self.m)]).size:
            yield f"there is no item with index {unknown[0]}"
            return
        for pair in np.flatnonzero((agents[1:] == agents[:-1]) & (items[1:] == items[:-1])):
            yield f"{self.agents[agents[pair]]} gets {self.items[items[pair]]} twice"
        for constraint in self.constraints:
            yield from constraint.violations(self, allocation)

    def is_feasible(self, allocation: Allocation) -> bool:
        return next(self.violations(allocation), None) is None

    def to_dict(self) -> dict[str, Any]:
        """The settings and sizes, without the table."""
        instance = self.instance
        return {
            "source": instance.file_name,
            "agents": self.n,
            "items": self.m,
            "valuation": self.valuation.spec(),
            "objective": self.objective.spec(),
            "constraints": [constraint.spec() for constraint in self.constraints],
            "chores": self.chores,
            "forbidden_pairs": int(np.count_nonzero(instance.forbidden)),
            "forced_pairs": int(np.count_nonzero(instance.forced)),
            "agent_settings": _as_text(instance.agent_attributes),
            "item_settings": _as_text(instance.item_attributes),
        }

    def __repr__(self) -> str:
        parts = ", ".join(part.spec() for part in (self.valuation, self.objective, *self.constraints))
        return f"<Problem of {self.n} agents × {self.m} {'chores' if self.chores else 'goods'}: {parts}>"


def _only_limits(constraint: Constraint, problem: Problem) -> bool:
    # A subclass that finds more violations cannot inherit the claim that limits say it all.
    return _as_recent(constraint, "is_limits", "violations") and constraint.is_limits(problem)


def _as_text(attributes: Any) -> dict[str, dict[str, str]]:
    return {
        column: {name: str(setting) for name, setting in settings.items()} for column, settings in attributes.items()
    }
