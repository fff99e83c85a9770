"""An instance, with how bundles are judged, what to optimise and what is allowed."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from attrs import field, frozen

from quantalloc.errors import InputError, PluginError
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray, IntArray, exact_sum, read_only
from quantalloc.model.declarations import ObjectiveForm, OrderStatistic, ValuationForm, WeightedSum
from quantalloc.model.groups import GroupLimit, without_items_for_each
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint, Objective, Valuation, is_current
from quantalloc.model.limits import Limits
from quantalloc.model.pair_table import PairTable
from quantalloc.model.ranking import common_unit, goal_scores, tie_breaks
from quantalloc.model.renumbering import Renumbering
from quantalloc.model.views.positions import given_no_load, is_anonymous, needs_every_agent
from quantalloc.model.views.view import View
from quantalloc.model.violation import Violation
from quantalloc.wording import number

T = TypeVar("T")

_FEW_AGENTS = 6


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
    near: Allocation | None = None
    """An earlier allocation, which may be invalid. Ties go to the fewest of its pairs dropped, and then the total."""
    soft: tuple[Constraint, ...] = ()
    """Rules that may be broken, and so are not among `constraints`. Their fewest breaches come before the objective."""
    wishes: tuple[Constraint, ...] = ()
    """The same, for rules whose fewest breaches come after the objective."""
    tiers: tuple[IntArray, ...] = ()
    """The agents in order of priority. If there are any, the objective judges one tier after another."""
    _given_order: Renumbering | None = None
    """In a renumbered problem, how it came from the user's."""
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
    def value_table(self) -> PairTable:
        """Agents by items, dense or sparse, where higher is better: the costs of chores are negated."""
        table = self.instance.value_table
        return table.map(lambda costs: 0.0 - costs) if self.chores else table

    @cached_property
    def values(self) -> FloatArray:
        """`value_table` as one array. If a sparse table is too large for that, an algorithm that asks has declined."""
        return self.value_table.dense

    @cached_property
    def scale(self) -> float | None:
        """The least power of ten that makes every value whole, or None if they have too many digits."""
        return self.value_table.scale

    @cached_property
    def unit(self) -> float | None:
        """For values without a `scale`, such as thirds: the number of which all are whole multiples, if any is."""
        return None if self.scale is not None else common_unit(self.value_table)

    @property
    def has_further_goals(self) -> bool:
        """Whether there are soft rules, wishes or tiers."""
        return bool(self.soft or self.wishes or self.tiers)

    @cached_property
    def ranked_tiers(self) -> tuple[IntArray, ...]:
        """`tiers` with only the agents who count in the objective, and without the tiers that this leaves empty."""
        counts = np.isin(np.arange(self.n), self.counted)
        tiers = tuple(kept for tier in self.tiers if (kept := tier[counts[tier]]).size)
        if len(tiers) > 1 and needs_every_agent(self, {len(tier) for tier in tiers}):
            cause = f"the objective {self.objective.name} needs a value for every agent"
            raise InputError.in_option("priority", f"{cause}, so it cannot judge one tier alone")
        return tiers

    @cached_property
    def valuation_form(self) -> ValuationForm | None:
        """What the valuation declares that it is, if anything."""
        valuation = self.valuation
        form = valuation.declares(self) if is_current(valuation, "declares", "value") else None
        if not isinstance(form, ValuationForm):
            return None
        if fault := form._fault(self.n, self.m):
            raise PluginError(f"valuation {valuation.name} declares what cannot be: {fault}")
        return form

    @cached_property
    def objective_form(self) -> ObjectiveForm | None:
        """What the objective declares that it is, if anything."""
        objective = self.objective
        current = all(is_current(objective, "declares", method) for method in ("score", "value"))
        form = objective.declares(self) if current else None
        if isinstance(form, WeightedSum) and (fault := form._fault(self.n)):
            raise PluginError(f"objective {objective.name} declares what cannot be: {fault}")
        return form if isinstance(form, ObjectiveForm) else None

    @cached_property
    def limits(self) -> Limits:
        """What all constraints together say about loads, copies, pairs and groups, and what follows by counting."""
        return self.stated_limits._tightened()

    @property
    def stated_limits(self) -> Limits:
        """The same limits in the numbers that were given, for messages and for constraints."""
        return self._narrowing[0]

    @cached_property
    def _narrowing(self) -> tuple[Limits, list[tuple[GroupLimit, ...]]]:
        """The limits, and the groups that each constraint added."""
        limits, added = Limits.loosest(self.n, self.m), []
        for constraint in self.constraints:
            known, limits = len(limits.groups), constraint.narrow(self, limits)
            added.append(limits.groups[known:])
        return limits, added

    @cached_property
    def beyond_limits(self) -> tuple[Constraint, ...]:
        """The constraints that say more than loads, copies and pairs. An algorithm keeps them too, or declines."""
        return self._beyond(())

    @cached_property
    def beyond_flows(self) -> tuple[Constraint, ...]:
        """Those of them that `engines.assignment` does not keep under this valuation: all but nested groups."""
        kept, form = self.limits.nested_groups, self.valuation_form
        if kept and isinstance(form, OrderStatistic) and form.slacks(self.limits.load_max).any():
            kept = without_items_for_each(kept)
        return self._beyond(kept)

    @cached_property
    def beyond_groups(self) -> tuple[Constraint, ...]:
        """Those of them that `limits` does not express even with all its groups. A linear model needs their `rows`."""
        return self._beyond(self.limits.groups)

    def _beyond(self, groups: Iterable[GroupLimit]) -> tuple[Constraint, ...]:
        kept = set(groups)
        own_groups = zip(self.constraints, self._narrowing[1], strict=True)
        return tuple(rule for rule, own in own_groups if not (kept.issuperset(own) and _only_limits(rule, self)))

    def derived(self, compute: Callable[["Problem"], T]) -> T:
        """`compute(problem)`, worked out once for this problem."""
        if compute not in self._derived:
            self._derived[compute] = compute(self)
        result: T = self._derived[compute]
        return result

    @cached_property
    def counted(self) -> IntArray:
        """The agents whose values go to the objective, in ascending order: all but those who are given a load of 0.

        All count if all are given that load, or if the objective tells agents apart by their position.
        """
        idle = given_no_load(self)
        leave = idle.any() and not idle.all() and is_anonymous(self, by_trial=True)
        return read_only(np.flatnonzero(~idle) if leave else np.arange(self.n), np.int64)

    @cached_property
    def _without_idle_agents(self) -> View | None:
        """The view of only those who count, unless all do."""
        if len(self.counted) == self.n:
            return None
        return View.of(self, Renumbering(self.counted, np.arange(self.m), self.n))

    def names(self, members: Iterable[int], of_items: bool = False) -> list[str]:
        """The names of some agents or items, in the user's order. An algorithm may be given them in another."""
        order, names = self._given_order, self.items if of_items else self.agents
        position = int if order is None else order.as_lists[of_items].__getitem__
        return [names[member] for member in sorted(members, key=position)]

    def agent_values(self, allocation: Allocation) -> FloatArray:
        """Each agent's value for its own bundle."""
        # A few array operations beat a call for each agent, except for a handful of agents.
        if (form := self.valuation_form) is None or self.n <= _FEW_AGENTS:
            return _own_values(self, allocation)
        return _declared_values(self, form, allocation)

    def score(self, allocation: Allocation) -> Any:
        """The objective's comparable score."""
        return self.objective.score(self.agent_values(allocation)[self.counted])

    def value(self, allocation: Allocation) -> float:
        """The objective's number."""
        return self.objective.value(self.agent_values(allocation)[self.counted])

    def total(self, allocation: Allocation) -> float:
        """The plain sum over assigned pairs."""
        return exact_sum(self.value_table.at(*allocation.pairs))

    def dropped(self, allocation: Allocation) -> int:
        """How many pairs of `near` the allocation lacks."""
        if self.near is None:
            return 0
        old, new = (agents * self.m + items for agents, items in (self.near.pairs, allocation.pairs))
        return len(old) - int(np.count_nonzero(np.isin(old, new)))

    def breaches(self, rule: Constraint, allocation: Allocation) -> list[Violation]:
        """Each way in which the allocation breaks a soft rule or a wish. Their sizes add up to its count."""
        find = rule.breaches if "breaches" in rule.breach_form(self) else rule.violations
        return list(map(Violation.of, find(self, allocation)))

    def rank(self, allocation: Allocation) -> tuple[Any, ...]:
        """A score for each goal in order, ending in the changes and the total. Higher is better, and equal is a tie."""
        return (*goal_scores(self, allocation, self.agent_values(allocation)), *tie_breaks(self, allocation))

    def reported(self, value: float) -> float:
        """An inside value as users see it: a cost, for chores."""
        return 0.0 - value if self.chores else value + 0.0

    def violations(self, allocation: Allocation) -> Iterator[str]:
        """Every way in which the allocation is malformed or breaks a constraint."""
        if fault := self._malformation(allocation):
            yield fault
            return
        agents, items = allocation.pairs
        for pair in np.flatnonzero((agents[1:] == agents[:-1]) & (items[1:] == items[:-1])):
            yield f"{self.agents[agents[pair]]} gets {self.items[items[pair]]} twice"
        for constraint in self.constraints:
            yield from constraint.violations(self, allocation)

    def _malformation(self, allocation: Allocation) -> str | None:
        """Why it is no allocation of these items to these agents, if it is none."""
        if len(allocation.bundles) != self.n:
            return f"there are {len(allocation.bundles)} bundles for {self.n} agents"
        items = allocation.pairs[1]
        unknown = items[(items < 0) | (items >= self.m)]
        return f"there is no item with index {unknown[0]}" if unknown.size else None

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
            **({"soft": [rule.spec() for rule in self.soft]} if self.soft else {}),
            **({"wish": [rule.spec() for rule in self.wishes]} if self.wishes else {}),
            "chores": self.chores,
            "forbidden_pairs": instance.forbidden_table.marked,
            "forced_pairs": instance.forced_table.marked,
            "agent_settings": _as_text(instance.agent_attributes),
            "item_settings": _as_text(instance.item_attributes),
        }

    def __repr__(self) -> str:
        parts = ", ".join(part.spec() for part in (self.valuation, self.objective, *self.constraints))
        return f"<Problem of {self.n} agents × {self.m} {'chores' if self.chores else 'goods'}: {parts}>"


def _own_values(problem: Problem, allocation: Allocation) -> FloatArray:
    value = problem.valuation.value
    return np.array([value(problem, agent, bundle) for agent, bundle in enumerate(allocation.bundles)], float)


def _declared_values(problem: Problem, form: ValuationForm, allocation: Allocation) -> FloatArray:
    return form._values(problem.value_table.at(*allocation.pairs), allocation.pairs[0], allocation.loads)


def check_declarations(problem: Problem, allocation: Allocation) -> None:
    """Raise PluginError if the valuation or the objective does not judge the allocation as it declares."""
    values, size = _own_values(problem, allocation), np.abs(problem.value_table.at(*allocation.pairs)).sum()
    # A plugin may add floats in its own order.
    rounding = 1e-12 * float(size)
    if (form := problem.valuation_form) is not None:
        declared = _declared_values(problem, form, allocation)
        for agent in np.flatnonzero(~(np.abs(declared - values) <= rounding))[:1]:
            raise PluginError(
                f"valuation {problem.valuation.name} gives {problem.agents[agent]} {number(values[agent])}, "
                f"but the {type(form).__name__} that it declares gives {number(declared[agent])}"
            )
    if (judge := problem.objective_form) is not None:
        own, promised = problem.objective.value(values[problem.counted]), judge._value(values[problem.counted])
        if not math.isclose(own, promised, rel_tol=1e-9, abs_tol=rounding):
            raise PluginError(
                f"objective {problem.objective.name} gives {number(own)}, "
                f"but the {type(judge).__name__} that it declares gives {number(promised)}"
            )


def _only_limits(constraint: Constraint, problem: Problem) -> bool:
    # A subclass that finds more violations cannot inherit the claim that limits say it all.
    return is_current(constraint, "is_limits", "violations") and constraint.is_limits(problem)


def _as_text(attributes: Any) -> dict[str, dict[str, str]]:
    return {
        column: {name: str(setting) for name, setting in settings.items()} for column, settings in attributes.items()
    }
